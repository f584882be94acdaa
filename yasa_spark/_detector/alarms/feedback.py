"""Feedback in a machine's alarms: end the answered ones, mute the like of the false ones, keep the real ones up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL
from yasa_spark._detector.actions import Action, relearning_windows
from yasa_spark._detector.alarms.alarm import Alarm
from yasa_spark._detector.alarms.budget import Budget
from yasa_spark._detector.alarms.likeness import Signature, Symptoms
from yasa_spark._detector.alarms.register import Ended, Register
from yasa_spark._detector.arrays import LONG_AGO, add_rows
from yasa_spark._detector.timing import Timing

DISMISSED, MAINTAINED = "dismissed", "maintained"


@dataclass
class _RealEvent:
    """The blocks of a real alarm, on the budget's clock of watched steps. ``start`` and ``at`` name its action."""

    start: int
    at: int
    since: int
    till: int


@dataclass
class AlarmFeedback:
    signatures: list[Signature] = field(default_factory=list)
    real: list[_RealEvent] = field(default_factory=list)
    watched: int = 0

    def muted(
        self,
        actions: Sequence[Action],
        sensors: Sequence[str],
        first: int,
        severity: np.ndarray,
        shift: np.ndarray,
        findings: Mapping[int, np.ndarray],
        timing: Timing,
    ) -> np.ndarray:
        """True where a row of a block's ``severity``, the joint one first, must raise no alarm."""
        muted, steps = np.zeros(severity.shape, bool), first + np.arange(severity.shape[1])
        for work in (each for each in actions if each.starts_learning):
            stop = max(work.stop, work.at) + relearning_windows(timing) * timing.window
            muted[_rows_of(work, sensors)] |= (steps >= work.at) & (steps < stop)
        false = [each for each in actions if each.kind == FALSE and each.start <= steps[-1]]
        if not false:
            return muted
        seen = Symptoms.of(first, severity, shift, findings)
        known = {(each.start, each.at): each for each in self.signatures}
        for action in {(each.start, each.at): each for each in false if each.until > first}.values():
            signature = known.setdefault((action.start, action.at), Signature.blank(action, 0))
            add_rows(signature, Signature.blank(action, len(shift) - len(signature.peak)))
            muted |= signature.advance(action, seen, timing)
        self.signatures = list(known.values())
        return muted

    def forget_real_events(self, actions: Sequence[Action], first: int, stop: int, budget: Budget) -> None:
        """Call once the budget has learnt the block. A real fault must not raise the machine's thresholds."""
        before, self.watched = self.watched, budget.watched
        known = {(each.start, each.at): each for each in self.real}
        for action in (each for each in actions if each.kind == REAL and each.start < stop and first < each.stop):
            event = _RealEvent(action.start, action.at, before, before)
            known.setdefault((action.start, action.at), event).till = self.watched
        self.real = [event for event in known.values() if event.at > stop]
        for event in (event for event in known.values() if event.at <= stop):
            budget.forget(event.since, event.till)


def confirmed_rows(actions: Sequence[Action], now: int, register: Register, sensors: Sequence[str]) -> np.ndarray:
    """The rows of the alarms that are up and were called real. The time budget is for false alarms."""
    rows = np.zeros(len(sensors) + 1, bool)
    for action in (each for each in actions if each.kind == REAL and each.at <= now < each.until):
        for alarm in _answered(action, register, sensors):
            rows |= alarm.members
    return rows


def act(action: Action, register: Register, sensors: Sequence[str], timing: Timing) -> list[Ended]:
    """End the alarms that a false verdict or maintenance answers."""
    if action.kind == REAL:  # It is accepted no more.
        register.rows.accepted[1:][np.isin(sensors, action.sensors)] = LONG_AGO
        return []
    if action.kind == MAINTENANCE:
        return _maintain(action, register, _rows_of(action, sensors), timing)
    alarms = _answered(action, register, sensors)
    ended = [register.end(alarm, action.at, DISMISSED) for alarm in alarms]
    for alarm in alarms:
        register.reset(alarm.members)
    return ended


def _maintain(work: Action, register: Register, rows: np.ndarray, timing: Timing) -> list[Ended]:
    """Work on a part leaves an alarm up if a sensor of another part holds it up too."""
    others = ~rows & (register.rows.is_on | register.rows.is_damaged)
    alarms = [
        each
        for each in register.alarms
        if (rows.all() or (each.members & rows).any()) and not (each.members & others)[1:].any()
    ]
    if work.is_late:
        alarms = [alarm for alarm in alarms if alarm.raised <= work.stop + timing.adoption]
    ended = [register.end(alarm, work.at, MAINTAINED) for alarm in alarms]
    register.reset(rows & (not work.is_late))
    return ended


def _rows_of(work: Action, sensors: Sequence[str]) -> np.ndarray:
    """The rows that maintenance is about. The joint one comes first, and belongs to the whole machine."""
    return np.append(not work.sensors, work.reaches(sensors))


def _answered(action: Action, register: Register, sensors: Sequence[str]) -> list[Alarm]:
    """The alarm that a verdict is on, if it is up. Under other settings or detectors it may have been raised later."""
    named = np.append(False, np.isin(sensors, action.sensors))
    alarms = [alarm for alarm in register.alarms if action.was_open and alarm.raised <= action.at]
    if len(alarms) > 1 and named.any():
        alarms = [alarm for alarm in alarms if (alarm.members & named).any()]
    return sorted(alarms, key=lambda alarm: abs(alarm.raised - action.start))[:1]
