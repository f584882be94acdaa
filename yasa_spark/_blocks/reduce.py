"""Reduce readings to steps, with sums that do not depend on the order of the readings.

A floating-point sum changes in its last bits with the order of its terms. Each value is therefore split into three
limbs on fixed binary grids. Limbs add without rounding, in any order, for up to 2**17 readings a step.
"""

from typing import Any

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._blocks.steps import Steps

ABSURD = 1e15
_ROUNDERS = tuple(1.5 * 2.0 ** (52 + exponent) for exponent in (14, -22, -58))


def limbs(value: Any) -> list[Any]:
    """Split values below ``ABSURD``, largest limb first. Works alike on NumPy arrays and Spark columns."""
    parts = []
    for rounder in _ROUNDERS:
        parts.append((value + rounder) - rounder)
        value = value - parts[-1]
    return parts


def reduce_readings(micros: np.ndarray, values: np.ndarray, grid: Grid, first: int, length: int) -> Steps:
    """Summarise one sensor's readings on ``length`` steps from step ``first``. Readings outside are ignored."""
    position = grid.step_at(np.asarray(micros, np.int64)) - first
    inside = (position >= 0) & (position < length)
    position, values = position[inside], np.asarray(values, np.float64)[inside]
    good, bad = np.abs(values) < ABSURD, np.isnan(values)
    count, bad_count, absurd_count = (
        np.bincount(position[chosen], minlength=length).astype(np.int32) for chosen in (good, bad, ~good & ~bad)
    )
    position, values = position[good], values[good] + 0.0
    low, high = np.full(length, np.nan), np.full(length, np.nan)
    np.fmin.at(low, position, values)
    np.fmax.at(high, position, values)
    large, middle, small = (np.bincount(position, limb, length) for limb in limbs(values))
    mean = np.clip((large + middle + small) / np.maximum(count, 1), low, high)
    return Steps(first, mean, low, high, count, bad_count, absurd_count)
