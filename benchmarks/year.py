"""Leave a job alone for a year, and show what each run and each upkeep costs as its history grows.

usage: python -m benchmarks.year FOLDER [--days 365] [--sensors 4]

Each day a Delta lake without a change feed gains that day's readings, and `yasa run` follows it. Each week the lake is
compacted and vacuumed, and `yasa compact --keep 0s` and `yasa notify` run. Every log grows a day older each day, so
Delta drops those of over 30 days. At the end the tables are compared with those of one run.
"""

import argparse
import logging
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from deltalake import DeltaTable, write_deltalake

from yasa_spark._cli.session import local_session
from yasa_spark._core.results import REPLAYED_TABLES
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import DAY, SECOND
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.upkeep import compact
from yasa_spark._present.notify.job import notify
from yasa_spark._storage.store import Store
from yasa_spark._studies.synthetic import Recipe, generate_machine


class FullReads(logging.Handler):
    count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += record.getMessage().startswith("Reading all")


def sizes(folder: Path) -> dict[Path, int]:
    """Of the data files and logs, without Hadoop's hidden checksums."""
    return {file: file.stat().st_size for file in folder.rglob("[!.]*") if file.is_file()}


def cost(out: Path, work: Callable[[], object]) -> dict[str, float]:
    before, start = sizes(out), time.perf_counter()
    work()
    seconds, after = time.perf_counter() - start, sizes(out)
    written = [size for file, size in after.items() if file not in before]
    return {"seconds": seconds, "files": len(written), "kB": sum(written) / 1000, "files on disk": len(after)}


def age_logs(folder: Path, but: Path) -> None:
    """A run knows its lake's latest commit by its time, which no real clock moves."""
    for file in set(folder.glob("**/_delta_log/*")) - {but}:
        os.utime(file, (file.stat().st_mtime - DAY / SECOND,) * 2)


def live(store: Store, lake: Path, readings: pd.DataFrame) -> pd.DataFrame:
    out, rows = Path(store.location), list[dict[str, Any]]()

    def upkeep() -> None:
        list(compact(store, 0))
        assert not notify(store, [], DAY).unwell

    for day, (_, new) in enumerate(readings.groupby(readings.ts.dt.floor("D")), 1):
        write_deltalake(lake, new.reset_index(drop=True), mode="append")
        rows.append({"job": "run", "day": day, **cost(out, lambda: run_job(store, [str(lake)], Settings()))})
        print(pd.Series(rows[-1]).to_json(), flush=True)
        table = DeltaTable(lake)
        age_logs(lake.parent, but=lake / f"_delta_log/{table.version():020}.json")
        if day % 7 == 0:
            table.optimize.compact()
            table.vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False)
            table.create_checkpoint()
            table.cleanup_metadata()
            rows.append({"job": "upkeep", "day": day, **cost(out, upkeep)})
            print(pd.Series(rows[-1]).to_json(), flush=True)
    return pd.DataFrame(rows)


def differing_rows(store: Store, other: Store) -> dict[str, tuple[int, int]]:
    """By table: its rows, and those that only one of the two outputs has."""
    counts = {}
    for table in filter(other.wrote, REPLAYED_TABLES):
        own, others = (each.read(table).selectExpr("to_json(struct(*))") for each in (store, other))
        counts[table.name] = own.count(), own.exceptAll(others).count() + others.exceptAll(own).count()
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="a new folder for the lake and the outputs")
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--sensors", type=int, default=4)
    args = parser.parse_args()
    recipe = Recipe(args.sensors, args.days, faults=("level_shift",) * (args.days // 40), fault_size=40)
    readings = generate_machine(recipe, 0, "P", "M").readings()
    readings = readings.astype({"platform": str, "machine": str, "sensor": str, "ts": "datetime64[us, UTC]"})
    log, full_reads = logging.getLogger("yasa_spark"), FullReads()
    log.addHandler(full_reads)
    log.setLevel(logging.INFO)

    (folder := args.folder.absolute()).mkdir()
    spark, lake = local_session(heavy=True), folder / "lake"
    daily, once = (Store(spark, str(folder / name)) for name in ("daily", "once"))
    costs = live(daily, lake, readings)
    quarter = pd.cut(costs.pop("day"), 4, labels=[1, 2, 3, 4]).rename("quarter")
    print(costs.groupby(["job", quarter], observed=True).agg(["median", "max"]).round(1).to_string())
    print(f"Runs that read the whole lake: {full_reads.count}")
    run_job(once, [str(lake)], Settings())
    print(f"Rows, and rows that differ from one run's: {differing_rows(daily, once)}")


if __name__ == "__main__":
    main()
