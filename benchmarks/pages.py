"""Time the pages of `yasa serve` on loopback, on an output of 100 machines with a year of flags.

usage: python -m benchmarks.pages FOLDER [--machines 100] [--sensors 12]

Two generated machines are run for a year, and their rows are copied under other names. The output is kept in FOLDER
for the next call. The yardstick is the least that Spark can do for a page: a count of one machine's flags.
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import requests
from pyspark.sql import functions as F

from benchmarks.lakes import write_lake
from yasa_spark._cli.session import local_session
from yasa_spark._core.results import FLAGS, REPLAYED_TABLES
from yasa_spark._core.settings import Settings
from yasa_spark._pipeline.publishing import FULL_FILE
from yasa_spark._pipeline.run import run_job
from yasa_spark._present.addresses import path_to
from yasa_spark._storage.private import BLOCKS, STATE
from yasa_spark._storage.store import Store
from yasa_spark._studies.synthetic import Recipe

READERS = 10


def build(store: Store, folder: Path, machines: int, sensors: int) -> None:
    recipe = Recipe(sensors, 365, faults=("level_shift",) * 9, fault_size=40)
    run_job(store, [str(write_lake(folder / "lake", recipe, 2))], Settings())
    copies = store.spark.range(machines // 2).select(F.format_string("P-%02d", "id").alias("copy"))
    for table in filter(store.wrote, (*REPLAYED_TABLES, BLOCKS, STATE)):
        rows = store.read(table).crossJoin(F.broadcast(copies)).withColumn("platform", F.col("copy"))
        if "alarm_id" in table.names:
            rows = rows.withColumn("alarm_id", F.concat("alarm_id", "copy"))
        files = 1 + rows.count() * (100 if table is BLOCKS else 1) // FULL_FILE
        order = table.cluster_by or table.names[:2]
        store.replace(table, rows.repartitionByRange(files, *order).sortWithinPartitions(*order))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def time_pages(address: str, token: str) -> pd.DataFrame:
    """Medians over pages that nobody has opened before, and the slowest of ten such opened at once."""
    bearer = {"Authorization": f"Bearer {token}"}

    def get(path: str, waits: bool = False) -> requests.Response:
        response = requests.get(address + path, headers=bearer | ({"Prefer": "wait=60"} if waits else {}), timeout=120)
        response.raise_for_status()
        return response

    alarms = list({(each["platform"], each["machine"]): each for each in get("/api/alarms").json()["alarms"]}.values())
    kinds: dict[str, Callable[[dict[str, str]], str]] = {
        "fleet": lambda _: "/",
        "machine": lambda alarm: path_to("machines", alarm["platform"], alarm["machine"]),
        "alarm": lambda alarm: path_to("alarms", alarm["alarm_id"]),
        "sensor": lambda alarm: path_to("sensors", alarm["platform"], alarm["machine"], alarm["top_sensor"]),
    }
    rows = {}
    for kind, path_of in kinds.items():
        visits = [
            [seconds(partial(get, path, waits)) for waits in (False, True, False)] for path in map(path_of, alarms[:7])
        ]
        first, rest, again = pd.DataFrame(visits[2:]).to_numpy().T
        crowd = list(map(path_of, alarms[-READERS:]))
        with ThreadPoolExecutor(READERS) as pool:
            at_once = [max(pool.map(lambda path: seconds(partial(get, path)), crowd))]
            at_once += [at_once[0] + max(pool.map(lambda path: seconds(partial(get, path, True)), crowd))]
            at_once += [max(pool.map(lambda path: seconds(partial(get, path)), crowd))]
        rows[kind] = [*map(statistics.median, (first, first + rest, again)), *at_once]
    for alarm in alarms[:3]:
        post = partial(requests.post, f"{address}/api/alarms/{alarm['alarm_id']}/feedback", headers=bearer, timeout=120)
        verdict = "withdrawn" if alarm["verdict"] else "real"
        print(f"An answer took {seconds(partial(post, json={'verdict': verdict})):.1f} s")
    columns = [f"{who}: {what}" for who in ("one", "ten") for what in ("first", "with charts", "again")]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--machines", type=int, default=100)
    parser.add_argument("--sensors", type=int, default=12)
    args = parser.parse_args()
    store = Store(local_session(heavy=True), str(args.folder / "out"))
    if not (args.folder / "built").exists():
        build(store, args.folder, args.machines, args.sensors)
        (args.folder / "built").touch()
    flags = store.read(FLAGS)
    platform, machine = flags.take(1)[0][:2]
    one = flags.where((F.col("platform") == platform) & (F.col("machine") == machine))
    yardstick = statistics.median(seconds(one.count) for _ in range(9))
    print(f"{flags.count():,} flags. A count of one machine's takes {yardstick:.2f} s")
    store.spark.stop()

    command = [str(Path(sys.executable).with_name("yasa")), "serve", "--out", store.location, "--port", "0"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        try:
            address, token = server.stdout.readline().split()[1].split("/?token=")
            print(f"The server started in {time.perf_counter() - started:.0f} s")
            table = time_pages(address, token)
        finally:
            server.terminate()
    print(f"Seconds\n{table.round(2).to_string()}\nTimes the yardstick\n{(table / yardstick).round(1).to_string()}")


if __name__ == "__main__":
    main()
