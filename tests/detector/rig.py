"""Small machines, a reading every five minutes, and what the replay makes of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from yasa_spark._core.periods import Period
from yasa_spark._core.settings import Settings
from yasa_spark._detector.contract import MachineContext, Stops
from yasa_spark._detector.factories import expected_monitor
from yasa_spark._detector.replay import blocks_of, replay_machine, replay_records, tables_of
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.stages.records import CHECKPOINTS

HOUR, DAY = 12, 288
STEP = 300_000_000
START = 20_000 * DAY * STEP


def noise(days, seed=0, follows=0.5):
    """Autocorrelated noise with a deviation of 1."""
    shocks = np.random.default_rng(seed).standard_normal(round(days * DAY))
    return lfilter([np.sqrt(1 - follows**2)], [1, -follows], shocks)


def machine(sensors, days, seed=0, follows=0.5):
    return {f"s{number}": 100 + noise(days, 1000 * seed + number, follows) for number in range(sensors)}


def span(start_day, hours):
    return slice(round(start_day * DAY), round(start_day * DAY + hours * HOUR))


def period(start_day, end_day, kind):
    return Period(START + round(start_day * DAY) * STEP, START + round(end_day * DAY) * STEP, kind)


def load(days, seed=0, hours=6):
    """A load that wanders with a deviation of 1."""
    return noise(days, 500 + seed, np.exp(-1 / (hours * HOUR)))


def loaded(sensors, demand, seed=0, lag=0.0):
    """Sensors that follow ``demand`` by 8 or more times their noise. All but the first are ``lag`` hours late."""
    kept = np.exp(-1 / (lag * HOUR)) if lag else 0.0
    late = demand[0] + lfilter([1 - kept], [1, -kept], demand - demand[0])
    values = machine(sensors, len(demand) / DAY, seed)
    return {
        name: own + (8 + place % 5) * (late if place else demand) for place, (name, own) in enumerate(values.items())
    }


def forecast_of(context, steps, off):
    """What a machine with this one sensor expects of it."""
    return expected_monitor(context).advance({"s": steps}, Stops(off, *np.zeros((2, len(off)), bool)))["s"]


def series_of(values):
    """Times and values by sensor. A NaN is a missing reading."""
    return {name: (START + STEP * np.flatnonzero(~np.isnan(own)), own[~np.isnan(own)]) for name, own in values.items()}


@dataclass
class Result:
    """The tables, with every time in days from the start."""

    segments: pd.DataFrame
    models: pd.DataFrame
    flags: pd.DataFrame
    alarms: pd.DataFrame
    regimes: pd.DataFrame

    def windows(self, start_day, hours, sensor="s0"):
        flags = self.flags[self.flags.sensor == sensor]
        return flags[(flags.start_ts > start_day - 1e-6) & (flags.end_ts < start_day + hours / 24 + 1e-6)]


def run(values, periods=(), series=None, tunings=None, tags=None, verdicts=(), amendments=(), **settings):
    context = MachineContext("P", "M", Settings(**settings), tuple(periods), tags or {}, tuple(verdicts), amendments)
    tables = {}
    for name, table in replay_machine(context, series or series_of(values), tunings).items():
        tables[name] = frame = table.to_pandas()
        for column in frame.select_dtypes("datetimetz"):
            frame[column] = (frame[column] - pd.Timestamp(START, unit="us", tz="UTC")) / pd.Timedelta(days=1)
    return Result(**tables | {"alarms": tables["alarms"].sort_values("raised_ts", ignore_index=True)})


def in_one_run_and_daily(context, values):
    """The tables of one replay, and those of a replay a block that resumes from the checkpoints."""
    blocks = blocks_of(context, series_of(values))
    first, last = blocks[0].block, blocks[-1].block
    whole, daily, saved = replay_records(MachinePlan(context, None, last), blocks), [], []
    for block in range(first, last + 1):
        plan = MachinePlan(context, block if saved else None, block, is_final=block == last)
        daily += replay_records(plan, saved + [record for record in blocks if record.block == block])
        saved = [record for record in daily if record.kind in CHECKPOINTS and record.block == block + 1]
    return tables_of(whole), tables_of(daily)
