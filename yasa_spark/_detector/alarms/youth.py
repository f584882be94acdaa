"""A young machine is modest: two days show neither how far a sound sensor wanders nor what another load looks like."""

from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.alarms.relevance import Shifts
from yasa_spark._detector.arrays import LONG_AGO, latest
from yasa_spark._detector.timing import Timing


@dataclass
class Youth:
    """``crowded`` has the steps at which each sensor was last off together with another, and with two others."""

    crowded: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), np.int64))

    def widen(self, sensors: int) -> None:
        self.crowded = np.pad(self.crowded, ((0, sensors), (0, 0)), constant_values=LONG_AGO)

    def is_gross(self, first: int, severity: np.ndarray, shifts: Shifts, timing: Timing) -> np.ndarray:
        """True where a sensor is far off, by a tenth of its level if it is alone and by half if it is one of two.

        More sensors that step at once have most likely met a load that is new to them.
        """
        steps, is_off = first + np.arange(severity.shape[1]), severity >= constants.THRESHOLD
        crowds = is_off & (is_off.sum(axis=0) > np.array([1, 2])[:, None, None])
        crowded = latest(crowds, steps, self.crowded.T[..., None])
        self.crowded, shares = crowded[..., -1].T, np.abs(shifts.gap) / (shifts.level + 1e-100)
        least = np.select(list(steps - crowded > timing.block), [constants.YOUNG_SHARE, constants.GROSS], np.inf)
        return (shares >= least) & (severity >= constants.WORSE * constants.THRESHOLD)


def is_young(watched: int, timing: Timing) -> bool:
    """Whether a machine that has been judged for so many steps is still young."""
    return watched < min(
        (constants.YOUNG_WINDOWS - constants.LEARNING_WINDOWS) * timing.window, constants.YOUNG_DAYS * timing.day
    )
