"""The model of one sensor: fit it to windows, and measure how far new windows lie from it."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._model import svm
from yasa_spark._model.features import LEVEL, Measures, features, in_transit, measure
from yasa_spark._reference.baseline import Baseline, fit_baseline
from yasa_spark._reference.cycle import NO_CYCLE, cycle_at
from yasa_spark._reference.windows import Windows

# A window this many deviations from the model is anomalous.
THRESHOLD = 6.0
# The least deviation of each feature: about half of what normal noise gives.
_LEAST_SCALE = np.array([1.0, 0.5, 0.25, 0.15, 0.15, 0.15])[:, None]
_DISCRETE_LIMIT = 8.0


@dataclass(frozen=True)
class Assessment:
    """An entry a window: its distance in deviations, its standardised features, and the index of its regime."""

    severity: np.ndarray
    points: np.ndarray
    regime: np.ndarray

    def take(self, chosen: np.ndarray) -> "Assessment":
        return Assessment(self.severity[chosen], self.points[:, chosen], self.regime[chosen])


@dataclass(frozen=True)
class Model:
    """``usual`` is features by regimes. ``below`` and ``above`` are each feature's deviations to either side."""

    baseline: Baseline
    usual: np.ndarray
    below: np.ndarray
    above: np.ndarray
    boundary: svm.Boundary
    trained_from: int
    trained_to: int
    n_train: int

    def assess(self, seen: Measures) -> Assessment:
        """Judge windows that were measured less the model's cycle."""
        regime = self.baseline.regime_of(seen.level)
        points = _standardise(features(seen, self.baseline, regime) - self.usual[:, regime], self.below, self.above)
        severity = self.boundary.distance(points)
        if self.baseline.is_discrete:
            # A state has no size, so a new one cannot be further off than this.
            severity = np.minimum(severity, min(_DISCRETE_LIMIT, self.baseline.samples[0] / 25))
        severity[in_transit(seen, self.baseline)] = 0.0
        return Assessment(severity, points, regime)


def fit_model(
    windows: Windows, grid: Grid, kernel: str, nu: float, gamma: float, trusted: bool, cycle: np.ndarray = NO_CYCLE
) -> Model:
    """Fit at least one window. Unless they are ``trusted``, windows that stand far out are left out."""
    baseline, windows = fit_baseline(windows, grid, cycle)
    seen = measure(list(windows.values - cycle_at(baseline.cycle, windows.steps, grid)), windows.band, windows.burst)
    regime = baseline.regime_of(seen.level)
    raw = features(seen, baseline, regime)
    kept = _at_least_half(~in_transit(seen, baseline))
    usual = np.zeros((len(raw), len(baseline.center)))
    for index in np.unique(regime):
        usual[:, index] = np.sort(raw[:, regime == index], axis=1)[:, np.count_nonzero(regime == index) // 2]
    usual[LEVEL] = 0.0
    raw -= usual[:, regime]

    ordered = np.sort(raw[:, kept], axis=1)
    tail = round(0.03 * (ordered.shape[1] - 1))
    doubt = 1 + 4 / len(np.unique(windows.start // len(windows.shape)))
    below = np.maximum(-ordered[:, [tail]] / 1.88, _LEAST_SCALE) * doubt
    above = np.maximum(ordered[:, [-1 - tail]] / 1.88, _LEAST_SCALE) * doubt
    points = _standardise(raw, below, above)
    if not trusted:
        kept = _at_least_half(kept & (np.abs(points).max(axis=0) < THRESHOLD))
    boundary = svm.fit_boundary(points[:, kept], kernel, nu, gamma)
    starts = windows.start[kept]
    return Model(
        baseline, usual, below, above, boundary, int(starts[0]), int(starts[-1]) + len(windows.shape), len(starts)
    )


def _standardise(deviations: np.ndarray, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    return deviations / np.where(deviations < 0, below, above)


def _at_least_half(kept: np.ndarray) -> np.ndarray:
    return kept if kept.mean() >= 0.5 else np.ones(len(kept), bool)
