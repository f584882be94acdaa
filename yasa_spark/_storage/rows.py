"""Small tables as lists of dicts on the driver, with times as microseconds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import MACHINE_KEY, TIMESTAMP, Table
from yasa_spark._storage.store import Store

_CONFLICTS, _ATTEMPTS = ("Concurrent", "CONCURRENT", "ProtocolChanged", "MetadataChanged", "ALREADY_EXISTS"), 5


def collect_rows(rows: DataFrame, table: Table) -> list[dict[str, Any]]:
    columns = (f"unix_micros({c.name}) AS {c.name}" if c.type == TIMESTAMP else c.name for c in table.columns)
    return [row.asDict() for row in rows.selectExpr(*columns).collect()]


def frame_of(store: Store, rows: Sequence[Mapping[str, Any]], table: Table) -> DataFrame:
    return store.spark.createDataFrame(pa.Table.from_pylist(rows, table.arrow), table.ddl).coalesce(1)


def retrying(write: Callable[[], object]) -> None:
    """For a table that has several writers: try again when another one's commit came first."""
    for attempts in reversed(range(_ATTEMPTS)):
        try:
            write()
            return
        except Exception as error:
            if not attempts or not any(sign in f"{type(error).__name__} {error}" for sign in _CONFLICTS):
                raise


def last_good(regimes: DataFrame) -> dict[MachineKey, int]:
    """When each machine last had a good reading. Rows of formats 1 and 2 do not tell."""
    return {machine: end for machine, end in _latest(regimes, "last_good_ts").items() if end is not None}


def scored_to(regimes: DataFrame) -> dict[MachineKey, int]:
    """How far each machine is scored, in microseconds."""
    return _latest(regimes, "end_ts")


def _latest(rows: DataFrame, column: str) -> dict[MachineKey, int]:
    ends = rows.groupBy(*MACHINE_KEY).agg(F.unix_micros(F.max(column))).collect()
    return {(platform, machine): end for platform, machine, end in ends}
