"""Rows of the result tables, from arrays."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.results import FLAGS
from yasa_spark._core.schema import Table
from yasa_spark._detector import constants, reasons, version
from yasa_spark._detector.arrays import Columns
from yasa_spark._detector.evidence import Kind, Status, score_of

_STATUSES = pa.array([status.name.lower() for status in Status])
_KINDS = pa.array([kind.name.lower() if kind else None for kind in Kind])
_NUMBERS = ("severity", "observed", "expected", "low", "high")


@dataclass(frozen=True)
class Verdicts(Columns):
    """An entry a window: a Status, a severity in deviations, a Kind, and the values for the flag. NaN is null.

    ``onset`` is a step. ``reason`` is a remark; the sentences on anomalies and sensor faults are made from the values.
    """

    status: np.ndarray
    kind: np.ndarray
    severity: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    low: np.ndarray
    high: np.ndarray
    onset: np.ndarray
    reason: np.ndarray

    @classmethod
    def blank(cls, count: int) -> "Verdicts":
        """Windows without data, to be filled in place."""
        status, kind = np.full(count, Status.NO_DATA, np.int8), np.zeros(count, np.int8)
        severity, observed, expected, low, high = np.full((len(_NUMBERS), count), np.nan)
        return cls(
            status, kind, severity, observed, expected, low, high, np.zeros(count, np.int64), np.full(count, None)
        )

    def clear(self, windows: np.ndarray) -> None:
        for name in _NUMBERS:
            getattr(self, name)[windows] = np.nan
        self.reason[windows] = None


def model_id(platform: str, machine: str, sensor: str, valid_from: int) -> str:
    """Two detectors may train at the same moment, and after an upgrade both have rows in one table."""
    return identifier(platform, machine, sensor, valid_from, version.DETECTOR_VERSION)


def identifier(*parts: str | int) -> str:
    """A short name that is the same in every replay."""
    return hashlib.blake2b("\0".join(map(str, parts)).encode(errors="surrogatepass"), digest_size=8).hexdigest()


def flag_rows(
    verdicts: Verdicts,
    first: int,
    stop: int,
    grid: Grid,
    model_ids: pa.Array | Sequence[Any],
    sensor: str,
    unit: str | None = None,
) -> pa.Table:
    """The flags of the windows from step ``first``, with a model's id or None for each. The steps end at ``stop``."""
    starts = first + grid.steps_per_window * np.arange(len(verdicts.status))
    ends = starts + grid.steps_per_window
    is_anomaly = verdicts.severity >= constants.THRESHOLD
    sentences = verdicts.reason.copy()
    for window in np.flatnonzero(verdicts.status == Status.SENSOR_FAULT).tolist():
        sentences[window] = reasons.instrument_fault(int(verdicts.kind[window]), verdicts.observed[window], unit)
    found = verdicts[is_anomaly]
    seen = (each.tolist() for each in (found.kind, found.observed, found.expected, grid.start_of(found.onset)))
    sentences[is_anomaly] = [
        f"{reasons.finding(sensor, kind, observed, expected, onset, unit)}. {remark or ''}".rstrip()
        for kind, observed, expected, onset, remark in zip(*seen, found.reason, strict=True)
    ]
    columns = {
        "start_ts": grid.start_of(starts),
        "end_ts": grid.start_of(ends),
        "score": score_of(verdicts.severity),
        "is_anomaly": is_anomaly,
        "status": _STATUSES.take(verdicts.status),
        "model_id": model_ids,
        "kind": _KINDS.take(verdicts.kind),
        "observed": verdicts.observed,
        "expected": verdicts.expected,
        "expected_low": verdicts.low,
        "expected_high": verdicts.high,
        "reason": sentences,
        "is_provisional": ends > stop,
    }
    return rows_of(FLAGS, columns)


def silence_row(first: int, stop: int, grid: Grid) -> pa.Table:
    """The one flag for a skipped silence of the whole machine."""
    row = {"start_ts": grid.start_of(first), "end_ts": grid.start_of(stop), "status": "no_data"}
    return rows_from(FLAGS, [row | {"is_anomaly": False, "is_provisional": False}])


def rows_of(table: Table, columns: Mapping[str, Any]) -> pa.Table:
    """Rows less the key, from whole columns. Times are microseconds. NaN and missing columns become null."""
    schema, count = table.without_key, len(next(iter(columns.values())))
    arrays = []
    for field in schema:
        values = columns.get(field.name)
        if not isinstance(values, pa.Array):
            values = pa.nulls(count, field.type) if values is None else pa.array(values, field.type, from_pandas=True)
        arrays.append(values)
    return pa.Table.from_arrays(arrays, schema=schema)


def rows_from(table: Table, records: Sequence[Mapping[str, Any]]) -> pa.Table:
    """Rows less the key, from a dict a row."""
    return pa.Table.from_pylist(records, table.without_key)
