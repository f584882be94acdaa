"""What an engineer has said: that an alarm was real, false, seen or shelved, or that a machine was maintained."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.times import DAY, parse_duration, wall_clock

VERDICTS = "real", "false", "maintenance", "withdrawn", "seen", "shelved"
REAL, FALSE, MAINTENANCE, WITHDRAWN, SEEN, SHELVED = VERDICTS
# As in ISA-18.2, these are about the people and not the machine. They stand beside a verdict, and change no result.
ACKNOWLEDGEMENTS = SEEN, SHELVED
# The id of a limit alarm starts so. Calling one false teaches the detector nothing, since a person set the limit.
LIMIT_PREFIX = "limit-"
_LONGEST_SHELF = 366 * DAY

# A row of the feedback table, with times as microseconds.
FeedbackRow = dict[str, Any]


@dataclass(frozen=True)
class Verdict:
    """On the time from ``start`` to ``end``, which is None for an alarm that was open and for work of no known length.

    It acts on the readings from ``effective`` until it is ``withdrawn``. ``sensors`` led the alarm, or are those of
    the one part that was maintained.
    """

    kind: str
    start: int
    end: int | None
    effective: int
    withdrawn: int | None = None
    sensors: tuple[str, ...] = ()

    @property
    def acts_from(self) -> int:
        """Planned work acts when its time comes."""
        return max(self.start, self.effective)


@dataclass(frozen=True)
class Shelf:
    """An alarm was shelved from ``given`` to ``until`` by the clock, when its machine was scored to ``effective``."""

    given: int
    until: int
    effective: int

    def is_over(self, now: int, scored_to: int) -> bool:
        """The time may also pass in the readings, as it does when old data is replayed."""
        return max(now - self.given, scored_to - self.effective) >= self.until - self.given


def shelving(duration: str, name: str) -> FeedbackRow:
    """The columns of a shelf that begins now. ``name`` is what an error calls the duration."""
    now, length = wall_clock(), parse_duration(duration, name)
    if not 0 < length <= _LONGEST_SHELF:
        raise InputError(f"{name} is {duration}. Give more than nothing, and at most 366d.")
    return {"verdict": SHELVED, "given_ts": now, "end_ts": now + length}


def subject_of(row: Mapping[str, Any]) -> tuple[str, str, str]:
    """What a row is about: an alarm, or else a machine or a part at a time. A later row replaces the earlier."""
    about = row["alarm_id"] or " ".join(map(str, [row["start_ts"], *(row["sensors"] or ())]))
    return row["platform"], row["machine"], about


def shelves_of(rows: Iterable[FeedbackRow]) -> dict[str, Shelf]:
    """Each alarm's latest shelf that was not withdrawn, from complete rows of the feedback table."""
    shelves = {}
    for row in in_order(rows):
        if row["verdict"] == SHELVED and row["end_ts"] is not None:
            shelves[row["alarm_id"]] = Shelf(row["given_ts"], row["end_ts"], row["effective_ts"])
        elif row["verdict"] == WITHDRAWN:
            shelves.pop(row["alarm_id"], None)
    return shelves


def in_order(rows: Iterable[FeedbackRow]) -> list[FeedbackRow]:
    return sorted(rows, key=lambda row: (row["given_ts"] or 0, row["effective_ts"], row["verdict"]))


def verdicts_of(rows: Iterable[FeedbackRow]) -> dict[MachineKey, tuple[Verdict, ...]]:
    """Each machine's verdicts that ever act, from complete rows of the feedback table."""
    subjects: dict[tuple[str, str, str], list[Verdict]] = {}
    for row in in_order(each for each in rows if each["verdict"] not in ACKNOWLEDGEMENTS):
        earlier = subjects.setdefault(subject_of(row), [])
        if earlier and earlier[-1].withdrawn is None:
            if earlier[-1].kind == row["verdict"]:
                continue
            earlier[-1] = replace(earlier[-1], withdrawn=row["effective_ts"])
        is_on_a_limit = (row["alarm_id"] or "").startswith(LIMIT_PREFIX)
        if row["verdict"] != WITHDRAWN and not (row["verdict"] == FALSE and is_on_a_limit):
            sensors = tuple(filter(None, row["sensors"] or ()))
            earlier.append(Verdict(row["verdict"], row["start_ts"], row["end_ts"], row["effective_ts"], None, sensors))
    found: dict[MachineKey, list[Verdict]] = {}
    for (platform, machine, _), verdicts in sorted(subjects.items()):
        for verdict in verdicts:
            if verdict.withdrawn is None or verdict.withdrawn > verdict.acts_from:
                found.setdefault((platform, machine), []).append(verdict)
    return {machine: tuple(verdicts) for machine, verdicts in found.items()}
