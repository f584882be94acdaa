"""Which sensors count as damaged. Readings that show a sensor to be better release it, and a stop or a gap does not."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import LONG_AGO
from yasa_spark._detector.damage.criteria import Criteria
from yasa_spark._detector.evidence import Course


@dataclass
class Latches:
    """An entry a sensor. Times are counts of the machine's judged windows.

    It has been damaged, with short breaks, ``since`` then, last ``ended`` then, and has been ``calm`` for some of its
    windows. ``side`` is the sign of its departure. ``record`` is the largest that its wear has been, reached when it
    last ``grew``. Sensors that gave way one after another share a ``family``, and the latest of the ``families`` gained
    a sensor when it last ``spread``. At ``most`` so many were damaged at once since the machine was last well.
    """

    is_on: np.ndarray
    since: np.ndarray
    ended: np.ndarray
    calm: np.ndarray
    side: np.ndarray
    record: np.ndarray
    grew: np.ndarray
    family: np.ndarray
    spread: int = LONG_AGO
    families: int = 0
    most: int = 0

    @classmethod
    def start(cls, sensors: int) -> "Latches":
        since, ended, grew, family = np.full((4, sensors), LONG_AGO)
        calm, side, record = np.zeros((3, sensors))
        return cls(np.zeros(sensors, bool), since, ended, calm, side, record, grew, family)

    def close(self, sensors: np.ndarray, sides: np.ndarray, now: int) -> None:
        """A sensor that relapses soon is in the same damage, which then has lasted longer and is held longer."""
        size = int(np.count_nonzero(self.is_on & (self.family == self.families)))
        if not size or now - self.spread > spreading_windows(size):
            self.families += 1
        is_relapse = now - self.ended <= constants.SHAPE_WINDOWS
        self.since[sensors & ~is_relapse] = now
        self.is_on[sensors], self.calm[sensors], self.record[sensors] = True, 0, 0
        self.side[sensors], self.family[sensors], self.spread = sides[sensors], self.families, now

    def advance(self, criteria: Criteria, at: int, is_read: np.ndarray, now: int, longest: int) -> np.ndarray:
        """Take in the window ``at``, and give each sensor's Course. It must be calm for half as long as it was damaged.

        Wear lasts while it sets new records. If it stops growing while it is still slight, it has settled.
        """
        size, wear, deviation = criteria.size[:, at], criteria.wear[:, at], self.side * criteria.deviation[:, at]
        excess, amount = self.side * criteria.excess[:, at], self.side * criteria.amount[:, at]
        has_grown = ((wear > 0) | (self.record > 0)) & (excess > (1 + constants.AT_REST) * self.record) & self.is_on
        self.record[has_grown], self.grew[has_grown] = excess[has_grown], now
        is_worn = (self.record > 0) & (deviation >= constants.RELEASE) & (excess >= self.record / 4)
        is_growing = is_worn & (now - self.grew <= np.maximum(constants.SHAPE_WINDOWS, (self.grew - self.since) // 2))
        is_bad = self.is_on & ((size >= constants.RELEASE) | is_growing | (is_worn & (amount >= 1)))
        self.calm = np.where(is_bad, 0, self.calm + is_read)
        is_over = self.is_on & (self.calm >= ((now - self.calm - self.since) // 2).clip(2, longest))
        course = np.where(is_over, np.where(is_worn, Course.SETTLED, Course.RECOVERED), Course.DAMAGED) * self.is_on
        self.release(is_over, now)
        return course

    def left_after_a_repair(self, is_unknown: np.ndarray) -> np.ndarray:
        """A rebuilt machine has a new spectrum: when most damaged sensors are well again, the few others are normal.

        That holds only for unknown tags. A named symptom stays damaged until it is better itself.
        """
        left = self.is_on & (self.calm < 3)
        self.most = max(self.most, int(left.sum())) * bool(self.is_on.any())
        return left & is_unknown & (4 * left.sum() < self.most)

    def release(self, sensors: np.ndarray, now: int) -> None:
        self.ended[sensors & self.is_on], self.is_on[sensors] = now, False


def spreading_windows(sensors: int) -> int:
    """For how long one more sensor is taken for the same fault. The more it has reached, the longer it may spread."""
    return min(constants.CAUSE_WINDOWS * sensors, constants.LEARNING_WINDOWS)
