"""Find the parts of a series that no long gap interrupts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

USUAL_SPACINGS = 30


class Part(NamedTuple):
    """Positions ``start`` to ``stop`` of a series. ``held`` are those with a finite value, or None if all are."""

    start: int
    stop: int
    held: np.ndarray | None

    @property
    def kept(self) -> np.ndarray | slice:
        return slice(self.start, self.stop) if self.held is None else self.held

    @property
    def is_empty(self) -> bool:
        return self.held is not None and not len(self.held)


def gap_free_parts(x: np.ndarray, y: np.ndarray, max_gap: float | None, evenly_spaced: bool) -> list[Part]:
    """Parts that cover the series. The missing values of a long gap make a part of their own, which holds nothing."""
    finite = np.isfinite(y)
    if evenly_spaced and (max_gap is None or max_gap >= 1) and finite.all():
        return [Part(0, len(y), None)]
    held = np.flatnonzero(finite)
    if not len(held):
        return [Part(0, len(y), held)]
    times = x[held]
    spacings = times[1:] - times[:-1]
    if max_gap is None:
        max_gap = USUAL_SPACINGS * _usual(spacings if len(spacings) > 1 else np.diff(x))
    breaks = [0, *(np.flatnonzero(spacings > max_gap) + 1).tolist(), len(held)]
    parts: list[Part] = []
    covered = 0
    for first, last in pairwise(breaks):
        start, stop = int(held[first]), int(held[last - 1]) + 1
        if first == 0 and times[0] - x[0] < max_gap:
            start = 0
        if last == len(held) and x[-1] - times[-1] < max_gap:
            stop = len(y)
        if start > covered:
            parts.append(Part(covered, start, held[:0]))
        parts.append(Part(start, stop, held[first:last]))
        covered = stop
    if covered < len(y):
        parts.append(Part(covered, len(y), held[:0]))
    return parts


def _usual(spacings: np.ndarray) -> float:
    """The lower median of the spacings that are not zero."""
    positive = np.sort(spacings[spacings > 0])
    return float(positive[(len(positive) - 1) // 2]) if len(positive) else np.inf
