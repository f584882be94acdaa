"""Regroup a task's Arrow batches: by their leading columns, or into larger ones."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._ingest.convert.packing import changes, joined

_GATHERED_ROWS = 200_000


def equal_runs(batches: Iterable[pa.RecordBatch], width: int) -> Iterator[tuple[Any, Iterator[pa.RecordBatch]]]:
    """Each run of rows that agree in the first ``width`` columns: those values, and the rows in batches."""

    def slices() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            starts = changes(batch, batch.schema.names[:width])
            borders = [*np.flatnonzero(starts).tolist(), batch.num_rows]
            yield from (batch.slice(start, stop - start) for start, stop in itertools.pairwise(borders))

    return itertools.groupby(slices(), lambda batch: tuple(key[0].as_py() for key in batch.columns[:width]))


def gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same rows, in batches large enough to hold a run of each sensor."""
    waiting: list[pa.RecordBatch] = []
    for batch in filter(len, batches):
        waiting.append(batch)
        if sum(map(len, waiting)) >= _GATHERED_ROWS:
            yield joined(*waiting)
            waiting = []
    if waiting:
        yield joined(*waiting)
