"""Small lakes, and comparing outputs through delta-rs."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
from deltalake import DeltaTable

from yasa_spark._studies.synthetic import Recipe, generate_machine

START = pd.Timestamp("2025-01-06", tz="UTC")
ODD_NAME = "K'1 \\ ${x} `é`"
ORDER = {
    "flags": ["sensor", "start_ts"],
    "segments": ["sensor", "start_ts"],
    "models": ["sensor", "valid_from"],
    "regimes": ["start_ts"],
    "alarms": ["raised_ts"],
}


def day(number):
    return START + pd.Timedelta(days=number)


def micros(time):
    return time.value // 1000


@cache
def small_fleet():
    """Two machines for 20 days. One ends in a fault, and gains a sensor on day 17. Do not change the frame."""
    recipe = {"sensors": 4, "days": 20, "settling_days": 12, "fault_size": 80}
    faults = {"faults": ("level_shift", "level_shift"), "ends_in_fault": True}
    troubled = generate_machine(Recipe(**recipe, **faults), 1, "P-01", ODD_NAME).readings()
    healthy = generate_machine(Recipe(**recipe), 2, "P-02", "pump").readings()
    newcomer = troubled[(troubled.sensor == troubled.sensor.iloc[-1]) & (troubled.ts >= day(17.3))].assign(sensor="new")
    readings = pd.concat([troubled, healthy, newcomer], ignore_index=True)
    return readings.astype({"platform": str, "machine": str, "sensor": str, "ts": "datetime64[us, UTC]"})


def write_lake(readings, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    readings.to_parquet(path, index=False)
    return str(path)


def in_order(rows, name):
    """Rows as plain lists, in one order, whichever way they were read."""
    frame = rows.to_pandas() if isinstance(rows, pa.Table) else rows
    frame = frame.sort_values(["platform", "machine", *ORDER[name]], ignore_index=True)
    return pd.DataFrame({column: [_plain(value) for value in frame[column]] for column in sorted(frame)}, dtype=object)


def _plain(value):
    if isinstance(value, dict):
        return list(value.items())
    if hasattr(value, "__len__") and not isinstance(value, str | bytes):
        return [_plain(item) for item in value]
    return None if pd.isna(value) else value


def read_table(out, name):
    return DeltaTable(f"{out}/{name}").to_pyarrow_table(engine="datafusion")


def results_at(out):
    return {name: in_order(read_table(out, name), name) for name in ORDER}


def results_without_spark(readings, settings, periods=None):
    from yasa_spark._detector.replay import replay

    tables = replay(readings, settings, periods or {})
    return {name: in_order(tables[name], name) for name in ORDER}


def outcomes(out):
    return list(read_table(out, "runs").to_pandas().sort_values("run_number").outcome)


def assert_same(found, expected):
    for name in ORDER:
        pd.testing.assert_frame_equal(found[name], expected[name], check_exact=True, obj=name)


def hot_bearing(machine="hot", days=11):
    """Three sensors every quarter of an hour. The bearing is 35 degrees too hot from day 9 on."""
    times = pd.date_range(START, day(days), freq="15min", inclusive="left", unit="us")
    age = np.arange(len(times)) / 96
    load, noise = 70 + 8 * np.sin(2 * np.pi * age), np.random.default_rng(0).normal(0, 0.3, (3, len(times)))
    values = {"power": load, "flow": 2 * load, "bearing": 42 + load / 4 + 35 * (age >= 9)}
    wide = pd.DataFrame(values, times.rename("ts")) + noise.T
    return wide.reset_index().melt("ts", var_name="sensor").assign(platform="P", machine=machine)
