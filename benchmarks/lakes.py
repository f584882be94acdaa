"""Long lakes of generated and of real machines, for the throughput benchmarks."""

import shutil
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

from yasa_spark._core.schema import TIMESTAMP
from yasa_spark._core.times import DAY
from yasa_spark._studies.synthetic import Recipe, generate_machine

_READINGS_PER_FILE = 2_000_000


def write_lake(folder: Path, recipe: Recipe, machines: int = 1, held_days: int = 0, first_machine: int = 0) -> Path:
    """Files of consecutive time, each sorted by sensor. The last ``held_days`` go to ``folder``-held, a file a day."""
    return _written_once(folder, _generate, recipe, machines, held_days, first_machine)


def write_copies(folder: Path, readings: Path, machines: int) -> Path:
    """The real machines of a long Parquet file, copied in turn to so many."""
    return _written_once(folder, _copy, readings, machines)


def write_row_groups(folder: Path, source: Path, groups: int) -> Path:
    """A written lake again, as one file in time order with so many row groups."""
    return _written_once(folder, _regroup, source, groups)


def _written_once(folder: Path, write: Callable[..., None], *arguments: object) -> Path:
    if not (folder / "_done").exists():
        folder.mkdir(parents=True, exist_ok=True)
        folder.with_name(folder.name + "-held").mkdir(exist_ok=True)
        # In a process of its own, so that writing does not count as the driver's memory.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write, folder, *arguments).result()
        (folder / "_done").touch()
    return folder


def _copy(folder: Path, readings: Path, machines: int) -> None:
    rows = pq.read_table(readings, columns=["platform", "machine", "sensor", "ts", "value"])
    names = sorted(rows["machine"].unique().to_pylist())
    for number in range(machines):
        own = rows.filter(pc.equal(rows["machine"], names[number % len(names)]))
        own = own.set_column(1, "machine", pa.repeat(f"copy-{number}", len(own)))
        pq.write_table(own, folder / f"{number:04}.parquet", store_schema=False)


def _regroup(folder: Path, source: Path, groups: int) -> None:
    rows = pq.read_table(source).sort_by("ts")
    pq.write_table(rows, folder / "all.parquet", row_group_size=-(-len(rows) // groups))


def _generate(folder: Path, recipe: Recipe, machines: int, held_days: int, first_machine: int) -> None:
    held = folder.with_name(folder.name + "-held")
    per_day, per_file = DAY // recipe.interval, max(1, _READINGS_PER_FILE // recipe.sensors)
    end = recipe.length - held_days * per_day
    for number in range(first_machine, first_machine + machines):
        machine = generate_machine(recipe, number, f"P-{number // 4:02}", f"compressor-{number}")
        spans = [(folder, start, min(start + per_file, end)) for start in range(0, end, per_file)]
        spans += [(held, start, start + per_day) for start in range(end, recipe.length, per_day)]
        for place, start, stop in spans:
            sensor = np.repeat(np.arange(len(machine.values), dtype=np.int32), stop - start)
            columns = {
                "platform": pa.DictionaryArray.from_arrays(np.zeros_like(sensor), [machine.platform]),
                "machine": pa.DictionaryArray.from_arrays(np.zeros_like(sensor), [machine.name]),
                "sensor": pa.DictionaryArray.from_arrays(sensor, list(machine.values)),
                "ts": pa.array(np.tile(machine.times[start:stop], len(machine.values)), TIMESTAMP),
                "value": np.concatenate([values[start:stop] for values in machine.values.values()]),
            }
            pq.write_table(pa.table(columns), place / f"{start:010}-{number:04}.parquet", store_schema=False)


class GrowingLake:
    """A copy of a written lake, as Parquet or Delta, to which its held days can be added."""

    def __init__(self, spark: SparkSession, source: Path, kind: str) -> None:
        self.spark, self.kind, self.path = spark, kind, source.with_name("lake")
        self.held = sorted(source.with_name(source.name + "-held").iterdir())
        shutil.rmtree(self.path, ignore_errors=True)
        self.add(*source.glob("*.parquet"))

    def add(self, *files: Path) -> None:
        if self.kind == "delta":
            self.spark.read.parquet(*map(str, files)).write.format("delta").mode("append").save(str(self.path))
        else:
            self.path.mkdir(exist_ok=True)
            for file in files:
                (self.path / file.name).hardlink_to(file)
