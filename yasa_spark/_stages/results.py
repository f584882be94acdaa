"""Result rows into parcels and back."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._monitors.contract import Rows
from yasa_spark._results import ALARMS, FLAGS, MODELS, REGIMES, SEGMENTS
from yasa_spark._schema import KEY, Table
from yasa_spark._stages.parcels import Parcel
from yasa_spark._stages.workers import map_batches

RESULT_TABLES = (FLAGS, SEGMENTS, MODELS, REGIMES, ALARMS)

_BARE = {table.name: table.without_key for table in RESULT_TABLES}
_ROWS_PER_BATCH = 20_000


def wrap(rows: Rows, about: Parcel) -> Iterator[Parcel]:
    """A parcel for each table that has rows, with the key and block of ``about``."""
    for name, table in rows.items():
        if len(table):
            if table.schema != _BARE[name]:
                table = table.select(_BARE[name].names).cast(_BARE[name])
            sink = pa.BufferOutputStream()
            options = pa.ipc.IpcWriteOptions(compression="lz4" if len(table) > 200 else None, use_threads=False)
            with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
                writer.write_table(table)
            yield about._replace(kind=name, number=len(table), data=sink.getvalue().to_pybytes())


def unwrap(parcels: DataFrame, table: Table) -> DataFrame:
    """The rows of one result table."""
    chosen = parcels.where(F.col("kind") == table.name).select(*Parcel._fields)
    return map_batches(chosen, _unwrap_batches, table, schema=table.ddl)


def _unwrap_batches(table: Table, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    for batch in batches:
        counts = batch["number"].to_numpy()
        edges = np.flatnonzero(np.diff(np.cumsum(counts) // _ROWS_PER_BATCH)) + 1
        for start, stop in pairwise([0, *edges.tolist(), len(batch)] if len(batch) else []):
            parts = (pa.ipc.open_stream(data.as_buffer(), options=options) for data in batch["data"][start:stop])
            rows = pa.Table.from_batches([piece for part in parts for piece in part]).combine_chunks()
            owner = np.repeat(np.arange(start, stop), counts[start:stop])
            columns = [batch[name].take(owner) if name in KEY else rows[name] for name in table.names]
            yield from pa.table(columns, table.names).to_batches()
