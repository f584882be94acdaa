"""The two studies of `yasa compare`, in one process, on a generated machine and on the public sets.

usage: python -m benchmarks.studies DATA [SET...] [--pages FOLDER]

The generated machine has the papers' shape: 64 sensors, half a year at 5 minutes. Its anomalies are planted. Each
public set is sampled down to 32 sensors, and is labelled by its own faults.
"""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks.study_sets import generated, public
from yasa_spark._studies.compare.experiments import EXPERIMENTS
from yasa_spark._studies.compare.page import write_page
from yasa_spark._studies.statistics import Confusion

SETS = ("generated", "skab", "3w", "asd", "nab")
SAMPLED = 32


def pooled(trials: pd.DataFrame) -> pd.DataFrame:
    """Kappa over all instances at once, which says more than a median when most sensors do not show a fault."""
    counts = trials.groupby("method")[list(Confusion._fields)].sum()
    return counts.assign(kappa=[round(Confusion(*row).kappa, 2) for row in counts.to_numpy().tolist()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    parser.add_argument("--pages", type=Path, help="a folder for each set's box plots")
    args = parser.parse_args()
    for name in args.sets:
        histories = generated(64, 182) if name == "generated" else public(args.data / "labelled" / name, SAMPLED)
        trials = {}
        for study, experiment in EXPERIMENTS.items():
            trials[study] = pd.DataFrame(
                {"platform": history.context.platform, "machine": history.context.machine, "sensor": history.sensor}
                | row
                for history in histories
                for row in experiment.rows(history, seed=0)
            )
            print(f"\n{name}: {study}\n{experiment.summary(trials[study]).fillna('').to_string(index=False)}")
        print(pooled(trials["detectors"]).to_string(), flush=True)
        if args.pages:
            write_page(args.pages / f"{name}.html", trials)


if __name__ == "__main__":
    main()
