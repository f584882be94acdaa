"""A small shift in level that lasts is as telling as a large one that is brief."""

from functools import reduce

import numpy as np

from yasa_spark._reference.baseline import Baseline

# Windows to average over, and the gain that makes a chance run as rare as a chance window at the threshold.
_HORIZONS = ((4, 1.4), (24, 1.8))
LONGEST = _HORIZONS[-1][0]
# However white a sensor's noise, this share of its level's variance is taken to wander slowly.
_SLOW_SHARE = 0.25
_CLIP = 8.0
_SPANS = 4
_DP = 1
_NOTABLE = 4.0
_STILL_THERE = 1.4


def lasting_shift(
    shift: np.ndarray, earlier: np.ndarray, baseline: Baseline, regime: np.ndarray, width: int
) -> np.ndarray:
    """At each step, the level's deviation over the horizon that shows it most clearly.

    ``shift`` has the deviation of the trailing window at each step from a window's start. ``earlier`` has that of
    the whole windows before. ``follows`` is the correlation of one window's level with the next.
    """
    windows = np.clip(np.append(earlier[-LONGEST:], remembered(shift[width - 1 :: width])), -_CLIP, _CLIP)
    size, count = np.abs(shift), -(-len(shift) // width)
    candidates = np.flatnonzero(size > 1)
    if not len(candidates):
        return shift
    now, sign, regime = size[candidates], np.sign(shift[candidates]), regime[candidates]
    follows = baseline.follows[regime]
    best = now
    for horizon, gain in _HORIZONS:
        if baseline.windows < _SPANS * horizon:
            break
        past = reduce(np.add, (windows[LONGEST - back : LONGEST - back + count] for back in range(1, horizon)))
        mean = (sign * past[candidates // width] + np.minimum(now, _CLIP)) / horizon
        independent = 1 + (horizon - 1) * (1 - follows) / (1 + follows)
        variance = _SLOW_SHARE + (1 - _SLOW_SHARE) / independent
        if horizon == LONGEST:
            variance *= baseline.bulk[regime] ** 2
        # The doubt about a short reference does not average out.
        sharpening = 1 / np.sqrt(1 - (1 - variance / gain**2) / baseline.doubt[regime] ** _DP)
        found = np.minimum(mean, _STILL_THERE * now) * sharpening
        best = np.where(found > _NOTABLE, np.maximum(best, found), best)
    result = shift.copy()
    result[candidates] = sign * best
    return result


def remembered(shift: np.ndarray) -> np.ndarray:
    """Deviations as a trail keeps them: coarse, bounded, and 0 where unknown."""
    return np.nan_to_num(np.clip(shift, -100, 100)).astype(np.float16).astype(np.float32)
