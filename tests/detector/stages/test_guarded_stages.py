"""A part that fails takes nothing along but what depends on it."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.detector.stages.test_stage_functions import run_at
from tests.support import assert_same, day, hot_bearing, micros, results_without_spark
from yasa_spark import Settings
from yasa_spark._core.blocks import plausible
from yasa_spark._core.errors import CheckpointError
from yasa_spark._core.parts import Failure
from yasa_spark._core.times import DAY
from yasa_spark._detector import reasons
from yasa_spark._detector.alarms.monitor import MachineMonitor
from yasa_spark._detector.alarms.regime_log import RegimeLog
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.guard import Guard, describe
from yasa_spark._detector.replay import blocks_of, replay_machine, replay_records, series_of, tables_of
from yasa_spark._detector.sensor.segments import SegmentLog
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.stages.records import FAILURE
from yasa_spark._detector.stops.monitor import RunningMonitor
from yasa_spark._detector.trends.monitor import TrendMonitor

CONTEXT = MachineContext("P", "hot", Settings())
REASON = "ZeroDivisionError: division by zero"
DESCRIBING = {
    "trends": (TrendMonitor, "advance"),
    "regimes": (RegimeLog, "advance"),
    "segments": (SegmentLog, "advance"),
    "reasons": (reasons, "_number"),
}


def break_from(monkeypatch, monitor, time):
    """Make ``advance`` raise for any piece that reaches beyond the time."""
    real, step = monitor.advance, micros(time) // DAY * 288

    def advance(self, first, second, *rest):
        length = second if isinstance(second, int) else len(second)
        return 1 / 0 if first + length > step else real(self, first, second, *rest)

    monkeypatch.setattr(monitor, "advance", advance)


def replayed(**planned):
    blocks = blocks_of(CONTEXT, series_of(hot_bearing()))
    made = replay_records(replace(MachinePlan(CONTEXT, None, blocks[-1].block), **planned), blocks)
    failures = [Failure.from_bytes(record.data, record.time) for record in made if record.kind == FAILURE]
    return {name: table.to_pandas() for name, table in tables_of(made).items()}, failures


@pytest.mark.parametrize(("part", "monitor"), [("machine", RunningMonitor), ("alarms", MachineMonitor)])
def test_a_failed_stage_is_reported_and_leaves_the_alarm_up(monkeypatch, part, monitor):
    clean, _ = replayed()
    break_from(monkeypatch, monitor, day(10))
    tables, (failure,) = replayed()
    assert (failure.part, failure.since, failure.reason) == (part, micros(day(10)), REASON)
    assert tables["alarms"].alarm_id.tolist() == clean["alarms"].alarm_id.tolist()
    assert tables["alarms"].cleared_ts.isna().tolist() == [True]
    regimes = tables["regimes"]
    assert list(regimes.start_ts[1:]) == list(regimes.end_ts[:-1])
    assert (regimes.state.iloc[-1], regimes.start_ts.iloc[-1]) == ("error", day(10))
    assert regimes.last_good_ts.iloc[-1] == regimes.end_ts.iloc[-1] == clean["regimes"].end_ts.max()
    with pytest.raises(RuntimeError, match=REASON):
        replay_machine(CONTEXT, series_of(hot_bearing()))


def test_a_failed_machine_has_error_flags_from_the_block_in_which_it_failed_before(monkeypatch):
    break_from(monkeypatch, RunningMonitor, day(5))
    flags = replayed(failed_in=frozenset([micros(day(5)) // DAY]))[0]["flags"]
    assert (flags.status == "error").equals(flags.start_ts >= day(5))
    assert set(flags.reason[flags.status == "error"]) == {REASON} and len(flags) == 3 * 11 * 24


def test_a_failure_lasts_through_checkpoints_and_leaves_one_history(monkeypatch):
    break_from(monkeypatch, RunningMonitor, day(8))
    tables = run_at(hot_bearing(), map(day, [8, 8.5, 9, 10, 11]))
    regimes = tables["regimes"]
    assert list(regimes.start_ts[1:]) == list(regimes.end_ts[:-1])
    assert regimes.query("state == 'error'").start_ts.tolist() == [day(8)]
    assert (tables["flags"].status == "error").equals(tables["flags"].start_ts >= day(8))


@pytest.mark.parametrize("part", DESCRIBING)
def test_a_part_that_only_describes_takes_no_flag_or_alarm_along(monkeypatch, part):
    clean, _ = replayed()
    monkeypatch.setattr(*DESCRIBING[part], lambda *_: 1 / 0)
    tables, failures = replayed()
    assert {(failure.part, failure.reason) for failure in failures} == {(part, REASON)}
    for name in ("flags", "alarms"):
        same = (
            clean[name].columns.drop(["reason", "condition"], errors="ignore")
            if part == "reasons"
            else clean[name].columns
        )
        pd.testing.assert_frame_equal(tables[name][same], clean[name][same])
    assert tables["alarms"].reason.str.startswith("bearing ").tolist() == [True]
    assert tables["regimes"].end_ts.max() == clean["regimes"].end_ts.max()
    with pytest.raises(RuntimeError, match=REASON):
        replay_machine(CONTEXT, series_of(hot_bearing()))


def test_what_nobody_would_report_and_the_runs_own_trouble_are_raised():
    with pytest.raises(ZeroDivisionError):
        describe("trends", lambda: 1 / 0, None)
    with pytest.raises(CheckpointError), Guard().watching("machine", 0):
        raise CheckpointError("unreadable")


@pytest.mark.parametrize("ahead", ["3d", "100d", "80000d"])
def test_a_row_with_a_wrong_time_changes_nothing(ahead, caplog):
    readings = hot_bearing()
    stray = readings[readings.ts == day(1)].assign(ts=(day(11) + pd.Timedelta(ahead)).as_unit("us"))
    tables = results_without_spark(pd.concat([readings, stray]), Settings())
    assert_same(tables, results_without_spark(readings, Settings()))
    assert tables["alarms"].cleared_ts.tolist() == [None] and "held back" in caplog.text


def test_a_sensor_that_runs_ahead_of_the_clock_does_not_end_the_alarm(monkeypatch):
    monkeypatch.setattr(plausible, "clock", lambda: micros(day(11)))
    readings = hot_bearing(days=14)
    is_true = readings.ts < day(10.4)
    tables = results_without_spark(readings[is_true | (readings.sensor == "flow")], Settings())
    assert_same(tables, results_without_spark(readings[is_true], Settings()))
    assert tables["alarms"].cleared_ts.tolist() == [None]


def test_the_last_good_reading_is_not_moved_by_bad_ones():
    readings = hot_bearing()
    readings.loc[readings.ts > day(8), "value"] = None
    regimes = run_at(readings, map(day, [9, 10, 11]))["regimes"]
    assert regimes.last_good_ts.dropna().tolist() == [day(8) + pd.Timedelta("5min")]
