"""The alarms, and what people have said of them and of the machines."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import ALARMS
from yasa_spark._core.verdicts import FeedbackRow, subject_of
from yasa_spark._pipeline.feedback.completion import completed
from yasa_spark._pipeline.feedback.recording import in_force
from yasa_spark._present.answering import effect_of
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import AlarmSummary, Answer
from yasa_spark._present.report.queries.scope import side_by_side
from yasa_spark._present.views.definitions import OPEN_ALARMS
from yasa_spark._present.views.registry import query_of
from yasa_spark._storage.feedback import read_feedback
from yasa_spark._storage.rows import collect_rows
from yasa_spark._storage.store import Store

Alarms = dict[MachineKey, list[AlarmSummary]]

_TIMES = {"raised": "raised", "cleared": "cleared", "onset": "onset", "damaged": "damage", "worsened": "worsened"}
_AS_THEY_ARE = "alarm_id", "reason", "ending", "condition", "category", "part"


@dataclass(frozen=True)
class Standing:
    """What changes with each answer. ``open`` has each open alarm: whether it is seen, and until when shelved."""

    open: dict[str, tuple[bool, int | None]]
    answers: dict[MachineKey, list[Answer]]


def read_alarms(store: Store) -> Alarms:
    """Each machine's, newest first."""
    found: Alarms = defaultdict(list)
    for row in sorted(collect_rows(store.read(ALARMS), ALARMS), key=lambda row: (-row["raised_ts"], row["alarm_id"])):
        shares = sorted((row["shares"] or {}).items(), key=lambda pair: (-pair[1], pair[0]))[: limits.LISTED_SHARES]
        own = {name: row[f"{column}_ts"] for name, column in _TIMES.items()} | {
            name: row[name] for name in _AS_THEY_ARE
        }
        found[row["platform"], row["machine"]].append(AlarmSummary(score=row["score"] or 0, shares=dict(shares), **own))
    return dict(found)


def read_standing(store: Store, alarms: Alarms) -> Standing:
    def read_open() -> dict[str, tuple[bool, int | None]]:
        rows = store.spark.sql(query_of(store, OPEN_ALARMS))
        wanted = rows.selectExpr("alarm_id", "seen_ts IS NOT NULL", "unix_micros(shelved_until_ts)")
        return {alarm_id: (is_seen, until) for alarm_id, is_seen, until in wanted.collect()}

    open_alarms, rows = side_by_side(read_open, lambda: in_force(completed(store, read_feedback(store))[0]))
    categories = {alarm.alarm_id: alarm.category for own in alarms.values() for alarm in own}
    answers = defaultdict[MachineKey, list[Answer]](list)
    for row in sorted(rows, key=lambda row: (-row["start_ts"], -row["given_ts"])):
        answers[row["platform"], row["machine"]].append(_answer(row, categories.get(row["alarm_id"])))
    return Standing(open_alarms, dict(answers))


def _answer(row: FeedbackRow, category: str | None) -> Answer:
    return Answer(
        **{name: row[name] for name in ("verdict", "note", "alarm_id")},
        **{name: row[f"{name}_ts"] for name in ("start", "end", "given")},
        author=row["given_by"],
        effect=effect_of(row, category),
        subject=hashlib.sha256(ascii(subject_of(row)).encode()).hexdigest()[:16],
        sensors=tuple(row["sensors"] or ()),
    )
