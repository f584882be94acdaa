"""What `yasa tune` gains on time that had no part in its choice, measured in one process.

usage: python -m benchmarks.tuning_gain DATA

It tunes 12 sensors of a generated machine, and 12 of the ASD servers with their known faults.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.study_sets import generated, public
from yasa_spark._core.settings import load_settings
from yasa_spark._studies.tune.search import LAST_BLOCKS, tune_sensor

SENSORS, BUDGET = 12, 30


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    asd = parser.parse_args().data / "labelled" / "asd"
    records = []
    for name, histories in {"generated": generated(SENSORS, LAST_BLOCKS), "asd": public(asd, SENSORS)}.items():
        for method in ("yasa_svm", "plain_svm"):
            settings = load_settings(detector={"method": method})
            for history in histories:
                found = tune_sensor(replace(history, context=replace(history.context, settings=settings)), BUDGET, 0)
                records += [{"set": name, "detector": method, **row} for row in found]
    rows = pd.DataFrame(records)
    gain = rows.untuned_loss - rows.tuned_loss
    groups = rows.assign(sensors=1, better=gain > 0, worse=gain < 0).groupby(["set", "detector", "labels"], sort=False)
    counts = groups[["sensors", "is_changed", "better", "worse"]].sum()
    print(counts.join(groups[["untuned_loss", "tuned_loss"]].mean().round(3)).to_string())


if __name__ == "__main__":
    main()
