"""Sort a series into the four kinds that the papers found among turbomachine sensors."""

from typing import Literal

import numpy as np
from scipy.ndimage import median_filter

Profile = Literal["homogeneous", "noisy", "multi-modal", "faulty"]

FROZEN_RUN = 30
_ABSURD = 1e30
_SMOOTHING = 15
_FEW_LEVELS = 5
_BINS = 30


def series_profile(values: np.ndarray) -> Profile:
    """The kind of a series in time order. NaN stands for a bad reading. Units and offset do not matter.

    Faulty: over a fifth bad, any absurd value, stuck for long, or full of spikes. Multi-modal: it dwells at levels with
    little between them. Noisy: over 30% of its variance changes from one reading to the next. Homogeneous: the rest.
    """
    values = np.asarray(values, dtype=np.float64)
    good = values[np.isfinite(values)]
    if good.size == 0 or good.size < 0.8 * values.size or np.abs(good).max() > _ABSURD:
        return "faulty"
    levels = np.unique(good)
    if levels.size == 1 or good.size < _SMOOTHING:
        return "homogeneous"
    smooth = median_filter(good, size=_SMOOTHING, mode="mirror")
    if levels.size > _FEW_LEVELS:
        quantum = float(np.median(np.diff(levels)))
        if _is_stuck(good, quantum) or _is_spiky(good, smooth, quantum):
            return "faulty"
        # Rounding leaves empty stretches between neighbouring values, which are no valleys between modes.
        smooth = smooth + quantum * (np.arange(good.size) % 16 / 16 - 0.5)
    if _has_modes(smooth):
        return "multi-modal"
    return "noisy" if np.var(np.diff(good)) / 2 > 0.3 * np.var(good) else "homogeneous"


def run_lengths(values: np.ndarray) -> np.ndarray:
    """The lengths of the runs of equal values."""
    return np.diff(np.flatnonzero(np.r_[True, values[1:] != values[:-1], True]))


def _is_stuck(values: np.ndarray, quantum: float) -> bool:
    """A lively signal stands still for a fifth of the time in one go, and not at its lowest, as in a stop."""
    lengths = run_lengths(values)
    above_rest = values[np.cumsum(lengths) - 1] > values.min() + 0.02 * np.ptp(values) + quantum
    is_lively = lengths.size > 0.2 * values.size
    return bool(is_lively and lengths[above_rest].max(initial=0) > max(FROZEN_RUN, 0.2 * values.size))


def _is_spiky(values: np.ndarray, smooth: np.ndarray, quantum: float) -> bool:
    """Lone readings, far beyond both the noise and the slow movement, make up over one in 200."""
    noise = np.quantile(np.abs(values - smooth), 0.75)
    reach = max(8 * noise, 0.5 * np.ptp(np.quantile(smooth, [0.05, 0.95])), 3 * quantum)
    lone = np.abs(values - median_filter(values, size=3, mode="mirror")) > reach
    return bool(np.count_nonzero(lone) > max(2, 0.005 * values.size))


def _has_modes(smooth: np.ndarray) -> bool:
    """The histogram has a deep valley with at least a twentieth of the time on each side."""
    low, high = np.quantile(smooth, [0.01, 0.99])
    if high <= low:
        return False
    bins = min(_BINS, max(4, smooth.size // (2 * _SMOOTHING)))
    counts = np.histogram(np.clip((smooth - low) / (high - low), 0, 1), bins=bins, range=(0, 1))[0]
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    sides = np.minimum(np.cumsum(counts), np.cumsum(counts[::-1])[::-1])
    return bool(np.any((counts < 0.1 * peaks) & (sides >= max(0.05 * smooth.size, _SMOOTHING))))
