"""Score the detector with each part switched off in turn. No Spark is needed.

usage: python -m benchmarks.ablations DATA [--variants default "thermal lag" ...] [--sets damage gas-turbine tep ...]

Real damage shows the damages up at the end, the share covered and healthy time in alarm. Real machines show faults
caught, other alarms a month and time in alarm, and labelled sets their headline figure. A machine's name may be
followed by a colon and a schedule of faults, as in benchmarks.machines.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks import damage, detection, machines
from benchmarks.detection_fleet import fleets, score_fleet
from benchmarks.variants import VARIANTS
from yasa_spark._core.settings import Settings

SEEDS = {"gas-turbine": (0, 1, 2), "wind-with-stops": (0, 1, 2)}
DEFAULT_SETS = ("damage", *SEEDS, "tep")


def column(data: Path, name: str, variants: Sequence[str]) -> pd.Series:
    if name == "damage":
        folders = sorted(each for each in (data / "damage").iterdir() if each.is_dir())
        rows = pd.concat(pd.DataFrame(damage.stretches(folder, variants)) for folder in folders)
        totals = {variant: damage.figures(own).loc["all"] for variant, own in rows.groupby("variant", sort=False)}
        words = "{up_at_end:.0f}/{damages:.0f}, {covered:.0%}, {healthy:.0%}"
        return pd.Series({variant: words.format(**own) for variant, own in totals.items()})
    if (folder := data / "labelled" / name).exists():
        settings, cases = detection.load_set(folder)
        return detection.score_set(cases, settings, variants)[detection.headline_of(folder)].map("{:.2f}".format)
    if name == "generated":
        figures, _ = score_fleet(fleets(16, 182, 2)["continuous"], range(2), Settings(), variants)
        return figures.apply(lambda row: "{caught:.0f}/{planted:.0f}, {false_a_month:.1f}".format(**row), axis=1)
    name, _, schedule = name.partition(":")
    counts = sum(
        machines.detector_counts(history, variants)
        for seed in SEEDS.get(name, (0,))
        for history in machines.histories(data / "machines" / name, seed, schedule or "month")
    )
    words = "{caught:.0f}/{planted:.0f}, {other_a_month:.1f}, {time_in_alarm:.0%}"
    return machines.figures(counts).apply(lambda row: words.format(**row).removeprefix("0/0, "), axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--sets", nargs="+", default=DEFAULT_SETS)
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        columns = pool.map(partial(column, args.data, variants=args.variants), args.sets)
    print(pd.DataFrame(dict(zip(args.sets, columns, strict=True))).to_string())


if __name__ == "__main__":
    main()
