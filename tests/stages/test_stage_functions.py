"""The three stages, chained by hand: many schedules of runs in the time that Spark takes for one."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.support import ORDER, assert_same, day, in_order, micros, results_without_spark, small_fleet
from yasa_spark import Settings
from yasa_spark._blocks.codec import pack
from yasa_spark._blocks.grid import Grid
from yasa_spark._blocks.reduce import reduce_readings
from yasa_spark._monitors.contract import MachineContext
from yasa_spark._stages import alarms, parcels, sensors
from yasa_spark._stages.parcels import Parcel
from yasa_spark._stages.plan import MachinePlan
from yasa_spark._stages.results import RESULT_TABLES, _unwrap_batches
from yasa_spark._stages.stops import find_stops

GRID = Grid.of(Settings())
FINAL_AT = {"segments": "closed_ts", "regimes": "closed_ts", "alarms": "cleared_ts"}


def machine_readings():
    return small_fleet().query("platform == 'P-01'")


def replay_once(readings, resume, saved):
    key = readings.platform.iloc[0], readings.machine.iloc[0]
    blocks = []
    for (block, sensor), rows in readings.groupby([readings.ts.astype("int64") // GRID.block, "sensor"]):
        if resume is None or block >= resume:
            steps = reduce_readings(rows.ts.astype("int64").to_numpy(), rows.value.to_numpy(), GRID, block * 288, 288)
            blocks.append(Parcel(*key, sensor, parcels.BLOCK, block, 0, pack(steps, 288)[0]))
    plan = {key: MachinePlan(MachineContext(*key, Settings()), resume, blocks[-1].block)}

    dealt = list(find_stops(plan, [parcel for parcel in saved if parcel.block == resume] + blocks))
    groups = pd.DataFrame(dealt).groupby("sensor", dropna=False)
    judged = [Parcel(*row) for _, group in groups for row in sensors.judge_sensor(plan, group).itertuples(index=False)]
    return list(alarms.raise_alarms(plan, sorted(judged, key=lambda parcel: parcel.block)))


def tables_of(made):
    def rows(table):
        batches = _unwrap_batches(table, parcels.to_batches(parcel for parcel in made if parcel.kind == table.name))
        return pa.Table.from_batches(list(batches), table.arrow).to_pandas()

    return {table.name: rows(table) for table in RESULT_TABLES}


def run_at(readings, times):
    saved, tables, unchanged_before = [], {}, -np.inf
    for time in times:
        seen = readings[readings.ts < time]
        usable = min(unchanged_before, micros(seen.ts.max()) // GRID.block)
        resume = max((parcel.block for parcel in saved if parcel.block <= usable), default=None)
        made = replay_once(seen, resume, saved)
        saved = [parcel for parcel in saved if resume and parcel.block <= resume]
        saved += [parcel for parcel in made if parcel.kind in parcels.CHECKPOINTS]
        for name, fresh in tables_of(made).items():
            if resume is not None:
                old, since = tables[name], pd.Timestamp(resume * GRID.block, unit="us", tz="UTC")
                kept = old[old[FINAL_AT[name]] <= since] if name in FINAL_AT else old[old[ORDER[name][-1]] < since]
                fresh = pd.concat([kept, fresh]) if len(kept) and len(fresh) else kept if len(kept) else fresh
            tables[name] = fresh
        unchanged_before = micros(time) // GRID.block
    return {name: in_order(rows, name) for name, rows in tables.items()}


@pytest.mark.parametrize(
    "days",
    [range(1, 21), [*np.arange(17, 18, 1 / 24), 20], [*np.sort(np.random.default_rng(0).uniform(0, 20, 9)), 20]],
    ids=["daily", "hourly", "whenever"],
)
def test_any_schedule_of_runs_gives_the_results_of_one(days):
    readings = machine_readings()
    assert_same(run_at(readings, map(day, days)), results_without_spark(readings, Settings()))


def test_runs_during_and_after_long_silences_give_the_results_of_one():
    readings = machine_readings().copy()
    readings.loc[readings.ts >= day(17.5), "ts"] += pd.Timedelta(days=60)
    readings.loc[readings.ts >= day(15.2), "ts"] += pd.Timedelta(days=5)
    once = run_at(readings, [day(99)])
    assert_same(run_at(readings, map(day, [15, 17, 21, 40, 82.9, 83, 99])), once)
    flags = once["flags"].query("sensor == 'new'")
    assert list(flags.start_ts[1:]) == list(flags.end_ts[:-1])


def test_a_failing_sensor_gets_status_error_and_the_others_finish(monkeypatch):
    real = sensors.sensor_monitor
    monkeypatch.setattr(
        sensors, "sensor_monitor", lambda context, name, *rest: 1 / 0 if name == "new" else real(context, name, *rest)
    )
    flags = run_at(machine_readings(), [day(19), day(20)])["flags"]
    failed, others = flags[flags.sensor == "new"], flags[flags.sensor != "new"]
    assert set(failed.status) == {"error"} and set(failed.reason) == {"ZeroDivisionError: division by zero"}
    assert failed.end_ts.max() == others.end_ts.max() == day(20)
    assert "scored" in set(others.status) and "error" not in set(others.status)
