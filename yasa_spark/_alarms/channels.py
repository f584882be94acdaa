"""Six ways in which the sensors' evidence adds up, each as a ratio that is 1 where an alarm is due.

- peak: one sensor is far off.
- lasting: one sensor has been somewhat off for several windows.
- broad: several sensors are somewhat off at once.
- misplaced: one sensor is at a level that does not go with the machine's regime.
- joint: many sensors have been slightly off, each in one direction, for several windows.
- sudden: several sensors jump in the same step.

The bars rise with the number of sensors, so that false alarms do not.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._model.model import THRESHOLD

CHANNELS = ("peak", "lasting", "broad", "misplaced", "joint", "sudden")
PEAK, LASTING, BROAD, MISPLACED, JOINT, SUDDEN = range(len(CHANNELS))
LASTING_WINDOWS = 4
_SOMEWHAT = 3.5
_MAX_JOINT = 12.0
_MEMORY = 20
_K = (2.3, 0.5, 1.1, 0.12, 1.5, 0.5, 2.5)


def _empty() -> np.ndarray:
    return np.zeros((0, 0), np.float32)


@dataclass(frozen=True)
class Combined:
    """``ratios`` is channels by steps, and NaN where a channel has nothing to go on. ``blame`` is sensors by steps."""

    ratios: np.ndarray
    onset: np.ndarray
    newcomer: np.ndarray
    blame: np.ndarray
    standing: np.ndarray
    smooth: np.ndarray


@dataclass
class Combiner:
    """The last windows of each sensor's ``severity`` and ``deviation``, and the variance of their smoothed deviation."""

    severity: np.ndarray = field(default_factory=_empty)
    deviation: np.ndarray = field(default_factory=_empty)
    variance: np.ndarray = field(default_factory=lambda: np.zeros(0))
    blocks: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def widen(self, sensors: int, width: int) -> None:
        """Make room for more sensors."""
        more = sensors - len(self.variance)
        pad = ((0, more), (0, (LASTING_WINDOWS - 1) * width - self.severity.shape[1]))
        self.severity = np.pad(self.severity, pad)
        self.deviation = np.pad(self.deviation, pad, constant_values=np.nan)
        self.variance, self.blocks = np.append(self.variance, np.ones(more)), np.append(self.blocks, np.zeros(more))

    def forget(self) -> None:
        self.severity, self.deviation = np.zeros_like(self.severity), np.full_like(self.deviation, np.nan)

    def combine(
        self, severity: np.ndarray, deviation: np.ndarray, jolt: np.ndarray, weights: np.ndarray, rarity: float
    ) -> Combined:
        """Combine a block. ``rarity`` is the number of windows in which one false alarm is allowed."""
        gain = np.where(weights < 1, np.sqrt(weights), weights**0.1).astype(np.float32)[:, None]
        count = (~np.isnan(severity) & (gain > 0)).sum(axis=0)
        severity, deviation = np.fmax(severity, 0) * gain, deviation * np.where(gain > 0, gain, np.nan)
        # The largest of so many normal deviations is about this large.
        chance = max(rarity, 2.0) * len(CHANNELS)
        alone, among = math.sqrt(2 * math.log(chance)), np.sqrt(2 * np.log(chance * np.maximum(count, 1)))

        width, length = self.severity.shape[1] // (LASTING_WINDOWS - 1), severity.shape[1]
        history = np.hstack([self.severity, severity])
        fresh = severity * (severity > 2 * np.maximum(history[:, :length], history[:, width : width + length]))
        lasting, _ = _smooth(np.minimum(self.severity, 1.5 * THRESHOLD), np.minimum(severity, 1.5 * THRESHOLD))
        self.severity = history[:, length:]
        lasting = np.minimum(lasting, 1.3 * severity)
        smooth, self.deviation = _smooth(self.deviation, np.clip(deviation, -_SOMEWHAT - 1, _SOMEWHAT + 1))
        joint = np.fmin(np.fmax(smooth * smooth / self.variance.astype(np.float32)[:, None], 0), _MAX_JOINT)
        joined = (~np.isnan(smooth)).sum(axis=0)
        excess = np.clip(severity - _SOMEWHAT, 0, 3)
        misplaced = np.fmax(np.abs(deviation), 0)

        jolt = jolt * gain
        rank = np.maximum(3, count // 8)
        sudden = np.sort(jolt, axis=0)[np.maximum(len(jolt) - rank, 0), np.arange(len(count))]

        ratios = np.array(
            [
                severity.max(axis=0) / (_K[0] + among),
                lasting.max(axis=0) / (_K[1] + among),
                excess.sum(axis=0) / (0.03 * count + alone * (_K[2] + _K[3] * np.sqrt(count))),
                np.where((~np.isnan(deviation)).sum(axis=0) >= 3, misplaced.max(axis=0) / (_K[4] + among), np.nan),
                np.where(joined >= 3, _chi_square_deviations(joint.sum(axis=0), joined) / (_K[5] + alone), np.nan),
                np.where(count >= 3, sudden / (_K[6] + alone), np.nan),
            ]
        )
        ratios[:, count == 0] = np.nan
        strongest = np.clip(np.maximum(np.maximum(severity, misplaced), jolt) - _SOMEWHAT, 0, 30)
        blame = (strongest**2 + np.maximum(joint - 4, 0) / 2 + severity / 1000) * weights[:, None]
        standing = np.clip(history[:, :length] - _SOMEWHAT, 0, 30) ** 2 * weights[:, None]
        onset = np.where(count > 0, fresh.max(axis=0) / (_K[0] + among), np.nan)
        return Combined(ratios, onset, np.maximum(fresh, jolt).argmax(axis=0), blame, standing, smooth)

    def learn(self, smooth: np.ndarray) -> None:
        """Take in a block of smoothed deviations. Their variance depends on each sensor's autocorrelation."""
        known = (~np.isnan(smooth)).sum(axis=1)
        squares = np.fmin(np.fmax(smooth * smooth, 0), 6 * self.variance[:, None]).sum(axis=1)
        share = known / smooth.shape[1]
        self.blocks = np.minimum(self.blocks + share, _MEMORY)
        self.variance += share * (squares / np.maximum(known, 1) - self.variance) / (self.blocks + 2)
        self.variance = np.maximum(self.variance, 0.1)


def _smooth(earlier: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean over the last windows at each step, and the steps to keep for the next block."""
    joined, length = np.hstack([earlier, values]), values.shape[1]
    width = earlier.shape[1] // (LASTING_WINDOWS - 1)
    total = sum(joined[:, back * width : back * width + length] for back in range(LASTING_WINDOWS))
    return np.asarray(total) / LASTING_WINDOWS, joined[:, length:]


def _chi_square_deviations(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """A sum of ``count`` squared normal deviations as one normal deviation (Wilson and Hilferty)."""
    count = np.maximum(count, 1)
    variance = 2 / (9 * count)
    return np.maximum(np.cbrt(total / count) - 1 + variance, 0) / np.sqrt(variance)
