"""One sensor's readings, summarised step by step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FIELDS = ("mean", "low", "high", "count", "bad", "absurd")


@dataclass(frozen=True)
class Steps:
    """Consecutive steps from step ``first`` on. Treat the arrays as read-only.

    ``mean``, ``low`` and ``high`` describe the ``count`` good readings of a step and are NaN where there is none.
    ``bad`` counts null, NaN and bad-status readings; ``absurd`` counts those too large for any instrument.
    """

    first: int
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    count: np.ndarray
    bad: np.ndarray
    absurd: np.ndarray

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def stop(self) -> int:
        return self.first + len(self)

    @property
    def total(self) -> np.ndarray:
        """The number of readings in each step, good or not."""
        return np.asarray(self.count + self.bad + self.absurd)

    def cut(self, start: int, stop: int) -> "Steps":
        """The part from position ``start`` to ``stop``, both counted from this stretch's beginning."""
        return Steps(self.first + start, *(getattr(self, name)[start:stop] for name in FIELDS))

    @classmethod
    def empty(cls, first: int, length: int) -> "Steps":
        """Steps without a reading."""
        values = (np.full(length, np.nan) for _ in range(3))
        counts = (np.zeros(length, np.int32) for _ in range(3))
        return cls(first, *values, *counts)

    @classmethod
    def join(cls, parts: Sequence["Steps"]) -> "Steps":
        """Join stretches that follow one another without a gap."""
        return cls(parts[0].first, *(np.concatenate([getattr(part, name) for part in parts]) for name in FIELDS))
