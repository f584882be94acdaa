"""State that cannot be used is built again, and is never taken for a sensor's failure."""

from pathlib import Path

import pytest
from pyspark.sql import functions as F

from tests.support import assert_same, day, micros, results_at
from yasa_spark import Settings
from yasa_spark._core.parts import Failure
from yasa_spark._detector import codec
from yasa_spark._detector.guard import Guard
from yasa_spark._detector.stages import sensors
from yasa_spark._pipeline import work
from yasa_spark._pipeline.local_status import read_local_status
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.status import read_status
from yasa_spark._storage.private import STATE


def overwrite_checkpoints(store, where, data):
    chosen = F.expr(f"kind = 'sensor_state' AND {where}")
    store.replace(STATE, store.read(STATE).withColumn("data", F.when(chosen, F.lit(data)).otherwise(F.col("data"))))


@pytest.mark.slow
def test_a_damaged_checkpoint_is_built_again(store, lake, expected, caplog):
    overwrite_checkpoints(store, "machine = 'pump'", codec.dump(sensors._Checkpoint(monitor=b"[2,{}]\n")))
    assert run_job(store, [lake], Settings())["outcome"] == "complete"
    assert "a checkpoint cannot be read" in caplog.text
    assert_same(results_at(store.location), expected)


@pytest.mark.slow
def test_a_failed_sensor_is_logged_with_its_traceback_and_a_later_release_tries_it_again(
    store, lake, expected, caplog, monkeypatch
):
    since = micros(day(17)) // 86_400_000_000
    failure = sensors._Checkpoint(
        guard=Guard([Failure("sensor", micros(day(16)), "ValueError: odd\nTraceback: line 7")])
    )
    overwrite_checkpoints(store, f"machine = 'pump' AND sensor LIKE 'ST%' AND block = {since}", codec.dump(failure))
    assert run_job(store, [lake], Settings(), until=micros(day(18)))["n_failed_sensors"] == 1
    assert "Traceback: line 7" in caplog.text
    assert read_local_status(Path(store.location), 5) == read_status(store, 5)
    assert [failure["reason"] for failure in read_status(store, 1).failures] == ["ValueError: odd"]

    monkeypatch.setattr(work, "__version__", "99.0")
    assert run_job(store, [lake], Settings())["n_failed_sensors"] == 0
    assert_same(results_at(store.location), expected)
