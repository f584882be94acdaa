"""Hold a machine to its false-alarm budget, from its own history."""

import math
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._alarms.channels import CHANNELS
from yasa_spark._reference.robust import quantile

_BLOCKS_KEPT = 90
_MIN_BLOCKS = 4


@dataclass
class Budget:
    """Each channel's largest ratio in the latest blocks, and the ``bars`` that follow from them."""

    peaks: np.ndarray = field(default_factory=lambda: np.full((len(CHANNELS), _BLOCKS_KEPT), np.nan))
    bars: np.ndarray = field(default_factory=lambda: np.ones(len(CHANNELS)))

    def learn(self, ratios: np.ndarray, blocks_per_alarm: float) -> None:
        """Take in a block's ratios, with NaN at the steps that must not count."""
        for channel, values in enumerate(ratios):
            if np.count_nonzero(~np.isnan(values)) >= len(values) / 3:
                self.peaks[channel] = np.append(self.peaks[channel, 1:], np.fmax.reduce(values))
                peaks = self.peaks[channel][~np.isnan(self.peaks[channel])]
                if len(peaks) >= _MIN_BLOCKS:
                    self.bars[channel] = max(1.0, _return_level(peaks, blocks_per_alarm * len(CHANNELS)))


def _return_level(peaks: np.ndarray, blocks: float) -> float:
    """The peak that is passed once in so many blocks, by a Gumbel law fitted to the bulk so that faults do not count."""
    level = math.inf
    for share in (0.6, 0.75):
        bulk = peaks[peaks <= level]
        low, high = quantile(bulk, 0.25), quantile(bulk, share)
        scale = (high - low) / (_gumbel(share) - _gumbel(0.25))
        level = high + scale * max(0.0, math.log(blocks) - _gumbel(share))
        level, bar = level + 2 * scale, level
    return bar


def _gumbel(share: float) -> float:
    return -math.log(-math.log(share))
