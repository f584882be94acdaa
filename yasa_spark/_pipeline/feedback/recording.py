"""Add verdicts to the feedback table. This takes no lock, so it works while a run holds the output."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from yasa_spark._core.errors import InputError
from yasa_spark._core.times import SECOND, format_time
from yasa_spark._core.verdicts import ACKNOWLEDGEMENTS, SHELVED, WITHDRAWN, FeedbackRow, in_order, subject_of
from yasa_spark._pipeline.feedback.completion import Published, completed
from yasa_spark._pipeline.feedback.parts import Parts
from yasa_spark._storage.feedback import FEEDBACK, add_feedback, read_feedback
from yasa_spark._storage.runs import read_history
from yasa_spark._storage.store import Store

_Slot = tuple[tuple[str, str, str], str | None]
_SECOND_PRESS = 300 * SECOND


@dataclass(frozen=True)
class Recorded:
    """The complete rows that were ``added``, how many were ``known`` already, and their alarms' ``categories``."""

    added: list[FeedbackRow]
    known: int
    has_results: bool
    categories: dict[str, str | None]


def record(store: Store, statements: Sequence[FeedbackRow], backdate: bool = False) -> Recorded:
    """Record all of the partial rows or none. ``line`` in one is where it stands in a file, and ``part`` the
    one that was maintained.

    With ``backdate`` they act from their own start, and so change past results.
    """
    history = read_history(store)
    published = Published.read(store, {each.get("alarm_id") for each in statements})
    if not published.scored_to and any(each.get("alarm_id") for each in statements):
        raise InputError(f"{store.location} has no alarms. Check the output's name, or run `yasa run`.")
    earlier = in_order(completed(store, read_feedback(store))[0])
    latest, added = _slots(earlier), []
    parts = Parts(store)
    for statement in statements:
        try:
            row = published.complete({name: statement.get(name) for name in FEEDBACK.names}, earlier)
            row = parts.narrowed(row, statement["part"], "line" in statement) if statement.get("part") else row
            row = _withdrawal(row, latest.values()) if row["verdict"] == WITHDRAWN else row
        except InputError as error:
            raise InputError(f"line {statement['line']}: {error}" if "line" in statement else str(error)) from None
        last = latest.get(_slot(row))
        if last and "line" in statement:  # A list that is loaded again must not bring back what was withdrawn.
            continue
        if not (last and _repeats(row, last)) or (
            row["verdict"] == WITHDRAWN and any((subject_of(row), own) in latest for own in ACKNOWLEDGEMENTS)
        ):
            added.append(row | {"effective_ts": row["start_ts"]} if backdate else row)
            _note(latest, row)
    if added:
        if history.newest is None:
            store.claim()
        # An unfinished run may yet publish more, so the next run says from when these act.
        is_open = bool(history.unfinished) and not backdate
        add_feedback(store, [row | {"effective_ts": None} for row in added] if is_open else added)
    categories = {name: alarm["category"] for name, alarm in published.alarms.items()}
    return Recorded(added, len(statements) - len(added), bool(published.scored_to), categories)


def in_force(rows: Iterable[FeedbackRow]) -> list[FeedbackRow]:
    """Of complete rows, those that no later one has replaced or withdrawn."""
    return [row for row in _slots(in_order(rows)).values() if row["verdict"] != WITHDRAWN]


def _repeats(row: FeedbackRow, last: FeedbackRow) -> bool:
    """A shelf is renewed by giving it again, but not by pressing twice."""
    if row["verdict"] != last["verdict"] or row["note"] not in (None, last["note"]):
        return False
    if row["verdict"] != SHELVED:
        return True
    later = row["given_ts"] - last["given_ts"]
    return bool(row["end_ts"] - last["end_ts"] == later < _SECOND_PRESS and row["given_ts"] < last["end_ts"])


def _slots(ordered: Iterable[FeedbackRow]) -> dict[_Slot, FeedbackRow]:
    latest: dict[_Slot, FeedbackRow] = {}
    for row in ordered:
        _note(latest, row)
    return latest


def _slot(row: FeedbackRow) -> _Slot:
    """A subject has one verdict, and beside that may be seen and shelved."""
    return subject_of(row), row["verdict"] if row["verdict"] in ACKNOWLEDGEMENTS else None


def _note(latest: dict[_Slot, FeedbackRow], row: FeedbackRow) -> None:
    for kind in ACKNOWLEDGEMENTS if row["verdict"] == WITHDRAWN else ():
        latest.pop((subject_of(row), kind), None)
    latest[_slot(row)] = row


def _withdrawal(row: FeedbackRow, recorded: Collection[FeedbackRow]) -> FeedbackRow:
    """Work is also found by its time alone, if only one was recorded then: its part's sensors may have changed."""
    if any(subject_of(each) == subject_of(row) for each in recorded):
        return row
    whole = subject_of(row | {"sensors": None})
    same_time = [each for each in recorded if subject_of(each | {"sensors": None}) == whole]
    if len(same_time) == 1:
        return row | {"sensors": same_time[0]["sensors"]}
    about = row["alarm_id"] or f"{row['machine']} at {format_time(row['start_ts'])} UTC"
    if same_time:
        raise InputError(f"work on several parts is recorded on {about}. Say which with --part.")
    raise InputError(f'nothing is recorded on {about}. yasa sql "SELECT * FROM verdicts" lists what is.')
