"""Recognise a coarsely quantised series, whose smallest steps are rounding and not changes."""

import numpy as np

FLICKER = 8
STAIRS = 24


def resolution(y: np.ndarray) -> float:
    """The size of one count of the instrument, or 0 when the series does not show one.

    The smallest move counts as such when the value flickers by it, or climbs a long staircase of it. A few clean
    steps between flat levels do neither, and stay changes.
    """
    moved = y[1:] != y[:-1]
    if np.count_nonzero(moved) > 0.9 * len(moved):
        return 0.0
    places = np.flatnonzero(moved)
    if len(places) < 2:
        return 0.0
    half_moves = np.abs(y[places + 1] / 2 - y[places] / 2)
    smallest = 2 * float(half_moves.min())
    single = places[half_moves < 0.75 * smallest]
    flickers = np.count_nonzero(np.diff(single) < FLICKER) >= max(len(single) / 8, 1)
    climbs = 2 * len(single) > len(places) and float(y.max()) - float(y.min()) > (STAIRS - 0.5) * smallest
    return smallest if flickers or climbs else 0.0
