"""Feedback in a machine's alarms: end the answered ones, mute the like of the false ones, keep the real ones up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

import numpy as np

from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL
from yasa_spark._detector.alarms.alarm import Signals
from yasa_spark._detector.alarms.budget import Budget
from yasa_spark._detector.alarms.latch import Ended, Latch
from yasa_spark._detector.arrays import add_rows
from yasa_spark._detector.feedback.actions import Action, relearning_windows
from yasa_spark._detector.feedback.likeness import Signature, Symptoms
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
            muted[:, (steps >= work.at) & (steps < stop)] = True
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
        histories = list(chain.from_iterable(budget.events))
        before, self.watched = self.watched, histories[0].watched
        known = {(each.start, each.at): each for each in self.real}
        for action in (each for each in actions if each.kind == REAL and each.start < stop and first < each.stop):
            event = _RealEvent(action.start, action.at, before, before)
            known.setdefault((action.start, action.at), event).till = self.watched
        self.real = [event for event in known.values() if event.at > stop]
        for event in (event for event in known.values() if event.at <= stop):
            for history in histories:
                kept = (history.times <= event.since) | (history.times > event.till)
                history.peaks, history.times = history.peaks[kept], history.times[kept]


def advance_latch(
    latch: Latch, signals: Signals, actions: Sequence[Action], time_share: float, timing: Timing
) -> list[Ended]:
    """Advance through a block, pausing where a verdict acts."""
    first, stop, ended = signals.first, signals.first + signals.ratios.shape[1], []
    for start, now in pairwise(sorted({first, stop, *(each.at for each in actions if first < each.at < stop)})):
        part = slice(start - first, now - first)
        arrays = {name: getattr(signals, name)[:, part] for name in ("ratios", "severity", "attribution")}
        # The time budget is for false alarms, so one that is confirmed is never left standing.
        is_real = any(each.kind == REAL and each.at <= start < each.until and _is_on(each, latch) for each in actions)
        ended += latch.advance(replace(signals, first=start, **arrays), 1.0 if is_real else time_share, timing)
        for action in (each for each in actions if each.at == now):
            ended += _act(action, latch, timing)
    return ended


def _is_on(action: Action, latch: Latch) -> bool:
    """Whether the verdict is on the alarm that is up."""
    return latch.alarm is not None and action.was_open and latch.alarm.raised <= action.at


def _act(action: Action, latch: Latch, timing: Timing) -> list[Ended]:
    alarm, episodes = latch.alarm, latch.episodes
    if action.kind == REAL:  # Its return is news, however soon.
        is_its = (episodes.ended["end"] > action.start) & (episodes.ended["end"] <= action.stop)
        episodes.ended = episodes.ended[~is_its]
        return []
    if action.is_late:
        if alarm is None or alarm.raised > action.stop + timing.adoption:
            return []
        episodes.leave_standing()
    elif action.kind == MAINTENANCE or _is_on(action, latch):
        rows = episodes.is_live | (action.kind == MAINTENANCE)
        latch.rows.is_on = latch.rows.is_on & ~rows
        episodes.peak, episodes.reported = episodes.peak * ~rows, episodes.reported * ~rows
        episodes.ended = episodes.ended[~rows[episodes.ended["row"]]]
    else:
        return []
    latch.alarm = None
    return [(alarm, action.at, DISMISSED if action.kind == FALSE else MAINTAINED)] if alarm else []
