"""What is slowly changing on the machines."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._core.schema import KEY
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import MachineSummary, SlowChange
from yasa_spark._present.report.queries.machines import entry_of
from yasa_spark._present.report.queries.scope import beside, first_of_each
from yasa_spark._present.views.definitions import TRENDS
from yasa_spark._present.views.registry import query_of
from yasa_spark._storage.store import Store


def add_slow_changes(store: Store, machines: Sequence[MachineSummary], paged: int) -> None:
    """The ongoing trends of every machine, and all the slow changes of the first ``paged`` with their daily means."""
    if not store.wrote(SLOW_CHANGES):
        return
    daily = store.read(SLOW_CHANGES).select(*KEY, "kind", F.col("start_ts").alias("since_ts"), "daily_from_ts", "daily")
    rows = store.spark.sql(query_of(store, TRENDS)).join(daily, [*KEY, "kind", "since_ts"])
    rows = beside(
        rows.withColumnsRenamed({"since_ts": "start_ts", "until_ts": "end_ts"}), list(map(entry_of, machines))
    )
    rows = _in_micros(rows, "start", "end", "daily_from", "limit_earliest", "limit_latest")
    has_page = F.col("number") < paged
    rows = rows.where(
        (F.col("end") > F.col("since")) & (F.col("start") < F.col("till")) & (has_page | F.col("is_ongoing"))
    )
    first = first_of_each(rows, limits.SLOW_CHANGES_PER_MACHINE, F.desc("is_ongoing"), F.desc("end"), F.asc("sensor"))
    found = first.withColumn("daily", F.when(has_page, F.col("daily"))).select(
        "number", "place", *SlowChange.__annotations__
    )
    for row in found.toArrow().sort_by("place").drop_columns("place").to_pylist():
        machines[row.pop("number")].slow_changes.append(SlowChange(**row))


def _in_micros(rows: DataFrame, *names: str) -> DataFrame:
    return rows.withColumns({name: F.unix_micros(f"{name}_ts") for name in names})
