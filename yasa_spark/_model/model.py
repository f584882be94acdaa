"""The model of one sensor: fit it to windows, and measure how far new windows lie from it."""

from dataclasses import dataclass, fields
from functools import reduce

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._model import svm
from yasa_spark._model.features import JUMP, LEVEL, PEAK, Measures, features, in_transit, measure
from yasa_spark._model.horizons import lasting_shift
from yasa_spark._reference.baseline import Baseline
from yasa_spark._reference.fitting import Terms, fit_baseline
from yasa_spark._reference.cycle import cycle_at
from yasa_spark._reference.robust import quantile
from yasa_spark._reference.trail import CALM, Unrest
from yasa_spark._reference.windows import Windows

# A window this many deviations from the model is anomalous.
THRESHOLD = 6.0
# The least deviation of each feature: about half of what normal noise gives.
_LEAST_SCALE = np.array([1.0, 0.15, 0.25, 0.15, 0.15, 0.15])[:, None]
_DISCRETE_LIMIT = 8.0
_COARSE = 0.5
_MINF = 2.0
_USUAL_SWING = 4.5
_FREEDOM_A_WINDOW = 0.5
# The degrees of freedom that temper each everyday peak to what normal noise gives.
_FREEDOMS = np.geomspace(1000, 2, 40)
_PEAKS = np.sqrt(_FREEDOMS * np.expm1(4.8**2 / _FREEDOMS))


@dataclass(frozen=True)
class Assessment:
    """An entry a window: its distance in deviations, its standardised features, and the index of its regime."""

    severity: np.ndarray
    points: np.ndarray
    regime: np.ndarray
    shift: np.ndarray
    shape: np.ndarray
    moving: np.ndarray

    def take(self, chosen: np.ndarray) -> "Assessment":
        return Assessment(*(getattr(self, field.name)[..., chosen] for field in fields(self)))


@dataclass(frozen=True)
class Past:
    """The level's deviation in the whole windows, of ``width`` steps, that came before."""

    shifts: np.ndarray
    width: int


@dataclass(frozen=True)
class Model:
    """``usual`` is features by regimes. ``below`` and ``above`` are each feature's deviations to either side."""

    baseline: Baseline
    usual: np.ndarray
    below: np.ndarray
    above: np.ndarray
    move_scale: float
    boundary: svm.Boundary
    trained_from: int
    trained_to: int
    n_train: int

    def assess(self, seen: Measures, unrest: Unrest = CALM, past: Past | None = None) -> Assessment:
        """Judge windows that were measured less the model's cycle.

        The sensor's everyday ``unrest`` tempers the result. With a ``past``, the windows are those that
        end at consecutive steps, and a shift that lasts counts for more.
        """
        baseline = self.baseline
        regime, moving = baseline.regime_of(seen.level), in_transit(seen, baseline)
        points = _standardise(features(seen, baseline, regime) - self.usual[:, regime], self.below, self.above)
        points[:, moving] = 0.0
        shift, shape = points[LEVEL].copy(), np.sqrt(reduce(np.add, points[LEVEL + 1 :] ** 2))
        if past is not None and not baseline.character.is_discrete:
            points[LEVEL] = lasting_shift(shift, past.shifts, baseline, regime, past.width)
        points[LEVEL] /= max(1.0, unrest.swing / _USUAL_SWING)
        freedom = min(
            max(_MINF, baseline.windows * _FREEDOM_A_WINDOW / baseline.doubt.min() ** 2),
            float(np.interp(unrest.peak, _PEAKS, _FREEDOMS)),
        )
        points[LEVEL + 1 :] *= _tempering(shape, freedom)
        severity = self.boundary.distance(points)
        if baseline.character.is_idle:
            # A state has no size. Of a constant sensor's first change, nothing is known but how long it took to come.
            severity = np.minimum(
                severity, min(_DISCRETE_LIMIT, baseline.windows / 25 if baseline.character.is_constant else np.inf)
            )
        return Assessment(severity, points, regime, shift, shape, moving)


def fit_model(windows: Windows, grid: Grid, kernel: str, nu: float, gamma: float, terms: Terms) -> Model:
    """Fit at least one window. Unless they are ``trusted``, windows that stand far out are left out."""
    baseline, windows = fit_baseline(windows, grid, terms)
    steps = windows.values - cycle_at(baseline.cycle, windows.steps, grid)
    seen = measure(list(steps), windows.band, windows.burst)
    moves = np.abs(np.diff(steps, axis=0))[np.diff(windows.shape, axis=0) != 0]
    move_scale = max(
        quantile(moves, 0.97) / 2.17 if len(moves) and baseline.character.has_shape else np.inf,
        baseline.character.grain,
    )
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
    doubt = 1 + 4 / windows.independent + 16 / windows.independent**2
    least = _LEAST_SCALE.copy()
    least[[JUMP, PEAK]] += _COARSE * baseline.character.grain / baseline.step_scale.min()
    below = np.maximum(-ordered[:, [tail]] / 1.88, least) * doubt
    above = np.maximum(ordered[:, [-1 - tail]] / 1.88, least) * doubt
    below[LEVEL] = above[LEVEL] = doubt
    points = _standardise(raw, below, above)
    if not terms.trusted:
        kept = _at_least_half(kept & (np.abs(points).max(axis=0) < THRESHOLD))
    boundary = svm.fit_boundary(points[:, kept], kernel, nu, gamma)
    starts = windows.start[kept]
    return Model(
        baseline,
        usual,
        below,
        above,
        move_scale * doubt,
        boundary,
        int(starts[0]),
        int(starts[-1]) + len(windows.shape),
        len(starts),
    )


def _standardise(deviations: np.ndarray, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    return deviations / np.where(deviations < 0, below, above)


def _tempering(size: np.ndarray, freedom: float) -> np.ndarray:
    """The factor that turns a deviation under Student's law into the normal one that is about as rare."""
    share = size * size / freedom + 1e-9
    return np.sqrt(np.log1p(share) / share)


def _at_least_half(kept: np.ndarray) -> np.ndarray:
    return kept if kept.mean() >= 0.5 else np.ones(len(kept), bool)
