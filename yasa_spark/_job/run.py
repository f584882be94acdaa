"""One run of the main job.

The order of commits makes a kill harmless. Blocks that changed carry the run's number, and only the final commit to
the runs table declares that number dealt with. Until then the next run sees the same work waiting, and each later
step replaces rows rather than adding them.
"""

import copy
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from yasa_spark._blocks.grid import Grid
from yasa_spark._errors import InputError
from yasa_spark._ingest.tables import READINGS
from yasa_spark._job import lease, publishing, refresh, shelves
from yasa_spark._job.contexts import Contexts
from yasa_spark._job.inputs import Say, open_lakes, quiet
from yasa_spark._job.lakes import Lake
from yasa_spark._job.planning import plan_work, planned_blocks
from yasa_spark._job.ranges import EVERYTHING, FAR, Range, merged
from yasa_spark._job.settings_check import refuse_changed
from yasa_spark._periods import MachineKey, Periods
from yasa_spark._settings import Settings
from yasa_spark._stages.plan import Plan
from yasa_spark._stages.replay import replay
from yasa_spark._stages.results import RESULT_TABLES
from yasa_spark._tables import runs
from yasa_spark._tables.private import BLOCKS, STATE
from yasa_spark._tables.sql import among_machines
from yasa_spark._tables.store import Store
from yasa_spark._times import format_time

_TABLES = (BLOCKS, STATE, *RESULT_TABLES)


@dataclass(frozen=True)
class Recompute:
    """Redo results: by default all, else those of some machines (``M`` or ``P/M``) or from a time on."""

    machines: tuple[str, ...] = ()
    since: int | None = None


def run_job(
    store: Store,
    inputs: Sequence[str],
    settings: Settings,
    periods: Periods | None = None,
    until: int | None = None,
    *,
    recompute: Recompute | None = None,
    take_over: bool = False,
    say: Say = quiet,
) -> runs.RunRow:
    """Bring the output up to date with the inputs' readings before ``until``, and give the run's row."""
    with lease.host_lock(store):
        history = runs.read_history(store)
        if history.newest is None:
            store.claim((runs.RUNS, *_TABLES))
        if not take_over:
            lease.refuse_if_held(store, history)
        rebuilds = recompute == Recompute() or any(run["is_rebuild"] for run in history.unfinished)
        previous = None if rebuilds else history.finished
        if previous:
            refuse_changed(runs.settings_of(previous), settings, store.location)
        used_readings = previous is not None and store.path(READINGS) in previous["inputs"]
        lakes = open_lakes(store, inputs, settings, say, used_readings)
        row = lease.new_run(
            history,
            is_rebuild=previous is None,
            settings=json.dumps(asdict(settings)),
            inputs=[lake.name for lake in lakes],
            input_version="; ".join(lake.version for lake in lakes),
            until_ts=_bound(until, previous, Grid.of(settings), say),
        )
        writer = copy.deepcopy(store, {id(store.spark): store.spark})  # The fences must not outlive the run.
        writer.reserve(_TABLES)
        with lease.lease(writer, history, row):
            _Run(writer, Contexts.load(store, settings, periods or {}), row, previous, say).work(lakes, recompute)
    if store.is_catalog:
        from yasa_spark._views import create_views

        create_views(store)
    return row


def _bound(until: int | None, previous: runs.RunRow | None, grid: Grid, say: Say) -> int | None:
    """Whole steps only, and never before what is scored already: a bound must not erase results."""
    if until is None:
        return None
    reached = previous["scored_to_ts"] if previous else None
    if reached is not None and until < reached:
        say(f"The output is scored to {format_time(reached)} already. To go back, add --recompute.")
        return reached
    return grid.start_of(grid.step_at(until))


class _Run:
    """The work between claiming the output and recording the outcome. ``previous`` is None in a rebuild."""

    def __init__(
        self, store: Store, contexts: Contexts, row: runs.RunRow, previous: runs.RunRow | None, say: Say
    ) -> None:
        self.store, self.contexts, self.row, self.previous, self.say = store, contexts, row, previous, say
        self.grid = Grid.of(contexts.settings)
        self.number = row["run_number"]
        self.finished_run = previous["run_number"] if previous else 0
        self.stored = shelves.read_stored(store, self.finished_run) if previous else shelves.Stored()

    def work(self, lakes: list[Lake], recompute: Recompute | None) -> None:
        redo = self._requested(recompute)
        memos, looked = self._refresh_blocks(lakes, min(redo.values(), default=FAR))
        for machine, block in self.contexts.changed_since(self.stored.memo.get("marks", [])).items():
            redo[machine] = min(block, redo.get(machine, FAR))
        memo = {"lakes": memos, "marks": self.contexts.marks}
        written: Counter[str] = Counter()
        passes: list[Plan] = []
        if looked or redo or self.number > self.finished_run + 1:
            work = plan_work(self.store, self.stored, self.contexts, self.finished_run, redo)
            passes = work.passes if work.passes[0] or not self.previous else []
            self.row["n_readings"] = work.readings
            self._warn_of_stray_periods(work.passes[0])
        for place, plan in enumerate(passes):
            self.say(f"Replaying {len(plan)} machine(s)" + (f", pass {place + 1} of {len(passes)}" * (len(passes) > 1)))
            written.update(self._replay(plan, memo, replace_all=not self.previous and place == 0))
        if self.previous and not passes:
            if json.loads(json.dumps(memo)) != self.stored.memo:
                shelves.shelve(self.store, None, {}, self.number, memo, self.stored.memo_run)
            kept = ("scored_to_ts", "n_failed_sensors", "table_versions")
            self.row.update({name: self.previous[name] for name in kept}, outcome=runs.UNCHANGED, n_readings=0)
        else:
            self.row["outcome"] = runs.WITH_ERRORS if self.row["n_failed_sensors"] else runs.COMPLETE
        if failed := self.row["n_failed_sensors"]:
            self.row["message"] = f"{failed} sensor(s) failed and have status error; `yasa status` gives the reasons."
        self.row["n_machines"] = len(passes[0]) if passes else 0
        self.row.update({f"n_{name}": written[name] for name in ("segments", "models", "flags", "alarms")})

    def _requested(self, recompute: Recompute | None) -> dict[MachineKey, int]:
        if recompute is None or not self.previous:
            return {}
        known = list(self.stored.last_block)
        chosen = set() if recompute.machines else set(known)
        for name in recompute.machines:
            if not (matching := {key for key in known if name in (key[1], "/".join(key))}):
                raise InputError(f"there is no machine {name!r} to recompute. `yasa status` lists the machines.")
            chosen |= matching
        return dict.fromkeys(chosen, -FAR if recompute.since is None else recompute.since // self.grid.block)

    def _refresh_blocks(self, lakes: list[Lake], redo_from: int) -> tuple[dict[str, dict], bool]:
        """Store the blocks that may have changed. Gives the lakes' memos, and whether there were any such blocks."""
        old, until = self.stored.memo.get("lakes", {}), self.row["until_ts"]
        ranges: list[Range] = [(redo_from, FAR)]
        memos = {}
        for lake in lakes:
            changed, memos[lake.name] = lake.changes(old.get(lake.name), self.grid)
            ranges += changed
        dropped = sorted(set(old) - set(memos))
        ranges += EVERYTHING if dropped else self._left_over()
        horizon = FAR if until is None else -(-until // self.grid.block)
        ranges = merged((start, min(stop, horizon)) for start, stop in ranges)
        if ranges:
            self.say("Reading " + ("all readings" if ranges[0][0] == -FAR else "what is new or changed"))
            fresh = refresh.read_blocks(lakes, memos, ranges, self.grid, until)
            if self.previous:
                refresh.store_changes(self.store, fresh, ranges, self.number, dropped)
            else:
                refresh.store_all(self.store, fresh, self.number)
        return memos, bool(ranges)

    def _left_over(self) -> list[Range]:
        """What the last run's bound kept out, and what unfinished runs stored from inputs that may have changed."""
        if not self.previous:
            return EVERYTHING
        bound = self.previous["until_ts"]
        ranges = [] if bound in (None, self.row["until_ts"]) else [(bound // self.grid.block, FAR)]
        if self.number > self.finished_run + 1:
            blocks = self.store.read(BLOCKS).where(f"run > {self.finished_run}").select("block").distinct()
            ranges += [(block, block + 1) for (block,) in blocks.collect()]
        return ranges

    def _replay(self, plan: Plan, memo: object, replace_all: bool) -> dict[str, int]:
        store, tunings = self.store, self.contexts.tunings
        blocks = store.read(BLOCKS).where("readings > 0").where(shelves.for_planned(plan, planned_blocks))
        tunings = None if tunings is None else tunings.where(among_machines(plan))
        parcels = replay(blocks, plan, shelves.resumed_checkpoints(store, plan), tunings)
        shelves.shelve(store, parcels, plan, self.number, memo, None if replace_all else self.stored.memo_run)
        waiting = publishing.tally(store)
        self.say(f"Writing {sum(waiting.rows.values()):,} rows")
        versions = publishing.publish(store, plan, self.grid, waiting, replace_all)
        self.row.update(
            table_versions=versions, scored_to_ts=waiting.scored_to, n_failed_sensors=waiting.failed_sensors
        )
        return waiting.rows

    def _warn_of_stray_periods(self, plan: Plan) -> None:
        if stray := sorted(set(self.contexts.periods) - set(plan) - set(self.stored.last_block)):
            names = ", ".join("/".join(machine) for machine in stray[:5])
            self.say(f"Warning: the periods name {len(stray)} machine(s) with no readings: {names}")
