"""List the slow changes of real machines, and count the planted ramps that are found. No Spark is needed.

usage: python -m benchmarks.trends DATA/machines/gas-turbine ...

The sets are those of `benchmarks.machines`. docs/trends.md describes the trials.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._core.settings import Settings
from yasa_spark._detector import constants
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of, series_of, tables_of
from yasa_spark._detector.roles import role_of
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.trends.attribution import own_changes
from yasa_spark._detector.trends.changes import TREND, Change

RAMP_DAYS = 60


def slow_changes(readings: pd.DataFrame, window: str) -> pd.DataFrame:
    """The rows that a run would write."""
    context = MachineContext("", "", Settings(window=window))
    blocks = blocks_of(context, series_of(readings))
    made = deal_pieces({context.key: MachinePlan(context, None, blocks[-1].block)}, blocks)
    own = [record for record in made if record.kind == SLOW_CHANGES.name]
    return tables_of(own, [SLOW_CHANGES])[SLOW_CHANGES.name].to_pandas()


def daily_means(readings: pd.DataFrame) -> pd.DataFrame:
    days = readings.pivot_table("value", "ts", "sensor", observed=True).resample("1D")
    return days.mean().where(days.count() >= constants.DAY_SHARE * days.count().max())


def seen_on(days: pd.DataFrame) -> list[tuple[str, Change]]:
    """What a run on the last of these days would find, were nothing closed yet."""
    means = days.to_numpy()[-constants.TREND_MEMORY_DAYS :].T
    found = own_changes(means, np.array([role_of(name) for name in days.columns]), dict.fromkeys(range(len(means)), 0))
    return [(days.columns[row], change) for row, change, _ in found]


def _ongoing(days: pd.DataFrame) -> dict[str, Change]:
    last = np.flatnonzero(days[-constants.TREND_MEMORY_DAYS :].notna().any(axis=1))[-1]
    return {name: change for name, change in seen_on(days) if change.kind == TREND and change.stop > last}


def ramps(days: pd.DataFrame, sizes: dict[str, float]) -> pd.DataFrame:
    """Every 75 days, each sensor in turn gets a ramp to its planted size. It is looked for on its last day."""
    rows = []
    for end in range(150, len(days), 75):
        before = _ongoing(days[:end])
        for sensor, size in sizes.items():
            if 2 * days[sensor].iloc[end - RAMP_DAYS : end].count() > RAMP_DAYS:
                planted = days[:end].copy()
                planted.loc[planted.index[-RAMP_DAYS:], sensor] += size * np.arange(RAMP_DAYS) / RAMP_DAYS
                found = _ongoing(planted)
                own, others = found.get(sensor), set(found) - set(before) - {sensor}
                error = abs(own.rate - size / RAMP_DAYS) if own else np.nan
                is_close, is_covered = error < abs(size) / RAMP_DAYS / 4, own and error < constants.ONSET * own.error
                rows.append((sensor, 1, bool(own), is_close, bool(is_covered), len(others)))
    columns = ["sensor", "planted", "found", "rate within 25%", "rate within 2 errors", "other sensors"]
    table = pd.DataFrame(rows, columns=columns).groupby("sensor").sum()
    return pd.concat([table, table.sum().to_frame("all").T])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path)
    for folder in parser.parse_args().sets:
        spec = json.loads((folder / "set.json").read_text())
        for machine, readings in pd.read_parquet(folder / "readings.parquet").groupby("machine", observed=True):
            shown = ["sensor", "kind", "start_ts", "end_ts", "level_before", "level", "rate_per_day", "is_ongoing"]
            print(f"\n{folder.name} {machine}\n{slow_changes(readings, spec['window'])[shown].to_string(index=False)}")
            days = daily_means(readings)
            weeks = range(28, len(days), 7)
            listed = Counter(name for end in weeks for name in {name for name, _ in seen_on(days[:end])})
            print(f"Of {len(weeks)} weekly looks, those that list a sensor: {dict(listed)}")
            print(ramps(days, spec["plant"]).to_string(), flush=True)


if __name__ == "__main__":
    main()
