"""Work out which machines to replay, from which checkpoint, and in how many passes."""

from dataclasses import dataclass, replace

from pyspark.sql import functions as F

from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import MACHINE_KEY
from yasa_spark._detector.stages import plan as limits
from yasa_spark._detector.stages.plan import MachinePlan, Plan
from yasa_spark._pipeline.contexts import Contexts
from yasa_spark._pipeline.extents import Extents, count_latest, find_extents, latest_blocks
from yasa_spark._pipeline.sources.ranges import FAR
from yasa_spark._pipeline.state import Stored
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.sql import among_machines, by_machine
from yasa_spark._storage.store import Store


@dataclass(frozen=True)
class Work:
    passes: list[Plan]
    readings: int
    # No stored block, with or without readings, is later than this.
    newest_block: int
    # The most readings in one of the changed blocks.
    fullest_block: int
    # Each machine's first block with new, changed or deleted readings.
    changed: dict[MachineKey, int]
    # How many readings each machine has lost, if any.
    lost: dict[MachineKey, int]
    # How far each machine's readings count.
    extents: Extents


def plan_work(store: Store, stored: Stored, contexts: Contexts, finished_run: int, redo: dict[MachineKey, int]) -> Work:
    """Replay each machine from the last checkpoint before its first change.

    The changes are the blocks written after ``finished_run``, the blocks from which ``redo`` asks for a replay,
    whatever an unfinished run began, and the readings that are no longer held back, or are so now.
    """
    blocks, grid, now = store.read(BLOCKS), Grid.of(contexts.settings), plausible.clock()
    fresh = blocks.where(F.col("run") > finished_run).groupBy(*MACHINE_KEY)
    totals = F.sum("readings").alias("readings"), F.max("readings").alias("fullest"), F.max("block").alias("newest")
    rows = fresh.agg(
        F.min("block"), latest_blocks(grid, now), F.min("readings"), *totals, F.sum("lost").alias("lost")
    ).collect()

    changed = dict.fromkeys(stored.left_unfinished, FAR) | {m: b for m, b in redo.items() if m in stored.last_block}
    known = known_extents(stored)
    latest = dict(known.latest)
    recount = stored.left_unfinished | (set(stored.last_block) - set(latest))
    for platform, machine, first, with_readings, fewest, *_ in rows:
        key = platform, machine
        changed[key] = min(first, changed.get(key, FAR))
        latest[key] = [*latest.get(key, ()), *with_readings]
        if fewest == 0:
            recount.add(key)
    if recount:
        latest |= {key: [] for key in recount} | count_latest(blocks.where(among_machines(recount)), grid, now)
    extents = find_extents(blocks, latest, grid, now)
    for key, extent in extents.of.items():
        if extent != known.of.get(key, plausible.Extent(stored.last_block.get(key))):
            changed.setdefault(key, FAR)

    plan: Plan = {}
    starts = {}
    for key, first in changed.items():
        end, failed_in = extents.of[key].last, frozenset(stored.failed_in.get(key, ()))
        # At least one block is replayed, so that the provisional rows are written again.
        usable = [] if end is None else [block for block in stored.checkpoints.get(key, ()) if block <= min(first, end)]
        resume, held_from = max(usable, default=None), extents.of[key].held_from
        plan[key] = MachinePlan(contexts.of(key), resume, end, held_from=held_from, failed_in=failed_in)
        starts[key] = max(usable, default=-FAR if key in stored.last_block or key in known.of else first)
    return Work(
        passes=_in_passes(store, plan, starts, grid),
        readings=sum(row.readings for row in rows),
        newest_block=max([stored.snapshot.get("newest_block", -FAR), *(row.newest for row in rows)]),
        fullest_block=max((row.fullest for row in rows), default=0),
        changed={(platform, machine): first for platform, machine, first, *_ in rows},
        lost={(row.platform, row.machine): row.lost for row in rows if row.lost},
        extents=extents,
    )


def known_extents(stored: Stored) -> Extents:
    """As the last finished run found them. Releases up to 0.2.0 kept none."""
    return Extents.from_json(stored.snapshot.get("extents", []))


def planned_blocks(todo: MachinePlan) -> str:
    if todo.last is None:
        return "false"
    return f"block <= {todo.last}" + ("" if todo.resume is None else f" AND block >= {todo.resume}")


def _in_passes(store: Store, plan: Plan, starts: dict[MachineKey, int], grid: Grid) -> list[Plan]:
    """Split the machines whose history is too long for one sensor's group to hold."""
    most = max(1, limits.MAX_STEPS // grid.steps_per_block)
    long = {key: todo for key, todo in plan.items() if todo.last is not None and todo.last - starts[key] >= most}
    if not long:
        return [plan]
    live = store.read(BLOCKS).where(F.col("readings") > 0).where(by_machine(long, planned_blocks))
    stretches = live.groupBy(*MACHINE_KEY, F.floor(F.col("block") / most)).agg(F.max("block").alias("end"))
    passes = [{key: todo for key, todo in plan.items() if key not in long}]
    for platform, machine, ends in stretches.groupBy(*MACHINE_KEY).agg(F.sort_array(F.collect_list("end"))).collect():
        todo = long[platform, machine]
        passes += [{} for _ in range(len(ends) - len(passes))]
        for place, end in enumerate(ends):
            resume = ends[place - 1] + 1 if place else todo.resume
            passes[place][platform, machine] = replace(todo, resume=resume, last=end, is_final=end == ends[-1])
    return passes
