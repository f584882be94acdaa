"""Readings that are too far ahead wait, and count once they are plausible."""

import pandas as pd
import pytest

import yasa_spark
from tests.support import assert_same, day, hot_bearing, in_order, micros, results_at, results_without_spark, write_lake
from yasa_spark import Settings
from yasa_spark._core.blocks import plausible
from yasa_spark._core.times import HOUR
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.streaming import start_stream
from yasa_spark._storage.store import Store


def with_stray_row(readings, time):
    return pd.concat([readings, readings[readings.ts == day(1)].assign(ts=time.as_unit("us"))])


def set_clock(monkeypatch, days):
    monkeypatch.setattr(plausible, "clock", lambda: micros(day(days)))


@pytest.mark.slow
def test_held_back_readings_are_named_and_count_when_the_clock_reaches_them(spark, tmp_path, monkeypatch):
    fast = hot_bearing("fast", 13)
    readings = pd.concat(
        [
            with_stray_row(hot_bearing("stray", 10), day(4000)),
            fast[(fast.ts < day(10.4)) | (fast.sensor == "flow")],
            hot_bearing("early", 1).assign(ts=lambda rows: rows.ts + pd.Timedelta("13D")),
        ]
    )
    store, inputs = Store(spark, str(tmp_path / "out")), [write_lake(readings, tmp_path / "lake.parquet")]
    set_clock(monkeypatch, 10.5)

    run = run_job(store, inputs, Settings())

    assert run["message"].count("are held back") == 3
    tables = results_at(store.location)
    assert_same(tables, results_without_spark(readings[readings.ts < day(10.4)], Settings()))
    assert tables["alarms"].cleared_ts.tolist() == [None, None]

    set_clock(monkeypatch, 15)
    run = run_job(store, inputs, Settings())

    assert (run["n_machines"], run["message"].count("are held back")) == (2, 1)
    assert_same(results_at(store.location), results_without_spark(readings[readings.ts < day(15)], Settings()))


@pytest.mark.slow
def test_a_machine_that_resumes_counts_once_it_is_back_and_the_runs_equal_one(spark, tmp_path):
    readings = hot_bearing(days=12)
    readings.loc[readings.ts >= day(10), "ts"] += pd.Timedelta("90D")
    store, lake = Store(spark, str(tmp_path / "out")), tmp_path / "lake"
    outcomes = []
    for number, (start, end) in enumerate([(0, 10), (10, 100.1), (100.1, 100.1), (100.1, 102)]):
        if start < end:
            write_lake(readings[readings.ts.between(day(start), day(end), "left")], lake / f"{number}.parquet")
        run = run_job(store, [str(lake)], Settings())
        outcomes.append((run["outcome"], run["scored_to_ts"] > micros(day(10)), "held back" in (run["message"] or "")))
    assert outcomes == [
        ("complete", False, False),
        ("complete", False, True),
        ("unchanged", False, True),
        ("complete", True, False),
    ]
    assert_same(results_at(store.location), results_without_spark(readings, Settings()))


@pytest.mark.slow
def test_detect_and_a_delayed_stream_are_not_misled_by_a_stray_row(spark, tmp_path):
    readings = hot_bearing()
    frame = spark.read.parquet(write_lake(with_stray_row(readings, day(40_000)), tmp_path / "lake.parquet"))
    alarms = in_order(yasa_spark.detect(frame).alarms.toArrow(), "alarms")
    pd.testing.assert_frame_equal(alarms, results_without_spark(readings, Settings())["alarms"])

    frame.write.format("delta").save(str(tmp_path / "delta"))
    store = Store(spark, str(tmp_path / "out"))
    start_stream(store, str(tmp_path / "delta"), Settings(), {}, delay=HOUR).awaitTermination()
    in_time = readings[readings.ts < readings.ts.max() - pd.Timedelta("1h")]
    assert_same(results_at(store.location), results_without_spark(in_time, Settings()))
