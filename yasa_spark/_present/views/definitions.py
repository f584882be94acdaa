"""The views that answer the daily questions. In a query, ``{name}`` stands for a table of the output."""

from dataclasses import dataclass
from string import Formatter

from yasa_spark._core.coverage import RECENT_DAYS
from yasa_spark._core.verdicts import LIMIT_PREFIX
from yasa_spark._pipeline.coverage import COVERAGE, MACHINE_ENDS
from yasa_spark._present.views.no_alarm import WHY_NO_ALARM


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    query: str

    @property
    def tables(self) -> set[str]:
        return {name for _, name, _, _ in Formatter().parse(self.query) if name}


# Each sensor's latest status, and the span of its machine's data. The first aggregate is the only pass over the flags.
# A window that has only just begun may be empty merely because its first reading is still on the way.
SENSOR_STATUS = f"""
WITH by_status AS (
  SELECT platform, machine, sensor, status, CASE WHEN status <> 'scored' THEN reason END AS reason,
         is_provisional AND status = 'no_data' AS is_early, min(start_ts) AS first_ts, max(end_ts) AS last_ts
  FROM {{flags}} GROUP BY 1, 2, 3, 4, 5, 6
), by_sensor AS (
  SELECT platform, machine, sensor, min(first_ts) AS first_ts, max(last_ts) AS last_ts,
         max_by(struct(status, reason), struct(NOT is_early, last_ts)) AS latest,
         max(CASE WHEN status = 'scored' THEN last_ts END) AS last_judged_ts
  FROM by_status GROUP BY 1, 2, 3
), compared AS (
  SELECT s.*, m.last_good_ts,
         least(last_ts, m.last_good_ts) < least(max(last_ts) OVER (), current_timestamp()) - INTERVAL 24 HOURS
           AS is_silent
  FROM by_sensor s LEFT JOIN ({MACHINE_ENDS}) m USING (platform, machine)
)
SELECT platform, machine, sensor, first_ts, last_ts, last_judged_ts, last_good_ts,
       CASE WHEN is_silent THEN 'silent' ELSE latest.status END AS status,
       CASE WHEN is_silent THEN 'Its good readings end more than a day before the data of the fleet.'
            ELSE latest.reason END AS reason
FROM compared"""
IS_UNWATCHED = "status <> 'scored'"
# A machine whose good readings end this long before the fleet's data is silent, whatever change it had in alarm.
LONG_SILENCE = "INTERVAL 168 HOURS"

# A row that was added with SQL may name nothing but its alarm until the next run.
VERDICTS = View(
    "verdicts",
    "The verdicts and maintenance that are in force: the latest row of feedback on each, unless it withdraws",
    """
WITH named AS (
  SELECT coalesce(f.platform, a.platform) AS platform, coalesce(f.machine, a.machine) AS machine,
         lower(trim(f.verdict)) AS verdict, coalesce(f.start_ts, a.raised_ts) AS start_ts,
         coalesce(f.end_ts, a.cleared_ts) AS end_ts, f.note, f.given_ts, f.effective_ts, f.alarm_id, f.sensors,
         f.given_by
  FROM {feedback} f LEFT JOIN {alarms} a ON a.alarm_id = f.alarm_id
  WHERE lower(trim(f.verdict)) NOT IN ('seen', 'shelved')
), ranked AS (
  SELECT *, row_number() OVER (
    PARTITION BY platform, machine, coalesce(alarm_id, concat_ws(' ', string(unix_micros(start_ts)), sensors))
    ORDER BY given_ts DESC NULLS FIRST, effective_ts DESC, verdict DESC
  ) AS age FROM named
)
SELECT platform, machine, verdict, start_ts, end_ts, note, given_ts, effective_ts, alarm_id, given_by
FROM ranked WHERE age = 1 AND verdict IN ('real', 'false', 'maintenance')""",
)

# A shelf is over once its time has passed by the clock or in the readings, and when the alarm has grown markedly worse.
OPEN_ALARMS = View(
    "open_alarms",
    "Alarms that have not cleared, but for those called false and the changes of machines silent for a week",
    f"""
WITH ends AS (
  SELECT platform, machine, last_good_ts, last_good_ts < fleet_ts - {LONG_SILENCE} AS is_silent FROM ({MACHINE_ENDS})
), said AS (
  SELECT alarm_id, lower(trim(verdict)) AS verdict, coalesce(given_ts, current_timestamp()) AS given_ts, effective_ts,
         end_ts
  FROM {{feedback}}
), answers AS (
  SELECT alarm_id, max(CASE WHEN verdict = 'withdrawn' THEN given_ts END) AS withdrawn_ts,
         max(CASE WHEN verdict = 'seen' THEN given_ts END) AS seen_ts,
         max(CASE WHEN verdict = 'shelved' THEN struct(given_ts, effective_ts, end_ts) END) AS shelf
  FROM said GROUP BY 1
)
SELECT platform, machine, raised_ts, score, top_sensor, reason, alarm_id, category, size, rate_per_day, condition, part,
       CASE WHEN (withdrawn_ts > seen_ts) IS NOT TRUE THEN seen_ts END AS seen_ts,
       CASE WHEN (
         withdrawn_ts > shelf.given_ts OR shelf.end_ts <= current_timestamp()
         OR last_good_ts - shelf.effective_ts >= shelf.end_ts - shelf.given_ts
         OR greatest(damage_ts, worsened_ts) > shelf.effective_ts
       ) IS NOT TRUE THEN shelf.end_ts END AS shelved_until_ts
FROM {{alarms}} LEFT JOIN ends USING (platform, machine) LEFT JOIN answers USING (alarm_id)
LEFT ANTI JOIN (
  SELECT alarm_id FROM ({VERDICTS.query}) WHERE verdict = 'false' AND NOT startswith(alarm_id, '{LIMIT_PREFIX}')
) USING (alarm_id)
WHERE cleared_ts IS NULL AND (is_silent IS NOT TRUE OR category IN ('damage', 'limit'))""",
)

ALARM_SENSORS = View(
    "alarm_sensors",
    "The sensors of each alarm, with their share and their strongest flag while it was up",
    """
WITH shares AS (
  SELECT platform, machine, alarm_id, raised_ts, cleared_ts, sensor, share,
         row_number() OVER (PARTITION BY platform, machine, alarm_id ORDER BY share DESC, sensor) AS rank
  FROM {alarms} LATERAL VIEW explode(shares) AS sensor, share
), flagged AS (
  SELECT s.platform, s.machine, s.alarm_id, s.raised_ts, s.rank, s.sensor, s.share, count(f.sensor) AS flagged_windows,
         max_by(struct(f.kind, f.observed, f.expected, f.reason), struct(f.score, -unix_micros(f.start_ts))) AS worst
  FROM shares s LEFT JOIN {flags} f
    ON f.platform = s.platform AND f.machine = s.machine AND f.sensor = s.sensor AND f.is_anomaly
   AND f.end_ts >= s.raised_ts AND (s.cleared_ts IS NULL OR f.start_ts < s.cleared_ts)
  GROUP BY 1, 2, 3, 4, 5, 6, 7
)
SELECT platform, machine, raised_ts, rank, sensor, share, flagged_windows,
       worst.kind, worst.observed, worst.expected, worst.reason, alarm_id
FROM flagged""",
)

# Days are counted from the epoch, so that they are UTC days in a session of any time zone. An alarm's time counts
# from when the earlier ones have cleared, so that time with several up counts once.
MACHINE_HEALTH_DAILY = View(
    "machine_health_daily",
    "Each machine on each UTC day: how much of it was judged, what was flagged, and its alarms",
    """
WITH windows AS (
  SELECT platform, machine, unix_micros(start_ts) AS since, unix_micros(end_ts) AS till,
         count_if(status <> 'context') AS sensors,
         count_if(status = 'scored') AS judged, count_if(status = 'off') AS stopped,
         collect_set(CASE WHEN is_anomaly THEN sensor END) AS flagged
  FROM {flags} GROUP BY 1, 2, 3, 4
), pieces AS (
  SELECT *, least(till, (day + 1) * 86400000000) - greatest(since, day * 86400000000) AS micros
  FROM windows LATERAL VIEW explode(sequence(floor(since / 86400000000), floor((till - 1) / 86400000000))) AS day
), days AS (
  SELECT platform, machine, day, greatest(min(since), day * 86400000000) AS since,
         least(max(till), (day + 1) * 86400000000) AS till,
         try_divide(sum(judged * micros), sum(sensors * micros)) AS judged_share,
         try_divide(sum(stopped * micros), sum(sensors * micros)) AS off_share,
         sum(size(flagged)) AS flagged_windows, size(array_distinct(flatten(collect_list(flagged)))) AS flagged_sensors
  FROM pieces GROUP BY 1, 2, 3
), spells AS (
  SELECT platform, machine, raised_ts, cleared_ts,
         greatest(unix_micros(raised_ts), max(coalesce(unix_micros(cleared_ts), 4611686018427387904)) OVER (
           PARTITION BY platform, machine ORDER BY raised_ts, alarm_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
         )) AS counts_from
  FROM {alarms}
)
SELECT d.platform, d.machine, date_from_unix_date(int(d.day)) AS day,
       d.judged_share, d.off_share, d.flagged_windows, d.flagged_sensors,
       count_if(unix_micros(a.raised_ts) >= d.since) AS alarms_raised,
       coalesce(sum(CASE WHEN a.raised_ts IS NOT NULL THEN
         greatest(least(unix_micros(a.cleared_ts), d.till) - greatest(a.counts_from, d.since), 0)
       END), 0) / 3600000000 AS alarm_hours
FROM days d LEFT JOIN spells a
  ON a.platform = d.platform AND a.machine = d.machine AND floor(unix_micros(a.raised_ts) / 86400000000) <= d.day
 AND (a.cleared_ts IS NULL OR unix_micros(a.cleared_ts) > d.since)
GROUP BY 1, 2, 3, 4, 5, 6, 7""",
)

CURRENT_REGIMES = View(
    "current_regimes",
    "The latest state and operating regime of each machine",
    """
SELECT platform, machine, state, regime, start_ts AS since_ts, end_ts AS as_of_ts, adopted_ts,
       coalesce(last_ran_young, false) AS is_young
FROM (
  SELECT *, row_number() OVER (PARTITION BY platform, machine ORDER BY start_ts DESC) AS age,
         max_by(is_young, CASE WHEN state = 'running' THEN start_ts END) OVER (PARTITION BY platform, machine)
           AS last_ran_young
  FROM {regimes}
)
WHERE age = 1""",
)

UNWATCHED_SENSORS = View(
    "unwatched_sensors",
    "Sensors that are not being judged, and why",
    f"""
SELECT platform, machine, sensor, status, last_judged_ts, reason FROM ({SENSOR_STATUS}) WHERE {IS_UNWATCHED}""",
)

MACHINE_COVERAGE = View(
    "machine_coverage",
    f"The share of each machine's last {RECENT_DAYS} days in which a sensor was judged, and why the rest was not",
    COVERAGE,
)

NOISIEST_SENSORS = View(
    "noisiest_sensors",
    "Sensors that were flagged in the last 30 days of their machine's data, ranked by how often",
    """
WITH periods AS (
  SELECT platform, machine, max(end_ts) - INTERVAL 720 HOURS AS since FROM {regimes} GROUP BY 1, 2
), counts AS (
  SELECT platform, machine, sensor, count(*) AS judged_windows, count_if(is_anomaly) AS flagged_windows,
         max(CASE WHEN is_anomaly THEN end_ts END) AS last_flagged_ts
  FROM {flags} JOIN periods USING (platform, machine) WHERE status = 'scored' AND end_ts > since GROUP BY 1, 2, 3
), led AS (
  SELECT platform, machine, top_sensor AS sensor, count(*) AS alarms_led
  FROM {alarms} JOIN periods USING (platform, machine) WHERE raised_ts > since GROUP BY 1, 2, 3
)
SELECT platform, machine, sensor, rank() OVER (ORDER BY flagged_windows DESC) AS rank, flagged_windows,
       flagged_windows / judged_windows AS flagged_share, coalesce(alarms_led, 0) AS alarms_led, last_flagged_ts
FROM counts LEFT JOIN led USING (platform, machine, sensor) WHERE flagged_windows > 0""",
)

# What a run's tag map said of each sensor, and else what the last ingest did.
_OF_A_TAG = "platform, machine, sensor, unit, limit_value, alarm_above, alarm_below, part"
PRESENT_TAGS = f"""
WITH mapped AS (SELECT {_OF_A_TAG} FROM {{tag_history}} WHERE valid_to IS NULL AND is_mapped)
SELECT * FROM mapped
UNION ALL SELECT {_OF_A_TAG} FROM {{sensors}} LEFT ANTI JOIN mapped USING (platform, machine, sensor)"""

# The limit is reached first on a day of high load if the wear is fast, and last at the usual load if it is slow.
# Planted ramps show that the standard error alone is too hopeful, so the rate is doubted by at least a quarter.
TRENDS = View(
    "trends",
    "Sensors that have moved one way for weeks, or to a new level, beyond what load explains",
    f"""
WITH limited AS (
  SELECT c.*, t.unit, coalesce(
    CASE WHEN (t.limit_value - level_before) * rate_per_day > 0 THEN t.limit_value END,
    CASE WHEN rate_per_day > 0 THEN alarm_above WHEN rate_per_day < 0 THEN alarm_below END, t.limit_value
  ) AS limit_value
  FROM {{slow_changes}} c LEFT JOIN ({PRESENT_TAGS}) t USING (platform, machine, sensor)
), gaps AS (
  SELECT *, greatest(2 * rate_error, abs(rate_per_day) / 4) AS doubt,
         CASE WHEN is_ongoing AND (limit_value - level_before) * rate_per_day > 0
              THEN (limit_value - level) * sign(rate_per_day) END AS gap
  FROM limited
), days AS (
  SELECT *, try_divide(gap - 2 * hypot(scatter, load_scatter), abs(rate_per_day) + doubt) AS soonest,
         CASE WHEN abs(rate_per_day) > doubt THEN (gap + 2 * scatter) / (abs(rate_per_day) - doubt) END AS latest
  FROM gaps
)
SELECT platform, machine, sensor, kind, is_ongoing, start_ts AS since_ts, end_ts AS until_ts,
       level - level_before AS change, rate_per_day, level, unit, limit_value,
       CASE WHEN soonest < 36500
            THEN timestamp_seconds(unix_seconds(end_ts) + 86400 * floor(greatest(soonest, 0))) END AS limit_earliest_ts,
       CASE WHEN latest < 36500
            THEN timestamp_seconds(unix_seconds(end_ts) + 86400 * ceil(greatest(latest, 0))) END AS limit_latest_ts,
       explained_by
FROM days""",
)

UNALARMED_FLAGS = View(
    "unalarmed_flags",
    "Flagged stretches that raised no alarm: the evidence, the threshold, and the rule that held each back",
    f"""
SELECT platform, machine, sensor, start_ts, end_ts, severity, threshold, rule, {WHY_NO_ALARM} AS reason, is_provisional
FROM {{held_back}}""",
)

SENSOR_ROLES = View(
    "sensor_roles",
    "The role that each sensor's latest model took from its name and unit, and the side on which it alarms",
    """
SELECT platform, machine, sensor, max_by(role, valid_from) AS role, max_by(harmful, valid_from) AS harmful
FROM {models} GROUP BY 1, 2, 3""",
)

VIEWS = (
    OPEN_ALARMS,
    ALARM_SENSORS,
    MACHINE_HEALTH_DAILY,
    CURRENT_REGIMES,
    UNWATCHED_SENSORS,
    MACHINE_COVERAGE,
    NOISIEST_SENSORS,
    TRENDS,
    VERDICTS,
    UNALARMED_FLAGS,
    SENSOR_ROLES,
)
