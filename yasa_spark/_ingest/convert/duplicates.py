"""The rule for readings that share a sensor and a time, whether they are new or stored.

Good beats bad, and good values that disagree are averaged. A stored row keeps the set of those values, and the union of
sets depends on no order. Only a correction replaces what is stored.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from yasa_spark._core.schema import KEY
from yasa_spark._ingest.convert.packing import changes
from yasa_spark._ingest.formats.cells import distinct, to_mask
from yasa_spark._ingest.tables import GOOD

IDENTITY = ("micros", *KEY)
# The ``source`` of a stored row. That of a new one is the number of its file.
STORED = -1


def settle(rows: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """The rows to add, change or remove, from all the rows of some sensors and times, together and in order of value.

    The input has a row for each good value of a stored reading. Its columns are IDENTITY, value, status, bad_value,
    source, is_duplicate, and overrides: true for a correction, and for a stored row that is withdrawn.
    """
    starts = changes(rows, IDENTITY)
    is_alone = starts & np.r_[starts[1:], True]
    is_new = rows["source"].to_numpy() != STORED
    contested = ~is_alone | (~is_new & to_mask(rows["overrides"]))
    if (is_alone & is_new).any():
        yield _added(rows if (is_alone & is_new).all() else rows.filter(is_alone & is_new))
    if contested.any():
        yield _settle(rows.filter(contested))


def _added(rows: pa.RecordBatch) -> pa.RecordBatch:
    """New readings that share their time with no other."""
    never = pa.repeat(False, len(rows))
    return pa.record_batch(
        {
            **{name: rows[name] for name in (*IDENTITY, "value", "status", "bad_value")},
            "is_duplicate": never,
            "duplicate_values": pa.nulls(len(rows), pa.list_(pa.float64())),
            "source": rows["source"],
            "replaces": rows["overrides"],
            "is_removed": never,
        }
    )


@dataclass(frozen=True)
class _Times:
    """Rows in groups of one sensor and time. The methods look at the ``chosen`` rows and answer for each group."""

    firsts: np.ndarray
    group: np.ndarray

    def any(self, chosen: np.ndarray) -> np.ndarray:
        return np.logical_or.reduceat(chosen, self.firsts)

    def least(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Infinite where none is chosen."""
        return np.fmin.reduceat(np.where(chosen & ~np.isnan(values), values, np.inf), self.firsts)

    def different(self, values: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the different sorted values, and how many each group has."""
        places = np.flatnonzero(chosen & ~np.isnan(values))
        repeats = (self.group[places][1:] == self.group[places][:-1]) & (values[places][1:] == values[places][:-1])
        places = np.delete(places, np.flatnonzero(repeats) + 1)
        return places, np.bincount(self.group[places], minlength=len(self.firsts))

    def repeat(self, numbers: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """Whether any number occurs twice."""
        span = int(numbers.max()) + 2
        pairs = np.sort(self.group[chosen] * span + numbers[chosen])
        return np.isin(np.arange(len(self.firsts)), pairs[1:][pairs[1:] == pairs[:-1]] // span)


def _settle(rows: pa.RecordBatch) -> pa.RecordBatch:
    starts = changes(rows, IDENTITY)
    times = _Times(np.flatnonzero(starts), np.cumsum(starts) - 1)
    value, bad_value, source, was_duplicate, overrides = (
        rows[name].to_numpy(zero_copy_only=False)
        for name in ("value", "bad_value", "source", "is_duplicate", "overrides")
    )
    texts, codes = distinct(rows["status"])
    rank = np.argsort(np.argsort(texts))[codes]
    is_stored, is_bad = source == STORED, np.isnan(value)
    counts = ~is_stored | ~times.any(overrides)[times.group]

    goods, size = times.different(value, counts)
    is_duplicate = times.any(was_duplicate & counts) | times.repeat(source, ~is_stored) | (size > 1)
    is_duplicate |= (size > 0) & times.any(is_bad & counts)
    status = np.where(size > 0, np.inf, times.least(rank, is_bad & counts))
    kept_number = times.least(bad_value, counts)

    has_new = times.any(~is_stored)
    is_same = (
        times.any(is_stored)
        & (times.different(value, is_stored)[1] == size)
        & (times.different(value, np.ones_like(counts))[1] == size)
        & (times.least(rank, is_bad & is_stored) == status)
        & (times.least(bad_value, is_stored) == kept_number)
        & (times.any(was_duplicate & is_stored) == is_duplicate)
    )
    mean = np.bincount(times.group[goods], value[goods] / size[times.group[goods]], len(size))
    offsets = pa.array(np.r_[0, np.cumsum(size)], pa.int32())
    settled = {
        **{name: rows[name].take(times.firsts) for name in IDENTITY},
        "value": pa.array(mean, pa.float64(), mask=size == 0),
        "status": pa.array([*sorted(texts), GOOD]).take(np.minimum(status, len(texts)).astype(np.int64)),
        "bad_value": pa.array(kept_number, mask=np.isinf(kept_number)),
        "is_duplicate": pa.array(is_duplicate),
        "duplicate_values": pa.ListArray.from_arrays(offsets, pa.array(value[goods]), mask=pa.array(size < 2)),
        "source": pa.array(np.where(has_new, times.least(source, ~is_stored), 0).astype(np.int32)),
        "replaces": pa.array(times.any(overrides)),
        "is_removed": pa.array(~has_new),
    }
    return pa.record_batch(settled).filter(np.where(has_new, ~is_same, times.any(overrides)))
