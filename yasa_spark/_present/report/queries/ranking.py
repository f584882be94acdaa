"""The fleet's machines, in the order in which they need attention."""

from typing import Any

from yasa_spark._core.coverage import the_rest
from yasa_spark._core.results import ALARMS, FLAGS, REGIMES
from yasa_spark._core.times import DAY
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import AlarmSummary, MachineSummary, Unwatched
from yasa_spark._present.views.definitions import (
    CURRENT_REGIMES,
    IS_UNWATCHED,
    MACHINE_COVERAGE,
    OPEN_ALARMS,
    SENSOR_STATUS,
)
from yasa_spark._present.views.sources import source
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.sql import literal
from yasa_spark._storage.store import Store

_ALARM_FIELDS = f"""
  alarm_id, unix_micros(raised_ts) AS raised, unix_micros(cleared_ts) AS cleared, coalesce(score, 0) AS score, reason,
  ending, unix_micros(onset_ts) AS onset, unix_micros(damage_ts) AS damaged, unix_micros(worsened_ts) AS worsened,
  condition, category,
  slice(sort_array(transform(map_entries(shares), e -> struct(-e.value AS lack, e.key AS sensor))),
        1, {limits.LISTED_SHARES}) AS shares"""
ALARM = f"struct({_ALARM_FIELDS})"

_RANKING = f"""
WITH machines AS (
  SELECT platform, machine, count(*) AS sensors, unix_micros(max(last_ts)) AS end,
         greatest(unix_micros(min(first_ts)), unix_micros(max(last_ts)) - {{period}}) AS start,
         every(status = 'silent') AS is_silent, count_if({IS_UNWATCHED}) AS unwatched_count,
         count_if(status IN ('off', 'context')) AS idle_count, unix_micros(max(last_good_ts)) AS last_good,
         slice(sort_array(collect_list(CASE WHEN {IS_UNWATCHED} THEN struct(
           array_position(array('learning', 'context', 'off'), status) AS routine,
           sensor, status, unix_micros(last_judged_ts) AS since, reason
         ) END)), 1, {limits.UNWATCHED_PER_MACHINE}) AS unwatched
  FROM ({SENSOR_STATUS})
  WHERE {{chosen}} GROUP BY 1, 2
), alarms AS (
  SELECT platform, machine, collect_list(coalesce(unix_micros(cleared_ts), {2**62})) AS clearings,
         collect_list(unix_micros(raised_ts)) AS raisings,
         collect_list(CASE WHEN is_open THEN struct(
           {_ALARM_FIELDS}, seen_ts IS NOT NULL AS is_seen, unix_micros(shelved_until_ts) AS shelved_until
         ) END) AS open_alarms,
         max(CASE WHEN is_open THEN struct(
           damage_ts IS NOT NULL AS is_damage, category <=> 'limit' AS is_limit, score
         ) END) AS worst
  FROM {{alarms}} LEFT JOIN (
    SELECT platform, machine, alarm_id, seen_ts, shelved_until_ts, true AS is_open FROM ({OPEN_ALARMS.query})
  ) USING (platform, machine, alarm_id) GROUP BY 1, 2
), coverage AS (
  SELECT platform, machine, watched_share, unwatched AS rest, reason AS rest_reason FROM ({MACHINE_COVERAGE.query})
)
SELECT machines.*, state, regime, coalesce(is_young, false) AS is_young, open_alarms, count(*) OVER () AS machine_count,
       coalesce(watched_share, 0) AS watched_share, rest, rest_reason,
       coalesce(array_size(filter(clearings, at -> at > machines.start)), 0) AS alarm_count,
       coalesce(array_size(filter(raisings, at -> NOT is_silent AND at > machines.end - {7 * DAY})), 0) AS recent
FROM machines LEFT JOIN alarms USING (platform, machine) LEFT JOIN ({CURRENT_REGIMES.query}) USING (platform, machine)
LEFT JOIN coverage USING (platform, machine)
ORDER BY worst DESC NULLS LAST,
         unwatched_count = sensors AND coalesce(state, '') NOT IN ('learning', 'off') DESC, recent DESC,
         (unwatched_count - idle_count) / sensors DESC, watched_share, alarm_count DESC, platform, machine
LIMIT {limits.LISTED_MACHINES}"""


def rank_machines(
    store: Store, period: int, platform: str | None, machine: str | None
) -> tuple[list[MachineSummary], int]:
    """The first machines, each over the last ``period`` of its own data, and how many machines there are."""
    tables = {table.name: source(store, table) for table in (FLAGS, ALARMS, REGIMES, FEEDBACK)}
    wanted = {"platform": platform, "machine": machine}
    chosen = " AND ".join(f"{key} = {literal(name)}" for key, name in wanted.items() if name is not None) or "true"
    rows = store.spark.sql(_RANKING.format(period=period, chosen=chosen, **tables)).collect()
    return [_machine(row.asDict(recursive=True)) for row in rows], rows[0]["machine_count"] if rows else 0


def alarm_from(row: dict[str, Any]) -> AlarmSummary:
    """The alarm in a struct made by ``ALARM``."""
    return AlarmSummary(**{**row, "shares": {entry["sensor"]: -entry["lack"] for entry in row["shares"] or ()}})


def _machine(row: dict[str, Any]) -> MachineSummary:
    same = ("platform", "start", "end", "sensors", "state", "regime", "is_silent", "unwatched_count", "alarm_count")
    return MachineSummary(
        name=row["machine"],
        unwatched=[Unwatched(one["sensor"], one["status"], one["since"], one["reason"]) for one in row["unwatched"]],
        not_judged=the_rest(row["rest"] or {}, row["rest_reason"]),
        recent_alarm_count=row["recent"],
        open_alarms=sorted(map(alarm_from, row["open_alarms"] or ()), key=_urgency),
        **{name: row[name] for name in (*same, "idle_count", "watched_share", "last_good", "is_young")},
    )


def _urgency(alarm: AlarmSummary) -> tuple[bool, bool, float, int]:
    return not alarm.is_damage, alarm.category != "limit", -alarm.score, alarm.raised
