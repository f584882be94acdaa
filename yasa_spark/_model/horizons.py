"""A small shift in level that lasts is as telling as a large one that is brief."""

from functools import reduce

import numpy as np

from yasa_spark._reference.baseline import Baseline

# Each horizon: its windows, the most that one of them may add, and the gain that makes a chance run over that
# many windows as rare as a chance window at the threshold.
_HORIZONS = ((4, 8.0, 1.4), (24, 3.5, 1.8))
_LONGEST = _HORIZONS[-1][0]
# A horizon is used once the reference spans it this many times.
_SPANS = 4
# However white a sensor's noise, this share of its level's variance is taken to wander slowly.
_SLOW_SHARE = 0.25
_NOTABLE = 4.0
_STILL_THERE = 1.4
_ENDED = 0.4


def lasting_shift(
    shift: np.ndarray, earlier: np.ndarray, baseline: Baseline, regime: np.ndarray, width: int
) -> np.ndarray:
    """At each step, the level's deviation over the horizon that shows it most clearly.

    ``shift`` has the deviation of the trailing window at each step from a window's start. ``earlier`` has that of
    the whole windows before.
    """
    candidates = np.flatnonzero(np.abs(shift) > 1)
    if not len(candidates):
        return shift
    windows = np.append(earlier[-_LONGEST:], remembered(shift[width - 1 :: width]))
    now, sign, regime = np.abs(shift[candidates]), np.sign(shift[candidates]), regime[candidates]
    best, recent = now, now
    for horizon, limit, gain in _HORIZONS:
        if baseline.windows < _SPANS * horizon:
            break
        both = np.array([windows, np.clip(windows, -limit, limit)])
        past = reduce(np.add, (both[:, _LONGEST - back : len(windows) + 1 - back] for back in range(1, horizon)))
        full, mean = (sign * past[:, candidates // width] + np.minimum(now, limit)) / horizon
        # A shift that has ended must not echo through the horizons.
        found = np.where(recent > _ENDED * full, np.minimum(mean, _STILL_THERE * recent), 0)
        found *= _sharpening(baseline, horizon, gain)[regime]
        best, recent = np.where(found > _NOTABLE, np.maximum(best, found), best), np.minimum(recent, mean)
    result = shift.copy()
    result[candidates] = sign * best
    return result


def remembered(shift: np.ndarray) -> np.ndarray:
    """Deviations as a trail keeps them: coarse, bounded, and 0 where unknown."""
    return np.where(np.isnan(shift), 0, np.clip(shift, -100, 100)).astype(np.float16).astype(np.float32)


def _sharpening(baseline: Baseline, horizon: int, gain: float) -> np.ndarray:
    """What averaging is worth in each regime. The doubt about a short reference does not average out."""
    independent = 1 + (horizon - 1) * (1 - baseline.follows) / (1 + baseline.follows)
    variance = _SLOW_SHARE + (1 - _SLOW_SHARE) / independent
    if horizon == _LONGEST:
        variance *= baseline.bulk**2
    return 1 / np.sqrt(1 - (1 - variance / gain**2) / baseline.doubt)
