"""Raise and clear alarms with hysteresis, so that one event is one alarm."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._flags.evidence import PHRASES, Kind
from yasa_spark._reference.timing import Timing

_CLEARS_BELOW = 0.8
_CALM_BELOW = 0.65
_SLOWER = 3
_AT_ONCE = 1.5
_MAX_WAIT_WINDOWS = 3
_MIN_AGE_WINDOWS = 6
_INVOLVED = 4.0
_MAX_SHARES = 20


@dataclass
class Alarm:
    """``raised`` is a step. ``blame`` has an entry a sensor, and ``kinds`` is sensors by kinds."""

    raised: int
    blame: np.ndarray
    kinds: np.ndarray
    standing: np.ndarray
    peak: float = 0.0
    quiet: int = 0
    steps: int = 0

    def widen(self, sensors: int) -> None:
        more = sensors - len(self.blame)
        self.standing = np.pad(self.standing, (0, more))
        self.blame, self.kinds = np.pad(self.blame, (0, more)), np.pad(self.kinds, ((0, more), (0, 0)))

    def shares(self) -> list[tuple[int, float]]:
        """The leading sensors' indices and shares, largest first."""
        order = np.argsort(-self.blame, kind="stable")[:_MAX_SHARES]
        order = order[self.blame[order] >= 0.002 * self.blame[order[0]]]
        order = order[: max(1, np.count_nonzero(self.blame[order]))]
        blame = np.maximum(self.blame[order], 1e-300)
        return list(zip(order.tolist(), (blame / blame.sum()).tolist(), strict=True))

    def reason(self, sensors: list[str]) -> str:
        shares = self.shares()
        top, others = shares[0][0], sum(share >= 0.25 * shares[0][1] for _, share in shares[1:])
        kinds = self.kinds[top].copy()
        kinds[Kind.LEARNING] = 0
        if others and not kinds.any():
            return f"{others + 1} sensors are each slightly off at once, led by {sensors[top]}."
        company = "" if not others else f", and {others} more {'sensor is' if others == 1 else 'sensors are'} off"
        return f"{sensors[top]} shows {PHRASES[Kind(int(kinds.argmax()))]}{company}."


@dataclass(frozen=True)
class Signals:
    """A block's steps. ``ratio`` is NaN where no sensor was judged. ``blame`` and ``kind`` are sensors by steps.

    No alarm is raised while ``barred``, and one is put off for a while if the machine is ``changing``: it may be
    coasting to a stop or moving to another known regime.
    """

    first: int
    ratio: np.ndarray
    onset: np.ndarray
    newcomer: np.ndarray
    off: np.ndarray
    barred: np.ndarray
    changing: np.ndarray
    blame: np.ndarray
    standing: np.ndarray
    kind: np.ndarray


@dataclass
class Latch:
    """The alarm that is up, and for how many steps in a row the ratio has been 1 or more."""

    alarm: Alarm | None = None
    above: int = 0

    def advance(self, signals: Signals, timing: Timing) -> tuple[list[tuple[Alarm, int]], np.ndarray]:
        """The alarms that cleared, each with its step, and for each step how long an alarm has been up (or -1)."""
        ratio, length = signals.ratio, len(signals.ratio)
        index = np.arange(length)
        above = index - np.maximum.accumulate(np.where(ratio >= 1, -1 - self.above, index))
        self.above = int(above[-1])
        due = (above >= max(2, timing.window // 4)) | (ratio >= _AT_ONCE)
        due &= ~signals.barred & ~signals.off & (~signals.changing | (above > _MAX_WAIT_WINDOWS * timing.window))
        cleared, age, position = [], np.full(length, -1), 0
        while position < length:
            if self.alarm is None:
                if not due[position:].any():
                    break
                position += int(due[position:].argmax())
                sensors = len(signals.blame)
                kinds = np.zeros((sensors, len(Kind)), np.int32)
                self.alarm = Alarm(
                    signals.first + position + 1, np.zeros(sensors), kinds, signals.standing[:, position].copy()
                )
            successor = _successor(self.alarm, signals, due, position, timing)
            stop, has_cleared = _follow(self.alarm, signals, position, successor, timing)
            age[position:stop] = signals.first + index[position:stop] + 1 - self.alarm.raised
            if not has_cleared and stop < length:
                cleared.append((self.alarm, signals.first + stop + 1))
                self.alarm = None
            elif has_cleared:
                cleared.append((self.alarm, signals.first + stop))
                self.alarm = None
            position = stop
        return cleared, age


def _successor(alarm: Alarm, signals: Signals, due: np.ndarray, start: int, timing: Timing) -> int:
    """The first step at which a sensor with no part in the alarm starts an event of its own, or the block's end."""
    earliest = max(start, alarm.raised - signals.first + _MIN_AGE_WINDOWS * timing.window)
    for step in (earliest + np.flatnonzero((due & (signals.onset >= 1))[earliest:])).tolist():
        sensor, before = signals.newcomer[step], slice(start, max(start, step - timing.window))
        active = signals.ratio[before] >= _CLEARS_BELOW
        blame = alarm.blame[sensor] + alarm.standing[sensor] * alarm.steps + signals.blame[sensor, before][active].sum()
        if blame < _INVOLVED * (alarm.steps + active.sum()):
            return step
    return len(due)


def _follow(alarm: Alarm, signals: Signals, start: int, stop: int, timing: Timing) -> tuple[int, bool]:
    """Follow an alarm to its end or the block's. Steps that were not judged do not count as quiet; a stop clears it."""
    ratio = signals.ratio[start:stop]
    if not len(ratio):
        return stop, False
    low = np.cumsum((ratio < _CLEARS_BELOW) + (_SLOWER - 1) * (ratio < _CALM_BELOW)) + alarm.quiet
    quiet = low - np.maximum.accumulate(np.where(ratio >= _CLEARS_BELOW, low, 0))
    ends = np.flatnonzero((quiet >= _SLOWER * timing.clear_after) | signals.off[start:stop])
    length = int(ends[0]) + 1 if len(ends) else len(ratio)
    active = start + np.flatnonzero(ratio[:length] >= _CLEARS_BELOW)
    alarm.quiet = int(quiet[length - 1])
    alarm.peak = float(signals.ratio[active].max(initial=alarm.peak))
    alarm.steps += len(active)
    blame = signals.blame[:, active]
    alarm.blame += np.maximum(blame - alarm.standing[:, None], 0.02 * blame).sum(axis=1)
    kind = signals.kind[:, active]
    np.add.at(alarm.kinds, (np.nonzero(kind)[0], kind[kind > 0]), 1)
    return start + length, len(ends) > 0
