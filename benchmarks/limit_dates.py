"""Check the dates at which trends would reach a limit against machines that ran to failure. No Spark is needed.

usage: python -m benchmarks.limit_dates DATA/damage/ims DATA/damage/pronostia

The sets are those of `benchmarks.damage`. Test rigs wear out in hours or days and trends are read from daily means, so
each life is cut into 360 equal parts that stand for days. A sensor's limit is what it read in the last of them.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.variants import micros
from yasa_spark._detector import constants
from yasa_spark._detector.roles import role_of
from yasa_spark._detector.trends.adjustment import Adjusted
from yasa_spark._detector.trends.attribution import own_changes
from yasa_spark._detector.trends.changes import TREND, Change

LIFE_DAYS = 360
SHARES_OF_LIFE = (0.5, 0.7, 0.8, 0.9, 0.95)


def lives(folder: Path) -> Iterator[tuple[np.ndarray, np.ndarray, list[int]]]:
    """Each failed machine's daily means, as sensors by days, their roles, and the rows of the part that failed."""
    readings, marks = pd.read_parquet(folder / "readings.parquet"), pd.read_csv(folder / "states.csv")
    for failure in marks[marks.state == "damaged"].itertuples():
        own = readings[(readings.machine == failure.machine) & (readings.ts <= pd.Timestamp(failure.end_ts))]
        days = own.pivot_table("value", pd.cut(micros(own.ts), LIFE_DAYS, labels=False), "sensor", observed=True)
        part = [row for row, name in enumerate(days.columns) if name.startswith(tuple(failure.sensors.split()))]
        yield days.reindex(range(LIFE_DAYS)).to_numpy().T, np.array([role_of(name) for name in days.columns]), part


def days_to_limit(change: Change, adjusted: Adjusted, limit: float) -> tuple[float, float]:
    """The earliest and the latest, as the view `trends` works them out."""
    rate, gap = abs(change.rate), (limit - change.after) * np.sign(change.rate)
    doubt, load = max(2 * change.error, rate / 4), adjusted.explained[-constants.TREND_REVIEW_DAYS :].std()
    latest = (gap + 2 * change.scatter) / (rate - doubt) if rate > doubt else np.inf
    return max((gap - 2 * np.hypot(change.scatter, load)) / (rate + doubt), 0), max(latest, 0)


def look(means: np.ndarray, roles: np.ndarray, part: list[int], today: int) -> tuple[float, float]:
    """The days that the part's most urgent trend gives it, or NaN if it has none."""
    forecasts = [
        days_to_limit(change, adjusted, means[row, -1])
        for row, change, adjusted in own_changes(means[:, :today], roles, dict.fromkeys(part, 0))
        if change.kind == TREND and change.stop == today and (means[row, -1] - change.before) * change.rate > 0
    ]
    return min(forecasts, default=(np.nan, np.nan))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path)
    runs, rows = [life for folder in parser.parse_args().sets for life in lives(folder)], {}
    for share in SHARES_OF_LIFE:
        today = round(share * LIFE_DAYS)
        left, (earliest, latest) = LIFE_DAYS - today, np.transpose([look(*life, today) for life in runs])
        rows[f"{share:.0%} of life"] = {
            "days left": left,
            "runs": len(runs),
            "with a date": np.isfinite(earliest).sum(),
            "failed before the earliest": (left < earliest).sum(),
            "failed after the latest": (left > latest).sum(),
            "median days to the earliest": pd.Series(earliest).median(),
        }
    print(pd.DataFrame(rows).T.round().to_string())


if __name__ == "__main__":
    main()
