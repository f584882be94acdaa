"""Straight lines through stretches of steps, which can be joined without their readings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# Two stretches are one line if joining them adds no more than this share to their squared error.
_JOIN_TOLERANCE = 0.1


@dataclass(frozen=True)
class Line:
    """A least-squares line through ``n`` of the steps from ``start`` to ``stop``.

    It passes ``mean`` at ``middle`` steps after ``start``. ``inertia`` is the sum of squared steps from there, and
    ``error`` the sum of squared residuals. ``running`` counts the steps at which the machine ran.
    """

    start: int
    stop: int
    n: int
    middle: float
    mean: float
    inertia: float
    slope: float
    error: float
    p_value: float
    running: int

    @property
    def rmse(self) -> float:
        return math.sqrt(self.error / self.n)

    @property
    def intercept(self) -> float:
        return self.mean - self.slope * self.middle

    def joined(self, later: "Line") -> "Line":
        n = self.n + later.n
        weight = self.n * later.n / n
        run, rise = later.start - self.start + later.middle - self.middle, later.mean - self.mean
        inertia = self.inertia + later.inertia + weight * run**2
        slope = (self.slope * self.inertia + later.slope * later.inertia + weight * run * rise) / inertia
        bend = self.inertia * (self.slope - slope) ** 2 + later.inertia * (later.slope - slope) ** 2
        error = self.error + later.error + bend + weight * (rise - slope * run) ** 2
        middle, mean = self.middle + run * later.n / n, self.mean + rise * later.n / n
        running = self.running + later.running
        return Line(self.start, later.stop, n, middle, mean, inertia, slope, error, later.p_value, running)

    def continues_into(self, later: "Line") -> bool:
        both = self.joined(later)
        added = both.error - self.error - later.error
        allowed = _JOIN_TOLERANCE * min(self.n, later.n) * (self.error + later.error) / both.n
        return later.start == self.stop and added <= 3 * allowed + 1e-12 * both.slope**2 * both.inertia


def fit_lines(
    first: int, values: np.ndarray, running: np.ndarray, spans: Sequence[tuple[int, int, float]]
) -> list[Line]:
    """The line of each span, which is a start and a stop among the steps from ``first``, and a p-value.

    The spans are in order. Each has a finite value, and there is none between or around them.
    """
    if not spans:
        return []
    starts, stops, p_values = zip(*spans, strict=True)
    (times,) = (~np.isnan(values)).nonzero()
    known, places = values[times], times.searchsorted(starts)
    n = times.searchsorted(stops) - places
    middle, heads = np.add.reduceat(times, places) / n, known[places]
    mean = heads + np.add.reduceat(known - heads.repeat(n), places) / n
    offsets, deviations = times - middle.repeat(n), known - mean.repeat(n)
    inertia = np.add.reduceat(offsets**2, places)
    slope = np.add.reduceat(offsets * deviations, places) / np.where(inertia, inertia, np.inf)
    error = np.add.reduceat((deviations - slope.repeat(n) * offsets) ** 2, places)
    ran = [np.count_nonzero(running[start:stop]) for start, stop, _ in spans]
    fields = np.add(first, starts), np.add(first, stops), n, middle - starts, mean, inertia, slope, error, p_values, ran
    return list(map(Line, *(np.asarray(each).tolist() for each in fields)))
