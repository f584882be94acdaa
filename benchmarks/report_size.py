"""How long a report takes to build and to open, and how large it is.

    python -m benchmarks.report_size WORK [--machines 1] [--days 365]

A year of one generated machine of 10 sensors is scored for real. Its results are then copied to 250 sensors a
machine and to the size of the fleet, because the report's cost depends on the tables and not on how they were filled.
"""

import argparse
import shutil
import time
from pathlib import Path

from playwright.sync_api import sync_playwright
from pyspark.sql import functions as F

from benchmarks.lakes import write_lake
from benchmarks.meter import measure
from yasa_spark import Settings
from yasa_spark._cli.session import spark_session
from yasa_spark._job.run import run_job
from yasa_spark._report import write_report
from yasa_spark._results import ALARMS, FLAGS, REGIMES, SEGMENTS
from yasa_spark._synthetic import FAULT_KINDS, Recipe
from yasa_spark._tables.private import BLOCKS
from yasa_spark._tables.runs import RUNS
from yasa_spark._tables.store import Store
from yasa_spark._times import DAY

RECIPE = Recipe(sensors=10, days=365, faults=6 * FAULT_KINDS, fault_size=8)


def multiply(source: Store, target: Store, machines: int, days: int) -> None:
    """Copy the last ``days`` of the source. Copied sensors are never flagged, so they need no readings."""
    since = RECIPE.time_of(RECIPE.length) - days * DAY
    for table in (FLAGS, SEGMENTS, REGIMES, ALARMS, BLOCKS):
        rows = source.read(table)
        if table == BLOCKS:
            rows = rows.where(F.col("block") * DAY >= since)
        else:
            rows = rows.where(F.unix_micros("raised_ts" if table == ALARMS else "end_ts") > since)
        if table == FLAGS:
            copy = F.col("copy")
            rows = rows.withColumn("copy", F.explode(F.sequence(F.lit(0), F.lit(250 // RECIPE.sensors - 1))))
            renamed = F.concat_ws(" #", "sensor", F.when(copy > 0, copy))
            rows = rows.withColumns({"sensor": renamed, "is_anomaly": F.col("is_anomaly") & (copy == 0)})
        names = F.array(*(F.lit(f"compressor-{number}") for number in range(machines)))
        target.replace(table, rows.repartition(2).withColumn("machine", F.explode(names)))
    target.replace(RUNS, source.read(RUNS))


def time_pages(folder: Path) -> None:
    """Open the largest page of each kind in a fresh browser context, and wait until every chart is drawn."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for kind in ("index", "machine", "alarm"):
            path = max(folder.glob(f"{kind}*.html"), key=lambda path: path.stat().st_size)
            page = browser.new_page(offline=True)
            started = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_function("!document.querySelector('.chart:not(.drawn)')")
            print(f"{kind:8} {path.stat().st_size / 1e3:5.0f} kB, opens in {time.perf_counter() - started:.1f} s")
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a scratch folder")
    parser.add_argument("--machines", type=int, default=1)
    parser.add_argument("--days", type=int, default=365)
    args = parser.parse_args()
    out = args.work.absolute() / f"fleet-{args.machines}x{args.days}"
    with spark_session() as spark:
        source, target = Store(spark, str(args.work / "scored")), Store(spark, str(out))
        if not target.exists(RUNS):
            run_job(source, [str(write_lake(args.work / "lake", RECIPE))], Settings())
            multiply(source, target, args.machines, args.days)
        measure(f"report on {target.read(FLAGS).count():,} flags", lambda: write_report(target))
    files = list((out / "report").iterdir())
    print(f"{len(files)} files, {sum(path.stat().st_size for path in files) / 1e6:.1f} MB")
    time_pages(out / "report")


if __name__ == "__main__":
    main()
