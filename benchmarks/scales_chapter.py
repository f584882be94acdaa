"""Repeat the experiments of Vespier's chapter 4 on signals generated from its description.

usage: python -m benchmarks.scales_chapter [--draws N] [separated] [sweep]

The chapter gives the length, the shapes and the period of the baseline. The counts, heights and noise are ours.
"""

import argparse
import time

import numpy as np
import pandas as pd

from yasa_spark import Decomposition, decompose

LENGTH, BASELINE_PERIOD, NOISE = 259_200, 194_400, 0.02
CHAPTER_SWEEP = dict(zip(range(4, 15), (1, 2, 2, 2, 3, 3, 3, 3, 1, 1, 1), strict=True))


def three_scales(seed: int, middle: int = 512, noise: float = NOISE, length: int = LENGTH) -> np.ndarray:
    """Three rows: vehicles (sigma 8, with the noise), traffic jams (sigma ``middle``) and the baseline."""
    random = np.random.default_rng(seed)

    def bumps(sigma: int, heights: np.ndarray) -> np.ndarray:
        total = np.zeros(length)
        for centre, height in zip(random.uniform(0, length, len(heights)), heights, strict=True):
            near = np.arange(max(0, int(centre - 9 * sigma)), min(length, int(centre + 9 * sigma)))
            total[near] += height * np.exp(-0.5 * ((near - centre) / sigma) ** 2)
        return total

    vehicles = bumps(8, random.uniform(0.1, 0.5, length // 864))
    jams = bumps(middle, np.ones(max(2, length // (40 * middle))))
    baseline = np.sin(2 * np.pi * np.arange(length) / BASELINE_PERIOD)
    return np.array([vehicles + random.normal(0, noise, length), jams, baseline])


def powers(cut_points: tuple[int, ...]) -> str:
    return " ".join(f"2^{sigma.bit_length() - 1}" for sigma in cut_points) or "none"


def both_searches(values: np.ndarray, max_cut_points: int = 2) -> tuple[Decomposition, dict[str, float]]:
    """The optimum, and how the greedy search compares."""
    began = time.process_time()
    best = decompose(values, max_cut_points=max_cut_points)
    between = time.process_time()
    cheap = decompose(values, max_cut_points=max_cut_points, search="greedy")
    seconds = {"exhaustive_s": between - began, "greedy_s": time.process_time() - between}
    return best, {"optimal": cheap.bits == best.bits, "excess": cheap.bits / best.bits - 1, **seconds}


def print_greedy(trials: pd.DataFrame) -> None:
    print(
        f"greedy found the optimum in {trials.optimal.sum()} of {len(trials)}, was at most {trials.excess.max():.1%}"
        f" longer, and was {trials.exhaustive_s.sum() / trials.greedy_s.sum():.1f} times as fast\n"
    )


def separated(draws: int) -> None:
    rows = []
    cases = [(0, NOISE, 3), *((seed, noise, 2) for noise in (NOISE, 0.0) for seed in range(draws))]
    for seed, noise, max_cut_points in cases:
        truth = three_scales(seed, noise=noise)
        best, greedy = both_searches(truth.sum(axis=0), max_cut_points)
        agreement = np.corrcoef(truth, best.components)[:3, 3:].max(axis=1)
        rows.append(
            {"seed": seed, "noise": noise, "max_cut_points": max_cut_points, "cut_points": powers(best.cut_points)}
            | {"encodings": " ".join(best.encodings), "model": best.model_bits, "residual": best.residual_bits}
            | {"uncut_rank": 1 + [found.cut_points for found in best.candidates].index(())}
            | {"correlations": " ".join(f"{value:.2f}" for value in agreement), **greedy}
        )
    print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n")


def sweep(draws: int) -> None:
    rows = []
    for power, chapter in CHAPTER_SWEEP.items():
        for seed in range(draws):
            best, greedy = both_searches(three_scales(seed, 2**power).sum(axis=0))
            apart = len(best.cut_points) == 2 and 8 <= best.cut_points[0] <= 2**power <= best.cut_points[1]
            found = {"k": str(len(best.components)), "cut_points": powers(best.cut_points), "around_middle": apart}
            rows.append({"power": power, "chapter": chapter, **found, **greedy})
    trials = pd.DataFrame(rows)
    summary = {"k": " ".join, "around_middle": "sum", "cut_points": ", ".join}
    print(trials.groupby(["power", "chapter"]).agg(summary).to_string())
    print_greedy(trials)


def main() -> None:
    experiments = {"separated": separated, "sweep": sweep}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("experiments", nargs="*", default=list(experiments))
    parser.add_argument("--draws", type=int, default=3)
    args = parser.parse_args()
    for name in args.experiments:
        experiments[name](args.draws)


if __name__ == "__main__":
    main()
