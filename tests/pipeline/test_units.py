"""A unit can give a sensor its role, and so change the results."""

import pytest

from tests.support import day, hot_bearing, micros, read_table, write_lake
from yasa_spark import Settings
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.status import read_status
from yasa_spark._storage.rows import frame_of
from yasa_spark._storage.store import Store


@pytest.mark.slow
def test_only_a_unit_that_changes_a_role_redoes_its_machine_which_is_still_young(spark, tmp_path):
    store, inputs = Store(spark, str(tmp_path / "out")), [write_lake(hot_bearing(days=4), tmp_path / "lake.parquet")]

    def run_with(unit):
        row = {"platform": "P", "machine": "hot", "sensor": "bearing", "unit": unit, "first_ts": micros(day(0))}
        store.replace(SENSORS, frame_of(store, [row], SENSORS))
        return run_job(store, inputs, Settings())["outcome"]

    assert [run_with(unit) for unit in ("mm/s", "in/s", "°C")] == ["complete", "unchanged", "complete"]
    assert set(read_table(store.location, "models").to_pandas().query("sensor == 'bearing'").role) == {"heat"}
    assert read_status(store, 1).machines[0]["note"].startswith("young: only gross faults alarm")
