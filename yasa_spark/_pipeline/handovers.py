"""Keep track of where each machine's published rows pass from an earlier detector to this one.

A handover is set where the earlier detector stopped, and stored before the run changes anything else. It moves back
only when readings before it change or the user recomputes, so a kill at any point loses no published row.
"""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from pyspark.sql import functions as F

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS, HELD_BACK, REGIMES, SEGMENTS
from yasa_spark._core.schema import MACHINE_KEY, TIMESTAMP
from yasa_spark._detector import version
from yasa_spark._detector.stages.handover import Handover
from yasa_spark._detector.stages.plan import Plan
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.sql import among_machines, any_of, by_machine, instant
from yasa_spark._storage.store import Store


@dataclass(frozen=True)
class _Entry:
    """``digest`` stands for the final windows of the handover's own block, to which new readings are still added."""

    time: int
    open_alarms: list[dict[str, Any]]
    digest: int
    detector_version: int

    @classmethod
    def from_json(cls, time: int, alarms: Any, digest: int, detector_version: int) -> "_Entry":
        """Releases up to 0.2.0 stored one alarm, or none, in place of the list."""
        return cls(time, [alarms] if isinstance(alarms, dict) else alarms or [], digest, detector_version)


class Handovers:
    def __init__(self, store: Store, grid: Grid, stored: list[Any]) -> None:
        self._store, self._grid = store, grid
        self._entries = {(platform, machine): _Entry.from_json(*entry) for platform, machine, *entry in stored}

    def as_json(self) -> list[Any]:
        return [[*machine, *astuple(entry)] for machine, entry in sorted(self._entries.items())]

    def take_over(self, published_to: Mapping[MachineKey, int | None]) -> bool:
        """Set a handover for each machine that another detector scored. False if a killed run has done so already."""
        times = {}
        for machine, time in published_to.items():
            entry = self._entries.get(machine)
            known = [each for each in (time, entry.time if entry else None) if each is not None]
            if known and not (entry and entry.detector_version == version.DETECTOR_VERSION):
                times[machine] = max(known)
        self._set(times)
        return bool(times)

    def give_way(self, changed: Mapping[MachineKey, int], redone: Mapping[MachineKey, int]) -> None:
        """Move handovers back to before the first block whose readings ``changed``, or that is to be ``redone``."""
        block, times = self._grid.block, {machine: entry.time for machine, entry in self._entries.items()}
        before = {m: b for m, b in changed.items() if m in times and b * block < times[m]}
        only_last = {m: times[m] for m, b in before.items() if b == times[m] // block}
        digests = self._digests(only_last)
        before = {m: b for m, b in before.items() if m not in only_last or digests.get(m, 0) != self._entries[m].digest}
        for machine, first in redone.items():
            if machine in times and first * block < times[machine]:
                before[machine] = min(first, before.get(machine, first))
        if before:
            # A skipped silence is one row, so a handover always follows a block that has readings.
            live = self._store.read(BLOCKS).where("readings > 0").where(by_machine(before, "block < {}".format))
            ends = live.groupBy(*MACHINE_KEY).agg(F.max("block")).collect()
            self._entries = {machine: entry for machine, entry in self._entries.items() if machine not in before}
            self._set({(platform, machine): (end + 1) * block for platform, machine, end in ends})

    def added_to(self, plan: Plan) -> Plan:
        handovers = {machine: Handover(entry.time, _alarms(entry)) for machine, entry in self._entries.items()}
        return {machine: replace(todo, handover=handovers.get(machine)) for machine, todo in plan.items()}

    def seal(self, plan: Plan) -> None:
        """End the earlier detector's stretches at the handover. Doing so again changes nothing."""
        times = {
            machine: todo.handover.time
            for machine, todo in plan.items()
            if todo.handover and (todo.resume is None or todo.resume * self._grid.block <= todo.handover.time)
        }
        if not times:
            return
        where = by_machine(
            times, lambda at: f"start_ts < {instant(at)} AND NOT coalesce(closed_ts < {instant(at)}, false)"
        )
        schema = "platform string, machine string, handover bigint"
        ends = self._store.spark.createDataFrame([(*machine, time) for machine, time in times.items()], schema)
        at = F.timestamp_micros("handover")
        for table in (SEGMENTS, REGIMES, *filter(self._store.wrote, [HELD_BACK])):
            rows = self._store.read(table).where(where).join(ends, list(MACHINE_KEY))
            if not rows.where(~F.col("closed_ts").eqNullSafe(at)).isEmpty():
                sealed = {"end_ts": F.least("end_ts", at), "closed_ts": at, "is_provisional": F.lit(False)}
                self._store.replace(table, rows.withColumns(sealed), where)

    def _set(self, times: Mapping[MachineKey, int]) -> None:
        if not times:
            return
        was_up = by_machine(
            times, lambda at: f"raised_ts <= {instant(at)} AND (cleared_ts IS NULL OR cleared_ts > {instant(at)})"
        )
        columns = (f"unix_micros({c.name}) AS {c.name}" if c.type == TIMESTAMP else c.name for c in ALARMS.columns)
        rows = self._store.read(ALARMS).where(was_up).selectExpr(*columns).toArrow().to_pylist()
        alarms, digests = dict[MachineKey, list[dict[str, Any]]](), self._digests(times)
        for row in sorted(rows, key=lambda row: (row["raised_ts"], row["alarm_id"])):
            alarms.setdefault((row["platform"], row["machine"]), []).append(row)
        for machine, time in times.items():
            self._entries[machine] = _Entry(
                time, alarms.get(machine, []), digests.get(machine, 0), version.DETECTOR_VERSION
            )

    def _digests(self, times: Mapping[MachineKey, int]) -> dict[MachineKey, int]:
        """A digest of the step means in the whole windows between the start of its block and each time."""
        grid, groups = self._grid, dict[tuple[int, int], list[MachineKey]]()
        for machine, time in times.items():
            if windows := time % grid.block // grid.window:
                groups.setdefault((time // grid.block, windows * grid.steps_per_window), []).append(machine)
        if not groups:
            return {}
        missing = np.array(np.nan, "<f8").tobytes()
        own = {key: f"block = {key[0]} AND {among_machines(machines)}" for key, machines in groups.items()}
        steps = F.expr("CASE " + " ".join(f"WHEN {text} THEN {length}" for (_, length), text in own.items()) + " END")
        # A payload starts with its means. A sensor that has none yet counts as absent.
        means = F.hex(F.substring("data", F.lit(1), steps * len(missing)))
        rows = self._store.read(BLOCKS).where(any_of(own.values())).withColumn("means", means)
        rows = rows.where(F.col("means") != F.repeat(F.lit(missing.hex().upper()), steps))
        found = rows.groupBy(*MACHINE_KEY).agg(F.bit_xor(F.xxhash64("sensor", "means"))).collect()
        return {(platform, machine): digest for platform, machine, digest in found}


def _alarms(entry: _Entry) -> tuple[dict[str, Any], ...]:
    """JSON has turned the pairs of a map into lists."""
    return tuple(alarm | {"shares": dict(alarm["shares"] or ())} for alarm in entry.open_alarms)
