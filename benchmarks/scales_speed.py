"""Time an exhaustive `decompose` with two cut-points, at the chapter's length and at ten times that.

usage: python -m benchmarks.scales_speed

Each case runs in a fresh process, so the peak memory is its own and includes the interpreter.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

from benchmarks.scales_chapter import LENGTH, NOISE, three_scales
from yasa_spark import decompose

CASES = ((LENGTH, NOISE), (LENGTH, 0.0), (10 * LENGTH, NOISE))


def measure(length: int, noise: float) -> dict[str, float]:
    values = three_scales(0, noise=noise, length=length).sum(axis=0)
    began = time.process_time()
    found = decompose(values)
    seconds = time.process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return {"points": length, "noise": noise, "candidates": len(found.candidates), "cpu_s": seconds, "peak_mb": peak}


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        table = pd.DataFrame([pool.submit(measure, *case).result() for case in CASES])
    table["times the first"] = table.cpu_s / table.cpu_s[0]
    print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    main()
