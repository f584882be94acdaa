"""A machine's verdicts, counted in steps."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from yasa_spark._core.times import DAY
from yasa_spark._core.verdicts import MAINTENANCE, Verdict
from yasa_spark._detector import constants
from yasa_spark._detector.timing import Timing

NEVER = 2**62


@dataclass(frozen=True)
class Action:
    """A verdict on the steps from ``start`` to ``stop`` that acts from step ``at`` to step ``until``.

    An alarm's steps begin a window before it was raised. ``was_open`` says that it had not cleared by ``at``.
    Maintenance that ``is_late`` was entered when its new baseline had long been learnt.
    """

    kind: str
    start: int
    stop: int
    at: int
    until: int
    was_open: bool
    is_late: bool
    sensors: tuple[str, ...]

    @property
    def starts_learning(self) -> bool:
        return self.kind == MAINTENANCE and not self.is_late

    def reaches(self, sensors: Sequence[str]) -> np.ndarray:
        """Which of these maintenance is about: those of its part, or all."""
        return np.array([not self.sensors or name in self.sensors for name in sensors], bool)


def actions_of(verdicts: Iterable[Verdict], timing: Timing) -> list[Action]:
    """In the order in which they act."""
    return sorted((_action(verdict, timing) for verdict in verdicts), key=lambda action: (action.at, action.start))


def first_affected(verdict: Verdict, window: int) -> int:
    """The time from which a replay must know of the verdict, though no result changes before it acts."""
    return (verdict.acts_from if verdict.kind == MAINTENANCE else verdict.start) - window


def is_late(verdict: Verdict) -> bool:
    done = verdict.start if verdict.end is None else verdict.end
    return verdict.kind == MAINTENANCE and verdict.effective - done > constants.LATE_DAYS * DAY


def relearning_windows(timing: Timing) -> int:
    """The running time that the regression takes after maintenance, and then each sensor's model again."""
    least, most = constants.RELEARNING_WINDOWS
    return min(max(timing.adoption // timing.window // 2, least), most, max(timing.learning // timing.window // 2, 1))


def _action(verdict: Verdict, timing: Timing) -> Action:
    step_at = timing.grid.step_at
    start, at = step_at(verdict.start), step_at(verdict.acts_from)
    until = NEVER if verdict.withdrawn is None else step_at(verdict.withdrawn)
    if verdict.kind == MAINTENANCE:
        stop = start if verdict.end is None else -step_at(-verdict.end)
        return Action(verdict.kind, start, stop, at, until, False, is_late(verdict), verdict.sensors)
    was_open = verdict.end is None or step_at(verdict.end) > at
    stop = at if verdict.end is None else min(step_at(verdict.end), at)
    return Action(verdict.kind, start - timing.window, stop, at, until, was_open, False, verdict.sensors)
