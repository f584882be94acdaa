"""Which readings count. Times are days since 1970, a block is a day, and the clock stands at noon of day 1000."""

import numpy as np
import pytest

from yasa_spark import Settings
from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.times import DAY
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of

GRID = Grid.of(Settings())


def hourly(start, stop):
    return np.arange(round(24 * start), round(24 * stop)) / 24


def extent(now=1000.5, **days):
    series = {name: (np.round(np.hstack(own) * DAY), np.ones(len(np.hstack(own)))) for name, own in days.items()}
    records, clock = blocks_of(MachineContext("P", "M", Settings()), series), round(now * DAY)
    blocks = plausible.worth_keeping((record.block for record in records), GRID, clock)
    doubtful = plausible.to_inspect(blocks, GRID, clock)
    payloads = [(record.sensor, record.block, record.data) for record in records if record.block in doubtful]
    found = plausible.extent_of(blocks, payloads, GRID, clock)
    return found.last, found.held_from and round(found.held_from / DAY, 3), found.cause


def test_a_machine_that_goes_on_needs_no_look_at_its_readings():
    assert plausible.to_inspect(range(900, 1001), GRID, round(1000.5 * DAY)) == []
    assert extent(a=[hourly(950, 1000.5)]) == (1000, None, None)


@pytest.mark.parametrize(
    ("strays", "held_from", "cause"),
    [
        ([5000], 5000, "clock"),
        (hourly(5000, 5030), 5000, "clock"),
        ([700.25], 700.25, "silence"),
        ([501.5], 501.5, "silence"),
        (700.02 + np.arange(60) / 1440, 700.017, "silence"),
        ([600, 650, 700, 800, 900, 5000], 600, "silence"),
    ],
)
def test_stray_times_are_held_back(strays, held_from, cause):
    assert extent(a=[hourly(450, 500), strays], b=[hourly(450, 500)]) == (499, held_from, cause)


def test_a_machine_that_resumes_counts_from_its_fourth_window():
    assert extent(a=[hourly(450, 500), hourly(700, 700 + 3 / 24)]) == (499, 700, "silence")
    assert extent(a=[hourly(450, 500), hourly(700, 700 + 4 / 24)]) == (700, None, None)
    assert extent(a=[hourly(450, 500), [700, 701, 702, 703]]) == (703, None, None)


def test_one_sensor_that_leaps_ahead_is_held_back_until_others_join_it_or_it_has_lasted():
    right = [hourly(450, 500)]
    assert extent(a=[hourly(450, 490), hourly(600, 610)], b=right, c=right, d=right) == (499, 600, "silence")
    assert extent(a=[hourly(600, 610)], b=[*right, hourly(609, 610)], c=right, d=right) == (609, None, None)
    assert extent(a=[hourly(600, 616)], b=right, c=right, d=right) == (615, None, None)


def test_a_stray_time_counts_once_true_readings_have_passed_it():
    assert extent(a=[hourly(450, 500), [600], hourly(700, 701)]) == (700, None, None)


@pytest.mark.parametrize("days", [np.arange(100, 900, 7), [0, *hourly(900, 900.1)], [900]])
def test_rare_readings_and_a_first_few_are_not_strays(days):
    assert extent(a=[days]) == (int(max(days)), None, None)


def test_a_sensor_whose_clock_runs_ahead_counts_as_far_as_the_others_have_come():
    right = [hourly(950, 999.75)]
    assert extent(fast=[hourly(950, 1003)], b=right, c=right) == (999, 999.75, "clock")
    assert extent(1003, fast=[hourly(950, 1003)], b=right, c=right) == (1002, None, None)


def test_if_most_sensors_run_ahead_they_count_up_to_the_clock():
    fast = [hourly(950, 1003)]
    assert extent(a=fast, b=fast, retired=[hourly(950, 995)]) == (1000, 1000.542, "clock")


def test_local_times_that_were_taken_for_utc_count():
    assert extent(1000.9, a=[hourly(950, 1001.3)]) == (1001, None, None)


@pytest.mark.parametrize("days", [[5000], hourly(1001.25, 1003)])
def test_a_machine_may_have_nothing_that_counts(days):
    assert extent(a=[days]) == (None, days[0], "clock")
