"""No machine stays stopped while it runs, and odd ways of stopping are seen."""

import numpy as np
import pytest

from tests.detector.rig import DAY, HOUR, load, loaded, noise, run, span
from yasa_spark import Settings
from yasa_spark._core.settings.detection import RunningCondition, RunningSettings
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.factories import stop_monitor

DAYS = 30
TIME = np.arange(DAYS * DAY) / DAY


def pump(on, driven=4, warm=3):
    """The ``driven`` sensors read zero at rest, and the ``warm`` ones fall to a third."""
    values = loaded(driven + warm, load(DAYS) / 3)
    return {name: np.where(on, own, 0 if n < driven else own / 3) for n, (name, own) in enumerate(values.items())}


def off(values, **running):
    context = MachineContext("P", "M", Settings(running=RunningSettings(**running)))
    return stop_monitor(context).advance(0, len(TIME), values).off


def during(start, end):
    return (start <= TIME) & (end > TIME)


@pytest.mark.parametrize("dead", [4, 9])
@pytest.mark.parametrize("duty", [1, 0.6])
def test_transmitters_that_stay_at_zero_after_a_stop_are_written_off_and_the_next_stop_is_seen(dead, duty):
    values = pump(~during(10, 10.25) & ~during(20, 22), driven=18)
    for number, own in enumerate(values.values()):
        own[TIME >= 10] *= duty * (number >= dead)
    found = off(values)
    assert found[during(10, 10.25) | during(20, 22)].all()
    assert not found[during(10.75, 20) | (TIME > 22.1)].any()


def test_transmitters_that_die_together_while_it_runs_blind_it_for_hours_only():
    values = pump(TIME >= 0, driven=17)
    for number in range(4):
        values[f"s{number}"][TIME >= 10] = 0
    assert not off(values)[TIME > 10.5].any()


@pytest.mark.parametrize("renamed", [4, 7])
def test_tags_that_are_renamed_in_a_stop_are_followed(renamed):
    values = pump(~during(10, 11) & ~during(20, 21))
    for name in list(values)[:renamed]:
        values[f"new {name}"] = np.where(TIME < 11, np.nan, values[name])
        values[name][TIME >= 11] = np.nan
    found = off(values)
    assert not found[during(11.5, 20)].any() and found[during(20, 21)].all()


@pytest.mark.parametrize("reading", [0, np.nan])
@pytest.mark.parametrize("dies", [10.1, 12], ids=["in a stop", "while running"])
def test_a_dead_gauge_of_the_running_condition_gives_way_to_detection(reading, dies):
    values = pump(~during(10, 10.25) & ~during(20, 21), driven=5)
    values["s0"][during(dies, 25)] = reading
    values["s0"][during(27, 28)] = 40
    found = off(values, conditions=(RunningCondition("s0", 50),))
    assert not found[during(13.5, 20)].any()
    assert found[during(20, 21) | during(27, 28)].all()


@pytest.mark.parametrize("levels", [(1, 0.45, 0.45), (1, 15, 1)], ids=["half duty", "repaired"])
def test_a_machine_that_runs_lower_for_good_is_not_stopped(levels):
    factor = np.select([TIME < 8, TIME < 24], levels[:2], levels[2])
    assert not off({name: own * factor for name, own in pump(TIME >= 0).items()}).any()


def test_blowers_that_cycle_several_times_an_hour_are_no_stop():
    values, steps = pump(TIME >= 0, driven=5, warm=20), np.arange(len(TIME))
    for number in range(5):
        values[f"s{number}"][steps % 6 > 3] = 0
    assert not off(values)[TIME > 3].any()


def test_a_machine_that_runs_in_short_cycles_is_watched_while_it_runs():
    on = np.arange(len(TIME)) % 14 < 8
    values = pump(on)
    values["s5"][span(25, 24)] += 20 * on[span(25, 24)]
    result = run(values)
    assert result.alarms.query("raised_ts > 14")[["top_sensor", "raised_ts"]].round().to_numpy().tolist() == [
        ["s5", 25]
    ]
    assert (result.windows(14, 10 * 24).status == "scored").mean() > 0.8


@pytest.mark.parametrize("jitter", [0, 0.2])
def test_a_spare_forgets_what_it_learnt_at_rest_and_takes_the_duty_quietly(jitter):
    values = pump((TIME >= 20) | ((TIME % 7 >= 4) & (TIME % 7 < 4 + 1 / 24)))
    values = {name: own + jitter * noise(DAYS, 90 + n) for n, (name, own) in enumerate(values.items())}
    values["s5"][span(28, 12)] += 20
    result = run(values)
    assert result.alarms[["top_sensor", "raised_ts"]].round().to_numpy().tolist() == [["s5", 28]]
    assert set(result.windows(5, 5 * 24).status) == {"off"}


def test_half_the_tags_at_exactly_zero_each_night_are_a_stop_from_the_first_day():
    is_night = (TIME % 1 < 0.25) | (TIME % 1 >= 0.75)
    values = pump(TIME >= 0, driven=3)
    for number in range(3):
        values[f"s{number}"][is_night] = 0
    assert off(values)[is_night & (TIME > 0.5)].all()
    assert "sensor_fault" not in set(run(values).flags.status)


def test_a_long_stop_stays_a_stop():
    assert off(pump(TIME < 5, driven=4, warm=12))[5 * DAY + HOUR :].all()
