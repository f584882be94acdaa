"""Decompose the public compressor and machine-temperature series, and try the greedy search on real sensors.

usage: python -m benchmarks.scales_public DATA
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scales_chapter import both_searches, powers, print_greedy

# Stops take up most of the compressor's range. After this day there is none.
_RUNNING_FROM = "2026-03-08"


def evenly(series: pd.Series) -> np.ndarray:
    series = series.where(series.abs() < 1e15).groupby(level=0).mean()
    return series.asfreq(series.index.to_series().diff().median()).to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    compressor = pd.read_parquet(data / "exports" / "compressor-30-days.parquet")
    series = {("compressor", name): compressor[name] for name in compressor}
    series |= {("running", name): compressor[name].truncate(before=_RUNNING_FROM) for name in compressor}
    for name in ("nab", "asd", "3w"):
        readings = pd.read_parquet(data / "labelled" / name / "readings.parquet")
        readings = readings[readings.machine.isin(sorted(readings.machine.unique())[:2])]
        for (machine, sensor), rows in readings.groupby(["machine", "sensor"], observed=True):
            series[name, f"{machine} {sensor}"] = rows.set_index("ts").value
    found = []
    for (source, sensor), values in series.items():
        best, greedy = both_searches(evenly(values))
        uncut = next(candidate.bits for candidate in best.candidates if not candidate.cut_points)
        described = {"cut_points": powers(best.cut_points), "encodings": " ".join(best.encodings), "bits": best.bits}
        found.append({"source": source, "sensor": sensor, **described, "uncut_bits": uncut, **greedy})
    trials = pd.DataFrame(found)
    print(trials[trials.source.isin(["compressor", "running", "nab"])].iloc[:, :6].to_string(index=False))
    print_greedy(trials)
    print("Of the series that have a cut-point:")
    print_greedy(trials[trials.cut_points != "none"])


if __name__ == "__main__":
    main()
