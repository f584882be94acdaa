"""Agreement between verdicts and truth, and the papers' two tests."""

from math import nan
from typing import NamedTuple

import numpy as np
from scipy import stats


class Confusion(NamedTuple):
    """Instances, or lengths of time, by verdict and truth. A figure that is undefined is NaN."""

    true_positive: float
    false_positive: float
    false_negative: float
    true_negative: float

    @classmethod
    def of(cls, flagged: np.ndarray, truth: np.ndarray, weights: np.ndarray | None = None) -> "Confusion":
        return cls(*np.bincount(2 * ~flagged + ~truth, weights, minlength=4).tolist())

    @property
    def f1(self) -> float:
        return ratio(2 * self.true_positive, 2 * self.true_positive + self.false_positive + self.false_negative)

    @property
    def kappa(self) -> float:
        """Cohen's kappa: 1 is full agreement, 0 is what chance would give."""
        hit, false, missed, quiet = self
        chance = (hit + false) * (false + quiet) + (hit + missed) * (missed + quiet)
        return ratio(2 * (hit * quiet - false * missed), chance)


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else nan


def mann_whitney(first: np.ndarray, second: np.ndarray) -> tuple[float, bool]:
    """The two-sided p-value of the U test, and whether ``first`` tends to be the lower."""
    if np.ptp(np.concatenate([first, second])) == 0:
        return 1.0, False
    result = stats.mannwhitneyu(first, second)
    return float(result.pvalue), bool(result.statistic < len(first) * len(second) / 2)


def mcnemar(first_right: np.ndarray, second_right: np.ndarray) -> tuple[float, bool]:
    """The exact two-sided p-value for two classifiers on the same instances, and whether the first is right more."""
    only_first, only_second = int((first_right & ~second_right).sum()), int((second_right & ~first_right).sum())
    if only_first == only_second:
        return 1.0, False
    return float(stats.binomtest(only_first, only_first + only_second).pvalue), only_first > only_second
