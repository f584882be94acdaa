"""Join this detector's rows to those that an earlier one published.

After an upgrade the whole history is replayed, for the state alone. Rows before the handover are dropped, and those
that span it are cut there, so that each table reads as one history.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS
from yasa_spark._core.schema import TIMESTAMP
from yasa_spark._core.times import SECOND
from yasa_spark._core.verdicts import LIMIT_PREFIX
from yasa_spark._detector.contract import Rows
from yasa_spark._detector.limits import LIMIT
from yasa_spark._detector.rows import identifier, rows_from


@dataclass(frozen=True)
class Heir:
    """This detector's alarm ``own_id`` goes on under the ``old_id`` of an alarm that was up at the handover."""

    own_id: str
    old_id: str


@dataclass(frozen=True)
class Handover:
    """A machine's rows up to ``time`` are an earlier detector's. ``open_alarms`` are the rows that were up then."""

    time: int
    open_alarms: tuple[dict[str, Any], ...] = ()

    def window_start(self, grid: Grid) -> int:
        """Where flags and models change hands: the flags of a window that has only begun are not final."""
        return self.time - self.time % grid.window

    def later_rows(self, rows: Rows, machine: MachineKey, grid: Grid, heirs: Sequence[Heir] = ()) -> Rows:
        """The part of ``rows`` that is this detector's to publish. Models are left to `models_in_force`."""
        kept = dict(rows)
        if "flags" in rows:
            kept["flags"] = rows["flags"].filter(pc.field("start_ts") >= _instant(self.window_start(grid)))
        for name in {"segments", "regimes", "held_back"} & set(rows):
            kept[name] = self._cut(rows[name])
        if "alarms" in rows:
            kept["alarms"] = self._continued(rows["alarms"], machine, heirs)
        return kept

    def models_in_force(self, models: pa.Table, start: int, stop: int, grid: Grid) -> tuple[pa.Table, pa.Table]:
        """Split models into those to publish for the time from ``start`` to ``stop``, and one to hold until later."""
        since = max(self.window_start(grid), start)
        earlier = models.filter(pc.field("valid_from") <= _instant(since))
        latest = earlier.slice(max(len(earlier) - 1, 0))
        if stop <= since:
            return models.slice(0, 0), latest
        latest = _with(latest, valid_from=pa.repeat(_instant(since), len(latest)))
        return pa.concat_tables([latest, models.slice(len(earlier))]), models.slice(0, 0)

    def heirs_among(self, alarms: pa.Table) -> list[Heir]:
        """Pair the old open alarms with the ``alarms`` that this detector has up at the handover, by their sensors.

        The pair that shares most evidence comes first, and no alarm is in two pairs.
        """
        pairs = [
            (-_shared_evidence(old["shares"], dict(own["shares"])), own["alarm_id"], old["alarm_id"])
            for own in alarms.select(["alarm_id", "shares", "category"]).to_pylist()
            for old in self.open_alarms
            if (own["category"] == LIMIT) == (old.get("category") == LIMIT)
        ]
        heirs: list[Heir] = []
        for lack, own_id, old_id in sorted(pairs):
            if lack < 0 and not any(own_id == heir.own_id or old_id == heir.old_id for heir in heirs):
                heirs.append(Heir(own_id, old_id))
        return heirs

    def closed_alarms(self, heirs: Sequence[Heir]) -> Rows:
        """The earlier detector's open alarms that have no heir, cleared at the handover."""
        continued = {heir.old_id for heir in heirs}
        ending = {"cleared_ts": self.time, "is_provisional": False, "ending": "upgraded"}
        rows = [old | ending for old in self.open_alarms if old["alarm_id"] not in continued]
        return {ALARMS.name: rows_from(ALARMS, rows)}

    def _continued(self, alarms: pa.Table, machine: MachineKey, heirs: Sequence[Heir]) -> pa.Table:
        """An alarm that spans the handover takes the name and start of the one that it continues, or starts there."""
        alarms = alarms.filter(pc.field("cleared_ts").is_null() | (pc.field("cleared_ts") > _instant(self.time)))
        by_id = {old["alarm_id"]: old for old in self.open_alarms}
        continues = {heir.own_id: by_id[heir.old_id] for heir in heirs if heir.old_id in by_id}
        times = {name: alarms[name].cast(pa.int64()) for name in ("raised_ts", "damage_ts", "worsened_ts")}
        rows = [
            self._seen_from_here(own, continues.get(own["alarm_id"], {}), machine)
            for own in pa.table({"alarm_id": alarms["alarm_id"], **times}).to_pylist()
        ]
        changed = rows_from(ALARMS, rows)
        return _with(alarms, **{name: changed[name] for name in ("alarm_id", *times)})

    def _seen_from_here(self, own: dict[str, Any], old: dict[str, Any], machine: MachineKey) -> dict[str, Any]:
        """An alarm's name and times. What happened before the handover is as its ``old`` row has it, if any."""
        if own["raised_ts"] > self.time:
            return own
        damaged, worsened = own["damage_ts"], own["worsened_ts"]
        prefix = LIMIT_PREFIX * own["alarm_id"].startswith(LIMIT_PREFIX)
        return {
            "alarm_id": old.get("alarm_id") or prefix + identifier(*machine, self.time, own["alarm_id"]),
            "raised_ts": old.get("raised_ts", self.time),
            "damage_ts": None if damaged is None else old.get("damage_ts") or max(damaged, self.time),
            "worsened_ts": worsened if worsened is None or worsened > self.time else old.get("worsened_ts"),
        }

    def _cut(self, rows: pa.Table) -> pa.Table:
        rows = rows.filter(pc.field("end_ts") > _instant(self.time))
        start, end = (rows[name].cast(pa.int64()).to_numpy() for name in ("start_ts", "end_ts"))
        lost = (self.time - start).clip(0)
        changed = {"start_ts": pa.array(start + lost, TIMESTAMP)}
        if "slope" in rows.column_names:
            changed["intercept"] = pa.array(rows["intercept"].to_numpy() + rows["slope"].to_numpy() * lost / SECOND)
            changed["n"] = pa.array((rows["n"].to_numpy() * (1 - lost / (end - start))).round().astype("int64"))
        return _with(rows, **changed)


def _shared_evidence(old: dict[str, float], own: dict[str, float]) -> float:
    """From 0 for alarms with no sensor in common to 1 for those with the same shares."""
    return sum(min(share, own.get(sensor, 0.0)) for sensor, share in old.items())


def _instant(micros: int) -> pa.Scalar:
    return pa.scalar(micros, TIMESTAMP)


def _with(rows: pa.Table, **columns: Any) -> pa.Table:
    return pa.table([columns.get(name, rows[name]) for name in rows.column_names], schema=rows.schema)
