"""A sample of bounded size from all the windows in which a machine was well."""

from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector import constants

_GOLDEN_RATIO = (5**0.5 - 1) / 2


@dataclass
class CalmHistory:
    """``means`` is sensors by ``windows``, oldest first, and NaN where a sensor was unread. ``is_damaged`` marks those
    that must not be learnt.

    Of the ``seen`` windows it keeps a ``share``, which halves whenever the sample is full. The golden ratio spreads
    them evenly without falling into step with a daily or weekly cycle.
    """

    means: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    is_damaged: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), bool))
    windows: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    share: float = 1.0
    seen: int = 0

    @property
    def calm(self) -> np.ndarray:
        """A sensor's first windows always count, or one that was damaged early would be left without a baseline."""
        is_later = (~np.isnan(self.means)).cumsum(axis=1) > constants.OLD_WINDOWS
        return np.where(self.is_damaged & is_later, np.nan, self.means)

    def widen(self, sensors: int) -> None:
        self.is_damaged = np.pad(self.is_damaged, ((0, sensors), (0, 0)))
        self.means = np.pad(self.means, ((0, sensors), (0, 0)), constant_values=np.nan)

    def extend(self, windows: np.ndarray, means: np.ndarray) -> None:
        is_known = ~np.isnan(means).all(axis=0)
        self.seen += int(is_known.sum())
        self.windows = np.append(self.windows, windows[is_known])
        self.means = np.hstack([self.means, means[:, is_known]])
        self.is_damaged = np.pad(self.is_damaged, ((0, 0), (0, is_known.sum())))
        if np.count_nonzero(self._is_sampled()) > constants.BASELINE_WINDOWS:
            self.share /= 2
        kept = np.flatnonzero(self._is_sampled() | self._is_needed())[-2 * constants.BASELINE_WINDOWS :]
        self.windows, self.means, self.is_damaged = self.windows[kept], self.means[:, kept], self.is_damaged[:, kept]

    def mark(self, sensors: np.ndarray, since: float, last: int, is_damaged: bool = True) -> None:
        """Mark these sensors from the window ``since`` through the window ``last``."""
        self.is_damaged[np.ix_(sensors, (self.windows >= since) & (self.windows <= last))] = is_damaged

    def forget(self, sensors: np.ndarray, before: int) -> None:
        self.means[np.ix_(sensors, self.windows < before)] = np.nan

    def _is_sampled(self) -> np.ndarray:
        return self.windows * _GOLDEN_RATIO % 1 < self.share

    def _is_needed(self) -> np.ndarray:
        """The first windows of a sensor that the sample holds too few of, such as a new one on an old machine."""
        known = ~np.isnan(self.calm)
        known = known[known[:, self._is_sampled()].sum(axis=1) < constants.LEARNING_WINDOWS]
        return (known & (known.cumsum(axis=1) <= constants.LEARNING_WINDOWS)).any(axis=0)
