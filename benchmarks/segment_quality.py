"""How often `segment` leaves noise whole, and how often it finds five levels, at default settings.

usage: python benchmarks/segment_quality.py [--draws N]

The noise is AR(1) with unit variance. Each cell is a percentage of the draws.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from yasa_spark import segment

CORRELATIONS = (0.0, 0.5, 0.8, 0.9, 0.95)
LEVELS = np.array([0, 1, 0, 2, 1])
WARM_UP = 300


def share(signal: np.ndarray, correlation: float, wanted: tuple[int, ...], draws: int) -> float:
    shocks = np.random.default_rng([len(signal), round(100 * correlation)]).normal(size=(draws, WARM_UP + len(signal)))
    noise = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, WARM_UP:]
    return 100 * float(np.mean([len(segment(signal + drawn)) in wanted for drawn in noise]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--draws", type=int, default=200)
    draws = parser.parse_args().draws
    cases: dict[str, tuple[np.ndarray, tuple[int, ...]]] = {}
    for length in (30, 300, 20_000):
        cases[f"whole, {length} values"] = np.zeros(length), (1,)
    for step, length in ((10, 30), (10, 400), (5, 30), (5, 100), (5, 400), (3, 400), (3, 4000)):
        cases[f"5 or 6, steps of {step}, {length} a level"] = np.repeat(step * LEVELS, length), (5, 6)
    rows = {
        name: [share(signal, each, wanted, draws) for each in CORRELATIONS] for name, (signal, wanted) in cases.items()
    }
    print(pd.DataFrame(rows, index=CORRELATIONS).T.to_string())


if __name__ == "__main__":
    main()
