"""The state table: what is kept in which partition, and the one commit that replaces a replay's part of it."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.periods import MachineKey
from yasa_spark._detector import version
from yasa_spark._detector.stages import schedule
from yasa_spark._detector.stages.plan import MachinePlan, Plan
from yasa_spark._detector.stages.records import CHECKPOINTS, FAILURE, MACHINE_STATE, PROGRESS, Record
from yasa_spark._storage.private import COVERAGE, PARTITION, STATE
from yasa_spark._storage.sql import any_of, by_machine
from yasa_spark._storage.store import Store

# The source snapshot is what a run knew of its inputs and of each machine's context. The next run looks for
# differences from it. Format 1 fixed its stored name.
SNAPSHOT = "memo"
HANDOVERS = "handovers"
# How far small files have been merged.
MERGED = "merged"
RESULTS = "results"


@dataclass
class Stored:
    """What the driver needs of the state table: a few numbers a machine.

    ``checkpoints`` are those of this detector. ``other_detector`` has, for each machine that another detector scored,
    how far its published rows can be relied on. ``failed_in`` has the blocks in which its parts began to fail.
    """

    snapshot: dict[str, Any] = field(default_factory=dict)
    snapshot_run: int = 0
    handovers: list[Any] = field(default_factory=list)
    merged: Any = None
    checkpoints: dict[MachineKey, list[int]] = field(default_factory=dict)
    last_block: dict[MachineKey, int] = field(default_factory=dict)
    scored_to: dict[MachineKey, int] = field(default_factory=dict)
    left_unfinished: set[MachineKey] = field(default_factory=set)
    other_detector: dict[MachineKey, int | None] = field(default_factory=dict)
    failed_in: dict[MachineKey, set[int]] = field(default_factory=dict)


def read_stored(store: Store, finished_run: int, block: int) -> Stored:
    """Checkpoints and snapshots of runs after ``finished_run`` are ignored: their results may not be published."""
    state, stored, published_to = store.read(STATE), Stored(), dict[MachineKey, int]()
    marks = state.where((F.col(PARTITION) != RESULTS) & F.col("kind").isin(MACHINE_STATE, PROGRESS, FAILURE))
    notes = state.where(
        f"{PARTITION} IN ('{HANDOVERS}', '{MERGED}') OR {PARTITION} = '{SNAPSHOT}' AND run <= {finished_run}"
    )
    for row in marks.withColumn("data", F.lit(None).cast("binary")).union(notes).withColumn("time", time()).collect():
        machine, is_ours = (row.platform, row.machine), row.detector_version == version.DETECTOR_VERSION
        if row.kind == HANDOVERS:
            stored.handovers = json.loads(zlib.decompress(row.data))
        elif row.kind == MERGED:
            stored.merged = json.loads(zlib.decompress(row.data))
        elif row.kind == SNAPSHOT:
            if row.run > stored.snapshot_run:
                stored.snapshot, stored.snapshot_run = json.loads(zlib.decompress(row.data)), row.run
        elif row.kind == FAILURE:
            stored.failed_in.setdefault(machine, set()).add(row.time // block)
        elif row.kind == PROGRESS:
            stored.last_block[machine], stored.scored_to[machine] = row.block, row.time
            if row.run > finished_run:
                stored.left_unfinished.add(machine)
            if not is_ours:
                stored.other_detector[machine] = row.time
        elif row.run <= finished_run:
            published_to[machine] = max(row.block * block, published_to.get(machine, row.block * block))
            if is_ours:
                stored.checkpoints.setdefault(machine, []).append(row.block)
    for machine in stored.left_unfinished & set(stored.other_detector):
        stored.other_detector[machine] = published_to.get(machine)
    return stored


def time() -> Column:
    """The time of a row of progress or of a failure, in any format."""
    return F.coalesce("time", "number")


def resumed_checkpoints(store: Store, plan: Plan) -> DataFrame | None:
    resumed = {machine: todo for machine, todo in plan.items() if todo.resume is not None}
    if not resumed:
        return None
    saved = store.read(STATE).where(F.col(PARTITION).startswith("checkpoint"))
    return saved.where(by_machine(resumed, lambda todo: f"block = {todo.resume}"))


def commit(
    store: Store, records: DataFrame | None, plan: Plan, run: int, notes: Mapping[str, Any], keep_run: int | None
) -> None:
    """Store a replay's records and the run's ``notes``: any of its snapshot, handovers and merges, as JSON.

    ``keep_run`` is the run whose snapshot stays. None clears the table.
    """
    rows = records
    for kind, note in notes.items():
        row = _note(store, kind, note)
        rows = row if rows is None else rows.union(row)
    assert rows is not None
    replaced = [f"{PARTITION} = '{RESULTS}'", f"{PARTITION} = '{SNAPSHOT}' AND run != {keep_run}"]
    replaced += [f"{PARTITION} = '{COVERAGE}'"] * (records is not None)
    replaced += [f"{PARTITION} = '{kind}'" for kind in (HANDOVERS, MERGED) if kind in notes] + [
        by_machine(plan, _outdated)
    ]
    store.replace(STATE, _stamped(rows, run), None if keep_run is None else any_of(replaced))


def note_coverage(store: Store, coverage: list[dict[str, Any]], run: int) -> None:
    """For `yasa status` and `yasa notify`, which read no flags. The next commit of a replay removes it."""
    store.append(STATE, _stamped(_note(store, COVERAGE, coverage), run))


def note_merged(store: Store, merged: Any, run: int) -> None:
    store.replace(STATE, _stamped(_note(store, MERGED, merged), run), f"{PARTITION} = '{MERGED}'")


def read_coverage(store: Store) -> list[dict[str, Any]]:
    notes = store.read(STATE).where(F.col(PARTITION) == COVERAGE).select("data").collect()
    return [machine for (note,) in notes for machine in json.loads(zlib.decompress(note))]


def _note(store: Store, kind: str, note: Any) -> DataFrame:
    own = None, None, None, kind, 0, zlib.compress(json.dumps(note).encode()), 0, 0
    return store.spark.range(0, 1, 1, 1).select(*map(F.lit, own)).toDF(*Record._fields)


def _stamped(rows: DataFrame, run: int) -> DataFrame:
    added = {"run": run, "number": None, "detector_version": version.DETECTOR_VERSION}
    return rows.withColumns({name: F.lit(value) for name, value in added.items()} | {PARTITION: _partition()})


def _outdated(todo: MachinePlan) -> str:
    """The checkpoints that the replay writes again or that have had their time, and the machine's progress."""
    if todo.resume is None:
        return f"{PARTITION} != '{SNAPSHOT}'"
    return any_of(
        [
            f"{PARTITION} = '{PROGRESS}'",
            *(
                f"{PARTITION} = 'checkpoint{level}'"
                f" AND (block > {todo.resume} OR block <= {todo.resume - schedule.lifetime(level)})"
                for level in schedule.LEVELS
            ),
        ]
    )


def _partition() -> Column:
    """Checkpoints of one level expire together, so a daily run rewrites only the short-lived ones."""
    kind = F.col("kind")
    partition = F.when(kind.isin(SNAPSHOT, HANDOVERS, MERGED, COVERAGE), kind).when(
        kind.isin(PROGRESS, FAILURE), PROGRESS
    )
    partition = partition.when(~kind.isin(*CHECKPOINTS), RESULTS)
    for level in reversed(schedule.LEVELS):
        partition = partition.when(F.col("block") % schedule.BASE**level == 0, f"checkpoint{level}")
    return partition
