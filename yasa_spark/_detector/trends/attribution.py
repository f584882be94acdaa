"""Find the changes of all of a machine's sensors, and keep those that are a sensor's own."""

from collections.abc import Iterator

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.trends.adjustment import Adjusted, LoadAdjustment
from yasa_spark._detector.trends.changes import Change, find_changes


def own_changes(means: np.ndarray, roles: np.ndarray, since: dict[int, int]) -> Iterator[tuple[int, Change, Adjusted]]:
    """The changes of each sensor in ``since``, from that day on. ``means`` is sensors by days."""
    enough = [sensor for sensor in since if np.isfinite(means[sensor]).sum() >= constants.TREND_DAYS]
    if not enough:
        return
    adjustment = LoadAdjustment(means, roles)
    floors = constants.MATERIAL * (np.fmax.reduce(means, axis=1) - np.fmin.reduce(means, axis=1))
    for sensor in enough:
        adjusted = adjustment.adjusted(sensor)
        for change in find_changes(adjusted.values, since[sensor], floors[sensor]):
            without = (adjustment.adjusted(sensor, [other]).values for other in adjusted.predictors)
            # One that goes with a single predictor is that predictor's.
            if not _is_seasonal(change, adjusted) and all(
                change.size_in(values) / change.size > constants.LEFT_WITHOUT for values in without
            ):
                yield sensor, change, adjusted


def _is_seasonal(change: Change, adjusted: Adjusted) -> bool:
    """Whether the change is the remnant of a larger one that the other sensors share.

    Regression dilution: predictors that follow a cause, such as air temperature, with some R squared give back only
    that share of its move. They do not follow wear at all.
    """
    size, explained = change.size_in(adjusted.values), change.size_in(adjusted.explained)
    diluted = constants.DILUTION * (1 / max(adjusted.r_squared, constants.RIDGE) - 1) if explained * size > 0 else 0.0
    return abs(size) < max(constants.COEFFICIENT_ERROR, diluted) * abs(explained)
