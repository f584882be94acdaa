"""Bring new readings into the readings table in one commit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.schema import KEY, Table
from yasa_spark._ingest.convert.duplicates import STORED, settle
from yasa_spark._ingest.convert.packing import PACKED, changes, pack, unpack
from yasa_spark._ingest.formats.cells import to_mask
from yasa_spark._ingest.spark.manifest import Entry
from yasa_spark._ingest.spark.runs import gathered
from yasa_spark._ingest.survey.outlook import Outlook
from yasa_spark._ingest.survey.time_sample import TimeSample
from yasa_spark._ingest.tables import GOOD, READINGS
from yasa_spark._storage.locations import as_view
from yasa_spark._storage.placement import busy_parts, in_partitions
from yasa_spark._storage.sql import among_machines, any_of, instant, literal
from yasa_spark._storage.store import Store

_READING = "value double, status string, bad_value double"
_ORIGIN = "source int, overrides boolean, is_duplicate boolean"
PARSED = f"platform string, machine string, sensor string, micros bigint, {_READING}, {_ORIGIN}"
RUNS = f"platform string, machine string, sensor string, status string, {_ORIGIN}, time_range int, {PACKED}"
_NUMBERS = ("value", "bad_value")
# A range of time makes one file. It has fewer readings than the second number only to keep the cores busy.
_FEWEST_IN_A_RANGE, _MOST_IN_A_RANGE = 250_000, 4_000_000
_SETTLED = (
    "platform string, machine string, sensor string, status string, bad_value double, is_duplicate boolean, "
    "duplicate_values array<double>, source int, replaces boolean, is_removed boolean, "
    "times array<bigint>, values array<double>"
)
_UPDATE = (
    "UPDATE SET value = new.value, status = new.status, bad_value = new.bad_value, is_duplicate = new.is_duplicate, "
    "duplicate_values = new.duplicate_values, file = IF(new.replaces, new.file, stored.file)"
)


@dataclass(frozen=True)
class Changes:
    added: int = 0
    changed: int = 0
    removed: int = 0


@dataclass(frozen=True)
class Scope:
    """Where the new readings lie, and the earlier readings of the same files, which they take the place of."""

    machines: set[tuple[str, str]]
    first: int
    last: int
    withdrawn: Sequence[Entry]
    copied: set[str]

    def named(self, entry: Entry) -> list[tuple[str, str]]:
        """Of a file that was ingested for several machines, only one machine's copy is withdrawn."""
        flags = (("platform", entry.platform), ("machine", entry.machine)) if entry.file in self.copied else ()
        return [(name, text) for name, text in flags if text]

    @property
    def withdrawn_rows(self) -> str:
        """As a condition on stored rows."""
        return any_of(
            f"file = {literal(entry.file)} AND ts BETWEEN {instant(entry.first)} AND {instant(entry.last)}"
            + "".join(f" AND {name} = {literal(text)}" for name, text in self.named(entry))
            for entry in self.withdrawn
        )


def time_cuts(store: Store, outlook: Outlook) -> np.ndarray:
    """Where to cut the readings into ranges of time. Later ingests and runs then skip the files of other times."""
    sample = TimeSample.joined(
        [outlook.evidence[origin].instants[plan.order] for origin, plan in outlook.plans.items()]
    )
    busy = min(sample.readings // _FEWEST_IN_A_RANGE, busy_parts(store.spark))
    return sample.cuts(max(busy, -(-sample.readings // _MOST_IN_A_RANGE), 1))


def as_runs(cuts: np.ndarray, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """From the columns PARSED to the columns RUNS."""
    for rows in gathered(batches):
        ranges = np.searchsorted(cuts, rows["micros"].to_numpy(), "right").astype(np.int32)
        yield pack(rows.append_column("time_range", pa.array(ranges)), _NUMBERS)


def merge_readings(store: Store, runs: DataFrame, files: Sequence[str], scope: Scope, cuts: np.ndarray) -> Changes:
    """``runs`` has the columns RUNS, where ``source`` is a position in ``files``. No change makes no commit."""
    first = min([scope.first, *(entry.first for entry in scope.withdrawn)])
    last = max([scope.last, *(entry.last for entry in scope.withdrawn)])
    during = f"BETWEEN {instant(first)} AND {instant(last)}"
    actions = "WHEN NOT MATCHED THEN INSERT *"
    if store.exists(READINGS):
        stored = _stored(store.read(READINGS).where(f"ts {during}"), scope)
        runs = runs.union(stored.mapInArrow(partial(as_runs, cuts), RUNS))
        actions = f"WHEN MATCHED AND new.is_removed THEN DELETE WHEN MATCHED THEN {_UPDATE} {actions}"
    else:
        # Never a blind append: two ingests at once must meet in Delta's check for conflicts.
        store.append(READINGS, no_rows(store, READINGS))
    same = " AND ".join(f"stored.{name} = new.{name}" for name in (*KEY, "ts"))
    with as_view(_changes(runs, files, len(cuts) + 1)) as view:
        counts = store.spark.sql(
            f"MERGE INTO {store.sql_name(READINGS)} stored USING {view} new ON {same} AND stored.ts {during} {actions}"
        ).collect()[0]
    return Changes(counts["num_inserted_rows"], counts["num_updated_rows"], counts["num_deleted_rows"])


def no_rows(store: Store, table: Table) -> DataFrame:
    """Spark Connect makes no DataFrame from an empty Arrow table."""
    return store.spark.sql(f"SELECT {', '.join(f'NULL AS `{name}`' for name in table.names)} LIMIT 0")


def _stored(readings: DataFrame, scope: Scope) -> DataFrame:
    withdrawn = F.coalesce(F.expr(scope.withdrawn_rows), F.lit(False))
    return readings.where(F.expr(among_machines(scope.machines)) | withdrawn).select(
        *KEY,
        F.unix_micros("ts").alias("micros"),
        F.explode(F.coalesce("duplicate_values", F.array("value"))).alias("value"),
        F.coalesce("status", F.lit(GOOD)).alias("status"),
        "bad_value",
        F.lit(STORED).alias("source"),
        withdrawn.alias("overrides"),
        F.coalesce("is_duplicate", F.lit(False)).alias("is_duplicate"),
    )


def _changes(runs: DataFrame, files: Sequence[str], ranges: int) -> DataFrame:
    """Only the rows that differ, so that MERGE rewrites no other file. Spark's own collect_set is many times slower."""
    ordered = in_partitions(runs, F.col("time_range"), ranges).drop("time_range").sortWithinPartitions(*KEY, "first")
    settled = ordered.mapInArrow(_settled, _SETTLED).withColumn("file", file_of_source(files))
    rows = settled.select("*", F.posexplode("times").alias("place", "micros"))
    return rows.withColumns({"ts": F.timestamp_micros("micros"), "value": F.col("values")[F.col("place")]}).drop(
        "times", "values"
    )


def _settled(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for rows in unpack(batches, _NUMBERS, KEY):
        yield from map(_as_lists, filter(len, settle(rows)))


def _as_lists(rows: pa.RecordBatch) -> pa.RecordBatch:
    """One row for neighbours that differ only in time and value, since Spark is slow to take in cells from Arrow."""
    shared = rows.drop_columns(["micros", "value"])
    is_single = to_mask(rows["bad_value"].is_valid()) | to_mask(rows["duplicate_values"].is_valid())
    is_start = changes(shared, [name for name in shared.schema.names if name not in ("bad_value", "duplicate_values")])
    starts = np.flatnonzero(is_start | is_single | np.roll(is_single, 1))
    offsets = pa.array(np.r_[starts, len(rows)], pa.int32())
    lists = [pa.ListArray.from_arrays(offsets, rows[name]) for name in ("micros", "value")]
    return pa.record_batch([*shared.take(starts).columns, *lists], [*shared.schema.names, "times", "values"])


def file_of_source(files: Sequence[str]) -> Column:
    return F.split(F.lit("\0".join(files)), "\0")[F.col("source")]
