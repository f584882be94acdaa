"""Fill in what a row of feedback leaves open, once, so that it means the same in every later replay.

A verdict acts from how far its machine was scored when it was given. That is the time of the readings, not of the
clock, so it holds for late data and old exports alike. Its alarm's times are copied, since a recompute may rename it.
"""

import logging
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from pyspark.sql import functions as F

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS, REGIMES
from yasa_spark._core.schema import MACHINE_KEY
from yasa_spark._core.times import wall_clock
from yasa_spark._core.unmatched import nearest
from yasa_spark._core.verdicts import (
    ACKNOWLEDGEMENTS,
    MAINTENANCE,
    REAL,
    SHELVED,
    VERDICTS,
    FeedbackRow,
    Verdict,
    verdicts_of,
)
from yasa_spark._detector.constants import LEADING_SHARE
from yasa_spark._storage.feedback import read_feedback, replace_feedback
from yasa_spark._storage.rows import collect_rows, scored_to
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)

_NEEDED = ("platform", "machine", "start_ts", "given_ts", "effective_ts")


@dataclass(frozen=True)
class Published:
    """How far each machine is scored, and the alarms that feedback names."""

    scored_to: dict[MachineKey, int]
    alarms: dict[str, dict[str, Any]]

    @classmethod
    def read(cls, store: Store, alarm_ids: Collection[str | None]) -> "Published":
        if not (store.exists(REGIMES) and store.exists(ALARMS)):
            return cls({}, {})
        wanted = sorted(name for name in alarm_ids if name)
        alarms = collect_rows(store.read(ALARMS).where(F.col("alarm_id").isin(wanted)), ALARMS) if wanted else []
        return cls(scored_to(store.read(REGIMES)), {a["alarm_id"]: a for a in alarms})

    def machine(self, platform: str | None, name: str) -> MachineKey:
        """The machine called ``name`` or ``P/M``. Before the first run any is taken that has a platform."""
        if platform:
            found = [(platform, name)] if (platform, name) in self.scored_to or not self.scored_to else []
        elif self.scored_to:
            found = sorted(key for key in self.scored_to if name in (key[1], "/".join(key)))
        else:
            first, _, rest = name.partition("/")
            if not (first and rest):
                raise InputError(f"the output has no results yet, so {name!r} needs its platform. Write P/M.")
            found = [(first, rest)]
        if len(found) > 1:
            raise InputError(f"{name!r} is on several platforms. Write one of {', '.join(map('/'.join, found))}.")
        if not found:
            full = f"{platform}/{name}" if platform else name
            raise InputError(f"there is no machine {full!r}." + nearest(full, map("/".join, self.scored_to)))
        return found[0]

    def complete(self, row: FeedbackRow, earlier: Collection[FeedbackRow] = ()) -> FeedbackRow:
        """``earlier`` rows still know an alarm that a recompute has removed."""
        row = row | {"verdict": (row["verdict"] or "").strip().lower(), "alarm_id": row["alarm_id"] or None}
        if row["verdict"] not in VERDICTS:
            raise InputError(f"the verdict is {row['verdict']!r}. Write one of {', '.join(VERDICTS)}.")
        if row["verdict"] == MAINTENANCE:
            row["alarm_id"] = None
        if row["verdict"] in ACKNOWLEDGEMENTS and not row["alarm_id"]:
            raise InputError(f"only an alarm can be {row['verdict']}. Fill in its alarm_id.")
        if row["verdict"] == SHELVED and row["end_ts"] is None:
            raise InputError("a shelf needs an end. Fill in end_ts.")
        known: FeedbackRow = {"given_ts": wall_clock()}
        if row["alarm_id"]:
            known |= self._about(row["alarm_id"], row["verdict"], [*earlier, row])
        elif row["machine"] and row["start_ts"] is not None:
            row["platform"], row["machine"] = self.machine(row["platform"], row["machine"])
        else:
            raise InputError("it names neither an alarm_id nor a machine and a start_ts. Fill in one or the other.")
        row |= {name: it for name, it in known.items() if row[name] is None or name in MACHINE_KEY}
        if row["verdict"] != SHELVED and row["end_ts"] is not None and row["end_ts"] < row["start_ts"]:
            raise InputError("its end is before its start. Correct one of them.")
        if row["effective_ts"] is None:
            unscored = row["start_ts"] if row["verdict"] == MAINTENANCE else row["end_ts"] or row["start_ts"]
            row["effective_ts"] = self.scored_to.get((row["platform"], row["machine"]), unscored)
        return row

    def _about(self, alarm_id: str, verdict: str, rows: list[FeedbackRow]) -> FeedbackRow:
        if alarm := self.alarms.get(alarm_id):
            shares, start = alarm["shares"] or {}, alarm["raised_ts"]
            least = LEADING_SHARE * max(shares.values(), default=0)
            return {
                **{name: alarm[name] for name in MACHINE_KEY},
                "start_ts": min(start, alarm["onset_ts"] or start) if verdict == REAL else start,
                "end_ts": alarm["cleared_ts"],
                "sensors": sorted(name for name, share in shares.items() if share >= least),
            }
        for row in (each for each in rows if each["verdict"] != SHELVED):
            if row["alarm_id"] == alarm_id and row["platform"] and row["machine"] and row["start_ts"] is not None:
                return {name: row[name] for name in (*MACHINE_KEY, "start_ts", "end_ts", "sensors")}
        raise InputError(
            f'there is no alarm {alarm_id!r}. List them with yasa sql "SELECT alarm_id, machine, reason FROM alarms".'
        )


def is_complete(row: FeedbackRow) -> bool:
    return row["verdict"] in VERDICTS and all(row[name] is not None for name in _NEEDED)


def completed(store: Store, rows: list[FeedbackRow]) -> tuple[list[FeedbackRow], list[tuple[FeedbackRow, FeedbackRow]]]:
    """The usable rows, and each that had to be completed beside its completion. The others get a warning."""
    usable, pairs = list(filter(is_complete, rows)), []
    if pending := [row for row in rows if not is_complete(row)]:
        published = Published.read(store, {row["alarm_id"] for row in pending})
        for row in pending:
            try:
                pairs.append((row, published.complete(row, usable)))
            except InputError as error:
                about = row["alarm_id"] or row["machine"]
                _log.warning(f"the row of the feedback table on {about!r} is passed over: {error}")
    return usable + [row for _, row in pairs], pairs


def verdicts_for_run(store: Store) -> dict[MachineKey, tuple[Verdict, ...]]:
    """Call while holding the output, before any result is replaced."""
    rows, pairs = completed(store, read_feedback(store))
    if pairs:
        replace_feedback(store, pairs)
    return verdicts_of(rows)
