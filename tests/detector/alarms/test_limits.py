"""Alarms on a tag map's fixed limits. Times are days."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.detector.damage.test_damage import BEARING, pump, said, time_of
from tests.detector.rig import DAY, START, STEP, in_one_run_and_daily, run, span
from tests.support import ORDER, in_order
from yasa_spark import Settings
from yasa_spark._core.tags import TagFacts
from yasa_spark._detector.contract import Amendment, MachineContext

TAGS = {BEARING: TagFacts("°C", alarm_above=70, part="drive end"), "pressure": TagFacts(alarm_below=30)}


def limit_alarms(values, tags=TAGS, **more):
    return list(run(values, tags=tags, **more).alarms.query("category == 'limit'").itertuples())


def stop(values, part):
    for name, own in values.items():
        own[part] = own[part] - 35 if "temperature" in name else own[part] - 20 if name == "pressure" else 0


def test_a_crossing_alarms_from_the_first_reading_on_and_names_its_limit_and_part():
    values = pump(2)
    values[BEARING][span(0, 6)] += 20
    values["pressure"][span(1, 3)] -= 15
    hot, low = limit_alarms(values)
    assert (hot.onset_ts, hot.ending, hot.part, low.top_sensor) == (0, "recovered", "drive end", "pressure")
    assert hot.raised_ts == pytest.approx(2 / DAY) and hot.cleared_ts == pytest.approx(8 / 24)
    assert hot.reason.endswith("above its limit of 70 °C. Part: drive end.") and "below its limit of 30." in low.reason
    assert hot.size == pytest.approx(values[BEARING].max() - 70) and low.size < 0


def test_a_reading_that_hovers_at_the_limit_is_one_alarm_until_it_leaves_the_dead_band():
    values = pump(12)
    values[BEARING][span(4, 96)] = 69.7 + 0.4 * np.sin(np.arange(4 * DAY) / 30)
    (alarm,) = limit_alarms(values)
    assert 4 < alarm.raised_ts < 4.2 and 8 < alarm.cleared_ts < 8.1


def test_spells_become_one_alarm_and_one_that_doubles_has_worsened():
    values = pump(12)
    time = time_of(values)
    values[BEARING] += ((time > 4) & (time < 10) & (time % 0.5 < 0.1)) * np.where(time > 8, 45, 16)
    first, rest = limit_alarms(values)
    assert np.isnan(first.worsened_ts) and 8 < rest.worsened_ts < 8.1 and rest.cleared_ts > 9.6


@pytest.mark.parametrize("start", [0, 5], ids=["from the start", "later"])
def test_a_low_limit_is_silent_in_a_stop_and_a_high_one_is_not(start):
    values = pump(9)
    stop(values, span(start, 48))
    values[BEARING][span(start + 1, 2)] += 60
    assert [alarm.top_sensor for alarm in limit_alarms(values)] == [BEARING]


def test_a_stop_ends_a_low_alarm():
    values = pump(8)
    values["pressure"][span(4, 24)] -= 15
    stop(values, span(5, 24))
    (alarm,) = limit_alarms(values)
    assert alarm.ending == "unwatched" and 5 <= alarm.cleared_ts < 5.05


@pytest.mark.parametrize(("day", "reading"), [(4, 255), (4, 0), (4, 1e9), (4, np.inf), (0, 9999), (0, -9999)])
def test_a_broken_instrument_raises_none(day, reading):
    values = pump(7)
    values[BEARING][span(day, 24)] = values["pressure"][span(day, 24)] = reading
    assert limit_alarms(values) == []


def test_no_verdict_weight_or_maintenance_holds_one_back():
    values = pump(8)
    values[BEARING][span(3, 24)] += 20
    values[BEARING][span(6, 24)] += 20
    verdicts = said("false", 3, 3.2), replace(said("maintenance", 6.2, 6.2), sensors=())
    alarms = limit_alarms(values, {BEARING: TagFacts(weight=0, alarm_above=70)}, verdicts=verdicts)
    assert [(round(alarm.raised_ts), round(alarm.cleared_ts)) for alarm in alarms] == [(3, 4), (6, 7)]


def test_a_limit_acts_from_the_step_at_which_it_is_set_to_that_at_which_it_is_taken_away():
    values = pump(6)
    values[BEARING][2 * DAY :] += 20
    amendments = [
        Amendment(START + round(day * DAY) * STEP, Settings(), tags) for day, tags in ((3.5, TAGS), (4.25, {}))
    ]
    (alarm,) = limit_alarms(values, {}, amendments=tuple(amendments))
    assert (alarm.onset_ts, alarm.ending) == (3.5, "settled") and alarm.cleared_ts == pytest.approx(4.25 + 1 / DAY)


def test_daily_runs_equal_one_run():
    values = pump(8)
    values[BEARING][span(2.995, 40)] += 20
    values["pressure"][6 * DAY - 1 :] -= 15
    later = Amendment(START + round(3.3 * DAY) * STEP, Settings(), TAGS | {"flow": TagFacts(weight=0, kind="counter")})
    one, many = in_one_run_and_daily(MachineContext("P", "M", Settings(), tags=TAGS, amendments=(later,)), values)
    assert one["alarms"]["category"].to_pylist().count("limit") == 2
    for name in ORDER:
        pd.testing.assert_frame_equal(in_order(one[name], name), in_order(many[name], name), check_exact=True)
