"""The work of a run, between claiming the output and recording the outcome."""

import json
from collections import Counter
from dataclasses import dataclass
from statistics import median_low
from typing import Any

from pyspark.sql import functions as F

from yasa_spark._blocks.grid import Grid
from yasa_spark._errors import InputError
from yasa_spark._job import merging, publishing, refresh, shelves
from yasa_spark._job.contexts import Contexts
from yasa_spark._job.inputs import Say
from yasa_spark._job.lakes import Lake, Memo
from yasa_spark._job.planning import plan_work, planned_blocks
from yasa_spark._job.publishing import Overlap
from yasa_spark._job.ranges import EVERYTHING, FAR, Range, merged
from yasa_spark._periods import MachineKey
from yasa_spark._stages.plan import Plan
from yasa_spark._stages.replay import replay
from yasa_spark._tables import runs
from yasa_spark._tables.private import BLOCKS
from yasa_spark._tables.runs import RunRow
from yasa_spark._tables.sql import among_machines
from yasa_spark._tables.store import Store


@dataclass(frozen=True)
class Recompute:
    """Redo results: by default all, else those of some machines (``M`` or ``P/M``) or from a time on."""

    machines: tuple[str, ...] = ()
    since: int | None = None


class Worker:
    """Does the work and fills in ``row``. ``previous`` is the last finished run, or None in a rebuild."""

    def __init__(self, store: Store, contexts: Contexts, row: RunRow, previous: RunRow | None, say: Say) -> None:
        self.store, self.contexts, self.row, self.previous, self.say = store, contexts, row, previous, say
        self.grid = Grid.of(contexts.settings)
        self.number = row["run_number"]
        self.finished_run = previous["run_number"] if previous else 0
        self.follows_unfinished = self.number > self.finished_run + 1
        self.stored = shelves.read_stored(store, self.finished_run) if previous else shelves.Stored()

    def work(self, lakes: list[Lake], recompute: Recompute | None) -> None:
        redo = self._requested(recompute)
        memos, has_read = self._refresh_blocks(lakes, min(redo.values(), default=FAR))
        for machine, block in self.contexts.changed_since(self.stored.memo.get("marks", [])).items():
            redo[machine] = min(block, redo.get(machine, FAR))
        memo = {**self.stored.memo, "lakes": memos, "marks": self.contexts.marks}
        passes: list[Plan] = [{}]
        if has_read or redo or self.follows_unfinished:
            planned = plan_work(self.store, self.stored, self.contexts, self.finished_run, redo)
            passes, self.row["n_readings"] = planned.passes, planned.readings
            memo["newest_block"] = planned.newest_block
            memo["fullest_block"] = max(planned.fullest_block, memo.get("fullest_block", 0))
        self._warn_of_stray_periods(passes[0])
        if self.previous and not passes[0]:
            self._leave_unchanged(self.previous, memo)
        else:
            self._replay(passes, memo)
        if failed := self.row["n_failed_sensors"]:
            self.row["message"] = f"{failed} sensor(s) failed and have status error; `yasa status` gives the reasons."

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

    def _refresh_blocks(self, lakes: list[Lake], redo_from: int) -> tuple[dict[str, Memo], bool]:
        """Store the blocks that may have changed. Gives the lakes' memos, and whether there were any such blocks."""
        old, until = self.stored.memo.get("lakes", {}), self.row["until_ts"]
        ranges: list[Range] = [(redo_from, FAR)]
        memos, recent = {}, median_low(self.stored.scored_to.values() or [0]) // self.grid.block
        for lake in lakes:
            changed, memos[lake.name] = lake.changes(old.get(lake.name), self.grid, recent)
            ranges += changed
        dropped = sorted(set(old) - set(memos))
        ranges += EVERYTHING if dropped else self._left_over()
        horizon = FAR if until is None else -(-until // self.grid.block)
        ranges = merged((start, min(stop, horizon)) for start, stop in ranges)
        if ranges:
            self.say("Reading " + ("all readings" if ranges[0][0] == -FAR else "what is new or changed"))
            fullest = self.stored.memo.get("fullest_block")
            fresh = refresh.read_blocks(lakes, memos, ranges, self.grid, until, fullest)
            fresh = fresh.withColumn("run", F.lit(self.number))
            if not self.previous:
                self.store.replace(BLOCKS, fresh)
            elif not self.follows_unfinished and ranges[0][0] > self.stored.memo["newest_block"]:
                self.store.append(BLOCKS, fresh)
            else:
                refresh.store_changes(self.store, fresh, ranges, self.number, dropped)
        return memos, bool(ranges)

    def _left_over(self) -> list[Range]:
        """What the last run's bound kept out, and what unfinished runs stored from inputs that may have changed."""
        if not self.previous:
            return EVERYTHING
        bound = self.previous["until_ts"]
        ranges = [] if bound in (None, self.row["until_ts"]) else [(bound // self.grid.block, FAR)]
        if self.follows_unfinished:
            blocks = self.store.read(BLOCKS).where(f"run > {self.finished_run}").select("block").distinct()
            ranges += [(block, block + 1) for (block,) in blocks.collect()]
        return ranges

    def _leave_unchanged(self, previous: RunRow, memo: dict[str, Any]) -> None:
        if json.loads(json.dumps(memo)) != self.stored.memo:
            shelves.shelve(self.store, None, {}, self.number, memo, self.stored.memo_run)
        self.row.update({name: previous[name] for name in ("scored_to_ts", "n_failed_sensors", "table_versions")})
        self._record(runs.UNCHANGED, 0, Counter())

    def _replay(self, passes: list[Plan], memo: dict[str, Any]) -> None:
        store, written = self.store, Counter[str]()
        merged_run, merged_to = memo.get("merged", (self.number, None))
        is_time_to_merge = self.number - merged_run >= merging.RUNS_BETWEEN_MERGES
        if is_time_to_merge or merged_to is None:
            ends = [todo.last for todo in passes[-1].values() if todo.last is not None]
            memo["merged"] = self.number, median_low(ends) if ends else merged_to
        for place, plan in enumerate(passes):
            self.say(f"Replaying {len(plan)} machine(s)" + f", pass {place + 1} of {len(passes)}" * (len(passes) > 1))
            overlap = Overlap.OPEN_ROWS if place else self._overlap(plan)
            blocks = store.read(BLOCKS).where("readings > 0").where(shelves.for_planned(plan, planned_blocks))
            tunings = None if self.contexts.tunings is None else self.contexts.tunings.where(among_machines(plan))
            parcels = replay(blocks, plan, shelves.resumed_checkpoints(store, plan), tunings)
            keep_memo = None if overlap is Overlap.ALL else self.stored.memo_run
            shelves.shelve(store, parcels, plan, self.number, memo, keep_memo)
            waiting = publishing.tally(store)
            self.say(f"Writing {sum(waiting.rows.values()):,} rows")
            self.row["table_versions"] = publishing.publish(store, plan, self.grid, waiting, overlap)
            self.row.update(scored_to_ts=waiting.scored_to, n_failed_sensors=waiting.failed_sensors)
            written.update(waiting.rows)
        if is_time_to_merge and merged_to is not None:
            self.say("Merging small files")
            merging.merge_recent_files(store, merged_to, self.grid)
            self.row["table_versions"] = publishing.versions(store)
        self._record(runs.WITH_ERRORS if self.row["n_failed_sensors"] else runs.COMPLETE, len(passes[0]), written)

    def _overlap(self, plan: Plan) -> Overlap:
        if not self.previous:
            return Overlap.ALL
        scored_to = self.stored.scored_to
        carries_on = (
            machine not in scored_to
            or (todo.resume is not None and todo.resume * self.grid.block >= scored_to[machine])
            for machine, todo in plan.items()
        )
        return Overlap.OPEN_ROWS if all(carries_on) and not self.follows_unfinished else Overlap.SOME

    def _record(self, outcome: str, machines: int, written: Counter[str]) -> None:
        self.row.update({f"n_{name}": written[name] for name in ("segments", "models", "flags", "alarms")})
        self.row.update(outcome=outcome, n_machines=machines, n_readings=self.row.get("n_readings", 0))

    def _warn_of_stray_periods(self, plan: Plan) -> None:
        if stray := sorted(set(self.contexts.periods) - set(plan) - set(self.stored.last_block)):
            names = ", ".join("/".join(machine) for machine in stray[:5])
            self.say(f"Warning: the periods name {len(stray)} machine(s) with no readings: {names}")
