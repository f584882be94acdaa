"""The sensors that the studies are measured on, as `yasa compare` and `yasa tune` hand them to their workers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from yasa_spark._blocks.grid import Grid
from yasa_spark._monitors.contract import MachineContext
from yasa_spark._monitors.factories import stop_monitor
from yasa_spark._monitors.replay import pieces_of
from yasa_spark._periods import Period
from yasa_spark._settings import Settings
from yasa_spark._studies.history import History
from yasa_spark._synthetic import Recipe, generate_machine
from yasa_spark._tables.periods_file import read_periods


def generated(sensors: int, days: int) -> list[History]:
    machine = generate_machine(Recipe(sensors=sensors, days=days))
    return _histories(MachineContext(machine.platform, machine.name, Settings()), machine.readings())


def public(folder: Path, sensors: int) -> list[History]:
    """A sample of a labelled set's sensors. Each run of faulty instants becomes a fault period."""
    settings = Settings(window=json.loads((folder / "set.json").read_text())["window"])
    trusted = read_periods(folder / "periods.csv") if (folder / "periods.csv").exists() else {}
    truth = pd.read_parquet(folder / "truth.parquet").sort_values("ts").groupby("machine")
    found = []
    for key, readings in pd.read_parquet(folder / "readings.parquet").groupby(["platform", "machine"]):
        labels = truth.get_group(key[1])
        times = _micros(labels.ts)
        edges = np.append(times, times[-1] + 1)[np.flatnonzero(np.diff(np.r_[False, labels.fault, False]))]
        faults = (Period(start, end, "fault") for start, end in edges.reshape(-1, 2).tolist())
        found += _histories(MachineContext(key[0], key[1], settings, (*trusted.get(key, ()), *faults)), readings)
    return [found[place] for place in np.random.default_rng(0).permutation(len(found))[:sensors]]


def _histories(context: MachineContext, readings: pd.DataFrame) -> list[History]:
    series = {str(name): (_micros(own.ts), own.value.to_numpy(np.float64)) for name, own in readings.groupby("sensor")}
    piece = max(pieces_of(series, Grid.of(context.settings)), key=lambda piece: sum(map(len, piece.values())))
    span = next(iter(piece.values()))
    off = stop_monitor(context).advance(span.first, len(span), {sensor: steps.mean for sensor, steps in piece.items()})
    return [History(context, sensor, steps, off) for sensor, steps in piece.items()]


def _micros(times: pd.Series) -> np.ndarray:
    return pd.DatetimeIndex(times).as_unit("us").asi8
