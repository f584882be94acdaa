"""The alarms that a machine has up. One event is one alarm, and none hides another."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from yasa_spark._core.settings.detection import AlarmSettings
from yasa_spark._detector import constants
from yasa_spark._detector.alarms.alarm import Alarm, Signals
from yasa_spark._detector.alarms.hysteresis import Hysteresis
from yasa_spark._detector.arrays import LONG_AGO, add_rows, shifted
from yasa_spark._detector.evidence import Course
from yasa_spark._detector.timing import Timing

RECOVERED, SETTLED, UNWATCHED, STANDING = "recovered", "settled", "unwatched", "standing"
# An alarm, and the step at which it ended.
Ended = tuple[Alarm, int]


@dataclass
class _Rows:
    """The sensors jointly, and then each one. A change ``is_on`` while it is over its threshold, and reached ``peak``.

    ``standing`` is the peak at which its alarm was ended over its head, and 0 otherwise. ``ended`` is the step at which
    its last alarm cleared, and ``accepted`` that at which one with the ``accepted_peak`` settled or was left standing.
    """

    is_on: np.ndarray
    is_damaged: np.ndarray
    peak: np.ndarray
    standing: np.ndarray
    ended: np.ndarray
    accepted: np.ndarray
    accepted_peak: np.ndarray

    @classmethod
    def start(cls, rows: int) -> "_Rows":
        (is_on, is_damaged), (peak, standing) = np.zeros((2, rows), bool), np.zeros((2, rows))
        return cls(is_on, is_damaged, peak, standing, np.full(rows, LONG_AGO), np.full(rows, LONG_AGO), np.zeros(rows))


@dataclass
class Register:
    """``spent`` counts the steps with a change in alarm that the machine's time budget has not repaid."""

    hysteresis: Hysteresis = field(default_factory=lambda: Hysteresis.start(1))
    rows: _Rows = field(default_factory=lambda: _Rows.start(1))
    alarms: list[Alarm] = field(default_factory=list)
    spent: float = 0.0

    def widen(self, sensors: int) -> None:
        add_rows(self.hysteresis, Hysteresis.start(sensors))
        add_rows(self.rows, _Rows.start(sensors))
        for alarm in self.alarms:
            alarm.widen(sensors)

    def advance(
        self, signals: Signals, steps: slice, spared: np.ndarray, settings: AlarmSettings, timing: Timing
    ) -> tuple[list[Ended], np.ndarray]:
        """Go through some ``steps`` of a block. An alarm with a ``spared`` row is not ended by the time budget.

        Gives the alarms that ended, and the steps at which each row was in an alarm.
        """
        ratios, first, ended = signals.ratios[:, steps], signals.first + steps.start, list[Ended]()
        in_alarm, times = np.zeros(ratios.shape, bool), first + 1 + np.arange(ratios.shape[1])
        damage = signals.damage[(signals.damage["step"] > first) & (signals.damage["step"] <= times[-1])]
        if not (self.alarms or self.hysteresis.is_on.any() or len(damage) or (ratios >= 1).any()):
            self.spent = max(self.spent - settings.time_share * len(times), 0.0)
            return ended, in_alarm
        was_on = self.hysteresis.is_on
        is_on, is_silent = self.hysteresis.advance(ratios, timing)
        # Decisions fall where a row goes on or off, and at the end of each window.
        stops = np.flatnonzero((is_on != shifted(is_on, was_on)).any(axis=0) | (times % timing.window == 0)) + 1
        for start, stop in pairwise(sorted({0, *stops.tolist(), len(times)})):
            now, part = first + stop, slice(steps.start + start, steps.start + stop)
            in_alarm[:, start:stop] = self._members()[:, None]
            is_spent = self._spend(stop - start, settings.time_share, timing)
            for alarm in self.alarms:
                alarm.gather(signals, part, self._elsewhere(alarm), timing)
            if stop not in stops:
                continue
            self._note_changes(signals, part, is_on[:, stop - 1], is_silent[:, stop - 1], timing)
            self._note_damage(damage[damage["step"] == now], signals, now, timing)
            for alarm in (each for each in self.alarms if each.raised == now):
                alarm.gather(signals, slice(part.stop - 1, part.stop), self._elsewhere(alarm), timing)
            in_alarm[:, stop - 1] |= self._members()
            ended += self._end_those_over(now, is_spent, spared, signals.roles, timing)
        return ended, in_alarm

    def end(self, alarm: Alarm, now: int, ending: str) -> Ended:
        """Rows that are still off are left standing, and are news again only at twice their peak."""
        rows = self.rows
        self.alarms = [each for each in self.alarms if each is not alarm]
        rows.standing = np.where(alarm.members & rows.is_on, rows.peak, rows.standing)
        rows.is_damaged &= ~alarm.members
        if ending in (SETTLED, STANDING) and alarm.damage is None:
            rows.accepted[alarm.members], rows.accepted_peak[alarm.members] = now, alarm.peak
        alarm.ending = ending
        return alarm, now

    def reset(self, rows: np.ndarray) -> None:
        """Forget that these rows were off."""
        self.hysteresis.is_on = self.hysteresis.is_on & ~rows
        self.rows.is_on, self.rows.peak = self.rows.is_on & ~rows, self.rows.peak * ~rows
        self.rows.standing = self.rows.standing * ~rows

    def outlast(self, since: int, timing: Timing) -> list[Ended]:
        """End the changes that were up when a long silence began. Damage stays."""
        ended, unjudged = [], self.hysteresis.unjudged
        for alarm in [each for each in self.alarms if each.damage is None]:
            last_judged = since - int(unjudged[alarm.members].min())
            ended.append(
                self.end(alarm, max(last_judged + constants.SILENT_WINDOWS * timing.window, since + 1), UNWATCHED)
            )
        self.reset(np.ones(len(unjudged), bool))
        return ended

    def _members(self) -> np.ndarray:
        return np.any([np.zeros(len(self.rows.is_on), bool), *(alarm.members for alarm in self.alarms)], axis=0)

    def _elsewhere(self, alarm: Alarm) -> np.ndarray:
        rows = self.rows
        return ((rows.is_damaged | (rows.is_on & self._members()) | (rows.standing > 0)) & ~alarm.members)[1:]

    def _spend(self, steps: int, time_share: float, timing: Timing) -> bool:
        """A change is given the time to settle before its alarm is left standing."""
        allowance = max(time_share * constants.SAVED_DAYS * timing.day, timing.adoption + min(timing.block, timing.day))
        is_up = any(alarm.damage is None for alarm in self.alarms)
        self.spent = min(max(self.spent + (is_up - time_share) * steps, 0.0), allowance)
        return self.spent == allowance

    def _note_changes(
        self, signals: Signals, part: slice, is_on: np.ndarray, is_silent: np.ndarray, timing: Timing
    ) -> None:
        rows, now = self.rows, signals.first + part.stop
        began, stopped = is_on & ~rows.is_on, rows.is_on & ~is_on
        rows.peak = np.where(is_on, np.fmax(rows.peak, np.fmax.reduce(signals.ratios[:, part], axis=1)), 0)
        rows.is_on, rows.standing = is_on, rows.standing * is_on
        # A change that has just been accepted may flicker while its new scale is learnt.
        rows.standing = np.where(began & (now - rows.accepted <= timing.adoption), rows.accepted_peak, rows.standing)
        began &= rows.standing == 0
        is_worse = (rows.standing > 0) & (rows.peak > constants.WORSE * rows.standing)
        rows.standing[is_worse] = 0.0
        for alarm in self.alarms:
            if (last := stopped & alarm.members).any() and alarm.damage is None:
                was_accepted = (signals.adopted[last[1:], part.stop - 1] >= alarm.raised).any()
                alarm.ending = UNWATCHED if is_silent[last].all() else SETTLED if was_accepted else RECOVERED
        for row in np.flatnonzero((began | is_worse) & ~self._members())[::-1].tolist():
            if row or all(each.damage or now <= each.explained_by(timing) for each in self.alarms):
                self._join(self._alarm_for(row, signals.onset(row - 1, now), now, signals, timing), row, now)
        for alarm in self.alarms:
            alarm.reach(float(rows.peak[alarm.members].max(initial=0)), now)

    def _note_damage(self, entries: np.ndarray, signals: Signals, now: int, timing: Timing) -> None:
        rows, muted = entries["row"] + 1, signals.muted[:, now - signals.first - 1]
        is_damaged = (entries["course"] == Course.DAMAGED) & (self.rows.is_damaged[rows] | ~muted[rows])
        for entry in entries[is_damaged & ~self.rows.is_damaged[rows]]:
            row, family = int(entry["row"]) + 1, int(entry["family"])
            kin = [each for each in self.alarms if each.members[row]] + [
                each for each in self.alarms if family in each.families
            ]
            alarm = kin[0] if kin else self._alarm_for(row, int(entry["onset"]), now, signals, timing)
            self._join(alarm, row, now)
            alarm.families += [family] * (family not in alarm.families)
        self.rows.is_damaged[rows] = is_damaged
        for alarm in self.alarms:
            own = alarm.members[rows]
            if len(measured := entries[own & is_damaged & ~np.isnan(entries["excess"])]):
                alarm.take_damage(measured, self.rows.is_on[1:], now, timing)
            if len(over := entries["course"][own & (entries["course"] != Course.DAMAGED)]):
                alarm.ending = SETTLED if (over == Course.SETTLED).all() else RECOVERED

    def _alarm_for(self, row: int, onset: int, now: int, signals: Signals, timing: Timing) -> Alarm:
        """The latest alarm that takes the row in, or else a new one.

        An alarm that comes back within a block waits for twice that break before it clears, so spells are one event.
        """
        for alarm in reversed(self.alarms):
            if alarm.takes_in(row - 1, onset, now, signals.roles, timing) if row else alarm.is_spreading(now, timing):
                return alarm
        self.alarms.append(alarm := Alarm.start(now, len(self.rows.is_on) - 1))
        pause = now - int(self.rows.ended[row])
        alarm.hold = 2 * pause if pause <= timing.block else 0
        return alarm

    def _join(self, alarm: Alarm, row: int, now: int) -> None:
        if not alarm.members[row]:
            alarm.members[row], alarm.spread = True, now

    def _end_those_over(
        self, now: int, is_spent: bool, spared: np.ndarray, roles: np.ndarray, timing: Timing
    ) -> list[Ended]:
        rows, ended = self.rows, []
        for alarm in list(self.alarms):
            if alarm.damage and now - alarm.spread > timing.block:  # A sensor that is well again raises its own alarms.
                alarm.members &= rows.is_on | np.append(False, alarm.harm > 0) | rows.is_damaged
            # What is left of a damage once its sensors are better is a matter for their changes no more.
            is_live = (alarm.members & (rows.is_damaged if alarm.damage else rows.is_on | rows.is_damaged)).any()
            alarm.calm_since = None if is_live else now if alarm.calm_since is None else alarm.calm_since
            if alarm.calm_since is not None and now - alarm.calm_since >= alarm.patience(roles, timing):
                rows.ended[alarm.members] = now
                ended.append(self.end(alarm, now, alarm.ending or RECOVERED))
            elif is_spent and not (alarm.damage or (alarm.members & spared).any()) and now - alarm.grown >= timing.day:
                ended.append(self.end(alarm, now, STANDING))
        return ended
