import time
from dataclasses import asdict

import pytest
from deltalake import write_deltalake

from tests.support import assert_same, day, outcomes, read_table, results_at, small_fleet, write_lake
from yasa_spark import Settings, load_settings
from yasa_spark._cli.main import run_command
from yasa_spark._core.errors import BusyError, InputError
from yasa_spark._core.results import ALARMS
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.settings_check import refuse_changed
from yasa_spark._storage import lease, runs
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.store import Store


@pytest.mark.slow
def test_a_failing_write_is_reported_and_the_next_run_mends_it(store, lake, expected, capsys):
    segments = f"delta.`{store.location}/segments`"
    store.spark.sql(f"ALTER TABLE {segments} SET TBLPROPERTIES ('delta.appendOnly' = 'true')")
    assert run_command(["run", lake, "--out", store.location]) == 1
    message = capsys.readouterr().err.splitlines()[-1]
    assert message.startswith("yasa: error:") and "APPEND_ONLY" in message
    assert read_table(store.location, "flags").to_pandas().end_ts.max() == day(20)

    store.spark.sql(f"ALTER TABLE {segments} UNSET TBLPROPERTIES ('delta.appendOnly')")
    run_job(store, [lake], Settings())
    assert outcomes(store.location) == ["complete", "failed", "complete"]
    assert_same(results_at(store.location), expected)


def test_changed_settings_are_refused_by_name(store, lake):
    with pytest.raises(InputError, match=r"window was '1h' and is now '2h'.*--recompute"):
        run_job(store, [lake], load_settings(window="2h"))
    assert outcomes(store.location) == ["complete"]


def test_the_same_window_spelled_differently_is_no_change():
    assert refuse_changed(asdict(Settings()), load_settings(window="60min", ingest={"platform": "x"}), "out") is None


def test_another_input_that_lacks_old_readings_is_refused(store, tmp_path):
    before = results_at(store.location)
    later = write_lake(small_fleet()[small_fleet().ts >= day(17)], tmp_path / "later.parquet")
    with pytest.raises(InputError, match="Name the old inputs too"):
        run_job(store, [later], Settings())
    assert_same(results_at(store.location), before)


def test_a_run_on_this_host_keeps_a_second_one_out(store, lake):
    with host_lock(store), pytest.raises(BusyError, match="on this host"):
        run_job(store, [lake], Settings())


def test_of_two_claims_on_one_number_the_second_is_refused_and_a_live_claim_holds(store, lake):
    history = runs.read_history(store)
    lease.claim(Store(store.spark, store.location), history, lease.new_run(history, host="elsewhere"))
    with pytest.raises(BusyError):
        lease.claim(Store(store.spark, store.location), history, lease.new_run(history))
    with pytest.raises(BusyError, match="run 2 on elsewhere"):
        run_job(store, [lake], Settings())

    (held,) = runs.read_history(store).unfinished
    expired = runs.RunHistory(None, ({**held, "heartbeat_ts": (time.time() - 601) * 1e6},))
    assert lease.refuse_if_held(store, expired) is None


def test_writes_of_a_run_that_was_taken_over_are_void(store):
    older, newer = (Store(store.spark, store.location) for _ in range(2))
    older.fence("output", 2)
    newer.fence("output", 3)
    count = store.read(ALARMS).count()
    newer.replace(ALARMS, store.read(ALARMS))
    older.replace(ALARMS, store.read(ALARMS).limit(0))
    assert store.read(ALARMS).count() == count > 0


def test_nothing_that_yasa_did_not_write_is_overwritten(spark, lake, tmp_path):
    write_lake(small_fleet().head(), tmp_path / "files/flags/mine.parquet")
    write_deltalake(tmp_path / "table/alarms", small_fleet().head())
    write_lake(small_fleet().head(), tmp_path / "input/a.parquet")
    before = sorted(tmp_path.rglob("*"))
    for source, out, message in [
        (lake, "files", "holds files that yasa did not write"),
        (lake, "table", "a table that yasa did not write"),
        (lake, "table/alarms", "itself a Delta table"),
        (str(tmp_path / "input"), "input/out", "lies inside the input"),
    ]:
        with pytest.raises(InputError, match=message):
            run_job(Store(spark, str(tmp_path / out)), [source], Settings())
    assert sorted(tmp_path.rglob("*")) == before


def test_a_missing_column_or_table_is_named_before_anything_is_written(spark, tmp_path):
    store = Store(spark, str(tmp_path / "out"))
    with pytest.raises(InputError, match=r"no column 'value'.*lake\.value"):
        run_job(store, [write_lake(small_fleet().drop(columns="value"), tmp_path / "a.parquet")], Settings())
    with pytest.raises(InputError, match=r"no\.such is neither a path nor a table"):
        run_job(store, ["no.such"], Settings())
    assert not (tmp_path / "out").exists()


def test_a_table_of_a_later_format_is_refused(store, lake):
    store.spark.sql(f"ALTER TABLE delta.`{store.location}/runs` SET TBLPROPERTIES ('yasa.format_version' = '99')")
    with pytest.raises(InputError, match="Upgrade yasa-spark"):
        run_job(store, [lake], Settings())


def test_the_empty_log_folder_of_a_killed_write_is_no_obstacle(store, tmp_path):
    for is_reserved in (True, False):
        (tmp_path / f"{is_reserved}/alarms/_delta_log").mkdir(parents=True)
        fresh = Store(store.spark, str(tmp_path / str(is_reserved)))
        fresh.reserve([ALARMS] * is_reserved)
        fresh.replace(ALARMS, store.read(ALARMS))
        assert fresh.wrote(ALARMS) and fresh.read(ALARMS).count() == store.read(ALARMS).count()
