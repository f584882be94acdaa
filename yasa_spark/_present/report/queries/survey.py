"""How far each machine is watched. This is the only query that passes over all the flags."""

from typing import Any

from yasa_spark._core.coverage import the_rest
from yasa_spark._core.results import FLAGS, REGIMES
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import MachineSummary, Unwatched
from yasa_spark._present.views.definitions import CURRENT_REGIMES, IS_UNWATCHED, MACHINE_COVERAGE, SENSOR_STATUS
from yasa_spark._present.views.sources import source
from yasa_spark._storage.sql import literal
from yasa_spark._storage.store import Store

# The last flag covers its whole window, which may end after the readings do.
_SURVEY = f"""
WITH machines AS (
  SELECT platform, machine, sort_array(collect_list(sensor)) AS sensor_names,
         unix_micros(min(first_ts)) AS first, max(last_ts) AS last_ts,
         every(status = 'silent') AS is_silent, count_if({IS_UNWATCHED}) AS unwatched_count,
         count_if(status IN ('off', 'context')) AS idle_count, unix_micros(max(last_good_ts)) AS last_good,
         slice(sort_array(collect_list(CASE WHEN {IS_UNWATCHED} THEN struct(
           array_position(array('learning', 'context', 'off'), status) AS routine,
           sensor, status, unix_micros(last_judged_ts) AS since, reason
         ) END)), 1, {limits.UNWATCHED_PER_MACHINE}) AS unwatched
  FROM ({SENSOR_STATUS})
  WHERE {{chosen}} GROUP BY 1, 2
), coverage AS (
  SELECT platform, machine, watched_share, unwatched AS rest, reason AS rest_reason FROM ({MACHINE_COVERAGE.query})
)
SELECT machines.*, unix_micros(least(last_ts, as_of_ts)) AS end, state, regime, coalesce(is_young, false) AS is_young,
       coalesce(watched_share, 0) AS watched_share, rest, rest_reason
FROM machines LEFT JOIN ({CURRENT_REGIMES.query}) USING (platform, machine)
LEFT JOIN coverage USING (platform, machine)"""


def survey_machines(
    store: Store, period: int, platform: str | None = None, machine: str | None = None
) -> list[MachineSummary]:
    """Each over the last ``period`` of its own data, and as yet without alarms."""
    tables = {table.name: source(store, table) for table in (FLAGS, REGIMES)}
    wanted = {"platform": platform, "machine": machine}
    chosen = " AND ".join(f"{key} = {literal(name)}" for key, name in wanted.items() if name is not None) or "true"
    rows = store.spark.sql(_SURVEY.format(chosen=chosen, **tables)).collect()
    return [_machine(row.asDict(recursive=True), period) for row in rows]


def _machine(row: dict[str, Any], period: int) -> MachineSummary:
    same = ("platform", "first", "end", "sensor_names", "state", "regime", "is_silent", "unwatched_count")
    return MachineSummary(
        name=row["machine"],
        start=max(row["first"], row["end"] - period),
        sensors=len(row["sensor_names"]),
        unwatched=[Unwatched(one["sensor"], one["status"], one["since"], one["reason"]) for one in row["unwatched"]],
        not_judged=the_rest(row["rest"] or {}, row["rest_reason"]),
        alarm_count=0,
        recent_alarm_count=0,
        open_alarms=[],
        **{name: row[name] for name in (*same, "idle_count", "watched_share", "last_good", "is_young")},
    )
