from dataclasses import replace

import numpy as np
import pytest

from yasa_spark._cli.main import run_command
from yasa_spark._core.errors import InputError
from yasa_spark._core.results import ALARMS, HELD_BACK
from yasa_spark._core.times import HOUR
from yasa_spark._present.report import Selection, limits, write_report, writer
from yasa_spark._present.report.content import Cell
from yasa_spark._storage.runs import RunHistory, read_history
from yasa_spark._storage.store import Store
from yasa_spark._studies.synthetic import demo_fleet


@pytest.fixture(scope="module")
def report(scored_store):
    return writer.read_report(scored_store, Selection())


@pytest.fixture(scope="module")
def pairs(report):
    truth = {(machine.platform, machine.name): machine for machine in demo_fleet().machines}
    return [(machine, truth[machine.platform, machine.name]) for machine in report.machines]


def test_the_machine_with_an_open_alarm_comes_first_and_every_alarm_is_explained(report, scored_store):
    assert (report.machines[0].platform, report.machine_count, report.warnings) == ("P-02", 4, ())
    assert report.machines[0].open_alarms[0] == report.machines[0].alarms[0]
    explained = {alarm_id for machine in report.machines for alarm_id in machine.explanations}
    assert explained == {row.alarm_id for row in scored_store.read(ALARMS).collect()}
    assert sum(machine.alarm_count for machine in report.machines) == len(explained)


def test_the_worn_machine_had_damage_with_a_unit_until_its_repair(pairs):
    ((machine, truth),) = (pair for pair in pairs if [fault.kind for fault in pair[1].faults] == ["wear"])
    (damage,), (wear,) = [alarm for alarm in machine.alarms if alarm.is_damage], truth.faults
    assert "µm" in damage.condition and len(damage.shares) > 1
    assert wear.start < damage.damaged < wear.end <= damage.cleared and damage.ending == "recovered"
    assert not [alarm for alarm in machine.alarms if alarm.raised >= wear.end]


def test_machines_list_the_flags_that_raised_no_alarm(report, scored_store):
    assert sum(machine.unalarmed_count for machine in report.machines) == scored_store.read(HELD_BACK).count() > 0
    assert all(" deviations off" in each.reason for machine in report.machines for each in machine.unalarmed)


def test_alarms_come_with_the_sensors_that_explain_their_leader(report):
    explanations = [one for machine in report.machines for one in machine.explanations.values()]
    assert any(one.predictors for one in explanations)
    for one in explanations:
        leader, trace = next(iter(one.traces.items()))
        assert leader not in one.predictors
        assert trace.windows.expected.notna().any()


def test_the_heat_map_shows_each_planted_fault_where_it_happened(pairs):
    expected = {"level_shift": Cell.FLAGGED, "oscillation": Cell.FLAGGED, "drop_out": Cell.NO_DATA}
    for machine, truth in pairs:
        heat = machine.heat_map
        for fault in (fault for fault in truth.faults + truth.sensor_faults if fault.kind in expected):
            first, last = ((time - heat.start) // heat.width for time in (fault.start, fault.end))
            assert expected[fault.kind] in heat.cells[heat.sensors.index(fault.sensors[0]), first : last + 1]


def test_drawn_readings_are_real_and_keep_their_extremes(pairs):
    for machine, truth in pairs:
        for sensor, trace in [pair for one in machine.explanations.values() for pair in one.traces.items()] + list(
            machine.histories.items()
        ):
            values = np.where(truth.values[sensor] < 1e15, truth.values[sensor], np.nan)
            inside = values[(truth.times >= trace.start) & (truth.times < trace.end)]
            assert len(trace.readings) <= limits.TRACE_POINTS
            np.testing.assert_allclose(trace.readings["mean"], values[np.searchsorted(truth.times, trace.readings.ts)])
            assert trace.readings["mean"].max() == pytest.approx(np.nanmax(inside))


def test_the_command_keeps_to_its_filters_and_limits(scored_store, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(limits, "EXPLAINED_ALARMS", 1)
    monkeypatch.setattr(limits, "HEAT_ROWS", 2)
    flags = ["--to", tmp_path, "--platform", "P-01", "--pages", "1", "--last", "28d"]
    assert run_command(["report", "--out", scored_store.location, *flags]) == 0
    assert capsys.readouterr().out == f"{tmp_path / 'index.html'}\n"
    assert "P-02" not in (tmp_path / "index.html").read_text("utf-8")
    assert len(list(tmp_path.glob("alarm-*.html"))) == 1
    (machine_page,) = (path.read_text("utf-8") for path in tmp_path.glob("machine-*.html"))
    assert "from 2025-01-20 00:00" in machine_page
    assert "2 of 14 sensors are drawn" in machine_page


def test_a_failed_run_is_named_on_the_report(scored_store):
    history = read_history(scored_store)
    failed = {"outcome": "failed", "message": "disk full", "started_ts": HOUR}
    assert "01:00 did not finish (disk full)" in writer._warning(replace(history, unfinished=(failed,)))
    assert writer._warning(RunHistory()) is None


def test_an_unknown_machine_and_an_empty_output_write_nothing(scored_store, tmp_path):
    with pytest.raises(InputError, match=r"no machine that matches --machine o'\{x\}"):
        write_report(scored_store, tmp_path, Selection(machine="o'{x}"))
    with pytest.raises(InputError, match="no finished run"):
        write_report(Store(scored_store.spark, str(tmp_path)))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("out", ["spark_catalog.default", "s3a://bucket/out"])
def test_an_output_that_is_not_a_local_folder_asks_for_one(spark, out):
    with pytest.raises(InputError, match="--to"):
        write_report(Store(spark, out))


@pytest.mark.parametrize("flags", [["--pages", "0"], ["--last", "lately"]])
def test_bad_flags_are_refused_by_name(flags, capsys):
    assert run_command(["report", "--out", "unused", *flags]) == 2
    assert flags[0] in capsys.readouterr().err
