"""Grades that are carried from one ingest to the next equal those of all the readings."""

import numpy as np
import pandas as pd
import pyarrow as pa
from deltalake import DeltaTable

from yasa_spark._core.schema import KEY
from yasa_spark._ingest.grading.grades import Grader
from yasa_spark._ingest.spark import grades, stored_runs
from yasa_spark._ingest.tables import READINGS
from yasa_spark._storage.store import Store

START = pd.Timestamp("2025-03-24", tz="UTC")


def readings(machine, sensors, first, stop):
    times = pd.date_range(START + pd.Timedelta(minutes=first), periods=stop - first, freq="min", unit="us")
    rows = pd.MultiIndex.from_product([["P"], [machine], list(sensors), times], names=[*KEY, "ts"]).to_frame(False)
    values = np.random.default_rng(stop).normal(size=len(rows))
    rows["value"], rows["is_duplicate"] = np.where(values > 2, np.nan, values), values < -2
    rows["duplicate_values"] = [[value - 1, value + 1] if value < -2.5 else None for value in values]
    return rows.assign(status="good", bad_value=np.nan, file="a.csv")


def graded_whole(path):
    found = {}
    for key, rows in DeltaTable(path).to_pyarrow_dataset().to_table().to_pandas().sort_values("ts").groupby(list(KEY)):
        grader, counts = Grader(), (int(rows.is_duplicate.sum()), int(rows.duplicate_values.notna().sum()))
        grader.add(pd.DatetimeIndex(rows.ts).as_unit("us").asi8, rows.value.to_numpy(), *counts)
        found[key] = grader.grade()
    return found


def test_only_what_changed_is_read_again_and_the_grades_are_those_of_the_whole(spark, tmp_path, monkeypatch):

    monkeypatch.setattr(grades, "SMALL_TABLE_BYTES", 0)
    store, path, resumed = Store(spark, str(tmp_path / "out 100%")), tmp_path / "out 100%/readings", []
    store.reserve([READINGS, grades.GRADES])
    resumption = grades._resumption
    monkeypatch.setattr(grades, "_resumption", lambda *given: resumed.append(resumption(*given)) or resumed[-1])

    def add(*parts):
        rows = pa.Table.from_pandas(pd.concat(parts)[READINGS.names], READINGS.arrow, preserve_index=False)
        store.append(READINGS, spark.createDataFrame(rows).coalesce(1))

    def check():
        rows = grades.current_grades(store).toArrow().to_pandas()
        for name in ("first_ts", "last_ts"):
            rows[name] = pd.DatetimeIndex(rows[name]).as_unit("us").asi8
        assert rows.set_index(list(KEY)).to_dict("index") == graded_whole(path)
        return resumed[-1] and {machine: since for (_, machine), since in resumed[-1].since.items()}

    add(*(readings(machine, "ab", 0, 1500) for machine in ("grows", "late", "rests", "goes")))
    assert check() is None

    add(readings("grows", "a", 1600, 1700), readings("grows", "c", 700, 800), readings("late", "b", -9, 0))
    spark.sql(f"DELETE FROM {store.sql_name(READINGS)} WHERE machine = 'goes'")
    monkeypatch.setattr(stored_runs, "is_remote", lambda: True)  # Through Spark's scan, this time.
    assert check() == {"grows": (START + pd.Timedelta(minutes=700)).value // 1000, "late": None, "goes": None}

    monkeypatch.setattr(stored_runs, "is_remote", lambda: False)
    add(readings("grows", "ab", 1700, 1800))
    assert list(check()) == ["grows"]

    assert grades._resumption(store, "0 another table", DeltaTable(path).version()) is None
