"""`lack_of_fit` and `contrasts`, one stretch at a time."""

import math

import numpy as np

from yasa_spark._series.segmentation import contrasts, lack_of_fit
from yasa_spark._series.segmentation.compiled.fitting import line_of
from yasa_spark._series.segmentation.compiled.jit import jit
from yasa_spark._series.segmentation.contrasts import EFFICIENCY, FRACTIONS, GROWTH, NORMAL, PLACES, RANKS
from yasa_spark._series.segmentation.lack_of_fit import BLOCKS, LONGEST_MEMORY
from yasa_spark._series.segmentation.sums import TINY, X, Y


@jit
def two_lines_p(table: np.ndarray, start: int, split: int, stop: int, least_spread: float, rounding: float) -> float:
    length = stop - start
    blocks = length // -(-length // BLOCKS)
    nearest = min(max(((split - start) * blocks + length // 2) // length, 1), blocks - 1)
    most, one_line, its_correlation, innovations = math.exp(length / (-LONGEST_MEMORY * blocks)), 0.0, 0.0, 0.0
    for lines in (1, 2):
        total = ends = lagged = before = 0.0
        slope, level, _, _ = line_of(table, start, stop if lines == 1 else split, least_spread)
        left = start
        for block in range(blocks):
            if lines == 2 and block == nearest:
                slope, level, _, _ = line_of(table, split, stop, least_spread)
            right = split if block + 1 == nearest else start + (block + 1) * length // blocks
            residual = table[Y, right] - table[Y, left] - slope * (table[X, right] - table[X, left])
            residual = (residual - level * (right - left)) / math.sqrt(max(right - left, 1))
            total, lagged = total + residual * residual, lagged + residual * before
            if block == 0 or block == blocks - 1:
                ends += residual * residual
            left, before = right, residual
        total += length * rounding**2
        correlation = min(max(lagged, 0.0) / max(total - ends, TINY), most)
        innovations = total - correlation * (2 * lagged - correlation * (total - ends))
        if lines == 1:
            one_line, its_correlation = innovations, correlation
    ratio = max(max(blocks - 5.0, 0.5) * math.log(one_line / innovations), 0.0)
    return math.exp(lack_of_fit.OFFSET - lack_of_fit.DECAY * ratio / (1 + lack_of_fit.DAMPING * its_correlation**2))


@jit
def contrasts_p(table: np.ndarray, start: int, split: int, stop: int, slope: float, floor: float) -> float:
    length, scales = stop - start, 0
    while 4 << scales <= length:
        scales += 1
    steps, bends = np.empty(PLACES + 1), np.empty(PLACES + 1)
    least, step_peak, bend_peak = np.inf, 0.0, 0.0
    for scale in range(scales - 1, -1, -1):
        width = 1 << scale
        room = length - 3 * width
        for place in range(PLACES + 1):
            at = start + (int(room * FRACTIONS[place]) if place < PLACES else min(max(split - start - width, 0), room))
            a = table[Y, at] - table[X, at] * slope
            b = table[Y, at + width] - table[X, at + width] * slope
            c = table[Y, at + 2 * width] - table[X, at + 2 * width] * slope
            d = table[Y, at + 3 * width] - table[X, at + 3 * width] * slope
            steps[place] = (c - b) - (b - a)
            bends[place] = abs((d - c) - (c - b) - steps[place])
        typical = _ranked(steps, PLACES + 1, PLACES // 2)
        if scale < contrasts.BOUNDING_FROM:
            step_peak = bend_peak = 0.0
        for place in range(PLACES + 1):
            steps[place] = abs(steps[place] - typical)
            if place == PLACES or scale >= contrasts.SCANNED_FROM:
                step_peak = max(step_peak, steps[place] * (1 / GROWTH[scale]))
                bend_peak = max(bend_peak, bends[place] * (1 / GROWTH[scale]))
        step_noise = max(_ranked(steps, PLACES, RANKS[scale]) / NORMAL[scale], floor * width)
        bend_noise = max(_ranked(bends, PLACES, RANKS[scale]) / NORMAL[scale], floor * width)
        size, independent = max(step_peak / step_noise, bend_peak / bend_noise) * GROWTH[scale], length / width
        freedom = EFFICIENCY[scale] * min(1.5 * (independent - 2), float(PLACES))
        least = min(least, student_tail(freedom, size) * min(2 * independent, 4.0 * PLACES))
    return max(scales - 3, 1) * least


@jit
def _ranked(values: np.ndarray, count: int, rank: int) -> float:
    """The value of this rank among the first ``count``. Counting has no branch to mispredict, so it beats sorting."""
    low, high = -np.inf, np.inf
    for i in range(count):
        if low < values[i] < high:
            smaller = 0
            for j in range(count):
                smaller += values[j] < values[i]
            if smaller <= rank:
                low = values[i]
            else:
                high = values[i]
    return low


@jit
def student_tail(freedom: float, size: float) -> float:
    """The upper tail of Student's t, from the continued fraction of the incomplete beta function (DLMF 8.17.22)."""
    a, b, x, rest = freedom / 2, 0.5, freedom / (freedom + size * size), size * size / (freedom + size * size)
    is_swapped = x > (a + 1) / (a + b + 2)
    if is_swapped:
        a, b, x, rest = b, a, rest, x
    front = math.exp(math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b) + a * math.log(x) + b * math.log(rest)) / a
    fraction, upper, lower = 1.0, 1.0, 0.0
    for term in range(1, 400):
        m = term // 2
        factor = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        factor *= x / ((a + term - 1) * (a + term))
        lower, upper = 1 / (1 + factor * lower), 1 + factor / upper
        fraction *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    return (1 - front / fraction if is_swapped else front / fraction) / 2
