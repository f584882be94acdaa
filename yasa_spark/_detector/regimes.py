"""Number the operating regimes that a sensor or a machine returns to, by leader clustering of their levels.

Regimes describe the history for people. No flag or alarm depends on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector import constants

NO_REGIME = -1


@dataclass
class Regime:
    """``level`` and ``noise`` have an entry a sensor. ``adopted`` and ``visited`` are steps."""

    number: int
    level: np.ndarray
    noise: np.ndarray
    adopted: int
    visited: int


def costs(regimes: Sequence[Regime], levels: np.ndarray) -> np.ndarray:
    """By regime and column of levels: the summed distance in deviations, or infinity if too many lie far off."""
    usual, noise = np.full((2, len(regimes), len(levels), 1), np.nan)
    for row, regime in enumerate(regimes):
        usual[row, : len(regime.level), 0], noise[row, : len(regime.noise), 0] = regime.level, regime.noise
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gaps = np.abs(levels - usual)
        away = np.fmax(gaps / noise, 0)
    is_near = (away > constants.REGIME_DISTANCE).sum(axis=1) < constants.REGIME_SHARE * (gaps >= 0).sum(axis=1)
    return np.where(is_near, np.minimum(away, constants.REGIME_DISTANCE).sum(axis=1), np.inf)


@dataclass
class Regimes:
    """Numbers are never reused. Beyond a limit, the regime that has gone longest without a visit is forgotten."""

    known: list[Regime] = field(default_factory=list)
    made: int = 0

    def numbers(self, levels: np.ndarray) -> np.ndarray:
        """The nearest regime, or NO_REGIME, for each column of ``levels`` (sensors by times)."""
        if not self.known:
            return np.full(levels.shape[1], NO_REGIME)
        found, numbers = costs(self.known, levels), np.array([regime.number for regime in self.known])
        return np.where(found.min(axis=0) < np.inf, numbers[found.argmin(axis=0)], NO_REGIME)

    def visit(self, numbers: np.ndarray, now: int) -> None:
        visited = set(numbers.tolist())
        for regime in self.known:
            if regime.number in visited:
                regime.visited = now

    def adopt(self, level: np.ndarray, noise: np.ndarray, now: int) -> None:
        if len(self.known) == constants.MOST_REGIMES:
            del self.known[int(np.argmin([regime.visited for regime in self.known]))]
        self.known.append(Regime(self.made, level, noise, now, now))
        self.made += 1
