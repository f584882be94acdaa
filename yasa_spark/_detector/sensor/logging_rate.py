"""A change of logging is no change of the machine.

Noise, peaks and bands all depend on how many readings make up a step. Where a sensor is logged much faster or slower
than it was while it was learnt, only its level is judged, until enough windows at the new rate have replaced the old
ones.
"""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import LONG_AGO, forward_fill, quantile
from yasa_spark._detector.sensor.windows import FASTEST, LEVEL, SLOWEST


@dataclass
class LoggingRate:
    """The sensor was last ``read_at`` a step, after a ``gap`` of steps, at a ``rate`` of readings a step."""

    read_at: int = LONG_AGO
    gap: int = 1
    rate: float = np.nan

    def rates(self, first: int, counts: np.ndarray) -> np.ndarray:
        """At each step: its readings over the shorter of the last two gaps, so that one dropout is no new rate."""
        (places,), rates = counts.nonzero(), np.zeros(len(counts))
        gaps = np.append(self.gap, np.diff(first + places, prepend=self.read_at))
        rates[places] = counts[places] / np.minimum(gaps[1:], gaps[:-1])
        rates = forward_fill(rates, counts > 0, self.rate)
        self.read_at = first + int(places[-1]) if len(places) else self.read_at
        self.gap = int(gaps[-1])
        self.rate = float(rates[-1])
        return rates


def usual_rates(statistics: np.ndarray) -> np.ndarray:
    """The least and the greatest rate that are like those of the windows with these statistics."""
    low, high = quantile(statistics[SLOWEST], constants.TAIL), quantile(statistics[FASTEST], 1 - constants.TAIL)
    return np.array([low / constants.OTHER_RATE, high * constants.OTHER_RATE])


def is_unlike(statistics: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """True for the steps or windows that were logged at other than the usual ``rates``."""
    return (statistics[SLOWEST] < rates[0]) | (statistics[FASTEST] > rates[1])


def level_alone(centred: np.ndarray, statistics: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Leave only the level where the rate is unlike, and allow for the noise of a mean of fewer readings."""
    if (unlike := is_unlike(statistics, rates)).any():
        fewer = np.fmax(constants.OTHER_RATE * rates[0] / statistics[FASTEST, unlike], 1)
        centred[LEVEL + 1 :, unlike] = 0.0
        centred[LEVEL, unlike] /= np.sqrt(fewer).clip(max=constants.OFF_BASELINE)
    return centred
