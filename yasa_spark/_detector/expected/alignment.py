"""Compare tags that are logged at different times at one and the same instant.

A historian that compresses keeps only the corners of each tag's line, so the others' last readings are hours old when
one tag is read, and the load has moved on. One usual gap earlier, most tags have a reading on either side. The
regression therefore works on the straight lines between readings, that long ago. It sees a change one gap later, and
one of about a third of the size. Tags that are logged together are not delayed.
"""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import LONG_AGO, latest


@dataclass
class Alignment:
    """The held ``values`` of the steps that the delay spans, and where they were ``fresh`` and ``usable``.

    Those are sensors by steps. Before them each sensor's value had been held for an ``age`` in steps. ``gap`` is the
    usual number of steps between two readings of a tag, and 0 if the tags are read together.
    """

    values: np.ndarray
    fresh: np.ndarray
    usable: np.ndarray
    age: np.ndarray
    gap: float = 0.0

    @classmethod
    def start(cls, sensors: int) -> "Alignment":
        fresh, usable = np.zeros((2, sensors, 0), bool)
        return cls(np.zeros((sensors, 0)), fresh, usable, np.zeros(sensors, np.int64))

    def widen(self, sensors: int) -> None:
        self.values, self.fresh, self.usable = (np.pad(each, ((0, sensors), (0, 0))) for each in self._spanned())
        self.age = np.pad(self.age, (0, sensors))

    def advance(self, values: np.ndarray, fresh: np.ndarray, usable: np.ndarray, window: int) -> np.ndarray:
        """Take in a span of held readings, and give the delayed ones. The delay does not reach back into a stop."""
        delay, fresh = self.values.shape[1], fresh & usable
        self._learn_gap(fresh, usable)
        if not delay and self.gap < 1:
            return values
        held, fresh, usable = (np.hstack(pair) for pair in zip(self._spanned(), (values, fresh, usable), strict=True))
        steps = np.arange(held.shape[1])
        ages = steps - latest(fresh, steps, -1 - self.age[:, None])
        start = max(len(steps) - int(min(self.gap, constants.LASTING_WINDOWS * window)), 1)
        self.values, self.fresh, self.usable = held[:, start:], fresh[:, start:], usable[:, start:]
        self.age, count = ages[:, start - 1], values.shape[1]
        return np.where(usable[:, :count] & usable[:, delay:], _lines(held, fresh, ages, delay)[:, :count], values)

    def _spanned(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.values, self.fresh, self.usable

    def _learn_gap(self, fresh: np.ndarray, usable: np.ndarray) -> None:
        """The mean is over readings, so one tag that is logged often keeps the machine from being delayed."""
        arrivals, present = fresh.sum(axis=0), usable.sum(axis=0)
        if total := int(arrivals.sum()):
            is_apart = 2 * arrivals[2 * arrivals <= present].sum() > total
            self.gap = (self.gap + float(is_apart * (present.sum() / total - 1))) / 2


def _lines(held: np.ndarray, fresh: np.ndarray, ages: np.ndarray, delay: int) -> np.ndarray:
    """Interpolate towards the next reading where that comes within the ``delay``, and hold the last one elsewhere."""
    steps = np.arange(held.shape[1])
    ahead = -latest(fresh[:, ::-1], -steps[::-1], LONG_AGO)[:, ::-1] - steps
    ahead *= ahead <= delay
    share = (ahead > 0) * ages / np.maximum(ages + ahead, 1)
    return held + share * (np.take_along_axis(held, steps + ahead, axis=1) - held)
