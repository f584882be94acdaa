"""Run the papers' two studies with `yasa compare`, on a generated machine and on the public sets.

usage: python benchmarks/studies.py DATA OUT [SET...]

The generated machine has the papers' shape: 64 sensors, half a year at 5 minutes. Its anomalies are planted. Each
public set is sampled down to 32 sensors, and its own labels become fault periods. The tables and box plots stay in OUT.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from deltalake import DeltaTable

from yasa_spark._cli.main import run_command
from yasa_spark._cli.session import spark_session
from yasa_spark._studies.compare.tables import DETECTOR_TRIALS
from yasa_spark._studies.statistics import Confusion
from yasa_spark._synthetic import Recipe, generate_machine

SETS = ("generated", "skab", "3w", "asd", "nab")
PAPERS_MACHINE = Recipe(sensors=64, days=182)
SAMPLED = 32


def periods_of(folder: Path) -> pd.DataFrame:
    """The set's trusted periods, and a fault period for each run of faulty instants."""
    machines = pd.read_parquet(folder / "readings.parquet", columns=["platform", "machine"]).drop_duplicates()
    rows = []
    for machine, own in pd.read_parquet(folder / "truth.parquet").sort_values("ts").groupby("machine"):
        edges = np.flatnonzero(np.diff(np.r_[False, own.fault, False])).reshape(-1, 2)
        rows += [(machine, own.ts.iloc[first], own.ts.iloc[stop - 1] + own.ts.diff().median()) for first, stop in edges]
    faults = pd.DataFrame(rows, columns=["machine", "start_ts", "end_ts"]).merge(machines).assign(kind="fault")
    trusted = folder / "periods.csv"
    return pd.concat([pd.read_csv(trusted), faults]) if trusted.exists() else faults


def arguments_for(name: str, data: Path, out: Path) -> list[str]:
    if name == "generated":
        generate_machine(PAPERS_MACHINE).readings().to_parquet(out / "generated.parquet", index=False)
        return [str(out / "generated.parquet")]
    folder, periods = data / "labelled" / name, out / f"{name}-periods.csv"
    periods_of(folder).to_csv(periods, index=False)
    window = json.loads((folder / "set.json").read_text())["window"]
    return [str(folder / "readings.parquet"), f"--window={window}", f"--periods={periods}", f"--sensors={SAMPLED}"]


def pooled(trials: pd.DataFrame) -> pd.DataFrame:
    """Kappa over all instances at once, which says more than a median when most sensors do not show a fault."""
    counts = trials.groupby("method")[list(Confusion._fields)].sum()
    return counts.assign(kappa=[round(Confusion(*row).kappa, 2) for row in counts.to_numpy().tolist()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("sets", nargs="*", default=SETS)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with spark_session(False):
        for name in args.sets:
            print(f"\n{name}", flush=True)
            if code := run_command(["compare", *arguments_for(name, args.data, args.out), f"--out={args.out / name}"]):
                raise SystemExit(code)
            trials = DeltaTable(args.out / name / DETECTOR_TRIALS.name).to_pandas(engine="datafusion")
            print(pooled(trials).to_string(), flush=True)


if __name__ == "__main__":
    main()
