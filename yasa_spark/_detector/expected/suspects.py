"""What becomes of a sensor that stays suspect.

A lasting step that was learnt as read would blur every slope, and one that stayed left out would use up the places for
suspects. So its offset is estimated and taken off, as a level shift is in intervention analysis, and the sensor
predicts the others again. Its own expected value stays until the change is accepted, so a repair is no event.
"""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.timing import Timing


@dataclass
class Suspects:
    """An entry a sensor. ``offset`` is the change that the regression has taken in and the expected value has not.

    ``age`` counts the steps with a suspicion or an offset, and ``unexplained`` those with a suspicion since the offset
    was last estimated. Calm steps count against both. ``before`` is the mean residual when it was last calm.
    """

    age: np.ndarray
    unexplained: np.ndarray
    offset: np.ndarray
    before: np.ndarray

    @classmethod
    def start(cls, sensors: int) -> "Suspects":
        return cls(*np.zeros((4, sensors)))

    def advance(
        self, suspect: np.ndarray, absent: np.ndarray, residuals: np.ndarray, patience: float, timing: Timing
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take in sensors by steps. Gives the sensors that are to be learnt as read, and how far to move each mean."""
        seen, off = (~absent).sum(axis=1), suspect.sum(axis=1)
        self.unexplained = np.maximum(self.unexplained + off - (seen - off), 0)
        counted = np.where(self.offset != 0, seen, off)
        self.age = (self.age + counted - constants.SUSPECT_LEAK * (seen - counted)).clip(0, 2 * timing.suspect)
        accepted = self.age >= patience
        is_due = (self.unexplained > timing.adoption) & (off > constants.ENOUGH * seen) & ~accepted
        moves = is_due * (residuals * suspect).sum(axis=1) / np.maximum(off, 1)
        # A drift was well on its way before it became suspect, and must not be taken in.
        moves *= self.before * moves < constants.ABRUPT * moves**2
        calm = (residuals * (~absent & ~suspect)).sum(axis=1) / np.maximum(seen - off, 1)
        self.before = np.where(2 * off < seen, calm, self.before) * (moves == 0)
        self.unexplained[moves != 0] = 0
        # A move that mostly undoes the offset is a return to the old level.
        moves = np.where(np.abs(self.offset + moves) < np.abs(self.offset) / 2, -self.offset, moves)
        self.age[accepted & (self.offset != 0) & (2 * off < seen)] = 0
        self.offset = np.where(accepted, 0, self.offset + moves)
        return accepted, moves
