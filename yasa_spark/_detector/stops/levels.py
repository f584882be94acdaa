"""What each sensor reads while its machine runs."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median


@dataclass
class RunningLevels:
    """A row a sensor. ``levels`` and ``noises`` are its medians and deviations in the latest spans of running.

    ``lowest`` is the smallest size that its usual level has had. Rest is measured against that, so a machine that is
    quiet again after months of damage is not taken for stopped. ``is_proven`` marks the levels that a stop has shown to
    be those of running: a history may begin at rest.
    """

    levels: np.ndarray
    noises: np.ndarray
    lowest: np.ndarray
    is_proven: np.ndarray

    @classmethod
    def start(cls, sensors: int) -> "RunningLevels":
        levels, noises = np.full((2, sensors, constants.RUNNING_BLOCKS), np.nan, np.float32)
        return cls(levels, noises, np.full(sensors, np.nan), np.zeros(sensors, bool))

    @property
    def level(self) -> np.ndarray:
        return median(self.levels)

    @property
    def noise(self) -> np.ndarray:
        return median(self.noises)

    def learn(self, values: np.ndarray) -> None:
        """Add a span of running, as sensors by steps."""
        level = median(values)
        noise = constants.MAD_TO_DEVIATION * median(np.abs(values - level[:, None]))
        seen = ~np.isnan(level)
        self.levels[seen] = np.column_stack([self.levels[seen, 1:], level[seen]])
        self.noises[seen] = np.column_stack([self.noises[seen, 1:], noise[seen]])
        # The first spans are short, and may be the end of a start.
        is_young = np.isnan(self.levels[:, constants.RUNNING_BLOCKS // 2])
        self.lowest = np.fmin(np.abs(self.level), np.where(is_young, np.nan, self.lowest))
