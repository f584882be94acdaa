"""Read the readings table as packed runs, for grading."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from urllib.parse import unquote, urlsplit

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.utils import is_remote

from yasa_spark._core.schema import KEY, TIMESTAMP
from yasa_spark._ingest.convert.packing import PACKED, pack
from yasa_spark._ingest.spark.runs import gathered
from yasa_spark._storage.placement import busy_parts

_RUNS = f"platform string, machine string, sensor string, is_duplicate boolean, is_conflict boolean, {PACKED}"
_ROWS_AT_ONCE = 1 << 18


def stored_runs(readings: DataFrame, is_plain: bool) -> DataFrame:
    """The runs of ``readings``, and perhaps of other rows in the same files.

    The files of a table that ``is_plain`` say everything. On a mounted disk the tasks read those with Arrow, which
    is many times faster than a scan that makes a Spark row of every reading.
    """
    if is_plain and not is_remote():
        addresses = [urlsplit(uri) for uri in sorted(readings.inputFiles())]
        if addresses and all(address.scheme == "file" and not address.netloc for address in addresses):
            paths, spark = [unquote(address.path) for address in addresses], readings.sparkSession
            numbers = spark.range(0, len(paths), 1, min(len(paths), 4 * busy_parts(spark)))
            return numbers.mapInArrow(partial(_from_files, paths), _RUNS)
    rows = readings.dropna(subset=[*KEY, "ts"]).select(
        *KEY,
        F.col("is_duplicate").eqNullSafe(True).alias("is_duplicate"),
        F.col("duplicate_values").isNotNull().alias("is_conflict"),
        F.unix_micros("ts").alias("micros"),
        "value",
    )
    return rows.mapInArrow(_from_rows, _RUNS)


def _from_rows(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (pack(rows, ["value"]) for rows in gathered(batches))


def _from_files(paths: Sequence[str], numbers: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return _from_rows(
        rows for batch in numbers for number in batch[0].to_pylist() for rows in _file_rows(paths[number])
    )


def _file_rows(path: str) -> Iterator[pa.RecordBatch]:
    """The same columns as from Spark's scan."""
    names = [*KEY, "ts", "value", "is_duplicate", "duplicate_values"]
    with pa.OSFile(path) as source:
        file = pq.ParquetFile(source, coerce_int96_timestamp_unit="us", buffer_size=1 << 20, pre_buffer=False)
        for rows in file.iter_batches(_ROWS_AT_ONCE, columns=names, use_threads=False):
            for name in (*KEY, "ts"):
                rows = rows.filter(rows[name].is_valid()) if rows[name].null_count else rows
            yield pa.record_batch(
                {
                    **{name: rows[name].cast(pa.string()) for name in KEY},
                    "is_duplicate": rows["is_duplicate"].fill_null(False),
                    "is_conflict": rows["duplicate_values"].is_valid(),
                    "micros": rows["ts"].cast(TIMESTAMP).cast(pa.int64()),
                    "value": rows["value"],
                }
            )
