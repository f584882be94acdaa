"""Learn and predict one group of sensors, span by span."""

import math
from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import add_rows, as_slice, columns
from yasa_spark._detector.expected.gaussian import DEPTH, Moments, Regression
from yasa_spark._detector.expected.isolation import ALONE, OTHERS, Isolation, ResidualScales, Ties
from yasa_spark._detector.expected.suspects import Suspects
from yasa_spark._detector.prediction import BEYOND, WIDENED, Predictions, no_predictions
from yasa_spark._detector.timing import Timing


@dataclass(frozen=True)
class Sample:
    """``features`` is sensors by features by steps, ``clock`` harmonics by steps, ``usable`` sensors by steps."""

    features: np.ndarray
    clock: np.ndarray
    usable: np.ndarray

    def take(self, sensors: np.ndarray | slice, steps: np.ndarray | slice) -> "Sample":
        """Both are places in ascending order."""
        steps = steps if isinstance(steps, slice) else as_slice(steps)
        return Sample(*(columns(each, steps) for each in (self.features[sensors], self.clock, self.usable[sensors])))

    @property
    def rows(self) -> np.ndarray:
        return np.concatenate([self.features.reshape(math.prod(self.features.shape[:2]), -1), self.clock])

    def moments(self) -> Moments:
        """With each sensor's mean in place of its unusable steps."""
        usable = self.usable[:, None]
        first = np.take_along_axis(self.features, usable.argmax(axis=2, keepdims=True), 2)
        count = usable.sum(axis=2, keepdims=True).clip(1)
        mean = first + np.where(usable, self.features - first, 0).sum(axis=2, keepdims=True) / count
        return Moments.of(Sample(np.where(usable, self.features, mean), self.clock, self.usable).rows)


@dataclass
class Group:
    """``members`` are the indices of its sensors, and ``low`` to ``high`` their learnt range, NaN until they have one.

    ``learnt`` counts all steps learnt.
    """

    members: np.ndarray
    moments: Moments
    scales: ResidualScales
    low: np.ndarray
    high: np.ndarray
    suspects: Suspects
    learnt: int

    @classmethod
    def fit(cls, members: np.ndarray, sample: Sample) -> "Group":
        scales = ResidualScales(np.zeros((3, len(members))), np.full((3, len(members)), np.nan))
        return cls(
            members, sample.moments(), scales, *_range(sample), Suspects.start(len(members)), sample.usable.shape[1]
        )

    def hindcast(self, sample: Sample, timing: Timing, is_trusted: bool, ties: Ties) -> Predictions:
        """Predict each stretch of the first ``sample`` from the others, and take the residuals' scales from that."""
        steps, predictions, smooth = np.arange(self.learnt), no_predictions(sample.usable.shape), []
        folds = []
        for fold in np.array_split(steps, min(constants.FOLDS, len(steps))):
            held_out, rest = sample.take(slice(None), fold), sample.take(slice(None), np.setdiff1d(steps, fold))
            other = Group.fit(self.members, rest)
            other.learnt = self.learnt
            isolation = other._isolate(held_out, timing, is_trusted, ties)
            folds.append((fold, other, held_out, isolation))
            smooth.append(isolation.smooth_all(self.scales))
        self._learn_scales(np.concatenate(smooth, axis=2), sample.usable, 1.0)
        for fold, other, held_out, isolation in folds:
            other.scales = self.scales
            predictions[:, fold] = other._predictions(held_out, isolation, is_trusted)
        return predictions

    def advance(
        self, sample: Sample, learnable: np.ndarray, timing: Timing, is_trusted: bool, ties: Ties
    ) -> Predictions:
        """Predict each sensor and step from what was learnt before. Then learn the ``learnable`` steps."""
        isolation = self._isolate(sample, timing, is_trusted, ties)
        isolation.eliminate(self.scales)
        predictions, smooth = self._predictions(sample, isolation, is_trusted), isolation.smooth_all(self.scales)
        self.scales.latest = smooth[..., -1].copy()
        if len(steps := np.flatnonzero(learnable)):
            self._learn(sample, isolation, steps, timing, is_trusted)
            at, share = as_slice(steps), len(steps) / self.moments.weight
            self._learn_scales(columns(smooth, at), ~columns(isolation.absent, at), share)
        return predictions

    def admit(self, sensors: np.ndarray) -> None:
        """Make room for sensors that are yet to be learnt."""
        more, at, moments = (0, len(sensors)), [len(self.members) * DEPTH] * (len(sensors) * DEPTH), self.moments
        moments.mean = np.insert(moments.mean, at, 0)
        moments.covariance = np.insert(np.insert(moments.covariance, at, 0, axis=0), at, 0, axis=1)
        self.members = np.append(self.members, sensors)
        add_rows(self.suspects, Suspects.start(len(sensors)))
        self.low, self.high = (np.pad(each, more, constant_values=np.nan) for each in (self.low, self.high))
        self.scales.latest = np.pad(self.scales.latest, ((0, 0), more))
        self.scales.variance = np.pad(self.scales.variance, ((0, 0), more), constant_values=np.nan)

    def move(self, offsets: np.ndarray) -> None:
        """Take each sensor to read so much higher from now on. The slopes stay."""
        self.moments.mean[: len(offsets) * DEPTH] += np.repeat(offsets, DEPTH)
        self.low, self.high = self.low + offsets, self.high + offsets
        self.scales.latest = self.scales.latest * (offsets == 0)

    def clear_suspicion(self, sensors: np.ndarray) -> None:
        self.scales.latest[:, sensors] = self.suspects.age[sensors] = self.suspects.unexplained[sensors] = 0

    def without_members(self) -> "Group":
        """A group to admit new sensors to."""
        clock = slice(len(self.members) * DEPTH, None)
        moments = Moments(1.0, self.moments.mean[clock], self.moments.covariance[clock, clock])
        none = np.zeros(0)
        return Group(self.members[:0], moments, ResidualScales(*np.zeros((2, 3, 0))), none, none, Suspects.start(0), 0)

    def _isolate(self, sample: Sample, timing: Timing, is_trusted: bool, ties: Ties) -> Isolation:
        is_known, windows = ~np.isnan(self.low), self.moments.weight / timing.window
        has_cycle = self.learnt >= constants.ENOUGH * constants.CYCLE_DAYS * timing.day
        used = np.append(np.repeat(is_known, DEPTH), np.full(len(sample.clock), has_cycle))
        regression = Regression(self.moments, len(self.members), used, windows)
        leverage = constants.LEVERAGE * (not is_trusted) / min(windows, constants.LEVERAGE_WINDOWS)
        return Isolation(regression, sample.rows, ~sample.usable | ~is_known[:, None], leverage, timing.window, ties)

    def _predictions(self, sample: Sample, isolation: Isolation, is_trusted: bool) -> Predictions:
        regression, values = isolation.regression, sample.features[:, 0]
        rows = slice(0, len(values) * DEPTH, DEPTH)
        # Out of sample, a regression that explains little only adds the noise of its predictors.
        alone = np.maximum(self.scales.variance[ALONE], regression.lasting_variance())
        explained = np.nan_to_num(1 - self.scales.variance[OTHERS] / alone)
        gain = (explained / constants.FULLY_EXPLAINED).clip(0, 1)[:, None]
        expected = values - (gain * isolation.residual + (1 - gain) * isolation.alone) * isolation.unit
        inflation = gain * isolation.inflation + (1 - gain) * isolation.novelty
        (constant,) = (~regression.used[rows]).nonzero()
        expected[constant] = np.where(np.isnan(self.low), np.nan, regression.mean[rows])[constant, None]
        # A straight line is less sure beyond the range that it was fitted to.
        beyond = np.fmax(np.maximum(self.low[:, None] - expected, expected - self.high[:, None]), 0)
        rate = constants.EXTRAPOLATION * (not is_trusted) / (isolation.unit * np.sqrt(regression.variance)[:, None])
        doubt = np.minimum(beyond * rate, 1e30) ** 2
        predictions = no_predictions(expected.shape)
        predictions.expected = expected - self.suspects.offset[:, None]
        predictions.inflation[:] = np.minimum(np.sqrt(inflation**2 + doubt), 1e30)
        predictions.marks[isolation.novelty**2 + doubt > constants.WIDENED**2] = WIDENED
        predictions.marks[(values < self.low[:, None]) | (values > self.high[:, None])] |= BEYOND
        return predictions

    def _learn(self, sample: Sample, isolation: Isolation, steps: np.ndarray, timing: Timing, is_trusted: bool) -> None:
        """Left-out sensors are learnt at their predictions, unless long suspicion has made them the new normal."""
        seen, at = sample.take(slice(None), steps), as_slice(steps)
        absent, suspect = columns(isolation.absent, at), columns(isolation.left_out & ~isolation.absent, at)
        patience = min(timing.suspect, self.learnt * constants.SUSPECT_HISTORY)
        residuals = columns(isolation.residual, at) * isolation.unit
        accepted, offsets = self.suspects.advance(suspect, absent, residuals, 0 if is_trusted else patience, timing)
        imputed = absent | (suspect & ~accepted[:, None])
        regression, features = isolation.regression, seen.rows
        rows, places = np.repeat(imputed, DEPTH, axis=0).nonzero()
        points = (features[rows, places] - regression.mean[rows]) * (regression.used / regression.scale)[rows]
        fitted = (points - isolation.errors[rows, steps[places]]) * regression.scale[rows]
        features[rows, places] = regression.mean[rows] + fitted
        later, scale = Moments.of(features), regression.scale * regression.used
        later.covariance += isolation.imputed_covariance(steps) * np.outer(scale, scale)
        self.moments, self.learnt = self.moments.plus(later, timing.memory), self.learnt + len(steps)

        low, high = _range(Sample(seen.features, seen.clock, ~imputed))
        self.low, self.high = np.fmin(self.low, low), np.fmax(self.high, high)
        for sensor in np.flatnonzero(np.isnan(self.low) & (seen.usable.sum(axis=1) >= timing.window)):
            own = seen.take(np.array([sensor]), seen.usable[sensor].nonzero()[0])
            place = slice(sensor * DEPTH, (sensor + 1) * DEPTH)
            first = Moments.of(own.features[0])
            self.moments.mean[place], self.moments.covariance[place, place] = first.mean, first.covariance
            (self.low[sensor],), (self.high[sensor],) = _range(own)
        self.move(offsets)

    def _learn_scales(self, smooth: np.ndarray, counted: np.ndarray, share: float) -> None:
        """Winsorised, so that a fault hardly raises the scale that it is measured by."""
        old, squares = self.scales.variance, smooth**2
        squares = np.fmin(squares, constants.OFF_BASELINE**2 * old[..., None])
        count = (counted & (squares > 0)).sum(axis=2)
        new = (squares * counted).sum(axis=2) / np.where(count, count, np.nan)
        blend = old + share * count / smooth.shape[2] * (new - old)
        self.scales.variance = np.where(np.isnan(blend), np.fmax(old, new), blend)


def _range(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    values = np.where(sample.usable, sample.features[:, 0], np.nan)
    return np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
