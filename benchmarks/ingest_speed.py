"""Time `yasa ingest` on large exports beside Spark's own CSV reader, and on a folder of real ones.

usage: python -m benchmarks.ingest_speed SCRATCH [--exports FOLDER] [--readings N]
"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from pyspark.sql import SparkSession

from benchmarks.meter import measure
from yasa_spark import Settings
from yasa_spark._cli.session import spark_session
from yasa_spark._ingest.spark.job import ingest
from yasa_spark._storage.store import Store

_SENSORS = 50


def write_long_export(path: Path, readings: int) -> Path:
    times = pd.date_range("2025-03-13", periods=readings // _SENSORS, freq="5s").strftime("%d/%m/%Y %H:%M:%S")
    columns = {
        "Tag": pa.array([f"PT-{number}" for number in range(_SENSORS)]).take(np.arange(readings) % _SENSORS),
        "Time": pa.array(times).take(np.arange(readings) // _SENSORS),
        "Value": np.random.default_rng(0).normal(100, 1, readings).round(4),
    }
    csv.write_csv(pa.table(columns), path)
    return path


def timed_ingest(name: str, spark: SparkSession, export: Path, out: Path) -> float:
    return measure(name, lambda: ingest(Store(spark, str(out)), [str(export)], Settings())).seconds


def plain_load(spark: SparkSession, export: Path, out: Path) -> None:
    """The floor: schema and time format given, and no duplicates, rejects or grades."""
    rows = spark.read.csv(
        str(export), "tag string, ts timestamp, value double", header=True, timestampFormat="dd/MM/yyyy HH:mm:ss"
    )
    rows.write.format("delta").save(str(out))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--exports", type=Path)
    parser.add_argument("--readings", type=int, default=5_000_000)
    args = parser.parse_args()
    work = args.scratch / "ingest-speed"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    small = write_long_export(work / "small.csv", 1000)
    large = write_long_export(work / "large.csv", args.readings // _SENSORS * _SENSORS)
    with spark_session() as spark:
        timed_ingest("warm-up", spark, args.exports or small, work / "warm")
        timed_ingest("1,000 readings, new output", spark, small, work / "small")
        timed_ingest("the same file again", spark, small, work / "small")
        name = f"{args.readings:,} readings, {large.stat().st_size >> 20} MB"
        ours = timed_ingest(name, spark, large, work / "large")
        floor = measure("Spark's CSV reader into Delta", lambda: plain_load(spark, large, work / "floor")).seconds
    print(f"ingest takes {ours / floor:.1f} times the plain load")


if __name__ == "__main__":
    main()
