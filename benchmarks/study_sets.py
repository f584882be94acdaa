"""The sensors that the studies are measured on, as `yasa compare` and `yasa tune` hand them to their workers."""

import json
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.detection import stretches
from benchmarks.variants import micros
from yasa_spark._core.periods import Period
from yasa_spark._core.settings import Settings
from yasa_spark._detector import codec
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of, series_of
from yasa_spark._detector.stages.pieces import Piece
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._ingest.lists.periods_file import read_periods
from yasa_spark._studies.history import SensorHistory, pieces_by_block
from yasa_spark._studies.synthetic import Recipe, generate_machine


def generated(sensors: int, days: int) -> list[SensorHistory]:
    machine = generate_machine(Recipe(sensors=sensors, days=days))
    return _histories(MachineContext(machine.platform, machine.name, Settings()), machine.readings())


def public(folder: Path, sensors: int) -> list[SensorHistory]:
    """A sample of a labelled set's sensors. Each run of faulty instants becomes a fault period."""
    settings = Settings(window=json.loads((folder / "set.json").read_text())["window"])
    trusted = read_periods(folder / "periods.csv") if (folder / "periods.csv").exists() else {}
    truth = pd.read_parquet(folder / "truth.parquet").sort_values("ts").groupby("machine")
    found = []
    for key, readings in pd.read_parquet(folder / "readings.parquet").groupby(["platform", "machine"]):
        labels = truth.get_group(key[1])
        faults = (
            Period(start, end, "fault") for start, end in stretches(micros(labels.ts), labels.fault.to_numpy()).tolist()
        )
        found += _histories(MachineContext(key[0], key[1], settings, (*trusted.get(key, ()), *faults)), readings)
    return [found[place] for place in np.random.default_rng(0).permutation(len(found))[:sensors]]


def _histories(context: MachineContext, readings: pd.DataFrame) -> list[SensorHistory]:
    plan = {context.key: MachinePlan(context, None, None, is_final=False)}
    by_sensor = defaultdict(list)
    for record in pieces_by_block(None, plan, blocks_of(context, series_of(readings))):
        by_sensor[str(record.sensor)].append((record.block, codec.load(Piece, record.data)))
    return [
        SensorHistory.of_blocks(context, sensor, np.array([block for block, _ in own]), [piece for _, piece in own])
        for sensor, own in by_sensor.items()
    ]
