"""A change of logging is no change of the machine."""

import numpy as np
import pandas as pd
import pytest

from tests.detector.rig import DAY, START, STEP, in_one_run_and_daily, load, loaded, run, series_of, span
from tests.support import ORDER, in_order
from yasa_spark import Settings
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.expected.alignment import Alignment


@pytest.mark.parametrize(("before", "after"), [(1, 10), (10, 1)], ids=["faster", "slower"])
def test_another_rate_raises_nothing_and_hides_nothing(before, after):
    rng, demand = np.random.default_rng(0), load(34)
    counts = np.where(np.arange(len(demand)) < 20 * DAY, before, after)
    steps = np.arange(len(demand)).repeat(counts)
    times = START + STEP * steps + rng.integers(STEP, size=len(steps))
    series = {f"s{n}": (times, 100 + (8 + n) * demand[steps] + rng.standard_normal(len(steps))) for n in range(4)}
    series["s1"][1][steps // DAY == 30] += 8
    assert run(None, series=series).alarms[["top_sensor", "raised_ts"]].round().to_numpy().tolist() == [["s1", 30]]


def test_an_archive_of_hourly_means_may_come_before_the_readings():
    series = series_of(loaded(4, load(30)))
    for name, (times, values) in series.items():
        means = values[: 20 * DAY].reshape(-1, 12).mean(axis=1)
        series[name] = np.append(times[: 20 * DAY : 12], times[20 * DAY :]), np.append(means, values[20 * DAY :])
    assert run(None, series=series).alarms.empty


def thinned(days):
    """Six tags that follow a smooth load, each read every one to five hours at times of its own."""
    rng, time = np.random.default_rng(0), np.arange(days * DAY) / DAY
    values = loaded(6, 3 * np.sin(2 * np.pi * time / 1.3) + 2 * np.sin(2 * np.pi * time / 3.7))
    for own in values.values():
        own[~np.isin(np.arange(len(own)), rng.integers(12, 60, len(own)).cumsum())] = np.nan
    return values


def test_tags_that_are_read_at_different_times_show_a_fault_that_their_held_values_would_hide():
    values = thinned(34)
    values["s3"][span(30, 48)] += 16
    (alarm,) = run(values).alarms.itertuples()
    assert alarm.top_sensor == "s3" and 30 < alarm.raised_ts < 30.5


def test_daily_runs_of_such_tags_equal_one_run():
    whole, daily = in_one_run_and_daily(MachineContext("P", "M", Settings()), thinned(8))
    assert "scored" in whole["flags"]["status"].to_pylist()
    for name in ORDER:
        pd.testing.assert_frame_equal(in_order(whole[name], name), in_order(daily[name], name), check_exact=True)


@pytest.mark.parametrize(("phases", "delay"), [((0, 2, 4), 4), ((0, 0, 0), 0)], ids=["apart", "together"])
def test_only_tags_that_are_read_apart_are_delayed_and_joined_by_lines(phases, delay):
    alignment, steps = Alignment.start(3), np.arange(120)
    ages = (steps - np.array(phases)[:, None]) % 6
    for day in range(12):
        found = alignment.advance(120.0 * day + steps - ages, ages == 0, np.ones(ages.shape, bool), 12)
    now = 120 * day + steps
    assert found == pytest.approx(np.minimum(now - delay, now - ages))


def test_a_new_scale_factor_is_said_once_and_the_tag_is_watched_in_it():
    values = loaded(5, load(36))
    values["s2"][span(30, 24)] += 9
    values["s2"][20 * DAY :] /= 10
    rescaled, fault = run(values).alarms.itertuples()
    assert (round(rescaled.raised_ts), rescaled.ending, round(fault.raised_ts), fault.top_sensor) == (
        20,
        "settled",
        30,
        "s2",
    )
