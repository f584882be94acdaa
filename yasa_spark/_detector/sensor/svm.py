"""A one-class SVM as plain arrays, and a distance from it that does not saturate.

Points are rounded to a binary grid. Their dot products are then exact, so BLAS gives the same bits in any batch.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.svm import OneClassSVM

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import quantile

# The grid and the radii set the precision, and no result depends on their choice.
_GRID = 256.0
_FARTHEST = 4096.0
_RADII = np.array([0.0, 1, 2, 3, 4, 6, 8, 12, 20, 50, 200, _FARTHEST])
# This share of the windows of normal noise lies within this radius.
_USUAL_SHARE, _USUAL_RADIUS = 0.9, 3.2


@dataclass(frozen=True)
class Boundary:
    """Support vectors (by rows) and their weights, which sum to 1.

    ``curve`` holds the raw score of points that lie at set radii along one feature. It turns any kernel's output
    into a distance in standard deviations. ``scale_factor`` divides that distance if held-out windows came out far.
    """

    kernel: str
    nu: float
    gamma: float
    vectors: np.ndarray
    weights: np.ndarray
    curve: np.ndarray
    scale_factor: float

    def distance(self, points: np.ndarray) -> np.ndarray:
        """How far each point (by columns) lies from what was learnt. NaN gives NaN."""
        return np.interp(self.raw_score(_embed(points, self.kernel)), self.curve, _RADII) / self.scale_factor

    def raw_score(self, embedded: np.ndarray, allowed: np.ndarray | None = None) -> np.ndarray:
        """Grows as the SVM's kernel sum falls. ``allowed`` (vectors by points) leaves support vectors out."""
        if embedded.shape[1] == 1:
            # NumPy would sum a single column in another order.
            return self.raw_score(np.repeat(embedded, 2, axis=1), allowed)[:1]
        weights = self.weights[:, None]
        if allowed is not None:
            weights = weights * allowed / (weights * allowed).sum(axis=0)
        terms = self.vectors @ embedded
        if self.kernel != "rbf":
            terms *= self.gamma
            terms = {"linear": terms, "poly": (terms + 1) ** 3, "sigmoid": np.tanh(terms)}[self.kernel]
            return -(weights * terms).sum(axis=0)
        # The logarithm of the kernel sum, taken around its largest term, keeps growing far from the data.
        terms -= (self.vectors**2).sum(axis=1)[:, None] / 2
        largest = terms.max(axis=0)
        terms -= largest
        kernels = terms.astype(np.float32)
        kernels *= np.float32(2 * self.gamma)
        np.exp(kernels.clip(np.float32(-60), np.float32(0), out=kernels), out=kernels)
        kernels *= weights.astype(np.float32)
        squared = (embedded**2).sum(axis=0) - 2 * largest - np.log(kernels.sum(axis=0)) / self.gamma
        return np.sqrt(np.maximum(squared, 0))


def fit_boundary(points: np.ndarray, kernel: str, nu: float, gamma: float) -> Boundary:
    """Fit standardised points (by columns, in time order), and calibrate on stretches of time that are held out."""
    embedded = _embed(points, kernel)
    count = embedded.shape[1]
    # With fewer than about eight support vectors the boundary hangs on single windows.
    nu = max(nu, min(0.5, 8 / count))
    rows = np.ascontiguousarray(embedded.T)
    support, weights = _solve(rows, kernel=kernel, nu=nu, gamma=gamma, coef0=float(kernel == "poly"))
    boundary = Boundary(kernel, nu, gamma, rows[support], weights / weights.sum(), _RADII, 1.0)

    varies = np.ptp(points, axis=1) > 0
    axes = np.eye(len(points))[:, varies | ~varies.any()]
    probes = (np.hstack([axes, -axes])[:, None, :] * _RADII[:, None]).reshape(len(points), -1)
    curve = boundary.raw_score(_embed(probes, kernel)).reshape(len(_RADII), -1).mean(axis=1)
    curve = np.maximum.accumulate(curve) + 1e-9 * np.arange(len(curve))

    fold = np.arange(count) * constants.FOLDS // count
    allowed = fold[support][:, None] != fold
    allowed |= ~allowed.any(axis=0)
    held_out = np.interp(boundary.raw_score(embedded, allowed), curve, _RADII)
    return replace(boundary, curve=curve, scale_factor=max(1.0, quantile(held_out, _USUAL_SHARE) / _USUAL_RADIUS))


def _solve(rows: np.ndarray, **parameters: Any) -> tuple[np.ndarray, np.ndarray]:
    """The support vectors' places and weights. `OneClassSVM` takes longer to check so few rows than to fit them."""
    try:
        from sklearn.svm import _libsvm

        _libsvm.set_verbosity_wrap(0)
        support, _, _, (weights,), *_ = _libsvm.fit(rows, np.ones(len(rows)), svm_type=2, **parameters)
    except (ImportError, AttributeError, TypeError):  # That module is private, and may change.
        svm = OneClassSVM(**parameters).fit(rows)
        support, (weights,) = svm.support_, svm.dual_coef_
    return support, weights


def _embed(points: np.ndarray, kernel: str) -> np.ndarray:
    """The other kernels separate the data from the origin, so for them the origin must stand for far off."""
    if kernel == "rbf":
        embedded = points.clip(-_FARTHEST, _FARTHEST)
        embedded *= _GRID
        np.rint(embedded, out=embedded)
        embedded *= 1 / _GRID
        return embedded
    return np.rint(2.0**16 / (1 + (points / 12) ** 2)) / 2.0**16
