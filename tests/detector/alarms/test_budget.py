"""The budget holds in count and in time, and alarms end."""

import numpy as np
import pytest

from tests.detector.rig import DAY, HOUR, load, loaded, machine, period, run, span
from yasa_spark import Settings
from yasa_spark._core.settings.detection import AlarmSettings
from yasa_spark._detector import constants
from yasa_spark._detector.alarms.budget import Budget
from yasa_spark._detector.timing import Timing


def time_in_alarm(alarms, since, until):
    return (alarms.cleared_ts.fillna(until).clip(lower=since) - alarms.raised_ts.clip(lower=since)).sum() / (
        until - since
    )


@pytest.mark.parametrize(("hours", "a_month"), [(0.5, 1), (20, 4)])
def test_a_restless_machine_keeps_its_budget_and_a_far_larger_event_is_still_news(hours, a_month):
    """Brief events are held to the budget. Those of a day each look like faults, and are held to four times that."""
    values, rng = machine(8, 200), np.random.default_rng(0)
    for day in np.cumsum(rng.exponential(2, 85)):
        values[f"s{rng.integers(8)}"][span(day, rng.exponential(hours))] += rng.choice([-1, 1]) * rng.lognormal(2, 0.3)
    values["s0"][span(197, 24)] += 80
    alarms = run(values).alarms
    usual = alarms.query("40 < raised_ts < 190")
    assert len(usual) <= 5 * a_month and time_in_alarm(usual, 40, 190) < 0.05 * a_month
    assert alarms.top_sensor.iloc[-1] == "s0" and 197 < alarms.raised_ts.iloc[-1] < 197.25


def test_an_event_that_a_sensor_has_often_shown_is_not_news():
    values = machine(2, 120)
    for day in range(5, 120, 9):
        values["s0"][span(day, 3)] += 12
    assert run(values).alarms.raised_ts.max() < 45


def test_a_change_that_has_settled_is_reported_once_and_so_is_not_its_end():
    values = machine(4, 60)
    values["s0"][span(20, 6 * 24)] += 12
    values["s1"][40 * DAY :] -= 12
    alarms = run(values).alarms
    assert alarms[["top_sensor", "raised_ts"]].round().to_numpy().tolist() == [["s0", 20], ["s1", 40]]
    assert ((alarms.cleared_ts - alarms.raised_ts) < 4).all()


@pytest.mark.parametrize(("share", "ending"), [(0.05, "standing"), (1.0, None)])
def test_an_alarm_that_outlasts_the_time_budget_is_left_standing_and_hides_nothing(share, ending):
    values = machine(3, 40)
    values["s0"][10 * DAY :] += 12
    values["s1"][30 * DAY :] += 12
    first, second = run(values, [period(0, 8, "normal")], alarm=AlarmSettings(time_share=share)).alarms.itertuples()
    assert (first.top_sensor, second.top_sensor, second.ending) == ("s0", "s1", ending)
    assert first.cleared_ts == pytest.approx(np.nan if ending is None else 14.8, abs=0.2, nan_ok=True)


def test_a_standing_fault_that_gets_much_worse_is_reported_again():
    values = machine(2, 30)
    values["s0"][10 * DAY :] += 10
    values["s0"][25 * DAY :] += 20
    assert run(values, [period(0, 8, "normal")]).alarms.raised_ts.round().tolist() == [10, 25]


@pytest.mark.parametrize("days", [3, 50])
def test_silence_ends_an_alarm_as_unwatched(days):
    values = machine(2, 14 + days)
    values["s0"][span(10, 12)] += 12
    for own in values.values():
        own[10 * DAY + 12 * HOUR : (11 + days) * DAY] = np.nan
    (alarm,) = run(values).alarms.itertuples()
    assert alarm.ending == "unwatched" and alarm.cleared_ts == pytest.approx(11, abs=0.1)


def test_a_sensor_that_has_settled_at_a_new_level_is_still_watched():
    values = loaded(6, load(46), lag=1)
    values["s2"][20 * DAY :] += 9
    values["s2"][span(40, 96)] += 9
    alarms = run(values).alarms
    assert alarms[["top_sensor", "raised_ts"]].round().to_numpy().tolist() == [["s2", 20], ["s2", 40]]


def test_a_threshold_that_the_budget_has_raised_ends_no_alarm():
    budget, timing = Budget.start(), Timing.of(Settings())
    budget.widen(1)
    for _ in range(8):
        budget.charge(1, 1.1)
    severity = np.full((2, timing.block), 8.0, np.float32)
    ratios = budget.ratios(severity, np.ones(timing.block, bool), 1.0, timing)
    assert ((ratios[1] >= constants.RELEASE) & (ratios[1] < 1)).all()


def test_one_noisy_tag_does_not_raise_the_bar_for_the_rest():
    values, rng = machine(6, 90), np.random.default_rng(0)
    for day in range(3, 90):
        values["s0"][span(day + rng.random(), 1)] += rng.lognormal(3.5, 0.8)
    values["s1"][span(80, 6)] += 6
    assert run(values).alarms.query("top_sensor == 's1'").raised_ts.round().tolist() == [80]


def test_a_fault_that_comes_back_the_next_day_is_in_alarm_again():
    values = machine(3, 26)
    for day in (20, 21.5, 23):
        values["s0"][span(day, 8)] += 8
    alarms = run(values).alarms
    assert all(((alarms.raised_ts < day + 0.2) & ~(alarms.cleared_ts < day + 0.2)).any() for day in (20, 21.5, 23))
