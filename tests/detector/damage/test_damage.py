"""Damage stays in alarm until the machine is better or a person says otherwise. Times are days."""

import numpy as np
import pandas as pd
import pytest

from tests.detector.rig import DAY, START, STEP, in_one_run_and_daily, load, noise, period, run, span
from tests.support import ORDER, in_order
from yasa_spark import Settings
from yasa_spark._core.tags import TagFacts
from yasa_spark._core.verdicts import Verdict
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.damage.history import CalmHistory
from yasa_spark._detector.damage.shapes import Shape

BEARING, WINDING = "bearing temperature", "winding temperature"
# Each sensor's usual level, its move with a deviation of the load, and its noise.
TAGS = {
    "speed": (7000, 500, 20),
    "power": (2000, 150, 10),
    "flow": (140, 10, 1),
    "pressure": (40, 1.5, 0.15),
    BEARING: (60, 1.2, 0.3),
    WINDING: (80, 2, 0.4),
    "vibration": (2, 0.05, 0.05),
}


def pump(days):
    demand = load(days)
    return {name: a + b * demand + c * noise(days, n) for n, (name, (a, b, c)) in enumerate(TAGS.items())}


def time_of(values):
    return np.arange(len(values["speed"])) / DAY


def said(kind, start, effective):
    return Verdict(
        kind, *(START + round(start * DAY) * STEP, None, START + round(effective * DAY) * STEP), None, (BEARING,)
    )


@pytest.mark.parametrize("named", [True, False])
def test_a_bearing_that_stays_hot_is_said_once_and_stays_up_through_a_stop_and_a_long_gap(named):
    values = pump(80)
    values[BEARING][16 * DAY :] += 35
    for name, own in values.items():
        own[span(22, 72)] = 25 if "temperature" in name else 0
        own[span(30, 45 * 24)] = np.nan
    names = {name: name if named else f"tag {n}" for n, name in enumerate(values)}
    (alarm,) = run(
        {names[name]: own for name, own in values.items()}, tags={names[BEARING]: TagFacts("°C")} if named else {}
    ).alarms.itertuples()
    assert (alarm.category, alarm.top_sensor, alarm.ending) == ("damage", names[BEARING], None)
    assert 16 < alarm.raised_ts < alarm.damage_ts < 16.3 and np.isnan(alarm.worsened_ts)
    assert alarm.size == pytest.approx(35, abs=1) and alarm.rate_per_day == 0
    assert "expected, since" in alarm.reason and "of the healthy machine" in alarm.condition


@pytest.fixture(scope="module")
def worn_in_heat_and_vibration():
    values = pump(62)
    wear = (time_of(values) < 45) * np.expm1((time_of(values) - 20).clip(0) / 10) / np.expm1(2.5)
    values[BEARING] += 20 * wear
    values["vibration"] += 4 * wear
    values[BEARING][span(58, 48)] += 3
    return run(values).alarms


def test_a_small_fault_is_caught_in_a_sensor_whose_wear_was_repaired(worn_in_heat_and_vibration):
    damages = worn_in_heat_and_vibration.query("category == 'damage'")
    assert {name for shares in damages.shares for name, _ in shares} == {BEARING, "vibration"}
    (later,) = worn_in_heat_and_vibration.query("raised_ts > 45").itertuples()
    assert (later.top_sensor, round(later.raised_ts)) == (BEARING, 58)


def test_wear_that_shows_in_heat_and_vibration_is_one_damage(worn_in_heat_and_vibration):
    before_the_repair = worn_in_heat_and_vibration.query("raised_ts < 45")
    assert len(before_the_repair) <= 2 and (before_the_repair.category == "damage").sum() == 1


def test_a_change_that_begins_with_a_damage_has_a_share_in_it():
    values = pump(26)
    values[BEARING][20 * DAY :] += 35
    values[WINDING][span(20, 48)] += 4
    (alarm,) = run(values).alarms.itertuples()
    assert (alarm.category, [name for name, _ in alarm.shares]) == ("damage", [BEARING, WINDING])


@pytest.mark.parametrize(("periods", "raised"), [([], []), ([period(0, 10, "normal")], ["vibration"])])
def test_a_fall_in_vibration_is_a_change_only_against_a_normal_period_and_a_cool_bearing_never(periods, raised):
    values = pump(24)
    values[BEARING][span(16, 24)] -= 5
    values["vibration"][span(20, 24)] -= 0.8
    assert run(values, periods).alarms.top_sensor.tolist() == raised


def test_wear_grows_into_damage_and_worsens_and_its_repair_raises_nothing_and_blinds_nothing():
    values = pump(60)
    wear = np.where(time_of(values) < 45, (time_of(values) - 20).clip(0), 0)
    values[BEARING] += 1.5 * wear
    values[BEARING][span(52, 24)] += 4
    worn, small = run(values).alarms.itertuples()
    assert 20 < worn.raised_ts < worn.damage_ts < worn.worsened_ts < 45 < worn.cleared_ts < 48
    assert (worn.category, worn.ending, worn.size) == ("damage", "recovered", pytest.approx(37, abs=3))
    assert worn.rate_per_day == pytest.approx(1.5, rel=0.3)
    assert (small.category, small.top_sensor, round(small.raised_ts, 1)) == ("change", BEARING, 52)


@pytest.mark.parametrize(
    ("sensor", "a_day", "in_all", "most_alarms"),
    [(BEARING, 0.6, 15, 3), ("vibration", 0.08, 3, 3), ("vibration", 100, 2.2, 1), ("pressure", -1, -20, 3)],
)
def test_a_lone_sensor_that_has_gone_far_stays_in_alarm_when_it_stops_growing(sensor, a_day, in_all, most_alarms):
    values = pump(75)
    values[sensor] += a_day * (time_of(values) - 20).clip(0, in_all / a_day)
    alarms = run(values).alarms
    (standing,) = alarms[alarms.cleared_ts.isna()].itertuples()
    assert (standing.category, standing.top_sensor) == ("damage", sensor) and len(alarms) <= most_alarms
    assert standing.size == pytest.approx(in_all, rel=0.2)


def test_a_fault_that_has_come_five_times_is_raised_a_sixth_time():
    values, days = pump(84), range(20, 81, 12)
    for day in days:
        values[BEARING][span(day, 24)] += 6
    assert run(values).alarms.raised_ts.astype(int).tolist() == list(days)


def test_a_small_step_settles_and_is_no_damage():
    values = pump(30)
    values[BEARING][16 * DAY :] += 4
    (alarm,) = run(values).alarms.itertuples()
    assert (alarm.category, alarm.ending) == ("change", "settled")


def test_damage_hides_no_other_fault_and_each_ends_on_its_own():
    values = pump(40)
    values[BEARING][16 * DAY :] += 35
    values[WINDING][span(24, 5 * 24)] += 40
    values["pressure"][span(35, 12)] += 3
    alarms = run(values).alarms
    assert alarms[["top_sensor", "category"]].to_numpy().tolist() == [
        [BEARING, "damage"],
        [WINDING, "damage"],
        ["pressure", "change"],
    ]
    assert alarms.ending.tolist() == [None, "recovered", "recovered"]


def test_tags_of_one_bearing_do_not_vouch_for_each_other():
    time = np.arange(40 * DAY) / DAY
    shared = (1 + 0.03 * load(40)) * np.exp((time - 20).clip(0) / 12)
    values = {f"tag {n}": (n + 1) * shared * (1 + 0.03 * noise(40, n)) for n in range(6)}
    alarms = run(values).alarms
    assert alarms.raised_ts.min() > 20
    assert alarms.query("category == 'damage' and damage_ts < 30").cleared_ts.isna().tolist() == [True]


def test_slight_wear_in_many_sensors_under_a_changing_load_is_damage():
    rng, steps = np.random.default_rng(0), 14 * DAY
    duties, wear = rng.normal(0, 1, (3, steps // 12)).repeat(12, axis=1), np.expm1(np.arange(steps) / DAY / 3) / 100
    values = {f"tag {n}": 500 + 30 * rng.normal(0, 1, 3) @ duties + 2 * noise(14, n) for n in range(16)}
    assert run(values).alarms.empty
    worn = {name: own + 14 * wear * (n < 6) * (-1) ** n for n, (name, own) in enumerate(values.items())}
    alarms = run(worn).alarms.query("category == 'damage'")
    assert alarms.damage_ts.min() < 13 and alarms.cleared_ts.isna().any()
    assert int(alarms.top_sensor.iloc[0].split()[1]) < 6


def test_causes_and_the_harmless_side_are_no_damage():
    values = pump(40)
    values["ambient temperature"] = 8 + 0.5 * time_of(values) + noise(40, 20)
    values["cooling water flow"] = 100 * np.exp(values["ambient temperature"] / 15) + noise(40, 21)
    values["bearing temperature SP"] = np.where(time_of(values) < 20, 50.5, 90.5)
    values[WINDING][25 * DAY :] -= 30
    result = run(values)
    assert result.alarms.empty and result.windows(25.1, 24, WINDING).is_anomaly.all()
    roles = result.models.groupby("sensor").role.last()
    assert roles[["ambient temperature", "cooling water flow", "speed", WINDING]].tolist() == [
        "weather",
        "setting",
        "load",
        "heat",
    ]


@pytest.mark.parametrize(("kind", "ending"), [("false", "dismissed"), ("maintenance", "maintained")])
def test_a_person_can_accept_damage_and_more_damage_is_news(kind, ending):
    values = pump(45)
    values[BEARING][16 * DAY :] += 20
    values[BEARING][38 * DAY :] += 40
    first, second = run(values, verdicts=[said(kind, 16 if kind == "false" else 20, 20)]).alarms.itertuples()
    assert (first.category, first.ending, first.cleared_ts) == ("damage", ending, 20)
    assert (second.category, round(second.raised_ts), second.ending) == ("damage", 38, None)


def test_maintenance_in_a_long_gap_ends_the_damage():
    values = pump(70)
    values[BEARING][16 * DAY :] += 20
    for own in values.values():
        own[span(20, 45 * 24)] = np.nan
    (alarm,) = run(values, verdicts=[said("maintenance", 40, 40)]).alarms.itertuples()
    assert (alarm.ending, alarm.cleared_ts) == ("maintained", 40)


def test_a_young_machine_raises_only_gross_faults_and_says_so():
    values = pump(9)
    values["pressure"][span(4, 6)] += 2
    values[BEARING][span(7, 12)] += 15
    result = run(values)
    assert result.alarms.top_sensor.tolist() == [BEARING]
    assert result.regimes.query("state == 'running'").is_young.all()


def test_daily_runs_equal_one_run():
    values = pump(30)
    values[BEARING][span(14, 6 * 24)] += 30
    values["vibration"] *= np.exp((time_of(values) - 17).clip(0) / 8)
    values["power"][22 * DAY :] /= 10
    context = MachineContext("P", "M", Settings())
    one, many = in_one_run_and_daily(context, values)
    assert one["alarms"]["category"].to_pylist().count("damage") == 2
    for name in ORDER:
        pd.testing.assert_frame_equal(in_order(one[name], name), in_order(many[name], name), check_exact=True)


def test_segments_tell_a_step_from_growth_and_date_both():
    places, jitter = np.arange(72), np.random.default_rng(0).normal(0, 0.03, 72)
    step, ramp = Shape.of((places >= 40) + jitter), Shape.of((places - 32).clip(0) / 39 + jitter)
    assert (step.onset, step.rate) == (40, 0) and abs(step.growth) < 0.1
    assert (
        38 <= ramp.onset <= 44
        and ramp.growth == pytest.approx(1, abs=0.1)
        and ramp.rate == pytest.approx(1 / 39, rel=0.1)
    )


def test_the_calm_history_stays_bounded_and_even_and_keeps_a_newcomers_first_windows():
    history = CalmHistory()
    history.widen(2)
    for first in range(0, 24_000, 24):
        history.extend(first + np.arange(24), np.array([np.ones(24), np.full(24, 1 if first >= 23_904 else np.nan)]))
    assert len(history.windows) < 450 and (~np.isnan(history.calm[1])).sum() >= 48
    assert np.bincount(history.windows[history.windows < 23_904] % 24).min() > 5
