"""What the search of `yasa tune` gains on time that it never saw, without Spark.

usage: python benchmarks/tuning_gain.py DATA

It tunes 12 sensors of a generated machine on planted anomalies, and the first 12 of one ASD server on its faults.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from studies import periods_of

from yasa_spark._blocks.grid import Grid
from yasa_spark._monitors.contract import MachineContext
from yasa_spark._monitors.factories import stop_monitor
from yasa_spark._monitors.replay import pieces_of
from yasa_spark._periods import Period
from yasa_spark._settings import load_settings
from yasa_spark._studies.history import History
from yasa_spark._studies.tune.search import LAST_BLOCKS, tune_sensor
from yasa_spark._synthetic import Recipe, generate_machine

SENSORS, BUDGET = 12, 30


def histories(readings: pd.DataFrame, periods: tuple[Period, ...], method: str) -> Iterator[History]:
    context = MachineContext("platform", "machine", load_settings(detector={"method": method}), periods)
    series = {
        str(sensor): (pd.DatetimeIndex(own.ts).as_unit("us").asi8, own.value.to_numpy(np.float64))
        for sensor, own in readings.groupby("sensor")
    }
    (piece,) = pieces_of(series, Grid.of(context.settings))
    span = next(iter(piece.values()))
    off = stop_monitor(context).advance(span.first, len(span), {sensor: steps.mean for sensor, steps in piece.items()})
    return (History(context, sensor, piece[sensor], off) for sensor in list(piece)[:SENSORS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    folder = parser.parse_args().data / "labelled" / "asd"
    servers, faults = pd.read_parquet(folder / "readings.parquet"), periods_of(folder)
    server = min(faults.machine)
    faults = faults[faults.machine == server]
    periods = tuple(
        Period(row.start_ts.value // 1000, row.end_ts.value // 1000, "fault") for row in faults.itertuples()
    )
    sets = {
        "generated": (generate_machine(Recipe(sensors=SENSORS, days=LAST_BLOCKS)).readings(), ()),
        "asd": (servers[servers.machine == server], periods),
    }
    rows = pd.DataFrame(
        {"set": name, "detector": method, **row}
        for name, (readings, its_periods) in sets.items()
        for method in ("yasa_svm", "plain_svm")
        for history in histories(readings, its_periods, method)
        for row in tune_sensor(history, BUDGET, seed=0)
    )
    gain = rows.untuned_loss - rows.tuned_loss
    groups = rows.assign(sensors=1, better=gain > 0, worse=gain < 0).groupby(["set", "detector", "labels"], sort=False)
    counts = groups[["sensors", "is_changed", "better", "worse"]].sum()
    print(counts.join(groups[["untuned_loss", "tuned_loss"]].mean().round(3)).to_string())


if __name__ == "__main__":
    main()
