"""Score the detector on long histories of real machines with planted faults. No Spark is needed.

usage: python -m benchmarks.machines DATA/machines/wind ... [--seeds 0 1 2] [--faults month|mixed|hour|...] [--peer]

A set holds readings.parquet, set.json and perhaps failures.csv (machine, ts, and the failed part's sensors). set.json
has the window, the fault size by sensor under "plant", and perhaps "learning_days". Mixed faults also need the "load"
tag and the "parts", each with a size by sensor. The protocol is in docs/detection-results.md.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.faults import SCHEDULES, Moments
from benchmarks.peers import latched, regression_scores
from benchmarks.variants import alarms_by_variant, is_up, micros, tags_from
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import DAY, SECOND, parse_duration
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import series_of


class Event(NamedTuple):
    """An alarm counts for it if one of its two leading sensors has a name that starts with one of ``sensors``."""

    sensors: tuple[str, ...]
    start: int
    end: int


@dataclass(frozen=True)
class History:
    """One machine's readings, with their distinct ``times``, its recorded ``failures`` and the planted ``faults``."""

    name: str
    window: str
    learning_days: int
    readings: pd.DataFrame
    times: np.ndarray
    failures: list[Event]
    faults: list[Event]


def histories(folder: Path, seed: int, schedule: str = "month") -> Iterator[History]:
    spec, random = json.loads((folder / "set.json").read_text()), np.random.default_rng(seed)
    log = pd.DataFrame({"machine": [], "ts": [], "sensors": []})
    if (folder / "failures.csv").exists():
        log = pd.read_csv(folder / "failures.csv", keep_default_na=False)
    for name, rows in pd.read_parquet(folder / "readings.parquet").groupby("machine", observed=True):
        own = log[log.machine == name]
        failures = [Event(tuple(s.split()), t - 60 * DAY, t) for s, t in zip(own.sensors, micros(own.ts), strict=True)]
        times = np.unique(micros(rows.ts))
        history = History(name, spec["window"], spec.get("learning_days", 60), rows, times, failures, [])
        yield _planted(history, spec, random, schedule) if spec["plant"] and schedule != "none" else history


def _planted(history: History, spec: dict[str, Any], random: np.random.Generator, schedule: str) -> History:
    """A fault is left out if half its readings are missing, or a recorded failure is near."""
    (days, kinds), times, rows = SCHEDULES[schedule], history.times, history.readings
    at, values, faults, cadence = micros(rows.ts), rows.value.to_numpy().copy(), [], np.median(np.diff(times))
    is_load = (rows.sensor == spec.get("load")).to_numpy()
    loads = pd.Series(values[is_load], at[is_load]).sort_index()
    for earliest in range(times[0] + 75 * DAY, times[-1] - 25 * DAY + 1, days * DAY):
        sensor, kind = str(random.choice(sorted(spec["plant"]))), kinds[random.choice(len(kinds))]
        start = int(earliest + 8 * DAY * random.random()) // SECOND * SECOND
        sizes = random.choice(spec["parts"]) if kind.is_of_a_part else {sensor: spec["plant"][sensor]}
        is_hit, end = rows.sensor.isin(sizes).to_numpy() & (start <= at), start + kind.duration
        is_near = any(-7 * DAY < failure.end - start < 30 * DAY + kind.duration for failure in history.failures)
        if 2 * np.count_nonzero(is_hit & (at < end)) * cadence >= len(sizes) * kind.duration and not is_near:
            hit = np.flatnonzero(is_hit & ((at < end) | kind.stays))
            moments = Moments(at[hit], start, end, loads, random)
            values[hit] += rows.sensor.iloc[hit].map(sizes).to_numpy(float) * kind.multiples(moments)
            faults.append(Event(tuple(sizes), start, end))
    return replace(history, readings=rows.assign(value=values), faults=faults)


def counts(history: History, alarms: pd.DataFrame) -> pd.Series:
    """What `figures` needs, in a form that adds up over machines and seeds."""
    raised, times, window = micros(alarms.raised_ts), history.times, parse_duration(history.window)
    leaders = [[name for name, _ in sorted(shares, key=lambda pair: -pair[1])[:2]] for shares in alarms.shares]

    def is_named(event: Event, grace: int = 0) -> bool:
        during = np.flatnonzero((event.start <= raised) & (raised <= event.end + grace))
        return any(name.startswith(event.sensors) for place in during for name in leaders[place])

    starts, ends = np.transpose(
        [(times[0], times[0] + history.learning_days * DAY)]
        + [(fault.start, fault.end + 2 * DAY) for fault in history.faults]
        + [(failure.end - 30 * DAY, failure.end + 7 * DAY) for failure in history.failures]
    )
    ordinary, other = (t[((t[:, None] < starts) | (t[:, None] > ends)).all(axis=1)] for t in (times, raised))
    return pd.Series(
        {
            "caught": sum(is_named(fault, window) for fault in history.faults),
            "planted": len(history.faults),
            "warned": sum(map(is_named, history.failures)),
            "failures": sum(bool(failure.sensors) for failure in history.failures),
            "other": len(other),
            "days": len(np.unique(ordinary // DAY)),
            "alarmed": is_up(alarms, ordinary).sum(),
            "instants": len(ordinary),
        }
    )


def figures(totals: pd.DataFrame) -> pd.DataFrame:
    return totals[["caught", "planted", "warned", "failures"]].assign(
        other_a_month=30 * totals.other / totals.days, time_in_alarm=totals.alarmed / totals.instants
    )


def detector_counts(
    history: History, variants: Sequence[str] = ("default",), tag_map: Path | None = None
) -> pd.DataFrame:
    """A row of counts for each variant of the detector."""
    series = series_of(history.readings)
    tags = tags_from(tag_map, history.name, series)
    found = alarms_by_variant(
        MachineContext("", history.name, Settings(window=history.window), tags=tags), series, variants
    )
    return pd.DataFrame({name: counts(history, alarms) for name, alarms in found.items()}).T


def peer_counts(chosen: list[History]) -> pd.Series:
    """At the threshold that catches most within one other alarm a month and 5% of the time, or else the highest."""
    scores = [regression_scores(history.readings) for history in chosen]
    totals = pd.DataFrame(
        sum(counts(history, latched(own, threshold)) for history, own in zip(chosen, scores, strict=True))
        for threshold in np.geomspace(3, 40, 20)
    )
    quiet = figures(totals).query("other_a_month <= 1 and time_in_alarm <= 0.05")
    order = quiet.sort_values(["caught", "other_a_month"], ascending=[False, True], kind="stable").index
    return totals.loc[order[0]] if len(order) else totals.iloc[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--faults", choices=SCHEDULES, default="month")
    parser.add_argument("--tag-map", type=Path)
    parser.add_argument("--peer", action="store_true", help="add the plain regression monitor")
    args = parser.parse_args()
    for folder in args.sets:
        rows = []
        for seed in args.seeds:
            chosen = list(histories(folder, seed, args.faults))
            own = [detector_counts(history, tag_map=args.tag_map).iloc[0].rename(history.name) for history in chosen]
            rows += [*own, pd.DataFrame(own).sum().rename("all machines")]
            rows += [peer_counts(chosen).rename("plain regression")] if args.peer else []
        table = figures(pd.DataFrame(rows).groupby(level=0, sort=False).sum())
        print(f"\n{folder.name}\n{table.round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main()
