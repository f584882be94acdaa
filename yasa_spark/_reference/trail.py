"""A sensor's recent record, window by window: it shows how restless the sensor is and when a new state has lasted."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._blocks.grid import WINDOWS_PER_BLOCK
from yasa_spark._reference.ledger import Segmenter
from yasa_spark._reference.robust import median

_MIN_LENGTH = 30 * WINDOWS_PER_BLOCK
_STILL_FLAGGED = WINDOWS_PER_BLOCK // 4
# The largest severity that normal noise gives in four blocks out of five.
_USUAL_PEAK = 5.0


@dataclass
class Trail:
    """The latest windows, oldest first. ``severity`` and ``flagged`` cover only those that may be learnt."""

    levels: np.ndarray
    severity: np.ndarray
    flagged: np.ndarray

    @classmethod
    def start(cls, adoption: int) -> "Trail":
        length = max(_MIN_LENGTH, -(-3 * adoption // WINDOWS_PER_BLOCK) * WINDOWS_PER_BLOCK)
        return cls(np.full(length, np.nan, np.float32), np.full(length, np.nan, np.float16), np.zeros(length, bool))

    def extend(self, levels: np.ndarray, severity: np.ndarray, flagged: np.ndarray) -> None:
        self.levels = np.append(self.levels, levels)[len(levels) :]
        self.severity = np.append(self.severity, np.minimum(severity, 1e4).astype(np.float16))[len(levels) :]
        self.flagged = np.append(self.flagged, flagged)[len(levels) :]

    def unrest(self) -> float:
        """How much further than normal noise the sensor's everyday excursions go. Lasting anomalies do not count."""
        severity = self.severity.astype(np.float32).reshape(-1, WINDOWS_PER_BLOCK)
        counted = (~np.isnan(severity)).sum(axis=1) >= WINDOWS_PER_BLOCK // 2
        counted &= self.flagged.reshape(severity.shape).sum(axis=1) <= WINDOWS_PER_BLOCK // 3
        peaks = np.sort(np.fmax.reduce(severity[counted], axis=1))
        if len(peaks) < 3:
            return 1.0
        return max(1.0, float(peaks[min(len(peaks) - 3, int(0.8 * len(peaks)))]) / _USUAL_PEAK)

    def overdue(self, flagged: np.ndarray, adoption: int) -> np.ndarray:
        """For each of the next windows, whether enough are flagged by then that an adoption is worth a look."""
        total = np.cumsum(np.append(self.flagged, flagged))
        now = total[len(self.flagged) :]
        recent = now - total[len(self.flagged) - WINDOWS_PER_BLOCK : -WINDOWS_PER_BLOCK]
        return (now - total[: len(flagged)] >= adoption) & (recent >= _STILL_FLAGGED)

    def lasting_state(self, adoption: int, scale: float, segmenter: Segmenter) -> tuple[float, float] | None:
        """The level and reach of the flagged state that has lasted long enough, if any. Its windows are forgiven."""
        recent = self.levels[-WINDOWS_PER_BLOCK:][self.flagged[-WINDOWS_PER_BLOCK:]]
        if self.flagged.sum() < adoption or len(recent) < _STILL_FLAGGED:
            return None
        levels = self.levels.astype(np.float64)
        level = median(recent)
        reach = 4 * max(scale, 1.48 * median(np.abs(recent - level)))
        alike = self.flagged & (np.abs(levels - level) <= reach)
        if alike.sum() < adoption or _drifting(levels, alike, scale, segmenter):
            return None
        self.severity = np.where(alike, np.float16("nan"), self.severity)
        self.flagged = self.flagged & ~alike
        return level, reach


def _drifting(levels: np.ndarray, alike: np.ndarray, scale: float, segmenter: Segmenter) -> bool:
    """True if most of the state lies in segments that keep moving one way."""
    moving = 0
    for found in segmenter(levels):
        if found.n and abs(found.slope) * (found.stop - found.start) > 3 * max(found.rmse, scale):
            moving += int(alike[found.start : found.stop].sum()) if found.n >= 2 * WINDOWS_PER_BLOCK else 0
    return moving > alike.sum() / 2
