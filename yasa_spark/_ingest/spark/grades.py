"""Keep each sensor's grade up to date, reading only the readings that are new.

The grades table holds every sensor's `Grader` as of one version of the readings table. The change feed tells what has
happened since, whoever did it. A machine whose sensors only gained later readings carries on from there, and any other
that changed is graded again from its first reading.
"""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import KEY, MACHINE_KEY, Table
from yasa_spark._ingest.convert.packing import unpack
from yasa_spark._ingest.grading.grades import GRADER_VERSION, Grader
from yasa_spark._ingest.spark.runs import equal_runs
from yasa_spark._ingest.spark.stored_runs import stored_runs
from yasa_spark._ingest.tables import GRADE_COLUMNS, GRADES, READINGS
from yasa_spark._storage.locations import latest_commit
from yasa_spark._storage.sql import among_machines, by_machine, instant
from yasa_spark._storage.store import Store

# So few readings are graded again in less time than a commit takes.
SMALL_TABLE_BYTES = 256 << 10

# Spark reads thousands of rows at a time, however large.
_PART_BYTES = 8 << 10
_GRADED = Table("graded", "", tuple(c for c in GRADES.columns if c.name not in ("lineage", "readings_version")))


@dataclass(frozen=True)
class _Resumption:
    """The stored graders, and for each machine that changed the time to read from, or None for all its readings."""

    saved: DataFrame
    lineage: str
    since: dict[MachineKey, int | None]


def current_grades(store: Store) -> DataFrame:
    """The key and GRADE_COLUMNS of every sensor in the readings table."""
    name = store.sql_name(READINGS)
    detail = store.spark.sql(f"DESCRIBE DETAIL {name}").select("id", "sizeInBytes", "minReaderVersion").collect()[0]
    # Later versions bring deletion vectors and renamed columns, and a catalog has its own rights.
    is_plain = detail.minReaderVersion == 1 and not store.is_catalog
    if detail.sizeInBytes < SMALL_TABLE_BYTES:
        graded = _graded(stored_runs(store.read(READINGS), is_plain), None)
    else:
        _update(store, f"{GRADER_VERSION} {detail.id}", latest_commit(store.spark, name).version, is_plain)
        graded = store.read(GRADES)
    return graded.where("part = 0").select(*KEY, *(column.name for column in GRADE_COLUMNS))


def _update(store: Store, origin: str, version: int, is_plain: bool) -> None:
    readings, resumed = store.read_version(READINGS, version), _resumption(store, origin, version)
    if resumed is None:
        lineage, graded, where = f"{origin} {uuid.uuid4().hex}", _graded(stored_runs(readings, is_plain), None), None
    elif resumed.since:
        unread = by_machine(resumed.since, lambda since: "true" if since is None else f"ts >= {instant(since)}")
        saved = resumed.saved.where(among_machines(key for key, since in resumed.since.items() if since is not None))
        lineage, where = resumed.lineage, among_machines(resumed.since)
        graded = _graded(stored_runs(readings.where(unread), is_plain).where(where), saved)
    else:
        return
    # Of two ingests at once, the one that saw the older readings must not write last.
    store.fence(lineage, version, only=GRADES)
    store.replace(GRADES, graded.withColumns({"lineage": F.lit(lineage), "readings_version": F.lit(version)}), where)


def _resumption(store: Store, origin: str, version: int) -> _Resumption | None:
    """None unless the stored graders are of this readings table, and all its changes since are known."""
    if not store.exists(GRADES):
        return None
    try:
        saved = store.read_version(GRADES, latest_commit(store.spark, store.sql_name(GRADES)).version)
        sensors = saved.where("part = 0")
        marks = sensors.groupBy("lineage").agg(F.max("readings_version")).collect()
        if len(marks) != 1 or not marks[0][0].startswith(f"{origin} ") or marks[0][1] > version:
            return None
        lineage, graded_version = marks[0]
        if graded_version == version:
            return _Resumption(saved, lineage, {})
        changed = store.read_changes(READINGS, graded_version + 1, version).groupBy(*KEY).agg(F.min("ts").alias("ts"))
        changed = changed.join(sensors.select(*KEY, "last_ts"), list(KEY), "left").dropna(subset=[*KEY, "ts"])
        only_grew = F.bool_and(F.coalesce(F.col("ts") > F.col("last_ts"), F.lit(True)))
        starts = changed.groupBy(*MACHINE_KEY).agg(F.when(only_grew, F.unix_micros(F.min("ts")))).collect()
    except Exception:  # The feed may be vacuumed or switched off. Grading everything again is always right.
        return None
    return _Resumption(saved, lineage, {(platform, machine): since for platform, machine, since in starts})


def _graded(runs: DataFrame, saved: DataFrame | None) -> DataFrame:
    """Rows of the grades table, from graders that start as ``saved`` and take in the readings after their last."""
    if saved is not None:
        runs = runs.unionByName(saved.select(*KEY, "part", "data"), allowMissingColumns=True)
    else:
        runs = runs.withColumn("part", F.lit(None).cast("int"))
    ordered = runs.repartition(*KEY).sortWithinPartitions(*KEY, F.asc_nulls_first("first"), "part")
    return ordered.mapInArrow(_grade, _GRADED.ddl)


def _grade(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    rows: list[dict[str, Any]] = []
    for key, runs in equal_runs(batches, len(KEY)):
        grader, named = _grader_of(runs), dict(zip(KEY, key, strict=True))
        state = grader.to_bytes()
        for part, start in enumerate(range(0, len(state), _PART_BYTES)):
            rows.append(
                named | {"part": part, "data": state[start : start + _PART_BYTES]} | ({} if part else grader.grade())
            )
        if len(rows) >= 1000:
            yield pa.RecordBatch.from_pylist(rows, _GRADED.arrow)
            rows = []
    if rows:
        yield pa.RecordBatch.from_pylist(rows, _GRADED.arrow)


def _grader_of(batches: Iterator[pa.RecordBatch]) -> Grader:
    """From one sensor's rows: the parts of its saved grader, if it has one, and then its runs of readings."""
    parts: list[bytes] = []

    def runs() -> Iterator[pa.RecordBatch]:
        for batch in batches:
            saved = batch["first"].null_count
            parts.extend(batch["data"][:saved].to_pylist())
            yield batch[saved:].drop_columns([*KEY, "part"])

    def restored() -> Grader:
        return Grader.from_bytes(b"".join(parts)) if parts else Grader()

    grader = None
    for rows in unpack(runs(), ["value"], ()):
        grader = grader or restored()
        if grader.count:
            rows = rows[int(np.searchsorted(rows["micros"].to_numpy(), grader.last, "right")) :]
        if len(rows):
            counts = (pc.sum(rows[name]).as_py() for name in ("is_duplicate", "is_conflict"))
            grader.add(rows["micros"].to_numpy(), rows["value"].to_numpy(zero_copy_only=False), *counts)
    return grader or restored()
