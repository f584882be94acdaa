"""Score the detector on labelled sets, beside common detectors. No Spark is needed.

usage: python -m benchmarks.detection DATA/labelled/skab DATA/labelled/3w ... [--part all|development|held-out]

A set holds readings.parquet, truth.parquet (machine, ts, fault), set.json (the window) and perhaps periods.csv.
Of its machines in order of name, the first, third and so on are the development part.
"""

import argparse
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import window_scores
from benchmarks.variants import alarms_by_variant, is_up, micros
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import Period
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import DAY
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import series_of

HEADLINES = {"skab": "f1", "3w": "balanced_accuracy", "tep": "balanced_accuracy"}
PARTS = {"all": slice(None), "development": slice(0, None, 2), "held-out": slice(1, None, 2)}


@dataclass(frozen=True)
class Case:
    """One machine's readings, and the instants that count with their labels."""

    name: str
    readings: pd.DataFrame
    periods: tuple[Period, ...]
    times: np.ndarray
    is_fault: np.ndarray


def headline_of(folder: Path) -> str:
    return HEADLINES.get(folder.name, "event_f1")


def load_set(folder: Path, part: str = "all") -> tuple[Settings, list[Case]]:
    settings = Settings(window=json.loads((folder / "set.json").read_text())["window"])
    truth = pd.read_parquet(folder / "truth.parquet").sort_values("ts", kind="stable")
    periods: dict[str, list[Period]] = {}
    if (folder / "periods.csv").exists():
        for row in pd.read_csv(folder / "periods.csv").itertuples():
            start, end = (pd.Timestamp(each).value // 1000 for each in (row.start_ts, row.end_ts))
            periods.setdefault(row.machine, []).append(Period(start, end, row.kind))
    cases = []
    for name, rows in pd.read_parquet(folder / "readings.parquet").groupby("machine", observed=True):
        labels = truth[truth.machine == name]
        cases.append(Case(name, rows, tuple(periods.get(name, ())), micros(labels.ts), labels.fault.to_numpy()))
    return settings, sorted(cases, key=lambda case: case.name)[PARTS[part]]


def score_set(cases: list[Case], settings: Settings, variants: Sequence[str] = ("default",)) -> pd.DataFrame:
    """A row of figures for each variant of the detector."""
    found = [
        alarms_by_variant(MachineContext("", case.name, settings, case.periods), series_of(case.readings), variants)
        for case in cases
    ]
    window = Grid.of(settings).window
    return pd.DataFrame({name: figures(cases, [each[name] for each in found], window) for name in variants}).T


def figures(cases: list[Case], alarms: Iterable[pd.DataFrame], window: int) -> dict[str, float]:
    """Instants count while an alarm is up. An event is caught by an alarm raised in it or within a window after."""
    counts, balanced = np.zeros(7), []
    for case, own in zip(cases, alarms, strict=True):
        times, fault, raised = case.times, case.is_fault, np.sort(micros(own.raised_ts))
        up = is_up(own, times)
        if 0 < fault.mean() < 1:
            balanced.append((up[fault].mean() + (~up[~fault]).mean()) / 2)
        raised, events = raised[(raised >= times[0]) & (raised <= times[-1])], stretches(times, fault)
        hits = (raised[:, None] >= events[:, 0]) & (raised[:, None] < events[:, 1] + window)
        strays = raised[~hits.any(axis=1)]
        false = min(1, len(strays)) + (np.diff(strays) > window).sum()
        false += (np.diff(stretches(times, up & ~fault)) // DAY).sum()
        counts += [(up & fault).sum(), up.sum(), fault.sum(), len(fault), hits.any(axis=0).sum(), len(events), false]
    both, alarmed, faulty, instants, caught, planted, false = counts
    return {
        "f1": 2 * both / (alarmed + faulty),
        "false_alarm_rate": (alarmed - both) / (instants - faulty),
        "balanced_accuracy": float(np.mean(balanced)),
        "event_f1": 2 * caught / (caught + planted + false),
        "caught": caught,
        "events": planted,
        "false_alarms": false,
    }


def score_peers(folder: Path, cases: list[Case], window: int) -> pd.DataFrame:
    """Each common detector at the threshold that suits this set best, and the detections that came with the set."""
    scores, best = [window_scores(case.readings, case.times[0], window) for case in cases], {}
    shares = np.append(np.linspace(0.05, 0.9, 35), 1 - np.geomspace(0.09, 1e-4, 25))
    for name in scores[0]:
        tried = [
            figures(cases, (_alarms_where(own[name] > cut) for own in scores), window)
            for cut in pd.concat([own[name] for own in scores]).quantile(shares)
        ]
        best[name] = max(tried, key=lambda each: each[headline_of(folder)])
    if (folder / "published.parquet").exists():
        for name, alarms in pd.read_parquet(folder / "published.parquet").groupby("peer"):
            best[f"{name} (published)"] = figures(cases, (alarms[alarms.machine == c.name] for c in cases), window)
    return pd.DataFrame(best).T


def _alarms_where(holds: pd.Series) -> pd.DataFrame:
    edges = stretches(micros(holds.index), holds.to_numpy()).astype("datetime64[us]")
    return pd.DataFrame(edges, columns=["raised_ts", "cleared_ts"])


def stretches(times: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """The start and end of each stretch in which something holds, a row each."""
    return np.append(times, times[-1] + 1)[np.flatnonzero(np.diff(holds, prepend=False, append=False))].reshape(-1, 2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--part", choices=PARTS, default="all")
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    for folder in args.sets:
        settings, cases = load_set(folder, args.part)
        rows = [score_set(cases, settings)]
        rows += [] if args.no_peers else [score_peers(folder, cases, Grid.of(settings).window)]
        print(f"\n{folder.name}: {headline_of(folder)}\n{pd.concat(rows).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
