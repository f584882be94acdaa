"""Time the whole job beside Spark's own scan, an empty UDF and the obvious job, and see how it scales.

usage: python -m benchmarks.throughput SCRATCH [CASE...]

The lakes are generated into SCRATCH and kept for the next time; all of them take about 3 GB.
"""

import argparse
import shutil
from collections.abc import Callable
from pathlib import Path

from pyspark.sql import SparkSession

from benchmarks import yardsticks
from benchmarks.lakes import write_lake
from benchmarks.meter import Reading, measure, measure_run
from yasa_spark import load_settings
from yasa_spark._cli.session import spark_session
from yasa_spark._synthetic import Recipe


def dense(spark: SparkSession, scratch: Path) -> None:
    """32 sensors, 90 days, 5 s."""
    _beside_yardsticks(spark, write_lake(scratch / "dense", Recipe(sensors=32, days=90, cadence="5s")))


def papers(spark: SparkSession, scratch: Path) -> None:
    """250 sensors, one year, 5 min; then one more day on that year, and on a month."""
    year = write_lake(scratch / "year", Recipe(sensors=250, days=368), held_days=3)
    full = _beside_yardsticks(spark, year)
    day = _more_days(spark, year)
    month = write_lake(scratch / "month", Recipe(sensors=250, days=33), held_days=3)
    short = measure_run("a month of the same", spark, month, scratch / "out")
    day_on_month = _more_days(spark, month)
    tiny = write_lake(scratch / "tiny", Recipe(sensors=1, days=6), held_days=3)
    measure_run("one sensor", spark, tiny, scratch / "out")
    fixed = _more_days(spark, tiny)
    print(f"day / full run: {day / full.seconds:.2f}; less the fixed cost: {(day - fixed) / full.seconds:.2f}")
    print(f"day on a year / day on a month: {day / day_on_month:.2f}; year / month: {full.seconds / short.seconds:.1f}")


def growth(spark: SparkSession, scratch: Path) -> None:
    """Ten times the sensors, and ten times the history."""
    times = []
    for sensors, days in ((25, 36), (250, 36), (25, 360)):
        lake = write_lake(scratch / f"growth-{sensors}-{days}", Recipe(sensors=sensors, days=days))
        times.append(measure_run(f"{sensors} sensors, {days} days", spark, lake, scratch / "out").seconds)
    print(f"10 times the sensors: {times[1] / times[0]:.1f}; 10 times the history: {times[2] / times[0]:.1f}")


def many(spark: SparkSession, scratch: Path) -> None:
    """10,000 sensors on 40 machines, four days."""
    lake = write_lake(scratch / "many", Recipe(sensors=250, days=4), machines=40)
    measure_run("10,000 sensors", spark, lake, scratch / "out")


def skew(spark: SparkSession, scratch: Path) -> None:
    """64 sensors at 5 min and, on another machine, one at 3 s, for half a year."""
    lake = write_lake(scratch / "skew", Recipe(sensors=64, days=182))
    large = write_lake(scratch / "skew-large", Recipe(sensors=1, days=182, cadence="3s"), first_machine=1)
    for file in large.glob("*.parquet"):
        shutil.copy(file, lake)
    measure_run("one sensor 100 times the rest", spark, lake, scratch / "out")


def memory(spark: SparkSession, scratch: Path) -> None:
    """One sensor-year at 5 s and at 1 s, also with a window of twelve readings."""
    for cadence, short in (("5s", "1min"), ("1s", "12s")):
        lake = write_lake(scratch / f"one-{cadence}", Recipe(sensors=1, days=365, cadence=cadence))
        for window in ("1h", short):
            measure_run(f"{cadence}, window {window}", spark, lake, scratch / "out", load_settings(window=window))


def cores(spark: SparkSession, scratch: Path) -> None:
    """100 sensors, one year. Run it as it is and under `taskset -c 0`, and divide."""
    measure_run("100 sensors", spark, write_lake(scratch / "cores", Recipe(sensors=100, days=365)), scratch / "out")


def upkeep(spark: SparkSession, scratch: Path) -> None:
    """100 daily runs on 8 sensors, and the files that they leave."""
    _more_days(spark, write_lake(scratch / "daily", Recipe(sensors=8, days=101), held_days=100), fresh=True)
    for table in sorted((scratch / "out").iterdir()):
        live = len(spark.read.format("delta").load(str(table)).inputFiles())
        print(f"{table.name}: {live} live files, {len(list(table.glob('**/part-*.parquet')))} before a vacuum")


def _beside_yardsticks(spark: SparkSession, lake: Path) -> Reading:
    frame = spark.read.parquet(str(lake))
    floor = measure("the floor", lambda: yardsticks.floor(frame))
    empty = measure("the empty UDF", lambda: yardsticks.empty_udf(frame))
    obvious = measure("the obvious job", lambda: yardsticks.obvious_job(frame))
    job = measure_run("yasa run", spark, lake, lake.parent / "out")
    for name, other in (("the floor", floor), ("the empty UDF", empty), ("the obvious job", obvious)):
        print(f"yasa run / {name}: {job.seconds / other.seconds:.2f}")
    return job


def _more_days(spark: SparkSession, lake: Path, fresh: bool = False) -> float:
    """Add the held days one at a time, with a run after each. Gives the median time."""
    held = sorted(lake.with_name(lake.name + "-held").iterdir())
    times: list[float] = []
    try:
        for file in held:
            shutil.copy(file, lake)
            times.append(
                measure_run("one more day", spark, lake, lake.parent / "out", fresh=fresh and not times).seconds
            )
    finally:
        for file in held:
            (lake / file.name).unlink(missing_ok=True)
    return sorted(times)[len(times) // 2]


def _warm_up(spark: SparkSession, scratch: Path) -> None:
    for cadence, sensors in (("5s", 4), ("5min", 60)):
        lake = write_lake(scratch / f"warm-{cadence}", Recipe(sensors=sensors, days=21, cadence=cadence), held_days=1)
        yardsticks.floor(spark.read.parquet(str(lake)))
        yardsticks.empty_udf(spark.read.parquet(str(lake)))
        measure_run("warming up", spark, lake, scratch / "out")
    _more_days(spark, lake)


CASES: dict[str, Callable[[SparkSession, Path], None]] = {
    case.__name__: case for case in (dense, papers, growth, many, skew, memory, cores, upkeep)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", default=["dense", "papers"], help=", ".join(CASES))
    args = parser.parse_args()
    with spark_session(heavy=True) as spark:
        _warm_up(spark, args.scratch.absolute())
        for name in args.cases:
            print(f"\n{name}: {CASES[name].__doc__}", flush=True)
            CASES[name](spark, args.scratch.absolute())


if __name__ == "__main__":
    main()
