"""Outputs of earlier releases must open whole, and a run must carry on from them.

Each archive holds an output as a release wrote it, beside its `lake.parquet`. Never make one again.
`format-1` is scored to day 4. `format-1-open-alarm` stops at 12:35 on day 9 with an alarm up on both its machines.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ORDER, assert_same, day, in_order, micros, read_table, results_at, results_without_spark
from yasa_spark import Settings, register_views
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.results import RESULT_TABLES
from yasa_spark._detector import version
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._pipeline import publishing, state
from yasa_spark._pipeline.handovers import Handovers
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.status import read_status
from yasa_spark._pipeline.work import Recompute
from yasa_spark._storage.locations import table_properties
from yasa_spark._storage.migrations import FORMAT_VERSION, VERSION_PROPERTY
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.store import Store

HANDOVER = day(9) + pd.Timedelta("12:35:00")


def unpacked(spark, folder, name):
    shutil.unpack_archive(Path(__file__).with_name(f"{name}.zip"), folder)
    return Store(spark, str(folder / "out")), [str(folder / "lake.parquet")]


def assert_final_rows_stay(before, after):
    for name, rows in before.items():
        final = rows[~rows.is_provisional.astype(bool)] if "is_provisional" in rows else rows
        found = {repr(row) for row in after[name][rows.columns].to_numpy().tolist()}
        assert not {repr(row) for row in final.to_numpy().tolist()} - found, name


def assert_one_history(tables):
    for name in ("flags", "segments", "regimes"):
        for _, rows in tables[name].groupby(["machine", *ORDER[name][:-1]]):
            assert list(rows.start_ts[1:]) == list(rows.end_ts[:-1]), name
            assert list(rows.is_provisional) == sorted(rows.is_provisional), name
    assert tables["alarms"].alarm_id.is_unique and tables["models"].model_id.is_unique
    assert set(tables["flags"].model_id.dropna()) <= set(tables["models"].model_id)


@pytest.fixture(scope="module")
def upgraded(spark, tmp_path_factory):
    """The tables of the output with open alarms, and its store and inputs after one run to the lake's end."""
    store, inputs = unpacked(spark, tmp_path_factory.mktemp("upgraded"), "format-1-open-alarm")
    before = results_at(store.location)
    run_job(store, inputs, Settings())
    return before, store, inputs


def test_a_run_carries_on_from_format_1(spark, tmp_path, caplog):
    store, inputs = unpacked(spark, tmp_path, "format-1")
    before = results_at(store.location)
    assert {machine["scored_to_ts"] for machine in read_status(store, 1).machines} == {day(4)}
    assert "open_alarms" in register_views(spark, store.location)

    run = run_job(store, inputs, Settings())

    assert (run["outcome"], run["is_rebuild"], run["n_flags"]) == ("complete", False, 2 * 24)
    assert run["detector_version"] == version.DETECTOR_VERSION
    assert sum("upgrading 1 machine(s)" in line for line in caplog.messages) == 1
    after = results_at(store.location)
    assert_final_rows_stay(before, after)
    assert set(after["flags"][after["flags"].start_ts >= day(4)].status) == {"scored"}
    for table in (*RESULT_TABLES, RUNS):
        assert set(read_table(store.location, table.name).column_names) == set(table.names)
        assert table_properties(spark, store.sql_name(table))[VERSION_PROPERTY] == str(FORMAT_VERSION)


@pytest.mark.slow
def test_final_rows_stay_and_open_alarms_go_on_under_their_ids(upgraded):
    before, store, inputs = upgraded
    after = results_at(store.location)
    assert_final_rows_stay(before, after)
    assert_one_history(after)
    assert after["alarms"][["alarm_id", "raised_ts"]].equals(before["alarms"][["alarm_id", "raised_ts"]])
    assert HANDOVER < after["alarms"].query("machine == 'recovered'").cleared_ts.iloc[-1] < day(10)
    still_up = after["alarms"][after["alarms"].cleared_ts.isna()]
    assert (still_up.machine.tolist(), still_up.category.tolist()) == (["still-faulty"], ["damage"])
    fresh = results_without_spark(pd.read_parquet(inputs[0]), Settings())["flags"].drop(columns="model_id")
    later = fresh.start_ts >= HANDOVER.floor("h")
    assert after["flags"][fresh.columns][later].equals(fresh[later])


@pytest.mark.parametrize("step", [(state, "resumed_checkpoints"), (publishing, "publish")], ids=lambda step: step[1])
@pytest.mark.slow
def test_an_interrupted_upgrade_and_small_runs_give_the_same_tables(spark, tmp_path, monkeypatch, upgraded, step):
    store, inputs = unpacked(spark, tmp_path, "format-1-open-alarm")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(*step, lambda *_: 1 / 0)
        run_job(store, inputs, Settings(), until=micros(HANDOVER + pd.Timedelta("1h")))
    run_job(store, inputs, Settings(), until=micros(HANDOVER + pd.Timedelta("1h")))
    run_job(store, inputs, Settings())
    assert_same(results_at(store.location), results_at(upgraded[1].location))


@pytest.mark.slow
def test_changed_readings_and_a_recompute_replace_old_rows_from_there_on(spark, tmp_path):
    store, inputs = unpacked(spark, tmp_path, "format-1-open-alarm")
    before, readings = results_at(store.location), pd.read_parquet(inputs[0])
    readings.loc[(readings.machine == "recovered") & (readings.ts == day(9.1).floor("h")), "value"] += 0.5
    readings.to_parquet(inputs[0], index=False)
    run_job(store, inputs, Settings())
    after, fresh = results_at(store.location), results_without_spark(readings, Settings())
    assert_one_history(after)
    assert_final_rows_stay({name: rows.query("machine != 'recovered'") for name, rows in before.items()}, after)
    flags = before["flags"].query("machine == 'recovered'")
    assert_final_rows_stay({"flags": flags[flags.start_ts < day(9)]}, after)
    redone = (after["flags"].machine == "recovered") & (after["flags"].start_ts >= day(9))
    assert after["flags"].score[redone].equals(fresh["flags"].score[redone])

    run_job(store, inputs, Settings(), recompute=Recompute(("recovered", "still-faulty")))
    assert_same({name: in_order(read_table(store.location, name), name) for name in ORDER}, fresh)


@pytest.mark.parametrize(("stored", "ids"), [(None, []), ({"alarm_id": "a", "shares": [["s", 1.0]]}, ["a"])])
def test_a_handover_that_release_0_2_0_stored_has_its_one_alarm_or_none(stored, ids):
    plan = {("P", "M"): MachinePlan(MachineContext("P", "M", Settings()), None, 0)}
    handovers = Handovers(None, Grid.of(Settings()), [["P", "M", 5, stored, 0, 2]])
    for each in (handovers, Handovers(None, Grid.of(Settings()), json.loads(json.dumps(handovers.as_json())))):
        alarms = each.added_to(plan)["P", "M"].handover.open_alarms
        assert list(alarms) == [{"alarm_id": name, "shares": {"s": 1.0}} for name in ids]
