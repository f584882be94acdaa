"""The events that a destination can be told of."""

from dataclasses import dataclass
from typing import Any

from yasa_spark._core.periods import MachineKey

WORSENED, DAMAGE, RAISED, UNSHELVED, CLEARED = "worsened", "damage", "raised", "unshelved", "cleared"
RUN_FAILED, RUN_OVERDUE, ERROR, UNWATCHED, SILENT = "run_failed", "run_overdue", "error", "unwatched", "silent"
RUN_RECOVERED, RUN_ON_TIME, ERROR_OVER = "run_recovered", "run_on_time", "error_over"
WATCHED, RESUMED = "watched", "resumed"
# Each trouble, which keeps machines from being watched, and the event that ends it.
ENDED_BY = {RUN_FAILED: RUN_RECOVERED, RUN_OVERDUE: RUN_ON_TIME, ERROR: ERROR_OVER, UNWATCHED: WATCHED, SILENT: RESUMED}
# The most urgent first.
EVENTS = (
    *(RUN_FAILED, RUN_OVERDUE, WORSENED, DAMAGE, RAISED, UNSHELVED, ERROR, UNWATCHED, SILENT, CLEARED),
    *ENDED_BY.values(),
)
SEEN = "seen"

# A row of the alarms or notifications table, with times as microseconds.
Row = dict[str, Any]


@dataclass(frozen=True)
class Notice:
    """One event. One about the runs has no ``machine``, and an alarm that has left the results has no ``alarm``.

    A notice that is not ``is_told`` is only to be recorded, such as that an alarm ``replaces`` one of another id.
    A trouble has a sentence of ``detail``, and its end has the time at which it ``began``.
    """

    event: str
    machine: MachineKey | None
    time: int
    alarm_id: str | None = None
    alarm: Row | None = None
    is_told: bool = True
    replaces: str | None = None
    detail: str = ""
    began: int | None = None

    @property
    def is_open_damage(self) -> bool:
        return self.alarm is not None and is_damage(self.alarm) and self.alarm["cleared_ts"] is None


def is_damage(alarm: Row) -> bool:
    return alarm.get("damage_ts") is not None


def urgency(notice: Notice) -> tuple[bool, bool, int, bool, float, int, MachineKey]:
    """A sort key. A dead job comes first, since it makes all other news stale, and then damage.

    An alarm's new id comes before any other news of it.
    """
    alarm, is_first = notice.alarm or {}, notice.event in (RUN_FAILED, RUN_OVERDUE) or bool(notice.replaces)
    is_over, score = alarm.get("cleared_ts") is not None, alarm.get("score") or 0
    rank, machine = EVENTS.index(notice.event), notice.machine or ("", "")
    return not is_first, not notice.is_open_damage, rank, is_over, -score, -notice.time, machine
