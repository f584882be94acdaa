import re

import pandas as pd
import pytest
from deltalake import DeltaTable

import yasa_spark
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
from yasa_spark import Settings, load_settings
from yasa_spark._cli.main import run_command
from yasa_spark._core.parts import Failure
from yasa_spark._detector import codec
from yasa_spark._detector.guard import Guard
from yasa_spark._detector.stages import plan, sensors
from yasa_spark._pipeline.run import run_job
from yasa_spark._storage.migrations import FORMAT_VERSION
from yasa_spark._storage.store import Store


def test_the_test_fleet_has_something_of_everything(expected):
    assert set(expected["alarms"].is_provisional) == {True, False}
    assert {"scored", "learning", "off"} <= set(expected["flags"].status)


def test_a_run_gives_what_the_numerics_give_and_nothing_from_after_its_bound(store):
    readings = small_fleet()
    assert_same(results_at(store.location), results_without_spark(readings[readings.ts < day(17)], Settings()))
    (run,) = read_table(store.location, "runs").to_pylist()
    assert (run["outcome"], run["scored_to_ts"]) == ("complete", day(17))
    assert run["n_flags"] == len(read_table(store.location, "flags"))


@pytest.mark.parametrize("name", [*ORDER, "runs"])
def test_tables_carry_their_format_version_and_column_comments(store, name):
    table = DeltaTable(f"{store.location}/{name}")
    assert table.metadata().configuration["yasa.format_version"] == str(FORMAT_VERSION)
    assert all(field.metadata.get("comment") for field in table.schema().fields)


@pytest.mark.slow
def test_shuffled_renamed_zoneless_input_in_another_zone_and_a_catalog_gives_the_same_tables(spark, expected, tmp_path):
    shuffled = small_fleet().sample(frac=1, random_state=0).rename(columns={"ts": "Event Time", "sensor": "tag.name"})
    shuffled["Event Time"] = shuffled["Event Time"].dt.tz_localize(None)
    session = spark.newSession()
    session.conf.set("spark.sql.session.timeZone", "Asia/Kathmandu")
    session.conf.set("spark.sql.shuffle.partitions", "3")
    session.read.parquet(write_lake(shuffled, tmp_path / "lake.parquet")).repartition(5).createTempView("lake")
    session.sql(f"CREATE SCHEMA shuffled LOCATION '{tmp_path}/schema'")
    settings = load_settings(lake={"ts": "Event Time", "sensor": "tag.name"})

    yasa_spark.run(session, "lake", "spark_catalog.shuffled", settings, until="2025-01-24T07:13:00+02:00")
    results = yasa_spark.run(session, "lake", "spark_catalog.shuffled", settings)

    assert_same({name: in_order(getattr(results, name).toArrow(), name) for name in ORDER}, expected)
    assert session.table("shuffled.open_alarms").count() == 1
    assert DeltaTable(tmp_path / "schema/flags").metadata().description
    assert_same(results_at(tmp_path / "schema"), expected)


def test_detect_gives_the_same_alarms_with_no_tables(spark, lake, expected):
    alarms = yasa_spark.detect(spark.read.parquet(lake)).alarms.toArrow()
    pd.testing.assert_frame_equal(in_order(alarms, "alarms"), expected["alarms"])


@pytest.mark.slow
def test_stray_timestamps_and_passes_change_nothing(spark, tmp_path, monkeypatch):
    healthy = small_fleet().query("platform == 'P-02'")
    stray = healthy.iloc[:1].assign(ts=pd.Series(["2262-04-11"], healthy.index[:1], "datetime64[us, UTC]"))
    early = small_fleet().iloc[:1].assign(ts=pd.Series(["1970-01-01"], dtype="datetime64[us, UTC]"))
    readings = pd.concat([small_fleet(), stray, early])
    monkeypatch.setattr(plan, "MAX_STEPS", 288 * 15_000)

    run = run_job(Store(spark, str(tmp_path / "out")), [write_lake(readings, tmp_path / "lake.parquet")], Settings())

    assert DeltaTable(tmp_path / "out/flags").version() == 1
    assert run["n_flags"] < 10 * 24 * 23
    assert_same(results_at(tmp_path / "out"), results_without_spark(readings, Settings()))


@pytest.mark.slow
def test_a_failed_sensor_is_reported_and_can_be_recomputed(store, lake, expected, capsys):
    state = f"delta.`{store.location}/state`"
    failure = codec.dump(sensors._Checkpoint(guard=Guard([Failure("sensor", micros(day(17)), "ValueError: odd")])))
    chosen = "kind = 'sensor_state' AND machine = 'pump' AND sensor LIKE 'ST%'"
    store.spark.sql(f"UPDATE {state} SET data = X'{failure.hex()}' WHERE {chosen}")

    assert run_command(["run", lake, "--out", store.location, "--strict"]) == 3
    assert "1 sensor(s) failed" in capsys.readouterr().out
    flags = read_table(store.location, "flags").to_pandas().query("status == 'error'")
    assert len(flags) == 3 * 24 and flags.reason.str.startswith("ValueError").all()

    assert run_command(["status", "--out", store.location]) == 0
    assert flags.reason.iloc[0] in capsys.readouterr().out

    assert run_command(["run", lake, "--out", store.location, "--recompute-machine", "P-02/pump"]) == 0
    assert outcomes(store.location) == ["complete", "complete_with_errors", "complete"]
    assert_same(results_at(store.location), expected)


def test_the_demo_finds_what_it_planted(spark, tmp_path, capsys):
    assert run_command(["demo", "--out", tmp_path / "demo"]) == 0
    printed = capsys.readouterr().out
    assert "Caught 7 of 7 planted faults, with 0 false" in printed
    assert re.search("wear .* damage +caught .*(°C|µm) above", printed)
    assert str(tmp_path / "demo/report/index.html") in printed
    assert printed.strip().endswith(f"yasa serve --out {tmp_path / 'demo'}")
