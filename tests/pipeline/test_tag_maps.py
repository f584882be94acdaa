"""A tag map on lakes, tables and streams, changes from now on, and answers that leave an alarm up."""

import csv
import io
import os
import re

import pandas as pd
import pytest

from tests.support import day, hot_bearing, outcomes, read_table, results_at, write_lake
from yasa_spark import detect, load_settings, register_views
from yasa_spark._cli.main import run_command

MAP = """tag,machine,sensor,unit,part,alarm_above
bearing,,,°C,drive end,90
bearing,other,,°C,drive end,none
FLOW,,=inlet flow,m3/h,,
po*,,,kW,,
baering,,,K,,
"""


@pytest.fixture
def yasa(spark, tmp_path, capsys):
    def call(*arguments, code=0, out="out"):
        assert run_command([*arguments, "--out", tmp_path / out]) == code, capsys.readouterr().err
        return capsys.readouterr()

    return call


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def alarms_of(out, **wanted):
    rows = read_table(out, "alarms").to_pandas().sort_values("raised_ts")
    return [row for row in rows.itertuples() if all(getattr(row, name) == value for name, value in wanted.items())]


@pytest.mark.slow
def test_a_lake_is_read_in_place_under_a_map_that_yasa_tags_gives_back(spark, yasa, tmp_path):
    readings, out = pd.concat(map(hot_bearing, ("hot", "other"))), tmp_path / "out"
    hours = readings[readings.sensor == "power"].assign(sensor="hours", value=lambda rows: rows.index // 4)
    lake = write_lake(pd.concat([readings, hours]), tmp_path / "lake.parquet")
    said = yasa("run", lake, "--tag-map", written(tmp_path / "tags.csv", MAP)).err
    assert "row 6 of the tag map has the tag 'baering'" in said and "The nearest is 'bearing'" in said
    assert not os.path.exists(out / "readings")
    (limit,), (damage,) = (alarms_of(out, machine="hot", category=name) for name in ("limit", "damage"))
    assert len(alarms_of(out)) == 3 and limit.part == damage.part == "drive end" and "°C" in damage.condition
    first = results_at(out)

    printed = yasa("tags").out
    rows = {row["tag"]: row for row in csv.DictReader(io.StringIO(printed)) if row["machine"] == "hot"}
    assert (rows["FLOW"]["sensor"], rows["hours"]["kind"], rows["power"]["unit"]) == ("'=inlet flow", "counter", "kW")
    assert (rows["bearing"]["harmful"], rows["bearing"]["alarm_above"]) == ("high", "90.0")
    yasa("run", lake, "--tag-map", written(tmp_path / "again.csv", printed))
    yasa("run", lake)
    assert outcomes(out) == ["complete", "unchanged", "unchanged"]

    table = spark.createDataFrame(pd.read_csv(io.StringIO(printed), dtype=str, keep_default_na=False))
    table.write.format("delta").save(str(tmp_path / "map"))
    found = detect(spark.read.parquet(lake), load_settings(ingest={"tag_map": str(tmp_path / "map")})).alarms
    assert sorted(row.reason for row in found.collect()) == sorted(first["alarms"].reason)

    renaming = written(tmp_path / "tags.csv", MAP.replace("=inlet", "outlet"))
    assert "turns the sensor '=inlet flow' into" in yasa("run", lake, "--tag-map", renaming, "--from-now", code=2).err
    yasa("run", lake, "--tag-map", renaming)
    assert set(results_at(out)["flags"].sensor) == {"power", "outlet flow", "bearing", "hours"}


@pytest.mark.slow
def test_changes_from_now_on_leave_the_past_and_hold_in_a_replay_of_late_data(spark, yasa, tmp_path):
    readings, out = hot_bearing(days=15), tmp_path / "out"
    is_late = (readings.sensor == "flow") & readings.ts.between(day(3), day(3.01))
    lake = str(tmp_path / "lake")
    spark.createDataFrame(readings[~is_late]).write.format("delta").save(lake)
    yasa("run", lake, "--until", day(9.5).isoformat())
    before, config = results_at(out), written(tmp_path / "new.toml", "[detector]\nnu = 0.3\n")
    changed = "--config", config, "--tag-map", written(tmp_path / "tags.csv", "tag,alarm_above\nbearing,80\n")

    assert re.search("nu was 0.05.*--from-now.*--recompute", yasa("run", lake, *changed, code=2).err)
    refusal = yasa("run", lake, "--window", "2h", "--from-now", code=2).err
    assert "--from-now cannot accept that for window, since" in refusal and "--recompute" in refusal
    yasa("stream", lake, *changed, "--from-now", "--available-now")
    final = before["flags"].query("is_provisional == False")
    pd.testing.assert_frame_equal(
        results_at(out)["flags"].merge(final[["sensor", "start_ts"]]), final.reset_index(drop=True)
    )
    (change,) = read_table(out, "setting_changes").to_pylist()
    assert change["valid_from"] == before["regimes"].end_ts.max() and "nu was 0.05 and is now 0.3" in change["changes"]

    spark.createDataFrame(readings[is_late]).write.format("delta").mode("append").save(lake)
    yasa("run", lake, *changed)
    models = results_at(out)["models"]
    assert [alarm.onset_ts for alarm in alarms_of(out, category="limit")] == [day(9.5)]
    assert (models[models.valid_from < day(9.5)].nu < 0.3).all() and (models.nu == 0.3).any()

    yasa("run", lake, *changed, "--recompute")
    assert [alarm.onset_ts for alarm in alarms_of(out, category="limit")] == [day(9)]
    assert not len(read_table(out, "setting_changes")) and len(read_table(out, "tag_history")) == 3


@pytest.mark.slow
def test_an_export_keeps_its_limits_and_its_alarms_can_be_seen_shelved_and_maintained_by_part(spark, yasa, tmp_path):
    wide, out = hot_bearing().pivot(index="ts", columns="sensor", values="value"), tmp_path / "out"
    wide.to_csv(tmp_path / "export.csv")
    tags = written(tmp_path / "tags.csv", "tag,unit,part,alarm_above\nbear*,°C,Shaft,90\nflow,,piping,\n")
    yasa("ingest", tmp_path / "export.csv", "--tag-map", tags, "--machine", "M")
    yasa("run", out / "readings", "--until", day(10).isoformat())
    (limit,), (damage,) = (alarms_of(out, category=name) for name in ("limit", "damage"))

    assert "stays up while the reading" in yasa("feedback", limit.alarm_id, "--verdict", "false").out
    assert "healthy baseline" in yasa("feedback", damage.alarm_id, "--verdict", "false").out
    yasa("feedback", damage.alarm_id, "--withdraw")
    yasa("feedback", damage.alarm_id, "--verdict", "seen", "--shelve", "14d")
    work = "feedback", "--machine", "M", "--maintenance", day(10.5).isoformat(), "--part"
    assert "The nearest is 'piping'" in yasa(*work, "pipng", code=2).err
    assert "The rest stays watched" in yasa(*work, "Piping").out
    yasa("run", out / "readings")

    register_views(spark, out)
    up = {row.category: row for row in spark.table("open_alarms").collect()}
    assert up["damage"].seen_ts and up["damage"].shelved_until_ts and up["limit"].shelved_until_ts is None
    assert sorted(row.verdict for row in spark.table("verdicts").collect()) == ["false", "maintenance"]
    latest = results_at(out)["flags"].groupby("sensor").status.last().to_dict()
    assert latest == {"bearing": "scored", "flow": "learning", "power": "scored"}
