"""Time whole processes, Spark's start included, and compare two of them in alternating pairs."""

import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from statistics import median

from benchmarks.meter import measure

# A session as Delta's quick start makes it, on loopback.
PLAIN_SESSION = """
import os, sys
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession
from yasa_spark._cli.session import _DELTA
from yasa_spark._cli.toolchain import delta_jars
local = {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"}
delta = {**_DELTA, "spark.jars": ",".join(delta_jars())} if "delta" in sys.argv else {}
spark = SparkSession.builder.config(map=local | delta).getOrCreate()
"""


def timed(name: str, *arguments: object) -> float:
    def run() -> None:
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            raise SystemExit(f"{name} failed:\n{done.stderr[-2000:]}")

    return measure(name, run, in_a_child=True).seconds


def yasa(name: str, *arguments: object) -> float:
    return timed(name, "-m", "yasa_spark", *arguments)


def median_and_range(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def in_pairs(ours: Callable[[], float], yardsticks: Mapping[str, Callable[[], float]], pairs: int) -> None:
    """Print each ratio's median and spread. The two take turns, since a machine's speed wanders."""
    rounds = [({name: other() for name, other in yardsticks.items()}, ours()) for _ in range(pairs)]
    for name in yardsticks:
        ratios = [own / others[name] for others, own in rounds]
        seconds = median(own for _, own in rounds), median(others[name] for others, _ in rounds)
        print(f"ratio to {name}: {median_and_range(ratios)}; {seconds[0]:.1f} s beside {seconds[1]:.1f} s", flush=True)
