"""See how a run's time and memory grow, in one warm session. `benchmarks.runs` times whole processes.

usage: python -m benchmarks.throughput SCRATCH [CASE...] [--lake parquet|delta] [--no-warm-up]

The lakes are generated into SCRATCH and kept for the next time; all of them take about 3 GB.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from statistics import median

from pyspark.sql import SparkSession

from benchmarks.lakes import GrowingLake, write_lake, write_row_groups
from benchmarks.meter import measure_run, one_core
from benchmarks.processes import median_and_range
from yasa_spark import load_settings
from yasa_spark._cli.session import spark_session
from yasa_spark._studies.synthetic import Recipe


@dataclass(frozen=True)
class Bench:
    """One lake and one output at a time, in ``scratch``."""

    spark: SparkSession
    scratch: Path
    kind: str

    def lake(self, name: str, recipe: Recipe, machines: int = 1, held_days: int = 0) -> GrowingLake:
        return GrowingLake(self.spark, write_lake(self.scratch / name, recipe, machines, held_days), self.kind)

    def run(self, name: str, lake: GrowingLake, window: str = "1h", fresh: bool = True) -> float:
        settings = load_settings(window=window)
        return measure_run(name, self.spark, lake.path, self.scratch / "out", settings, fresh).seconds

    def more_days(self, lake: GrowingLake) -> float:
        """Add the held days one at a time, with a run after each. Gives the median time."""
        times = []
        for _, files in groupby(lake.held, lambda file: file.name.partition("-")[0]):
            lake.add(*files)
            times.append(self.run("one more day", lake, fresh=False))
        return median(times)


def daily(bench: Bench) -> None:
    """250 sensors, one year, 5 min; then one more day on that year, and on one sensor for the fixed cost."""
    year = bench.lake("year", Recipe(sensors=250, days=368), held_days=3)
    full, day = bench.run("the year", year), bench.more_days(year)
    tiny = bench.lake("tiny", Recipe(sensors=1, days=6), held_days=3)
    bench.run("one sensor", tiny)
    fixed = bench.more_days(tiny)
    print(f"day / full run: {day / full:.2f}; less the fixed cost: {(day - fixed) / full:.3f}")


def row_groups(bench: Bench) -> None:
    """One Parquet file of 8 sensors, 30 days, 5 s, in 5, 500 and 5,000 row groups."""
    source = write_lake(bench.scratch / "groups", Recipe(sensors=8, days=30, cadence="5s"))
    seconds = []
    for groups in (5, 500, 5000):
        lake = GrowingLake(bench.spark, write_row_groups(bench.scratch / f"groups-{groups}", source, groups), "parquet")
        seconds.append(bench.run(f"{groups:,} row groups", lake))
    print(f"500 / 5: {seconds[1] / seconds[0]:.2f}; 5,000 / 5: {seconds[2] / seconds[0]:.2f}")


def growth(bench: Bench) -> None:
    """Ten times the sensors, the history and the machines of 100 machines with 4 sensors and 24 days."""

    def run(machines: int, sensors: int, days: int) -> float:
        lake = bench.lake(f"growth-{machines}-{sensors}-{days}", Recipe(sensors, days), machines)
        return bench.run(f"{machines:,} x {sensors} sensors, {days} days", lake)

    tenfold = {"sensors": (100, 40, 24), "history": (100, 4, 240), "machines": (1000, 4, 24)}
    ratios: dict[str, list[float]] = {name: [] for name in tenfold}
    for _ in range(3):
        fixed, base = run(1, 1, 3), run(100, 4, 24)
        for name, size in tenfold.items():
            ratios[name].append((run(*size) - fixed) / (base - fixed))
            print(f"10 times the {name}, beyond the fixed cost, so far: {median_and_range(ratios[name])}", flush=True)


def carry(bench: Bench) -> None:
    """One more day on 12 machines of 250 sensors with 20 days, less the same on one sensor."""
    seconds = []
    for machines, sensors in ((12, 250), (1, 1)):
        lake = bench.lake(f"carry-{sensors}", Recipe(sensors, days=23), machines, held_days=3)
        bench.run(f"{machines * sensors:,} sensors", lake)
        seconds.append(bench.more_days(lake))
    busy_cores = bench.spark.sparkContext.defaultParallelism
    print(f"core-milliseconds a sensor: {(seconds[0] - seconds[1]) * busy_cores * 1000 / (12 * 250):.1f}")


def many(bench: Bench) -> None:
    """3,000 sensors on one machine, four days; then one more day."""
    lake = bench.lake("many", Recipe(sensors=3000, days=5), held_days=1)
    bench.run("3,000 sensors", lake)
    bench.more_days(lake)


def skew(bench: Bench) -> None:
    """100 sensors at 5 min and, on another machine, one at 3 s, for a year."""
    lake = bench.lake("hundred", Recipe(sensors=100, days=365))
    large = write_lake(bench.scratch / "large", Recipe(sensors=1, days=365, cadence="3s"), first_machine=1)
    lake.add(*large.glob("*.parquet"))
    bench.run("one sensor 100 times the rest", lake)


def memory(bench: Bench) -> None:
    """One sensor-year at 1 s, and one at 5 s with a window of twelve readings, which takes several passes."""
    for cadence, window in (("1s", "1h"), ("5s", "1min")):
        lake = bench.lake(f"one-{cadence}", Recipe(sensors=1, days=365, cadence=cadence))
        bench.run(f"{cadence}, window {window}", lake, window)


def cores(bench: Bench) -> None:
    """One machine of 100 sensors for a year, on all cores and on one."""
    _beside_one_core(bench, bench.lake("hundred", Recipe(sensors=100, days=365)))


def fleet_cores(bench: Bench) -> None:
    """Eight machines of 32 sensors for a year, on all cores and on one."""
    _beside_one_core(bench, bench.lake("eight", Recipe(sensors=32, days=365), machines=8))


def _beside_one_core(bench: Bench, lake: GrowingLake) -> None:
    before = bench.run("all cores", lake)
    with one_core():
        one = bench.run("one core", lake)
    print(f"one core / all cores: {2 * one / (before + bench.run('all cores', lake)):.2f}")


def upkeep(bench: Bench) -> None:
    """100 daily runs on 8 sensors, and the files that they leave."""
    lake = bench.lake("daily", Recipe(sensors=8, days=101), held_days=100)
    bench.run("the first day", lake)
    bench.more_days(lake)
    for table in sorted((bench.scratch / "out").iterdir()):
        live = len(bench.spark.read.format("delta").load(str(table)).inputFiles())
        print(f"{table.name}: {live} live files, {len(list(table.glob('**/part-*.parquet')))} before a vacuum")


def _warm_up(bench: Bench) -> None:
    for cadence, sensors in (("5s", 4), ("5min", 60)):
        lake = bench.lake(f"warm-{sensors}", Recipe(sensors=sensors, days=25, cadence=cadence), held_days=1)
        bench.run("warming up", lake)
        bench.more_days(lake)


CASES: dict[str, Callable[[Bench], None]] = {
    case.__name__: case for case in (daily, row_groups, growth, carry, many, skew, memory, cores, fleet_cores, upkeep)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", default=["daily", "growth"], help=", ".join(CASES))
    parser.add_argument("--lake", choices=("parquet", "delta"), default="parquet")
    parser.add_argument("--no-warm-up", action="store_true", help="quicker, but the first case pays for a cold JVM")
    args = parser.parse_args()
    with spark_session(heavy=True) as spark:
        bench = Bench(spark, args.scratch.absolute(), args.lake)
        if not args.no_warm_up:
            _warm_up(bench)
        for name in args.cases:
            print(f"\n{name}: {CASES[name].__doc__}", flush=True)
            CASES[name](bench)


if __name__ == "__main__":
    main()
