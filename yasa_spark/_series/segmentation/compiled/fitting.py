"""`sums` and `splits`, one stretch at a time."""

import numpy as np

from yasa_spark._series.segmentation.compiled.jit import jit
from yasa_spark._series.segmentation.splits import CANDIDATES
from yasa_spark._series.segmentation.sums import COUNT, TINY, XX, XY, YY, X, Y

# What `running_sums` says of a series besides its table, as the attributes of `RunningSums`.
UNIT, ORIGIN, SLOPE, LEVEL, LEAST_SPREAD, ROUNDING = range(6)
Terms = tuple[float, float, float, float, float, float]


@jit
def running_sums(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, Terms]:
    n, low, high = len(y), y[0], y[0]
    for value in y:
        low, high = min(low, value), max(high, value)
    middle, origin = low / 2 + high / 2, x[n // 2]
    unit = max(high - middle, TINY)
    mean_x = mean_y = total_xx = total_xy = 0.0
    for i in range(n):
        mean_x += x[i] - origin
        mean_y += (y[i] - middle) / unit
        total_xx += (x[i] - origin) ** 2
    mean_x, mean_y = mean_x / n, mean_y / n
    for i in range(n):
        total_xy += (x[i] - origin) * ((y[i] - middle) / unit - mean_y)
    slope = total_xy / max(total_xx - n * mean_x**2, TINY)
    table = np.empty((6, n + 1))
    for row in range(6):
        table[row, 0] = 0.0
    for i in range(n):
        xs = x[i] - origin
        ys = (y[i] - middle) / unit - mean_y - xs * slope + slope * mean_x
        table[COUNT, i + 1] = i + 1.0
        table[X, i + 1], table[Y, i + 1] = table[X, i] + xs, table[Y, i] + ys
        table[XX, i + 1], table[XY, i + 1] = table[XX, i] + xs * xs, table[XY, i] + xs * ys
        table[YY, i + 1] = table[YY, i] + ys * ys
    level, rounding = middle + (mean_y - slope * mean_x) * unit, max(1e-15 * max(high, -low) / unit, 2e-7)
    return table, (unit, origin, slope * unit, level, max(1e-14 * total_xx, TINY), rounding)


@jit
def line_of(table: np.ndarray, start: int, stop: int, least_spread: float) -> tuple[float, float, float, float]:
    """The fields of `Lines`."""
    sum_x, sum_y = table[X, stop] - table[X, start], table[Y, stop] - table[Y, start]
    mean_x, mean_y = sum_x / (stop - start), sum_y / (stop - start)
    spread = max(table[XX, stop] - table[XX, start] - sum_x * mean_x, least_spread)
    covariance = table[XY, stop] - table[XY, start] - sum_y * mean_x
    slope = covariance / spread
    return slope, mean_y - slope * mean_x, spread, sum_y * mean_y + slope * covariance


@jit
def best_fit(table: np.ndarray, start: int, stop: int, min_length: int, least_spread: float) -> int:
    first, last = start + min_length, stop - min_length
    low, high, gains, candidates = first, last, np.empty(CANDIDATES), np.empty(CANDIDATES, np.int64)
    while True:
        width, most = high - low, -np.inf
        for i in range(min(width + 1, CANDIDATES)):
            at = low + i if width < CANDIDATES else int(width * (i * (1 / (CANDIDATES - 1))) + (low + 0.5))
            gain = line_of(table, start, at, least_spread)[3] + line_of(table, at, stop, least_spread)[3]
            candidates[i], gains[i], most = at, gain, max(most, gain)
        place = 0
        while gains[place] < most - 1e-12 * (table[YY, stop] - table[YY, start]):
            place += 1
        best = candidates[place]
        if width < CANDIDATES:
            return best
        reach = max(width // (CANDIDATES - 1) + 1, CANDIDATES // 2 - 1)
        low, high = max(best - reach, first), min(best + reach, last)
