"""Bring new readings into the readings table in one commit, with one row for each sensor and time.

Good beats bad, and good values that disagree are averaged. Each row keeps the set of those values, and the union of
sets depends on no order. Only a correction replaces what is stored.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._ingest.spark.ledger import Entry
from yasa_spark._ingest.tables import GOOD, READINGS
from yasa_spark._schema import KEY
from yasa_spark._tables.sql import among_machines, any_of, instant, literal
from yasa_spark._tables.store import Store

PARSED = (
    "platform string, machine string, sensor string, micros bigint, value double, status string, bad_value double, "
    "source int, corrects boolean"
)

_IDENTITY = [*KEY, "ts"]
_CONTENT = ["value", "status", "bad_value", "is_duplicate", "duplicate_values"]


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


def merge_readings(store: Store, parsed: DataFrame, files: Sequence[str], scope: Scope) -> Changes:
    """``parsed`` has the columns PARSED, where ``source`` is a position in ``files``. No change makes no commit."""
    new = _one_row_each(parsed, files)
    first = min([scope.first, *(entry.first for entry in scope.withdrawn)])
    last = max([scope.last, *(entry.last for entry in scope.withdrawn)])
    during = f"BETWEEN {instant(first)} AND {instant(last)}"
    actions = "WHEN NOT MATCHED THEN INSERT *"
    if store.exists(READINGS):
        withdrawn = F.expr(scope.withdrawn_rows)
        near = F.expr(f"ts {during}") & (F.expr(among_machines(scope.machines)) | withdrawn)
        stored = store.read(READINGS).where(near).withColumn("withdrawn", withdrawn)
        actions = f"WHEN MATCHED AND new.is_removed THEN DELETE WHEN MATCHED THEN UPDATE SET * {actions}"
    else:
        # Never a blind append: two ingests at once must meet in Delta's check for conflicts.
        stored = (
            store.spark.createDataFrame(READINGS.arrow.empty_table()).limit(0).withColumn("withdrawn", F.lit(False))
        )
        store.append(READINGS, stored)
    changes = _changes(new, stored, "full" if scope.withdrawn else "left")
    view = f"yasa_{uuid.uuid4().hex}"
    changes.createTempView(view)
    same = " AND ".join(f"stored.{name} = new.{name}" for name in _IDENTITY)
    try:
        counts = store.spark.sql(
            f"MERGE INTO {store.sql_name(READINGS)} stored USING {view} new ON {same} AND stored.ts {during} {actions}"
        ).collect()[0]
    finally:
        store.spark.catalog.dropTempView(view)
    return Changes(counts["num_inserted_rows"], counts["num_updated_rows"], counts["num_deleted_rows"])


def _one_row_each(parsed: DataFrame, files: Sequence[str]) -> DataFrame:
    is_bad = F.col("value").isNull()
    return (
        parsed.withColumn("ts", F.timestamp_micros("micros"))
        .groupBy(*_IDENTITY)
        .agg(
            F.collect_set("value").alias("goods"),
            F.min(F.when(is_bad, F.col("status"))).alias("status"),
            F.max("bad_value").alias("bad_value"),
            (F.count("*") > F.size(F.collect_set("source"))).alias("is_duplicate"),
            F.split(F.lit("\0".join(files)), "\0")[F.min("source")].alias("file"),
            F.max("corrects").alias("corrects"),
        )
    )


def _changes(new: DataFrame, stored: DataFrame, join: str) -> DataFrame:
    """The rows to add, change or remove. Leaving the others out keeps MERGE from rewriting their files."""
    stored = stored.select(*_IDENTITY, F.struct(*_CONTENT, "file", "withdrawn").alias("old"))
    rows = new.join(stored, _IDENTITY, join)
    stays = F.col("old").isNotNull() & ~F.col("old.withdrawn") & ~F.col("corrects")

    def kept(name: str) -> Column:
        return F.when(stays, F.col(f"old.{name}"))

    earlier = F.coalesce(kept("duplicate_values"), F.when(kept("value").isNotNull(), F.array("old.value")))
    rows = rows.withColumns(
        {
            "goods": F.sort_array(F.when(earlier.isNull(), F.col("goods")).otherwise(F.array_union("goods", earlier))),
            "status": F.least("status", F.when(kept("value").isNull(), kept("status"))),
        }
    )
    size = F.size("goods")
    is_duplicate = F.col("is_duplicate") | (size > 1) | ((size > 0) & F.col("status").isNotNull())
    rows = rows.select(
        *_IDENTITY,
        F.when(size == 1, F.get("goods", 0))
        .when(size > 1, F.aggregate("goods", F.lit(0.0), lambda total, x: total + x / size))
        .alias("value"),
        F.when(size > 0, GOOD).otherwise(F.col("status")).alias("status"),
        F.greatest("bad_value", kept("bad_value")).alias("bad_value"),
        (is_duplicate | F.coalesce(kept("is_duplicate"), F.lit(False))).alias("is_duplicate"),
        F.when(size > 1, F.col("goods")).alias("duplicate_values"),
        F.coalesce(kept("file"), "file").alias("file"),
        F.col("corrects").isNull().alias("is_removed"),
        "old",
    )
    differs = ~F.struct(*_CONTENT).eqNullSafe(F.struct(*(F.col(f"old.{name}").alias(name) for name in _CONTENT)))
    return rows.where(F.when(F.col("is_removed"), F.col("old.withdrawn")).otherwise(differs)).drop("old")
