"""Result rows into parcels and back."""

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._monitors.contract import Rows
from yasa_spark._results import ALARMS, FLAGS, MODELS, REGIMES, SEGMENTS
from yasa_spark._schema import KEY, Table
from yasa_spark._stages.parcels import Parcel, from_batches
from yasa_spark._stages.workers import map_batches

RESULT_TABLES = (FLAGS, SEGMENTS, MODELS, REGIMES, ALARMS)

_BARE = {table.name: pa.schema([f for f in table.arrow if f.name not in KEY]) for table in RESULT_TABLES}
_ROWS_PER_BATCH = 20_000


def wrap(rows: Rows, about: Parcel) -> Iterator[Parcel]:
    """A parcel for each table that has rows, with the key and block of ``about``."""
    for name, table in rows.items():
        if len(table):
            table = table.select(_BARE[name].names)
            table = table if table.schema == _BARE[name] else table.cast(_BARE[name])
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
    held: list[pa.Table] = []
    count = 0
    for parcel in from_batches(batches):
        rows = pa.ipc.open_stream(parcel.data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()
        keys = {name: pa.repeat(getattr(parcel, name), len(rows)) for name in KEY if name in table.names}
        held.append(pa.table([keys[name] if name in keys else rows[name] for name in table.names], table.names))
        count += len(rows)
        if count >= _ROWS_PER_BATCH:
            yield from pa.concat_tables(held).combine_chunks().to_batches()
            held, count = [], 0
    if held:
        yield from pa.concat_tables(held).combine_chunks().to_batches()
