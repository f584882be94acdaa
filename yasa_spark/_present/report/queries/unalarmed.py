"""The flagged stretches that raised no alarm, and why."""

from collections.abc import Sequence

from pyspark.sql import Window
from pyspark.sql import functions as F

from yasa_spark._core.results import HELD_BACK
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import MachineSummary, UnalarmedFlag
from yasa_spark._present.report.queries.machines import entry_of
from yasa_spark._present.report.queries.scope import beside, first_of_each, overlapping
from yasa_spark._present.views.definitions import UNALARMED_FLAGS
from yasa_spark._present.views.registry import query_of
from yasa_spark._storage.store import Store


def add_unalarmed_flags(store: Store, machines: Sequence[MachineSummary], sensor: str | None = None) -> None:
    if not store.wrote(HELD_BACK):
        return
    rows = overlapping(beside(store.spark.sql(query_of(store, UNALARMED_FLAGS)), list(map(entry_of, machines))))
    rows = rows if sensor is None else rows.where(F.col("sensor") == sensor)
    rows = rows.withColumn("total", F.count("*").over(Window.partitionBy("number")))
    latest = first_of_each(rows, limits.UNALARMED_PER_MACHINE, F.desc("end"), F.asc("sensor"))
    found = latest.select("number", "place", "total", "start", "end", "reason", "sensor").toArrow()
    for row in found.sort_by("place").to_pylist():
        machine = machines[row["number"]]
        machine.unalarmed.append(UnalarmedFlag(row["start"], row["end"], row["reason"], row["sensor"]))
        machine.unalarmed_count = row["total"]
