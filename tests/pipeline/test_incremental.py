from pathlib import Path

import pandas as pd
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.support import (
    ORDER,
    assert_same,
    day,
    in_order,
    micros,
    outcomes,
    read_table,
    results_at,
    results_without_spark,
    small_fleet,
    write_lake,
)
from yasa_spark import Settings
from yasa_spark._cli.main import run_command
from yasa_spark._core.periods import Period
from yasa_spark._core.results import HELD_BACK
from yasa_spark._core.times import DAY
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of, replay_records, series_of, tables_of
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._pipeline import merging
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.upkeep import compact
from yasa_spark._storage import lease, runs


def versions(store):
    return {name: DeltaTable(f"{store.location}/{name}").version() for name in (*ORDER, "blocks", "state")}


def assert_held_back_as_in_one_run(store, readings):
    records = []
    for key, rows in readings.groupby(["platform", "machine"]):
        blocks = blocks_of(context := MachineContext(*key, Settings()), series_of(rows))
        records += replay_records(MachinePlan(context, None, blocks[-1].block), blocks)
    found, expected = read_table(store.location, HELD_BACK.name), tables_of(records, [HELD_BACK])[HELD_BACK.name]
    found, expected = (in_order(rows, "flags") for rows in (found, expected))
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_daily_and_hourly_runs_equal_one_run_and_a_rerun_changes_nothing(store, lake, expected, monkeypatch):
    daily = run_job(store, [lake], Settings(), until=micros(day(18)))
    assert daily["n_flags"] <= 9 * 24
    run_job(store, [lake], Settings(), until=micros(day(18) + pd.Timedelta("90min")))
    provisional = read_table(store.location, "flags").to_pandas().query("is_provisional")
    assert set(provisional.start_ts) == {day(18) + pd.Timedelta("1h")}
    monkeypatch.setattr(merging, "RUNS_BETWEEN_MERGES", 3)
    last = run_job(store, [lake], Settings())
    assert len(DeltaTable(f"{store.location}/flags").file_uris()) == 3  # History, the merged days, the last.
    assert_same(results_at(store.location), expected)
    assert_held_back_as_in_one_run(store, small_fleet())

    before = versions(store)
    assert run_job(store, [lake], Settings())["table_versions"] == last["table_versions"]
    run_job(store, [lake], Settings(), until=micros(day(5)))
    assert versions(store) == before and last["table_versions"] == {name: before[name] for name in ORDER}
    assert outcomes(store.location)[-3:] == ["complete", "unchanged", "unchanged"]


@pytest.mark.slow
def test_compaction_merges_only_what_is_new_and_closed_and_a_second_one_writes_nothing(store, lake, expected, capsys):
    def files(name):
        return set(DeltaTable(f"{store.location}/{name}").file_uris())

    for end in (18, 19.5):
        run_job(store, [lake], Settings(), until=micros(day(end)))
    assert run_command(["compact", "--out", store.location, "--keep", "0s"]) == 0
    assert "flags: " in capsys.readouterr().out
    for name, version in runs.read_history(store).finished["table_versions"].items():
        rows = store.spark.sql(f"SELECT * FROM delta.`{store.location}/{name}` VERSION AS OF {version}")
        assert len(rows.toArrow()) == len(read_table(store.location, name))
    compacted = files("flags")
    assert len(compacted) == len(list(Path(store.location).glob("flags/*.parquet"))) == 3

    commits = sorted(Path(store.location).glob("*/_delta_log/*.json"))
    assert all(before == after for _, before, after in compact(store, 0))
    assert sorted(Path(store.location).glob("*/_delta_log/*.json")) == commits
    run_job(store, [lake], Settings())
    assert len(compacted & files("flags")) == 2
    assert_same(results_at(store.location), expected)


@pytest.mark.slow
def test_compaction_keeps_the_log_as_long_as_the_files_and_spares_an_unfinished_run(store, caplog):
    def retention(name):
        properties = DeltaTable(f"{store.location}/{name}").metadata().configuration
        return [properties.get(f"delta.{kind}RetentionDuration") for kind in ("deletedFile", "log")]

    store.spark.sql(
        f"ALTER TABLE delta.`{store.location}/state` SET TBLPROPERTIES (delta.logRetentionDuration = '52 weeks')"
    )
    history = runs.read_history(store)
    lease.claim(store, history, lease.new_run(history))
    assert {name for name, _, _ in compact(store, 90 * DAY)} == {"held_back", "runs", "blocks", "state"}
    assert "did not finish" in caplog.text and runs.read_history(store).finished == history.finished
    assert retention("blocks") == ["interval 2160 hours"] * 2
    assert retention("state") == ["interval 2160 hours", f"interval {52 * 7 * 24} hours"]


def test_late_corrected_and_deleted_readings_redo_only_their_machine_and_time(store, tmp_path, caplog):
    readings = small_fleet()[small_fleet().ts < day(17)]
    pump = readings.machine == "pump"
    changed = readings.assign(
        value=readings.value.mask(pump & readings.ts.between(day(14), day(14.2)), lambda v: v * 2)
    )
    late = readings[pump & readings.ts.between(day(15), day(15.1))].assign(sensor="late")
    changed = pd.concat([changed[~(pump & (changed.ts >= day(15.6)))], late])
    moved = write_lake(readings, tmp_path / "lake.parquet")
    assert run_job(store, [moved], Settings())["outcome"] == "unchanged"

    write_lake(changed, tmp_path / "lake.parquet")
    run = run_job(store, [moved], Settings())

    assert run["n_machines"] == 1 and run["n_flags"] < 5 * 24 * 10
    assert_same(results_at(store.location), results_without_spark(changed, Settings()))
    assert_held_back_as_in_one_run(store, changed)

    flags, alarms = (results_at(store.location)[name].machine.eq("pump").sum() for name in ("flags", "alarms"))
    write_lake(readings[~pump], tmp_path / "lake.parquet")
    message = run_job(store, [moved], Settings())["message"]
    assert message in caplog.messages and message == (
        f"Removed {flags:,} flags and {alarms} alarms that were published: {changed.machine.eq('pump').sum():,}"
        " reading(s) of P-02/pump are no longer in the input."
        " To keep the results of readings that age out, set lake.retention."
    )
    assert_same(results_at(store.location), results_without_spark(readings[~pump], Settings()))


@pytest.mark.slow
def test_a_new_period_redoes_its_machine(store, lake):
    periods = {("P-02", "pump"): (Period(micros(day(13)), micros(day(15)), "exclude"),)}
    run = run_job(store, [lake], Settings(), periods, micros(day(17)))
    assert run["n_machines"] == 1
    readings = small_fleet()[small_fleet().ts < day(17)]
    assert_same(results_at(store.location), results_without_spark(readings, Settings(), periods))


@pytest.mark.slow
def test_a_stream_waits_for_late_data_and_then_equals_one_run(store, expected, tmp_path):
    readings, source = small_fleet(), str(tmp_path / "delta")
    command = ["stream", source, "--out", store.location, "--available-now"]
    write_deltalake(source, readings[readings.ts <= day(18)].reset_index(drop=True))
    assert run_command([*command, "--delay", "6h"]) == 0
    assert read_table(store.location, "flags").to_pandas().end_ts.max() == day(17.75)

    upserts = readings[readings.ts.between(day(17.9), day(19))].reset_index(drop=True)
    same = "t.machine = u.machine AND t.sensor = u.sensor AND t.ts = u.ts"
    merge = DeltaTable(source).merge(upserts, same, source_alias="u", target_alias="t")
    merge.when_matched_update_all().when_not_matched_insert_all().execute()
    assert run_command([*command, "--delay", "6h"]) == 0
    assert read_table(store.location, "flags").to_pandas().end_ts.max() == day(18.75)

    write_deltalake(source, readings[readings.ts > day(19)].reset_index(drop=True), mode="append")
    assert run_command(command) == 0
    assert_same(results_at(store.location), expected)
