"""Score the detector on machines that were really damaged. Nothing is planted, and no Spark is needed.

usage: python -m benchmarks.damage DATA/damage/* DATA/machines/wind [--hide-names] [--peers] [--variants youth ...]

A set holds readings.parquet, set.json with the window, and states.csv. A row of that has a machine, start_ts, end_ts,
a state (healthy or damaged) and the prefixes of the damaged part's sensors. The measures are defined in
docs/detection-results.md.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import frozen_scores, latched
from benchmarks.variants import VARIANTS, alarms_by_variant, is_up, micros, tags_from
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import parse_duration
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import series_of

SET_ASIDE = {"Bearing1_3", "Bearing1_7", "Bearing2_6", "Bearing3_3", "run3", "E085", "E094", "E118", "E255", "E260"}
LEADERS = 3


def stretches(
    folder: Path, variants: Sequence[str], hides_names: bool = False, peers: bool = False, tag_map: Path | None = None
) -> Iterator[dict[str, Any]]:
    """A row for each variant and marked stretch of a set."""
    settings = Settings(window=json.loads((folder / "set.json").read_text())["window"])
    marks = pd.read_csv(folder / "states.csv", keep_default_na=False)
    marks = marks.assign(start=micros(marks.start_ts), end=micros(marks.end_ts))
    for machine, readings in pd.read_parquet(folder / "readings.parquet").groupby("machine", observed=True):
        series, times = series_of(readings), np.unique(micros(readings.ts))
        tags = {f"#{place:03}" if hides_names else name: name for place, name in enumerate(series)}
        shown = {tag: series[name] for tag, name in tags.items()}
        found = alarms_by_variant(
            MachineContext("", machine, settings, tags=tags_from(tag_map, machine, shown)), shown, variants
        )
        if peers:
            renamed = readings.assign(sensor=readings.sensor.map({name: tag for tag, name in tags.items()}))
            scores = frozen_scores(renamed, parse_duration(settings.window))
            found |= {name: latched(own, 1) for name, own in scores.items()}
        for variant, alarms in found.items():
            for mark in marks[marks.machine == machine].itertuples():
                inside, prefixes = times[(mark.start <= times) & (times <= mark.end)], tuple(mark.sensors.split())
                part = {tag for tag, name in tags.items() if name.startswith(prefixes)}
                about = {"variant": variant, "set": folder.name, "machine": machine, "state": mark.state}
                yield about | _counts(alarms, inside, part)


def _counts(alarms: pd.DataFrame, times: np.ndarray, part: set[str]) -> dict[str, int]:
    leaders = [{tag for tag, _ in sorted(shares, key=lambda pair: -pair[1])[:LEADERS]} for shares in alarms.shares]
    alarmed, naming = is_up(alarms, times), alarms[np.array([bool(part & own) for own in leaders], bool)]
    return {
        "instants": len(times),
        "alarmed": int(alarmed.sum()),
        "up_at_end": int(alarmed[-1]),
        "named": int(is_up(naming, times).any()),
    }


def figures(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each set, and one that adds up their counts and averages their shares."""
    damages = rows[rows.state == "damaged"].eval("covered = alarmed / instants").groupby("set")
    healthy = rows[rows.state == "healthy"].groupby(["set", "machine"])[["alarmed", "instants"]].sum()
    counts = damages[["up_at_end", "named"]].sum().assign(damages=damages.size())
    shares = pd.DataFrame(
        {"covered": damages.covered.mean(), "healthy": (healthy.alarmed / healthy.instants).groupby("set").mean()}
    )
    counts.loc["all"], shares.loc["all"] = counts.sum(), shares.mean()
    return counts.join(shares.round(3))


def _table(folder: Path, args: argparse.Namespace) -> pd.DataFrame:
    return pd.DataFrame(stretches(folder, args.variants, args.hide_names, args.peers, args.tag_map))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--hide-names", action="store_true", help="number the tags, so that none has a role")
    parser.add_argument("--peers", action="store_true", help="add two monitors that never adapt")
    parser.add_argument("--tag-map", type=Path)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["default"])
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(partial(_table, args=args), args.sets))
    for variant, own in rows.groupby("variant", sort=False):
        print(f"\n{variant}\n{figures(own).to_string()}")
        if len(aside := own[own.machine.isin(SET_ASIDE)]):
            print(f"\n{variant}, the machines that were set aside\n{figures(aside).to_string()}")


if __name__ == "__main__":
    main()
