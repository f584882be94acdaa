"""Work out how much of each machine's recent time was judged. The views and `yasa status` share these queries."""

from typing import Any

from yasa_spark._core.blocks import plausible
from yasa_spark._core.coverage import RECENT_DAYS
from yasa_spark._core.results import FLAGS, REGIMES
from yasa_spark._core.times import DAY
from yasa_spark._storage.sql import instant
from yasa_spark._storage.store import Store

# Each machine's span, and the fleet's present. Rows of formats 1 and 2 do not tell good readings from bad ones.
# A machine is young if it was when it last ran.
MACHINE_ENDS = """
SELECT *, last_good_ts < fleet_ts - INTERVAL 24 HOURS AS is_silent FROM (
  SELECT platform, machine, min(start_ts) AS first_ts, max(end_ts) AS end_ts,
         coalesce(max(last_good_ts), max(end_ts)) AS last_good_ts,
         coalesce(max_by(is_young, CASE WHEN state = 'running' THEN start_ts END), false) AS is_young,
         least(max(max(end_ts)) OVER (), current_timestamp()) AS fleet_ts
  FROM {regimes} GROUP BY 1, 2
)"""

# A window is watched if any sensor was judged in it. Otherwise it takes the first of these statuses that a sensor has.
_PRECEDENCE = "array('scored', 'error', 'off', 'learning', 'sensor_fault', 'no_data', 'context')"

# A machine that merely lags is measured up to its own end, and a silent one up to the fleet's. Spark sorts for
# `min_by`, so the many sensors that were judged in a window are made one row first.
COVERAGE = f"""
WITH ends AS (
  SELECT *, CASE WHEN is_silent THEN greatest(fleet_ts, end_ts) ELSE end_ts END AS to_ts FROM ({MACHINE_ENDS})
), recent AS (
  SELECT platform, machine, last_good_ts, is_young, end_ts AS scored_ts, to_ts,
         greatest(first_ts, to_ts - INTERVAL {24 * RECENT_DAYS} HOURS) AS from_ts FROM ends
), statuses AS (
  SELECT DISTINCT platform, machine, start_ts, end_ts, from_ts, scored_ts, status,
         CASE WHEN status <> 'scored' THEN sensor END AS sensor, CASE WHEN status <> 'scored' THEN reason END AS reason
  FROM {{flags}} JOIN recent USING (platform, machine) WHERE end_ts > from_ts AND start_ts < scored_ts
), windows AS (
  SELECT platform, machine, start_ts, least(end_ts, scored_ts) AS until_ts,
         unix_micros(least(end_ts, scored_ts)) - unix_micros(greatest(start_ts, from_ts)) AS micros,
         min_by(struct(status, reason), struct(array_position({_PRECEDENCE}, status), reason IS NULL, sensor)) AS cause
  FROM statuses GROUP BY 1, 2, 3, 4, 5
), causes AS (
  SELECT platform, machine, cause.status, sum(micros) AS micros, max_by(cause.reason, start_ts) AS reason,
         max(until_ts) AS until_ts
  FROM windows WHERE cause.status <> 'no_data' GROUP BY 1, 2, 3
), totals AS (
  SELECT platform, machine, from_ts, to_ts, last_good_ts, is_young, unix_micros(to_ts) - unix_micros(from_ts) AS whole,
         coalesce(sum(micros), 0) AS known, coalesce(sum(CASE WHEN status = 'scored' THEN micros END), 0) AS judged,
         max(CASE WHEN status = 'scored' THEN until_ts END) AS last_judged_ts,
         collect_list(CASE WHEN status <> 'scored' THEN struct(micros, status, reason) END) AS others
  FROM recent LEFT JOIN causes USING (platform, machine) GROUP BY 1, 2, 3, 4, 5, 6
), ranked AS (
  SELECT *, sort_array(filter(
    array_append(others, struct(whole - known AS micros, 'no_data' AS status, CAST(NULL AS STRING) AS reason)),
    part -> part.micros > 0
  ), false) AS rest FROM totals
)
SELECT platform, machine, from_ts, to_ts, coalesce(try_divide(judged, whole), 0) AS watched_share,
       map_from_entries(transform(rest, part -> struct(part.status, part.micros / whole))) AS unwatched,
       get(rest, 0).status AS status, get(rest, 0).reason AS reason, last_good_ts, is_young, last_judged_ts
FROM ranked"""


def measure(store: Store, scored_to: int) -> list[dict[str, Any]]:
    """The rows of `COVERAGE` for an output that is scored to that time, with times in microseconds."""
    # No machine's recent time begins earlier, and the bound lets Delta skip the files of older flags.
    earliest = min(scored_to, plausible.clock()) - (RECENT_DAYS + 2) * DAY
    flags = f"(SELECT * FROM {store.sql_name(FLAGS)} WHERE end_ts > {instant(earliest)})"
    rows = store.spark.sql(COVERAGE.format(flags=flags, regimes=store.sql_name(REGIMES)))
    wanted = "platform", "machine", "watched_share", "unwatched", "reason", "is_young"
    times = (f"unix_micros({name}) AS {name}" for name in ("from_ts", "to_ts", "last_good_ts", "last_judged_ts"))
    found = rows.selectExpr(*wanted, *times).collect()
    return [row.asDict() for row in sorted(found, key=lambda row: row[:2])]
