"""A weighted sample of the readings' times, from which to cut an ingest into ranges of about equal size."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_KEPT = 256


@dataclass(frozen=True)
class TimeSample:
    """Each of the sorted ``times`` stands for its weight in readings."""

    times: np.ndarray
    weights: np.ndarray

    @classmethod
    def joined(cls, samples: Sequence["TimeSample"]) -> "TimeSample":
        times = np.concatenate([sample.times for sample in samples])
        order = np.argsort(times)
        return cls(times[order], np.concatenate([sample.weights for sample in samples])[order])

    @property
    def readings(self) -> int:
        return round(float(self.weights.sum()))

    def thinned(self) -> "TimeSample":
        if len(self.times) <= 2 * _KEPT:
            return self
        return TimeSample(self._quantiles((np.arange(_KEPT) + 0.5) / _KEPT), np.full(_KEPT, self.readings / _KEPT))

    def cuts(self, ranges: int) -> np.ndarray:
        """The times at which the second and later ranges start."""
        return np.unique(self._quantiles(np.arange(1, ranges) / ranges))

    def _quantiles(self, shares: np.ndarray) -> np.ndarray:
        totals = np.cumsum(self.weights)
        return self.times[np.searchsorted(totals, shares * totals[-1])]
