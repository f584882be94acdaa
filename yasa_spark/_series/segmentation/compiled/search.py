"""`yasa` and `stretches`, for one gap-free series."""

import math

import numpy as np

from yasa_spark._series.segmentation.compiled import fitting
from yasa_spark._series.segmentation.compiled.fitting import LEAST_SPREAD, ROUNDING, UNIT, Terms, line_of, running_sums
from yasa_spark._series.segmentation.compiled.jit import jit
from yasa_spark._series.segmentation.compiled.linearity import contrasts_p, two_lines_p
from yasa_spark._series.segmentation.floors import GRAIN_NOISE, GRAIN_TOLERANCE, SMOOTH_SHARE
from yasa_spark._series.segmentation.stretches import DROWNED, ROUNDINGS, SHORTEST_TESTED
from yasa_spark._series.segmentation.sums import XX, YY
from yasa_spark._series.segmentation.yasa import MOST_ON_TRIAL, TIDYING_ROUNDS, TRIAL_FACTOR

# A row of fits has the fields of `Fit`, its stretch's stop, and the row of an earlier fit with the same start.
_P_VALUE, _SPLIT, _STOP, _EARLIER = range(3, 7)
# The grain, the tolerance, the least length and the significance.
_Rules = tuple[float, float, int, float]


@jit
def cut(
    x: np.ndarray, y: np.ndarray, grain: float, spread: float, min_length: int, significance: float, max_depth: int
) -> tuple[np.ndarray, np.ndarray]:
    """The boundaries, and each segment's slope, intercept, RMSE and p-value. A ``max_depth`` of -1 is no limit."""
    n, (table, terms) = len(y), running_sums(x, y)
    tolerance = max(GRAIN_TOLERANCE * grain, SMOOTH_SHARE * min(spread, math.sqrt(table[YY, n] / n) * terms[UNIT]))
    rules, most = (grain, tolerance, min_length, significance), n // min_length + 1
    fits, latest = np.empty(((TIDYING_ROUNDS + 3) * most + 1, 7)), np.empty(n + 1, np.int64)
    for start in range(n + 1):
        latest[start] = 0
    known = x, y, table, terms, rules, fits, latest

    # Depth first and left first, so that the boundaries come in order. The stack holds stops and their depths.
    boundaries, stack = np.empty(most + 1, np.int64), np.empty((most + 1, 2), np.int64)
    boundaries[0], stack[0, 0], stack[0, 1], count, waiting = 0, n, 0, 1, 1
    threshold = max(significance, min(TRIAL_FACTOR * significance, MOST_ON_TRIAL))
    while waiting:
        start, stop, depth = boundaries[count - 1], stack[waiting - 1, 0], stack[waiting - 1, 1]
        row = _row_of(known, start, stop) if depth != max_depth and stop - start >= 2 * min_length else 0
        if row and fits[row, _P_VALUE] <= threshold:
            stack[waiting, 0], stack[waiting, 1], stack[waiting - 1, 1] = int(fits[row, _SPLIT]), depth + 1, depth + 1
            waiting += 1
        else:
            boundaries[count], count, waiting = stop, count + 1, waiting - 1

    for _ in range(TIDYING_ROUNDS):
        kept, start, has_changed = 1, boundaries[0], False
        for place in range(1, count - 1):
            old = new = boundaries[place]
            if boundaries[kept - 1] == start:
                row = _row_of(known, start, boundaries[place + 1])
                new = int(fits[row, _SPLIT]) if fits[row, _P_VALUE] <= significance else -1
            if new >= 0:
                boundaries[kept], kept = new, kept + 1
            start, has_changed = old, has_changed or new != old
        boundaries[kept], count = n, kept + 1
        if not has_changed:
            break

    found = np.empty((count - 1, _SPLIT))
    for place in range(count - 1):
        row = _row_of(known, boundaries[place], boundaries[place + 1])
        for column in range(_SPLIT):
            found[place, column] = fits[row, column]
    return boundaries[:count], found


@jit
def _row_of(
    known: tuple[np.ndarray, np.ndarray, np.ndarray, Terms, _Rules, np.ndarray, np.ndarray], start: int, stop: int
) -> int:
    """The row of this stretch's fit, worked out once. ``latest`` has each start's last row, then the last of all."""
    x, y, table, terms, (grain, tolerance, min_length, significance), fits, latest = known
    row = latest[start]
    while row:
        if fits[row, _STOP] == stop:
            return row
        row = int(fits[row, _EARLIER])
    row = latest[-1] + 1
    fits[row, _STOP], fits[row, _EARLIER], latest[start], latest[-1] = stop, latest[start], row, row

    n, first, last = stop - start, start, stop
    while True:
        slope, level, spread, explained = line_of(table, first, last, terms[LEAST_SPREAD])
        error = max(table[YY, last] - table[YY, first] - explained, 0.0)
        rmse, unit, rounding = math.sqrt(error / n), terms[UNIT], terms[ROUNDING]
        is_drowned = error < DROWNED * table[YY, -1] or spread < DROWNED * table[XX, -1] or rmse < ROUNDINGS * rounding
        if not is_drowned or n == table.shape[1] - 1:
            break
        (table, terms), first, last = running_sums(x[start:stop], y[start:stop]), 0, n
    p_value, split = 1.0, (first + last) // 2
    if n >= SHORTEST_TESTED and rmse > rounding and rmse > tolerance / unit:
        split = fitting.best_fit(table, first, last, min(n // 2, min_length), terms[LEAST_SPREAD])
        p_value = 2 * two_lines_p(table, first, split, last, terms[LEAST_SPREAD], rounding)
        if p_value > significance:
            floor = max(rounding, GRAIN_NOISE * grain / unit)
            p_value = min(p_value, 2 * contrasts_p(table, first, split, last, slope, floor))
    slope = terms[fitting.SLOPE] + slope * unit
    fits[row, 0], fits[row, 1] = slope, terms[fitting.LEVEL] + level * unit + slope * (x[start] - terms[fitting.ORIGIN])
    fits[row, 2], fits[row, _P_VALUE], fits[row, _SPLIT] = rmse * unit, min(p_value, 1.0), split + start - first
    return row
