"""Noise floors for series that show too little noise of their own: the quantised and the interpolated."""

from typing import NamedTuple

import numpy as np

FLICKER = 8
STAIRS = 24
SWINGS, QUICK_SWING = 24, 64
SMOOTH_SHARE = 0.005
# In grains: the least noise of a contrast, and the RMSE that rounding alone can leave.
GRAIN_NOISE, GRAIN_TOLERANCE = 0.4, 0.51
_SAMPLED = np.arange(32) * 0.618034 % 1
_NEIGHBOURS = np.arange(3)[:, None]


class Floors(NamedTuple):
    """Moves of ``grain`` are noise however clean they look, and so is an RMSE of ``tolerance``."""

    grain: float
    tolerance: float


def floors(y: np.ndarray, overall_rmse: float) -> Floors:
    grain, spread = grain_and_spread(y)
    return Floors(grain, max(GRAIN_TOLERANCE * grain, SMOOTH_SHARE * min(spread, overall_rmse)))


def grain_and_spread(y: np.ndarray) -> tuple[float, float]:
    """Both are 0 for a series with noise of its own. A sample shows whether it runs in straight lines instead."""
    grain, spread = _resolution(y), 0.0
    if len(y) >= len(_SAMPLED):
        before, at, after = y[(_SAMPLED * (len(y) - 2)).astype(np.intp) + _NEIGHBOURS] / 4
        moves = np.abs(after - before)
        straight = np.abs(after - at - at + before) <= 0.05 * moves
        if np.count_nonzero(straight) > len(_SAMPLED) / 2:
            grain = max(grain, _usual_swing(y))
            if np.count_nonzero(moves[straight]) > np.count_nonzero(moves) / 2:
                at.sort()
                spread = 4 * float(at[24] - at[7])
    return grain, spread


def _resolution(y: np.ndarray) -> float:
    """The size of one count of the instrument, or 0 when the series does not show one.

    The smallest move counts as such when the value flickers by it, or climbs a long staircase of it. A few clean
    steps between flat levels do neither, and stay changes.
    """
    moved = y[1:] != y[:-1]
    if np.count_nonzero(moved) > 0.9 * len(moved):
        return 0.0
    (places,) = moved.nonzero()
    if len(places) < 2:
        return 0.0
    half_moves = np.abs(y[places + 1] / 2 - y[places] / 2)
    smallest = 2 * float(half_moves.min())
    single = places[half_moves < 0.75 * smallest]
    flickers = np.count_nonzero(single[1:] - single[:-1] < FLICKER) >= max(len(single) / 8, 1)
    climbs = 2 * len(single) > len(places) and float(y.max()) - float(y.min()) > (STAIRS - 0.5) * smallest
    return smallest if flickers or climbs else 0.0


def _usual_swing(y: np.ndarray) -> float:
    """The median rise or fall between turning points, if they are many and quick: the noise of a compressed series."""
    places = (y[1:] != y[:-1]).nonzero()[0]
    rising = y[places + 1] > y[places]
    turns = places[1:][rising[1:] != rising[:-1]]
    if len(turns) <= SWINGS or _median(turns[1:] - turns[:-1]) > QUICK_SWING:
        return 0.0
    return 4 * _median(np.abs(y[turns[1:]] / 4 - y[turns[:-1]] / 4))


def _median(values: np.ndarray) -> float:
    """Several times as fast as NumPy's on a short array."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
