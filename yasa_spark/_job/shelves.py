"""The state table: what is kept on which shelf, and the one commit that replaces a replay's part of it."""

import json
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._periods import MachineKey
from yasa_spark._stages import checkpoints
from yasa_spark._stages.parcels import CHECKPOINTS, FAILURE, PROGRESS, STOP_STATE, Parcel
from yasa_spark._stages.plan import MachinePlan, Plan
from yasa_spark._tables.private import STATE
from yasa_spark._tables.sql import among_machines, any_of
from yasa_spark._tables.store import Store

# A memo is what a run knew of its inputs and of each machine's context; the next run looks for differences from it.
MEMO = "memo"
RESULTS = "results"


@dataclass
class Stored:
    """What the driver needs of the state table: a few numbers a machine."""

    memo: dict[str, Any] = field(default_factory=dict)
    memo_run: int = 0
    checkpoints: dict[MachineKey, list[int]] = field(default_factory=dict)
    last_block: dict[MachineKey, int] = field(default_factory=dict)
    scored_to: dict[MachineKey, int] = field(default_factory=dict)
    left_unfinished: set[MachineKey] = field(default_factory=set)


def read_stored(store: Store, finished_run: int) -> Stored:
    """Checkpoints and memos of runs after ``finished_run`` are ignored: their results may not have been published."""
    state, stored = store.read(STATE), Stored()
    marks = state.where((F.col("shelf") != RESULTS) & F.col("kind").isin(STOP_STATE, PROGRESS))
    memos = state.where((F.col("shelf") == MEMO) & (F.col("run") <= finished_run))
    for row in marks.withColumn("data", F.lit(None).cast("binary")).union(memos).collect():
        machine = row.platform, row.machine
        if row.kind == MEMO:
            if row.run > stored.memo_run:
                stored.memo, stored.memo_run = json.loads(zlib.decompress(row.data)), row.run
        elif row.kind == PROGRESS:
            stored.last_block[machine], stored.scored_to[machine] = row.block, row.number
            if row.run > finished_run:
                stored.left_unfinished.add(machine)
        elif row.run <= finished_run:
            stored.checkpoints.setdefault(machine, []).append(row.block)
    return stored


def resumed_checkpoints(store: Store, plan: Plan) -> DataFrame | None:
    resumed = {machine: todo for machine, todo in plan.items() if todo.resume is not None}
    if not resumed:
        return None
    shelved = store.read(STATE).where(F.col("shelf").startswith("checkpoint"))
    return shelved.where(for_planned(resumed, lambda todo: f"block = {todo.resume}"))


def shelve(store: Store, parcels: DataFrame | None, plan: Plan, run: int, memo: object, keep_memo: int | None) -> None:
    """Store a replay's parcels and the run's memo. ``keep_memo`` is the run whose memo stays; None clears the table."""
    own = Parcel(None, None, None, MEMO, 0, 0, zlib.compress(json.dumps(memo).encode()))  # type: ignore[arg-type]
    memo_row = store.spark.range(0, 1, 1, 1).select(*(F.lit(value) for value in own)).toDF(*Parcel._fields)
    rows = memo_row if parcels is None else parcels.union(memo_row)
    where = any_of([f"shelf = '{RESULTS}'", f"shelf = '{MEMO}' AND run != {keep_memo}", for_planned(plan, _outdated)])
    store.replace(STATE, rows.withColumns({"run": F.lit(run), "shelf": _shelf()}), None if keep_memo is None else where)


def for_planned(plan: Plan, condition: Callable[[MachinePlan], str]) -> str:
    """A condition for each planned machine, with the machines that share one taken together."""
    machines: dict[str, list[MachineKey]] = {}
    for machine, todo in plan.items():
        machines.setdefault(condition(todo), []).append(machine)
    return any_of(f"({text}) AND {among_machines(keys)}" for text, keys in machines.items())


def _outdated(todo: MachinePlan) -> str:
    """The checkpoints that the replay writes again or that have had their time, and the machine's progress."""
    if todo.resume is None:
        return f"shelf != '{MEMO}'"
    return any_of(
        [
            f"shelf = '{PROGRESS}'",
            *(
                f"shelf = 'checkpoint{level}'"
                f" AND (block > {todo.resume} OR block <= {todo.resume - checkpoints.lifetime(level)})"
                for level in checkpoints.LEVELS
            ),
        ]
    )


def _shelf() -> Column:
    """Checkpoints of one level expire together, so a daily run rewrites only the short-lived ones."""
    kind = F.col("kind")
    shelf = (
        F.when(kind == MEMO, MEMO).when(kind.isin(PROGRESS, FAILURE), PROGRESS).when(~kind.isin(*CHECKPOINTS), RESULTS)
    )
    for level in reversed(checkpoints.LEVELS):
        shelf = shelf.when(F.col("block") % checkpoints.BASE**level == 0, f"checkpoint{level}")
    return shelf
