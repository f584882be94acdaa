"""Statistics of the residual in the trailing window of each step.

Sums run over a window's steps in a fixed order, so they are the same to the bit in a series of any length.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from yasa_spark._detector.arrays import Columns, forward_fill, sliding
from yasa_spark._detector.prediction import Predictions, Readings

STATISTICS = ("level", "peak", "roughness", "band")
# Arrays of statistics have more rows: the largest inflation that they were divided by, and the extreme logging rates.
LEVEL, PEAK, ROUGHNESS, BAND, INFLATION, SLOWEST, FASTEST = range(ROWS := len(STATISTICS) + 3)


@dataclass(frozen=True)
class Residuals(Columns):
    """The residual, and how far single readings went below and above it, each divided by the prediction's inflation.

    ``change`` is the size of the move from the reading before, at steps that have a reading of their own.
    ``rate`` is the logging rate there.
    """

    mean: np.ndarray
    below: np.ndarray
    above: np.ndarray
    change: np.ndarray
    inflation: np.ndarray
    rate: np.ndarray


@dataclass(frozen=True)
class Statistics:
    """``values`` is ROWS by steps, and NaN where a step cannot be judged.

    The level is the window's interquartile mean and the peak the step's furthest reading from that. Roughness is the
    mean change from step to step and band the mean range inside a step, each without its largest term, so that one jump
    is not noise. ``residuals`` leads with the window less one step that came before.
    """

    values: np.ndarray
    residuals: Residuals

    @classmethod
    def of(cls, residuals: Residuals, width: int) -> "Statistics":
        now, means = residuals[width - 1 :], residuals.mean
        count = _counts(means, width)
        is_judged, level = ~np.isnan(now.mean) & (3 * count >= width), _interquartile_mean(means, count, width)
        peak = np.maximum(now.mean + now.above - level, level - now.mean + now.below)
        roughness = _trimmed_mean(residuals.change, width)
        bands = residuals.below + residuals.above
        band = (
            _trimmed_mean(np.where(np.isnan(residuals.change), np.nan, bands), width) if bands.any() else 0 * roughness
        )
        inflation = _over_windows(np.maximum, residuals.inflation, width)
        rates = (_over_windows(extreme, residuals.rate, width) for extreme in (np.fmin, np.fmax))
        return cls(np.where(is_judged, [level, peak, roughness, band, inflation, *rates], np.nan), residuals)

    def cut(self, start: int, stop: int) -> "Statistics":
        lead = len(self.residuals) - self.values.shape[1]
        return Statistics(self.values[:, start:stop], self.residuals[start : stop + lead])

    def by_window(self, width: int) -> np.ndarray:
        """ROWS by whole windows: those of the last judged step, and the largest peak."""
        steps = self.values[:, : self.values.shape[1] // width * width].reshape(ROWS, -1, width)
        ends = np.arange(width - 1, steps[LEVEL].size, width) - np.isnan(steps[LEVEL, :, ::-1]).argmin(axis=1)
        found = self.values.take(ends, axis=1)
        found[PEAK] = np.fmax.reduce(steps[PEAK].T.copy())
        return found


def residuals_of(
    readings: Readings, predictions: Predictions, usable: np.ndarray, before: float, rates: np.ndarray
) -> Residuals:
    """Between a slow sensor's readings the residual is held, not the value."""
    own = ((readings.value - predictions.expected) / predictions.inflation).clip(-1e30, 1e30).astype("<f4")
    is_own, nan = usable & readings.is_fresh & ~np.isnan(own), np.float32("nan")
    held = forward_fill(np.where(usable, own, nan), is_own | ~usable, before)
    change = np.where(is_own, np.abs(held - np.concatenate([[np.float32(before)], held[:-1]])), nan)
    below, above = (np.where(is_own, side / predictions.inflation, 0) for side in (readings.below, readings.above))
    return Residuals(
        held,
        below,
        above,
        change,
        np.where(is_own, predictions.inflation, 1),
        np.where(usable, rates, nan).astype("<f4"),
    )


def no_residuals(length: int) -> Residuals:
    return Residuals(*(np.full(length, value, "<f4") for value in (np.nan, 0, 0, np.nan, 1, np.nan)))


def _counts(values: np.ndarray, width: int) -> np.ndarray:
    return _over_windows(np.add, (~np.isnan(values)).astype(np.int16), width)


def _over_windows(combine: np.ufunc, values: np.ndarray, width: int) -> np.ndarray:
    runs = sliding(values, len(values) - width + 1)
    found = runs[0].copy()
    for later in runs[1:]:
        combine(found, later, out=found)
    return found


def _interquartile_mean(values: np.ndarray, count: np.ndarray, width: int) -> np.ndarray:
    ordered, cut = np.sort(sliding(values, width)), count // 4
    total = reduce(np.add, ordered.T[width // 4 : width - width // 4])
    (short,) = ((count < width) & (count > 0)).nonzero()
    if len(short):
        ranks = np.arange(width)[:, None]
        is_middle = (cut[short] <= ranks) & (ranks < (count - cut)[short])
        total[short] = reduce(np.add, np.where(is_middle, ordered[short].T, 0))
    return total / np.maximum(count - 2 * cut, 1).astype(np.float32)


def _trimmed_mean(sizes: np.ndarray, width: int) -> np.ndarray:
    """NaN unless a third of the window, and at least three steps, have a size."""
    count, known = _counts(sizes, width), np.fmax(sizes, 0)
    total = _over_windows(np.add, known.astype(np.float64), width) - _over_windows(np.maximum, known, width)
    return (total / np.where(count >= max(3, width / 3), count - 1, np.nan)).astype(np.float32)
