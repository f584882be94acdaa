"""Parquet files as a lake: changes come from the files' names, sizes and modification times."""

import hashlib
import json
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StringType, StructField, StructType

from yasa_spark._blocks.grid import Grid
from yasa_spark._job.lake_columns import LakeColumns
from yasa_spark._job.lakes import Lake, Memo
from yasa_spark._job.ranges import EVERYTHING, Range, merged, overlaps
from yasa_spark._settings.lake import LakeSettings


@dataclass(kw_only=True)
class ParquetLake(Lake):
    """``files`` maps each file's URI to its stamp. The memo adds the range of blocks that the file holds."""

    files: dict[str, str]

    @classmethod
    def open(cls, spark: SparkSession, name: str, pattern: str, names: LakeSettings) -> "ParquetLake":
        # Listed before it is opened, and read by this list: a file that lands in between waits for the next run.
        listing = spark.read.format("binaryFile").load(pattern).select("_metadata.file_path", _stamp())
        files = {row[0]: row[1] for row in listing.collect()}
        frame = spark.read.parquet(pattern)
        # Spark would read the folder machine=007 as the number 7.
        in_folders = [key for key in (names.platform, names.machine, names.sensor) if f"/{key}=" in min(files)]
        if in_folders:
            fields = (StructField(f.name, StringType()) if f.name in in_folders else f for f in frame.schema)
            frame = spark.read.schema(StructType(list(fields))).parquet(pattern)
        digest = hashlib.sha256(json.dumps(sorted(files.items())).encode()).hexdigest()[:16]
        columns = LakeColumns.of(frame.schema, names, name)
        return cls(name, frame, columns, f"{len(files)} files, digest {digest}", files=files)

    def changes(self, memo: Memo | None, grid: Grid, recent: int) -> tuple[list[Range], Memo]:
        known = (memo or {}).get("files", {})
        kept = {path: entry for path, entry in known.items() if self.files.get(path) == entry[0]}
        fresh = {path: stamp for path, stamp in self.files.items() if path not in kept}
        # Looking through the times pays only if it can spare other files from being read.
        spans = self._spans(list(fresh), grid) if fresh and len(self.files) > 1 else dict.fromkeys(fresh.values())
        now = {**kept, **{path: [stamp, *(spans.get(stamp, (0, 0)) or EVERYTHING[0])] for path, stamp in fresh.items()}}
        if not memo or "files" not in memo:
            return EVERYTHING, {"files": now}
        touched = [entry for files in (known, now) for path, entry in files.items() if path not in kept]
        return merged((start, stop) for _, start, stop in touched), {"files": now}

    def rows(self, ranges: list[Range], memo: Memo) -> DataFrame:
        return self._only([path for path, (_, start, stop) in memo["files"].items() if overlaps(ranges, start, stop)])

    def _only(self, paths: list[str]) -> DataFrame:
        """Spark applies a condition on the file's path while it plans, so other files are never opened."""
        return self.frame.where(F.col("_metadata.file_path").isin(paths))

    def _spans(self, paths: list[str], grid: Grid) -> dict[str, Range | None]:
        """The blocks held by the files of each stamp. Grouping by two numbers is much faster than by the path."""
        time, micros = self.columns.stored_time(), self.columns.micros
        groups = self._only(paths).groupBy("_metadata.file_size", "_metadata.file_modification_time")
        bounds = groups.agg(F.min(time).alias("first"), F.max(time).alias("last"))
        rows = bounds.select(_stamp(""), micros("first"), micros("last")).dropna().collect()
        return {stamp: (first // grid.block, last // grid.block + 1) for stamp, first, last in rows}


def _stamp(prefix: str = "_metadata.") -> Column:
    return F.concat_ws(" ", f"{prefix}file_size", F.unix_millis(f"{prefix}file_modification_time"))
