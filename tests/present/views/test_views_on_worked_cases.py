"""Each view on a few rows whose answers were worked out beforehand. Times are hours since 2025-01-01 UTC."""

import datetime as dt

import pyarrow as pa
import pytest

from yasa_spark._core.results import ALARMS, FLAGS, HELD_BACK, MODELS, REGIMES, SLOW_CHANGES
from yasa_spark._detector.alarms.held_back import Rule
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._present.views.definitions import VIEWS
from yasa_spark._present.views.no_alarm import RULES
from yasa_spark._storage.amendments import TAGS
from yasa_spark._storage.feedback import FEEDBACK


def at(hours):
    return dt.datetime(2025, 1, 1, tzinfo=dt.UTC) + dt.timedelta(hours=hours)


def flag(machine, sensor, start, end, status="scored", **others):
    usual = {"is_anomaly": False, "is_provisional": False, "status": status}
    return {"machine": machine, "sensor": sensor, "start_ts": at(start), "end_ts": at(end), **usual, **others}


def alarm(name, raised, cleared, shares):
    times = {"raised_ts": at(raised), "cleared_ts": cleared and at(cleared)}
    return {"machine": "a", "alarm_id": name, "shares": shares, "top_sensor": max(shares, key=shares.get), **times}


def trend(sensor, before, level, rate, **others):
    spread = {"rate_error": 0.01, "scatter": 1.5, "load_scatter": 2, "is_ongoing": True}
    line = {"level_before": before, "level": level, "rate_per_day": rate, "end_ts": at(0)}
    return {"machine": "a", "sensor": sensor, **line, **spread, **others}


ROWS = {
    FLAGS: [
        flag("a", "hot", 0, 22),
        flag("a", "hot", 22, 23, is_anomaly=True, score=0.7, kind="spike"),
        flag("a", "hot", 23, 24, is_anomaly=True, score=0.9, kind="level"),
        flag("a", "hot", 24, 36),
        flag("a", "hot", 36, 71),
        flag("a", "hot", 71, 72, "no_data", is_provisional=True),
        *(flag("a", "stuck", start, end) for start, end in ((0, 22), (22, 23), (23, 24), (24, 36))),
        flag("a", "stuck", 36, 71, "sensor_fault", reason="frozen"),
        flag("a", "stuck", 71, 72, "sensor_fault", reason="frozen"),
        flag("gone", "hot", 0, 24),
        flag("parked", "hot", 0, 72, "off"),
        flag("garbled", "hot", 0, 18, "learning", reason="It never can."),
        flag("garbled", "hot", 18, 24),
        flag("garbled", "hot", 24, 72, "sensor_fault", reason="Dropped out."),
        flag("causes", "load", 0, 72, "context", reason="A counter."),
    ],
    ALARMS: [alarm("first", 22.5, 26, {"stuck": 0.2, "hot": 0.8}), alarm("second", 66, None, {"stuck": 1.0})],
    REGIMES: [
        {"machine": "a", "start_ts": at(0), "end_ts": at(30), "state": "running", "regime": 1, "is_young": True},
        {"machine": "a", "start_ts": at(30), "end_ts": at(72), "state": "running", "regime": 2},
        {"machine": "parked", "start_ts": at(0), "end_ts": at(72), "state": "off"},
        {"machine": "gone", "start_ts": at(0), "end_ts": at(20), "state": "running", "is_young": True},
        {"machine": "gone", "start_ts": at(20), "end_ts": at(24), "state": "no_data", "is_young": False},
        {"machine": "garbled", "start_ts": at(0), "end_ts": at(72), "state": "no_data", "last_good_ts": at(24)},
        {"machine": "causes", "start_ts": at(0), "end_ts": at(72), "state": "learning"},
    ],
    FEEDBACK: [
        {"machine": "a", "alarm_id": "second", "verdict": "false", "given_ts": at(70)},
        {"platform": None, "alarm_id": "second", "verdict": "Real"},
        {"machine": "a", "verdict": "maintenance", "start_ts": at(5), "given_ts": at(6)},
        {"machine": "a", "verdict": "withdrawn", "start_ts": at(5), "given_ts": at(7)},
        {"machine": "a", "verdict": "maintenance", "start_ts": at(8), "given_ts": at(9)},
    ],
    SLOW_CHANGES: [
        trend("rising", 10, 20, 1),
        trend("falling", 20, 10, -1, rate_error=0.5),
        trend("away", 10, 20, 1),
        trend("past", 10, 20, 1),
        trend("ended", 10, 20, 1, is_ongoing=False),
    ],
    HELD_BACK: [
        {"machine": "a", "sensor": "it's hot", "severity": 7.26, "threshold": 9.0, "rule": "threshold"},
        {"machine": "a", "sensor": "air", "severity": 1200.0, "rule": "cause"},
    ],
    MODELS: [
        {"machine": "a", "sensor": "hot", "valid_from": at(0)},
        {"machine": "a", "sensor": "hot", "valid_from": at(5), "role": "heat", "harmful": "high"},
    ],
    TAGS: [],
    SENSORS: [
        {"machine": "a", "sensor": sensor, "limit_value": limit}
        for sensor, limit in {"rising": 35, "falling": 0, "away": 5, "past": 15, "ended": 35}.items()
    ],
}


@pytest.fixture(scope="module")
def ask(spark):
    """Queries run in a session far from UTC."""
    session = spark.newSession()
    session.conf.set("spark.sql.session.timeZone", "Pacific/Auckland")

    def register(table, rows, name):
        arrow = pa.Table.from_pylist([{"platform": "p", **row} for row in rows], table.arrow)
        session.createDataFrame(arrow).createOrReplaceTempView(name)

    for table, rows in ROWS.items():
        register(table, rows, table.name)

    def rows_of(name, *columns, instead=None):
        """``instead`` has other rows for some of the tables."""
        (view,) = (view for view in VIEWS if view.name == name)
        sources = {table: table for table in view.tables}
        for table, rows in (instead or {}).items():
            sources[table.name] = f"other_{table.name}"
            register(table, rows, sources[table.name])
        found = session.sql(view.query.format(**sources)).select(*columns).toArrow()
        return sorted(tuple(row.values()) for row in found.to_pylist())

    return rows_of


def test_open_alarms_are_those_that_have_not_cleared(ask):
    assert ask("open_alarms", "alarm_id", "raised_ts") == [("second", at(66))]


def test_an_alarms_sensors_are_ranked_and_carry_their_strongest_flag(ask):
    assert ask("alarm_sensors", "alarm_id", "rank", "sensor", "flagged_windows", "kind") == [
        ("first", 1, "hot", 2, "level"),
        ("first", 2, "stuck", 0, None),
        ("second", 1, "stuck", 0, None),
    ]


def test_health_is_split_at_utc_midnight_and_weighted_by_time(ask):
    columns = ("judged_share", "off_share", "flagged_windows", "flagged_sensors", "alarms_raised", "alarm_hours")
    days = {(machine, day.day): rest for machine, day, *rest in ask("machine_health_daily", "machine", "day", *columns)}
    assert {key: rest for key, rest in days.items() if key[0] in ("a", "gone", "parked")} == {
        ("a", 1): [1, 0, 2, 1, 1, 1.5],
        ("a", 2): [0.75, 0, 0, 0, 0, 2],
        ("a", 3): [23 / 48, 0, 0, 0, 1, 6],
        ("gone", 1): [1, 0, 0, 0, 0, 0],
        **{("parked", day): [0, 1, 0, 0, 0, 0] for day in (1, 2, 3)},
    }


def test_the_current_regime_is_the_latest(ask):
    found = ask("current_regimes", "machine", "state", "regime", "since_ts")
    assert (found[0], found[-1], len(found)) == (("a", "running", 2, at(30)), ("parked", "off", None, at(0)), 5)


def test_every_sensor_that_is_not_judged_is_unwatched_but_for_a_window_just_begun(ask):
    assert ask("unwatched_sensors", "machine", "sensor", "status", "last_judged_ts") == [
        ("a", "stuck", "sensor_fault", at(36)),
        ("causes", "load", "context", None),
        ("garbled", "hot", "silent", at(24)),
        ("gone", "hot", "silent", at(24)),
        ("parked", "hot", "off", None),
    ]


def test_coverage_is_the_time_in_which_any_sensor_was_judged_and_the_rest_has_its_causes(ask):
    found = ask("machine_coverage", "machine", "watched_share", "unwatched", "status", "reason", "last_good_ts")
    assert found[1:] == [
        ("causes", 0, [("context", 1)], "context", "A counter.", at(72)),
        ("garbled", 6 / 72, [("sensor_fault", 48 / 72), ("learning", 18 / 72)], "sensor_fault", "Dropped out.", at(24)),
        ("gone", 24 / 72, [("no_data", 48 / 72)], "no_data", None, at(24)),
        ("parked", 0, [("off", 1)], "off", None, at(72)),
    ]
    assert found[0][:4] == ("a", 71 / 72, [("sensor_fault", 1 / 72)], "sensor_fault")


def test_noisy_sensors_count_flags_among_judged_windows(ask):
    found = ask("noisiest_sensors", "sensor", "rank", "flagged_windows", "flagged_share", "alarms_led")
    assert found == [("hot", 1, 2, 0.4, 1)]


def test_the_latest_row_on_an_alarm_or_a_work_is_in_force(ask):
    found = ask("verdicts", "machine", "verdict", "start_ts")
    assert found == [("a", "maintenance", at(8)), ("a", "real", at(66))]


def test_a_limit_that_lies_ahead_of_an_ongoing_trend_gets_a_range_of_days(ask):
    assert ask("trends", "sensor", "limit_earliest_ts", "limit_latest_ts") == [
        ("away", None, None),
        ("ended", None, None),
        ("falling", at(2 * 24), None),
        ("past", at(0), at(0)),
        ("rising", at(8 * 24), at(24 * 24)),
    ]


def test_trends_date_the_alarm_limit_that_they_move_towards_unless_a_limit_lies_there(ask):
    limits = {"machine": "a", "is_mapped": True, "alarm_above": 35, "alarm_below": 0}
    tags = [
        limits | {"sensor": name, "limit_value": own} for name, own in (("rising", None), ("away", 5), ("past", 15))
    ]
    tags += [limits | {"sensor": "falling"}, limits | {"sensor": "falling", "alarm_below": 9, "valid_to": at(0)}]
    found = ask("trends", "sensor", "limit_value", "limit_earliest_ts", instead={TAGS: tags})
    assert found == [
        ("away", 35, at(8 * 24)),
        ("ended", 35, None),
        ("falling", 0, at(2 * 24)),
        ("past", 15, at(0)),
        ("rising", 35, at(8 * 24)),
    ]


def test_a_shelf_ends_with_its_time_its_withdrawal_or_a_worsening(ask):
    now, names = dt.datetime.now(dt.UTC), ("held", "read past", "timed out", "withdrawn", "worse")
    alarms = [alarm(name, 1, None, {"hot": 1.0}) | {"worsened_ts": at(71 if name == "worse" else 2)} for name in names]
    shelf = {"machine": "a", "verdict": "shelved", "given_ts": now, "effective_ts": at(70)}
    shelf["end_ts"] = now + dt.timedelta(hours=9)
    others = {"read past": {"effective_ts": at(60)}, "timed out": {"given_ts": at(0), "end_ts": at(9)}}
    said = [shelf | {"alarm_id": name, **others.get(name, {})} for name in names]
    said += [shelf | {"alarm_id": "withdrawn", "verdict": "withdrawn", "given_ts": now + dt.timedelta(seconds=1)}]
    found = ask("open_alarms", "alarm_id", "shelved_until_ts", instead={ALARMS: alarms, FEEDBACK: said})
    assert found == [(name, shelf["end_ts"] if name == "held" else None) for name in names]


def test_time_with_several_alarms_up_counts_once(ask):
    spells = (2, 10), (3, 4), (8, 12), (20, None), (21, 30), (60, None)
    alarms = [alarm(f"at {raised}", raised, cleared, {"hot": 1.0}) for raised, cleared in spells]
    days = ask("machine_health_daily", "machine", "day", "alarms_raised", "alarm_hours", instead={ALARMS: alarms})
    assert [rest for machine, _, *rest in days if machine == "a"] == [[5, 14], [0, 24], [1, 24]]


def test_a_long_silence_closes_a_change_but_not_damage(ask):
    alarms = [alarm(kind, 1, None, {"hot": 1.0}) | {"category": kind, "size": 9.0} for kind in ("change", "damage")]
    regimes = [{"machine": name, "start_ts": at(0), "end_ts": at(end)} for name, end in (("a", 5), ("b", 500))]
    assert ask("open_alarms", "category", "size", instead={ALARMS: alarms, REGIMES: regimes}) == [("damage", 9)]


@pytest.mark.parametrize("view", ["current_regimes", "machine_coverage"])
def test_a_machine_is_young_if_it_was_when_it_last_ran(ask, view):
    assert [machine for machine, is_young in ask(view, "machine", "is_young") if is_young] == ["gone"]


def test_a_flag_without_an_alarm_gets_a_sentence_for_its_rule(ask):
    assert set(RULES) == {rule.name.lower() for rule in Rule}
    assert ask("unalarmed_flags", "reason") == [
        (f"air was 1200 deviations off, {RULES['cause']}.",),
        (f"it's hot was 7.3 deviations off where an alarm needed 9, {RULES['threshold']}.",),
    ]


def test_a_sensors_role_is_that_of_its_latest_model(ask):
    assert ask("sensor_roles", "sensor", "role", "harmful") == [("hot", "heat", "high")]
