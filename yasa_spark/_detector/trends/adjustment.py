"""Take load and weather out of daily means, by a regression that slow wear cannot bias.

The detector's own regression follows a slow drift, and so hides it. This one is fitted to the changes over a few days,
in which load and weather move and wear does not, and the same coefficients then serve for every day.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median, quantile, trailing_medians
from yasa_spark._series.selection import forward_selection


@dataclass(frozen=True)
class Adjusted:
    """A sensor's daily ``values`` as they would be at the load of its latest weeks, and the ``explained`` part.

    ``r_squared`` is the share of its changes that the ``predictors`` explain.
    """

    values: np.ndarray
    explained: np.ndarray
    predictors: list[int]
    r_squared: float


class LoadAdjustment:
    """``means`` is sensors by days, and NaN where a sensor has none. A gap in a predictor is interpolated."""

    def __init__(self, means: np.ndarray) -> None:
        self.means, days, is_known = means, np.arange(means.shape[1]), ~np.isnan(means)
        self._ran = is_known.any(axis=0)
        self._can_explain = is_known.sum(axis=1) >= constants.ENOUGH * self._ran.sum()
        self._filled = np.array(
            [
                np.interp(days, days[known], own[known]) if known.any() else 0.0 * days
                for own, known in zip(means, is_known, strict=True)
            ]
        )
        lag = constants.CHANGE_DAYS
        changes = (self._filled[:, lag:] - self._filled[:, :-lag])[:, self._ran[lag:] & self._ran[:-lag]]
        changes = changes - median(changes)[:, None]
        self._samples = changes.shape[1]
        self._covariance = changes @ changes.T
        self._covariance /= max(self._samples, 1)

    def adjusted(self, sensor: int, left_out: Collection[int] = ()) -> Adjusted:
        allowed = self._can_explain.copy()
        allowed[list(left_out)] = False
        most = min(constants.MOST_PREDICTORS, self._samples // constants.DAYS_A_PREDICTOR)
        chosen, coefficients = forward_selection(self._covariance, sensor, allowed, most, self._samples)
        explained = coefficients @ self._filled[chosen]
        recent = np.flatnonzero(~np.isnan(self.means[sensor]))[-constants.TREND_REVIEW_DAYS :]
        explained -= explained[recent].mean()
        share = coefficients @ self._covariance[chosen, sensor] / self._covariance[sensor, sensor] if chosen else 0.0
        return Adjusted(_without_outliers(self.means[sensor] - explained), explained, chosen, share)


def daily_noise(values: np.ndarray) -> float:
    """The deviation of one day, from changes over a few days: weather counts, and a trend or a step hardly does."""
    known = values[~np.isnan(values)]
    changes = np.abs(known[constants.CHANGE_DAYS :] - known[: -constants.CHANGE_DAYS])
    return float(quantile(changes, 1 - 2 * constants.TAIL) / constants.TAIL_DEVIATIONS / np.sqrt(2))


def _without_outliers(values: np.ndarray) -> np.ndarray:
    """Hampel's filter: a day far from the median of its week takes that median. A step passes unchanged."""
    known, half = np.flatnonzero(~np.isnan(values)), constants.SETTLED_DAYS // 2
    own = values[known]
    usual = trailing_medians(np.concatenate([own[half:0:-1], own, own[-2 : -half - 2 : -1]]), 2 * half + 1)
    is_far = np.abs(own - usual) > constants.OFF_BASELINE * daily_noise(values)
    values[known[is_far]] = usual[is_far]
    return values
