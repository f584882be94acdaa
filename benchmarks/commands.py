"""Time `yasa run`, `yasa ingest` and `yasa status` as whole processes, Spark's start included.

usage: python -m benchmarks.commands SCRATCH [wide] [day] [status] [--rows N]
       python -m benchmarks.commands SCRATCH [dense] [papers] [real --data DATA/machines/wind] [--lake delta] [--plain]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
from deltalake import write_deltalake
from pyarrow import csv, dataset

from benchmarks.lakes import write_copies, write_lake
from yasa_spark._series.segmentation import compiled
from yasa_spark._studies.synthetic import Recipe

_SENSORS = 50
_START = pd.Timestamp("2025-01-01")
_SESSION = """
import os, sys
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession
spark = SparkSession.builder.config(map={"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"}).getOrCreate()
"""
_PLAIN_LOAD = f"""{_SESSION}
names = [f"PT-{{number}}" for number in range({_SENSORS})]
rows = spark.read.csv(sys.argv[1], "time timestamp, " + ", ".join(f"`{{name}}` double" for name in names), header=True)
rows.unpivot("time", names, "sensor", "value").write.mode("overwrite").parquet(sys.argv[2])
"""
_EMPTY_UDF = """
import sys
from benchmarks.yardsticks import empty_udf
from yasa_spark._cli.session import spark_session
with spark_session(heavy=True) as spark:
    empty_udf(spark.read.format(sys.argv[1]).load(sys.argv[2]))
"""


def timed(name: str, *arguments: object, **environment: str) -> float:
    started = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    seconds = time.perf_counter() - started
    if done.returncode:
        raise SystemExit(f"{name} failed:\n{done.stderr[-2000:]}")
    print(f"{name:52} {seconds:6.1f} s", flush=True)
    return seconds


def yasa(name: str, *arguments: object, **environment: str) -> float:
    return timed(name, "-m", "yasa_spark", *arguments, **environment)


def write_wide_export(path: Path, start: pd.Timestamp, rows: int, cadence: str) -> Path:
    random = np.random.default_rng(rows)
    times = pd.date_range(start, periods=rows, freq=cadence).strftime("%Y-%m-%d %H:%M:%S")
    values = {f"PT-{number}": random.normal(100, 1, rows).round(3) for number in range(_SENSORS)}
    csv.write_csv(pa.table({"time": times.tolist(), **values}), path, csv.WriteOptions(quoting_style="none"))
    return path


def wide(work: Path, args: argparse.Namespace) -> None:
    """A wide CSV of 50 sensors, beside Spark's CSV reader with the schema given, an unpivot and a Parquet write."""
    export = write_wide_export(work / "wide.csv", _START, args.rows, "5s")
    plain = ("Spark's own load", "-c", _PLAIN_LOAD, export, work / "plain")
    before = timed(*plain)
    ours = yasa(f"yasa ingest, {args.rows * _SENSORS:,} readings", "ingest", export, "--out", work / "wide")
    print(f"yasa ingest / Spark's own load: {2 * ours / (before + timed(*plain)):.2f}")


def day(work: Path, args: argparse.Namespace) -> None:
    """One more day of 50 sensors at 5 min, with one month stored and with twelve."""
    export, seconds = write_wide_export(work / "day.csv", _START, 288, "5min"), {}
    for days in (30, 365):
        history = write_wide_export(work / f"{days}.csv", _START - pd.Timedelta(days=days), 288 * days, "5min")
        yasa(f"the first {days} days", "ingest", history, "--out", work / str(days))
    for days in (30, 365):
        seconds[days] = yasa(f"one more day on {days}", "ingest", export, "--out", work / str(days))
    print(f"with twelve months / with one: {seconds[365] / seconds[30]:.2f}")


def status(work: Path, args: argparse.Namespace) -> None:
    """The status of a local output, beside a Spark session that starts and does nothing."""
    export = write_wide_export(work / "small.csv", _START, 288, "5min")
    yasa("a run", "run", export, "--out", work / "run")
    ours = median(yasa("yasa status", "status", "--out", work / "run") for _ in range(3))
    print(f"yasa status / starting Spark: {ours / timed('starting Spark', '-c', _SESSION):.3f}")


def dense(work: Path, args: argparse.Namespace) -> None:
    """A run on 32 generated sensors, 90 days, 5 s."""
    _beside_the_empty_udf(work, args, write_lake(work.parent / "dense", Recipe(32, 90, cadence="5s")), "1h")


def papers(work: Path, args: argparse.Namespace) -> None:
    """A run on 250 generated sensors, one year, 5 min."""
    _beside_the_empty_udf(work, args, write_lake(work.parent / "year", Recipe(250, 368), held_days=3), "1h")


def real(work: Path, args: argparse.Namespace) -> None:
    """A run on real machines, with their gaps and changes, copied to ten and judged at their set's window."""
    copies = write_copies(work.parent / f"{args.data.name}-10-all", args.data / "readings.parquet", 10)
    _beside_the_empty_udf(work, args, copies, json.loads((args.data / "set.json").read_text())["window"])


def _beside_the_empty_udf(work: Path, args: argparse.Namespace, lake: Path, window: str) -> None:
    """The empty UDF is timed before and after the run, since a machine's speed wanders."""
    name, readings = lake.name, dataset.dataset(lake)
    if args.lake == "delta":
        lake = work / f"{name}-delta"
        write_deltalake(lake, readings.scanner(use_threads=False).to_reader())
    print(f"{readings.count_rows():,} readings, {args.lake}; Numba is {'on' if compiled.kernel() else 'off'}")
    empty = ("the empty UDF", "-c", _EMPTY_UDF, args.lake, lake)
    before, run = timed(*empty), ("run", lake, "--window", window, "--out")
    ours = {"yasa run": yasa("yasa run", *run, work / f"{name}-out")}
    if args.plain:
        ours["without Numba"] = yasa("without Numba", *run, work / f"{name}-plain", NUMBA_DISABLE_JIT="1")
    after = timed(*empty)
    for name, seconds in ours.items():
        print(f"{name} / the empty UDF: {2 * seconds / (before + after):.2f}")


CASES = {case.__name__: case for case in (wide, day, status, dense, papers, real)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("cases", nargs="*", default=["wide", "day", "status"], help=", ".join(CASES))
    parser.add_argument("--rows", type=int, default=200_000, help="of the wide CSV")
    parser.add_argument("--lake", choices=("parquet", "delta"), default="parquet")
    parser.add_argument("--data", type=Path, help="for real: a folder with readings.parquet and set.json")
    parser.add_argument("--plain", action="store_true", help="also time the run without the compiled kernel")
    args = parser.parse_args()
    if "real" in args.cases and args.data is None:
        parser.error("the case real needs --data")
    work = args.scratch.absolute() / "commands"
    shutil.rmtree(work, ignore_errors=True)
    work.mkdir(parents=True)
    for name in args.cases:
        print(f"\n{name}: {CASES[name].__doc__}", flush=True)
        CASES[name](work, args)


if __name__ == "__main__":
    main()
