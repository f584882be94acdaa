"""Narrow a table to the machines or sensors that a report draws."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from yasa_spark._core.schema import KEY, Table
from yasa_spark._storage.sql import instant, literal
from yasa_spark._storage.store import Store


def rows_for(store: Store, table: Table, wanted: Sequence[dict[str, str | int]]) -> DataFrame:
    """As `beside`. The entries' span is also stated outright, so that Delta can pass over the files of other times."""
    rows = store.read(table)
    if "end_ts" in table.names and "since" in wanted[0]:
        since, till = min(int(each["since"]) for each in wanted), max(int(each["till"]) for each in wanted)
        rows = rows.where(f"end_ts > {instant(since)} AND start_ts < {instant(till)}")
    return beside(rows, wanted)


def beside(rows: DataFrame, wanted: Sequence[dict[str, str | int]]) -> DataFrame:
    """The rows beside each entry of ``wanted`` with the same key, and the entry's position as ``number``."""
    entries = pa.Table.from_pylist([{**entry, "number": number} for number, entry in enumerate(wanted)])
    keys = [name for name in KEY if name in entries.column_names]
    # The join alone would read every file.
    listed = (f"{name} IN ({', '.join(map(literal, entries[name].unique().to_pylist()))})" for name in keys)
    rows = rows.where(" AND ".join(listed))
    if len(wanted) == 1:  # A live page saves the job that a broadcast takes.
        (entry,) = entries.drop_columns(keys).to_pylist()
        return rows.selectExpr("*", *(f"{int(value)}L AS `{name}`" for name, value in entry.items()))
    return rows.join(F.broadcast(rows.sparkSession.createDataFrame(entries)), keys, "inner")


def side_by_side(*queries: Callable[[], Any]) -> list[Any]:
    """A small query spends most of its time waiting for one task, so several take little longer than one."""
    with ThreadPoolExecutor(len(queries)) as pool:
        return [each.result() for each in [pool.submit(query) for query in queries]]


def overlapping(rows: DataFrame) -> DataFrame:
    """The rows that overlap their entry's ``since`` to ``till``, with ``start`` and ``end`` in microseconds."""
    timed = rows.withColumns({"start": F.unix_micros("start_ts"), "end": F.unix_micros("end_ts")})
    return timed.where((F.col("end") > F.col("since")) & (F.col("start") < F.col("till")))


def first_of_each(rows: DataFrame, most: int, *order: Column) -> DataFrame:
    """At most ``most`` rows for each ``number``, with their position from 1 as ``place``."""
    place = F.row_number().over(Window.partitionBy("number").orderBy(*order))
    return rows.withColumn("place", place).where(F.col("place") <= most)
