"""Verdicts and maintenance on small machines that follow a load. Times are days."""

import numpy as np
import pandas as pd
import pytest

from tests.detector.rig import DAY, START, STEP, in_one_run_and_daily, load, loaded, noise, run, span
from tests.support import ORDER, in_order
from yasa_spark import Settings
from yasa_spark._core.verdicts import Verdict, verdicts_of
from yasa_spark._detector.contract import MachineContext


def at(day):
    return None if day is None else START + round(day * DAY) * STEP


def said(kind, start, end, effective, withdrawn=None):
    return Verdict(kind, at(start), at(end), at(effective), at(withdrawn), () if kind == "maintenance" else ("s1",))


def with_events(days, *events):
    """Each event is a sensor, a day, hours and a size in deviations of the noise."""
    values = loaded(5, load(days))
    for sensor, day, hours, size in events:
        values[sensor][span(day, hours)] += size
    return values


def raised(result, since=0):
    return [(int(alarm.raised_ts), alarm.top_sensor) for alarm in result.alarms.itertuples() if alarm.raised_ts > since]


def assert_same_before(day, one, other):
    pd.testing.assert_frame_equal(
        *(each.flags[each.flags.end_ts <= day].reset_index(drop=True) for each in (one, other))
    )
    pd.testing.assert_frame_equal(*(each.alarms[each.alarms.cleared_ts < day] for each in (one, other)))


def test_a_false_alarm_does_not_come_back_until_the_verdict_is_withdrawn():
    values = with_events(32, ("s1", 12, 6, 14), ("s1", 14, 6, 14), ("s1", 30, 5, 15))
    plain = run(values)
    assert raised(plain) == [(12, "s1"), (14, "s1"), (30, "s1")]
    alarm = plain.alarms.iloc[0]
    for effective, withdrawn, left in ((13, None, [12]), (15, None, [12, 14]), (13, 20, [12, 30])):
        answered = run(values, verdicts=[said("false", alarm.raised_ts, alarm.cleared_ts, effective, withdrawn)])
        assert [day for day, _ in raised(answered)] == left
        assert_same_before(effective, plain, answered)


@pytest.mark.parametrize(
    "fault", [("s1", 16, 6, 28), ("s1", 16, 6, -14), ("s1", 16, 30, 14), ("s2", 16, 6, 14)], ids=str
)
def test_a_larger_opposite_longer_or_other_fault_still_alarms(fault):
    values = with_events(18, ("s1", 12, 6, 14), fault)
    assert raised(run(values, verdicts=[said("false", 12.01, 12.35, 13)]), 13) == [(16, fault[0])]


def test_one_sensor_alone_is_not_like_two_together():
    together = [(sensor, day, 6, size) for sensor, size in (("s1", 20), ("s2", -20)) for day in (12, 14)]
    values = with_events(19, *together, ("s1", 17, 6, 20))
    assert raised(run(values, verdicts=[said("false", 12.01, 12.35, 13)]), 13) == [(17, "s1")]


@pytest.mark.parametrize("delay", [0, 0.77])
def test_an_open_alarm_that_is_called_false_ends_at_once_and_stays_ended(delay):
    values = with_events(18, ("s1", 12, 60, 14))
    start = run(values).alarms.raised_ts[0]
    (alarm,) = run(values, verdicts=[said("false", start, None, start + delay)]).alarms.itertuples()
    assert (alarm.raised_ts, alarm.ending) == (start, "dismissed")
    assert alarm.cleared_ts == pytest.approx(start + delay, abs=1 / DAY)


def test_a_real_fault_is_never_accepted_as_normal():
    values = with_events(34, ("s1", 12, 18 * 24, 10))
    plain, confirmed = run(values), run(values, verdicts=[said("real", 12, None, 13)])
    assert plain.alarms.cleared_ts[0] < 17
    assert not plain.windows(20, 240, "s1").is_anomaly.any()
    assert confirmed.windows(13, 17 * 24 - 1, "s1").is_anomaly.all()
    assert raised(confirmed) == [(12, "s1")]
    assert 30 < confirmed.alarms.cleared_ts[0] < 30.5
    assert_same_before(13, plain, confirmed)


def test_a_change_that_was_accepted_alarms_again_once_it_is_called_real():
    values = with_events(24, ("s1", 14, 240, 14))
    alarm = run(values).alarms.iloc[0]
    confirmed = run(values, verdicts=[said("real", alarm.raised_ts, alarm.cleared_ts, 18)])
    assert raised(confirmed) == [(14, "s1"), (18, "s1")]
    assert confirmed.windows(18.1, 120, "s1").is_anomaly.all()


def test_faults_that_were_called_real_do_not_become_usual():
    days = range(10, 28, 3)
    values = with_events(28, *(("s1", day, 3, 14) for day in days))
    assert len(run(values).alarms) < len(days)
    verdicts = [said("real", day, day + 0.4, day + 1) for day in days]
    assert raised(run(values, verdicts=verdicts)) == [(day, "s1") for day in days]


@pytest.mark.parametrize("entered", [10, 14.5])
def test_maintenance_ends_the_alarm_and_the_new_baseline_is_watched(entered):
    values = with_events(26, ("s3", 13, 24, 16), ("s1", 14, 999, 20), ("s2", 14, 999, -15), ("s1", 21, 8, -12))
    values["s4"][span(14, 999)] += 3 * noise(12, 77)
    plain, maintained = run(values), run(values, verdicts=[said("maintenance", 14, None, entered)])
    since = max(14, entered)
    assert plain.windows(since, 24, "s1").is_anomaly.all()
    assert set(maintained.alarms.query("raised_ts <= @since and not cleared_ts < @since").ending) == {"maintained"}
    assert raised(maintained, since) == [(21, "s1")]
    assert set(maintained.windows(since, 46, "s1").status) == {"learning"}
    assert set(maintained.windows(since + 2.1, 72, "s1").status) == {"scored"}
    assert_same_before(since, plain, maintained)


def test_an_old_work_order_does_not_make_a_later_fault_the_baseline():
    values = with_events(24, ("s1", 22.9, 48, 14))
    plain, late = run(values), run(values, verdicts=[said("maintenance", 5, None, 23)])
    assert np.isnan(late.alarms.cleared_ts.item())
    pd.testing.assert_frame_equal(late.flags, plain.flags)


def test_daily_runs_equal_one_run():
    values = with_events(21, ("s1", 8, 6, 14), ("s1", 10, 6, 14), ("s1", 11.5, 60, -20), ("s2", 15, 999, 20))
    verdicts = said("false", 8.01, None, 8.2), said("real", 11.5, None, 12), said("maintenance", 15, 15.5, 15.3)
    context = MachineContext("P", "M", Settings(), verdicts=verdicts)
    one, many = in_one_run_and_daily(context, values)
    assert one["alarms"]["ending"].to_pylist() == ["dismissed", "recovered", "maintained"]
    for name in ORDER:
        pd.testing.assert_frame_equal(in_order(one[name], name), in_order(many[name], name), check_exact=True)


def test_a_later_row_replaces_the_earlier_from_its_own_time():
    def kept(*said):
        row = {"platform": "p", "machine": "m", "alarm_id": "a", "start_ts": 1, "end_ts": 2, "sensors": None}
        rows = [row | {"verdict": word, "effective_ts": time, "given_ts": n} for n, (word, time) in enumerate(said)]
        return [(each.kind, each.effective, each.withdrawn) for each in verdicts_of(rows[::-1]).get(("p", "m"), ())]

    assert kept(("false", 5), ("false", 7), ("real", 9)) == [("false", 5, 9), ("real", 9, None)]
    assert kept(("false", 5), ("withdrawn", 8)) == [("false", 5, 8)]
    assert kept(("false", 5), ("withdrawn", 5)) == []
