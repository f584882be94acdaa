"""Time `segment` beside ruptures on half a year of 5-minute readings with 20 changes.

usage: python benchmarks/segment_speed.py [--draws N]

BottomUp and Window are told the number of changes, and YASA is not. Times are CPU times, the median over the draws.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
import ruptures

from yasa_spark import segment

LENGTH, CHANGES, NEAR = 52_416, 20, 12
Finder = Callable[[np.ndarray], list[int]]

FINDERS: dict[str, Finder] = {
    "yasa": lambda y: [found.stop for found in segment(y)],
    "ruptures BottomUp": lambda y: ruptures.BottomUp().fit(y).predict(n_bkps=CHANGES),
    "ruptures BottomUp, min_size 20": lambda y: ruptures.BottomUp(min_size=20).fit(y).predict(n_bkps=CHANGES),
    "ruptures Window": lambda y: ruptures.Window().fit(y).predict(n_bkps=CHANGES),
    "ruptures Window, jump 20": lambda y: ruptures.Window(width=200, jump=20).fit(y).predict(n_bkps=CHANGES),
    "ruptures KernelCPD": lambda y: ruptures.KernelCPD().fit(y).predict(pen=3 * np.log(LENGTH)),
}


def levels(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit noise on levels that jump by 2 to 6, and the places of the jumps."""
    random = np.random.default_rng(seed)
    lengths = 200 + random.multinomial(LENGTH - 200 * (CHANGES + 1), random.dirichlet(np.full(CHANGES + 1, 2.0)))
    heights = np.cumsum(random.choice([-1, 1], CHANGES + 1) * random.uniform(2, 6, CHANGES + 1))
    return np.repeat(heights, lengths) + random.normal(size=LENGTH), np.cumsum(lengths)[:-1]


def measure(find: Finder, y: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    began = time.process_time()
    stops = find(y)
    seconds = time.process_time() - began
    misses = np.abs(truth[:, None] - np.array(stops)).min(axis=1)
    return {"ms": 1e3 * seconds, "changes": len(stops) - 1, "placed": (misses <= NEAR).mean(), "miss": misses.mean()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=10)
    draws = [levels(seed) for seed in range(parser.parse_args().draws)]
    segment(draws[0][0])
    rows = [{"method": name, **measure(find, *draw)} for name, find in FINDERS.items() for draw in draws]
    table = pd.DataFrame(rows).groupby("method", sort=False)
    summary = table.agg({"ms": "median", "changes": "mean", "placed": "mean", "miss": "mean"})
    summary["times yasa"] = summary.ms / summary.ms["yasa"]
    print(summary.rename(columns={"placed": f"placed within {NEAR}", "miss": "mean miss"}).round(2).to_string())


if __name__ == "__main__":
    main()
