"""Group a task's Arrow batches by their leading columns."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.formats.cells import to_mask


def equal_runs(batches: Iterable[pa.RecordBatch], width: int) -> Iterator[tuple[Any, Iterator[pa.RecordBatch]]]:
    """Each run of rows that agree in the first ``width`` columns: those values, and the rows in batches."""

    def slices() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            changes = np.any([to_mask(pc.not_equal(key[1:], key[:-1])) for key in batch.columns[:width]], axis=0)
            borders = [0, *(np.flatnonzero(changes) + 1).tolist(), batch.num_rows]
            yield from (batch.slice(start, stop - start) for start, stop in itertools.pairwise(borders) if stop > start)

    return itertools.groupby(slices(), lambda batch: tuple(key[0].as_py() for key in batch.columns[:width]))
