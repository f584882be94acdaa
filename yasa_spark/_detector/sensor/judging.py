"""Judge a span of steps with one model, and say what was seen where it is anomalous."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import latest, zeroed
from yasa_spark._detector.evidence import FINDING, Kind
from yasa_spark._detector.prediction import Predictions, Readings, SignalType
from yasa_spark._detector.sensor.calibration import ABOVE
from yasa_spark._detector.sensor.logging_rate import level_alone
from yasa_spark._detector.sensor.model import Model
from yasa_spark._detector.sensor.windows import BAND, LEVEL, PEAK, ROUGHNESS, Residuals, Statistics

_AHEAD_OF_ANY_SEVERITY = 1e9


@dataclass(frozen=True)
class Span:
    """Steps from ``first``, which starts a window: their statistics, readings and predictions."""

    first: int
    statistics: Statistics
    readings: Readings
    predictions: Predictions

    def __len__(self) -> int:
        return len(self.readings)

    def cut(self, start: int, stop: int) -> "Span":
        part = slice(start, stop)
        return Span(self.first + start, self.statistics.cut(start, stop), self.readings[part], self.predictions[part])


class Judgement:
    """``severity`` and ``shift`` have an entry a step, and ``strongest`` each window's most severe step.

    ``whole`` has the statistics of the span's windows, ``earlier`` those of the judged ones that came before, and
    ``earlier_windows`` their numbers.
    """

    def __init__(
        self, span: Span, whole: np.ndarray, model: Model, earlier: np.ndarray, earlier_windows: np.ndarray, width: int
    ) -> None:
        self._span, self._model, self._width = span, model, width
        calibration, values = model.calibration, span.statistics.values
        is_judged = ~np.isnan(whole[LEVEL])
        self._windows = np.append(earlier_windows, span.first // width + np.flatnonzero(is_judged))
        past = np.hstack([earlier, whole[:, is_judged]])
        self._past = zeroed(level_alone(calibration.beyond(calibration.centred(past)), past, model.rates))
        self._position = earlier.shape[1] + np.append(0, np.cumsum(is_judged)).repeat(width)[: len(span)]

        centred = calibration.centred(values)
        self._extreme = self._furthest(span.statistics.residuals[width - 1 :])
        # The step back from a shift is far from its window's level, and is no spike.
        centred[PEAK] = np.minimum(centred[PEAK], np.abs(self._extreme) - calibration.center[PEAK])
        self._now = level_alone(calibration.beyond(centred), values, model.rates)
        self._points = calibration.deviations(self._now, self._past, self._position)

        radius = np.where(np.isnan(values[LEVEL]), np.nan, np.sqrt((self._points**2).sum(axis=0)))
        # Most steps lie well inside the boundary, and only the furthest of each window is worth the kernel sum.
        asked = radius > constants.OFF_BASELINE
        self.severity = radius.copy()
        self.severity[asked] = model.boundary.distance(self._points[:, asked])
        self.strongest = _largest_in_each(self.severity, width)
        self.window_severity = self.severity[self.strongest]
        unasked = self.window_severity <= constants.OFF_BASELINE
        self.window_severity[unasked] = model.boundary.distance(self._points[:, self.strongest[unasked]])
        self.shift = np.where(np.isnan(radius), np.nan, self._points[LEVEL] / model.shift_scale)

    def findings(self) -> np.ndarray:
        """A FINDING for each anomalous step."""
        at, calibration = np.flatnonzero(self.severity >= constants.THRESHOLD), self._model.calibration
        found = np.zeros(len(at), FINDING)
        if not len(at):
            return found
        size, now, predictions = np.abs(self._points[:, at]), self._now[:, at], self._span.predictions[at]
        noise = np.where(size[BAND] > size[ROUGHNESS], BAND, ROUGHNESS)
        extreme, each = self._extreme[at], np.arange(len(at))
        is_shifted = (2 * np.abs(now[LEVEL]) > np.abs(extreme)) & (size[LEVEL] > constants.OFF_BASELINE)
        is_noisy = size[noise, each] > np.minimum(size[PEAK], constants.THRESHOLD)
        is_level = (is_shifted & (2 * size[LEVEL] > size[noise, each])) | (size[LEVEL] == size.max(axis=0))
        leading = np.where(is_level, LEVEL, np.where(is_noisy, noise, PEAK))
        onset = self._onsets(at, leading)
        found["kind"] = np.select(
            [
                self._span.predictions.type[at] == SignalType.SWITCH,
                is_level & self._is_gradual(at),
                is_level,
                ~is_noisy,
                now[noise, each] < 0,
                self._is_wavy(at),
            ],
            [Kind.NEW_STATE, Kind.DRIFT, Kind.LEVEL_SHIFT, Kind.SPIKE, Kind.LESS_NOISE, Kind.OSCILLATION],
            Kind.MORE_NOISE,
        )
        gap, inflation = np.where(is_level, now[LEVEL], extreme), predictions.inflation
        usual = calibration.center[LEVEL] + np.where(
            gap * calibration.settled[LEVEL] > 0, calibration.settled[LEVEL], 0
        )
        expected = predictions.expected + usual * inflation
        usual_noise = (np.exp(calibration.center[noise]) - calibration.floor[noise]).clip(0) * inflation
        is_size = is_noisy & ~is_level
        found["expected"] = np.where(is_size, usual_noise, expected)
        found["observed"] = np.where(
            is_size, self._span.statistics.values[noise, at] * inflation, expected + gap * inflation
        )
        found["rank"] = np.where(is_level, _AHEAD_OF_ANY_SEVERITY, 0) + self.severity[at]
        found["step"], found["onset"] = self._span.first + at, np.where(leading == PEAK, self._span.first + at, onset)
        return found

    def _furthest(self, residuals: Residuals) -> np.ndarray:
        """How far each step's furthest reading lies outside the usual levels."""
        calibration = self._model.calibration
        low, high = calibration.center[LEVEL] + np.sort([0, calibration.settled[LEVEL]])
        above, below = residuals.mean + residuals.above - high, residuals.mean - residuals.below - low
        return np.where(above > -below, np.maximum(above, 0), np.minimum(below, 0))

    def _onsets(self, at: np.ndarray, leading: np.ndarray) -> np.ndarray:
        """The step since which the leading statistic has been off to one side."""
        past, places, position = self._past, np.arange(self._past.shape[1]), self._position[at]
        reach = constants.ONSET * self._model.calibration.scales[:, 0, ABOVE:]
        reach[LEVEL] = constants.ONSET * self._model.calibration.bulk[0, ABOVE]
        calm = latest(np.array([past > -reach, past < reach]), places + 1, 0)
        calm = np.concatenate([np.zeros((*calm.shape[:2], 1), calm.dtype), calm], axis=2)
        start = calm[(self._now[leading, at] > 0) * 1, leading, position]
        # A change that begins late in a window moves its peak and not yet its level.
        start -= (
            np.append(0, past[PEAK])[start] > constants.OFF_BASELINE * self._model.calibration.scales[PEAK, 0, ABOVE]
        )
        start = np.maximum(start, position - constants.RECENT_WINDOWS)  # A checkpoint remembers no further back.
        own = (self._span.first + at) // self._width
        return np.where(start < position, np.append(self._windows, 0)[start], own) * self._width

    def _is_gradual(self, at: np.ndarray) -> np.ndarray:
        """True where a ramp fits the recent windows better than a step, each at its best onset."""
        _, first, same = np.unique(at // self._width, return_index=True, return_inverse=True)
        at, lengths = at[first], np.arange(1, constants.RECENT_WINDOWS + 1)
        past = np.append(np.zeros(len(lengths)), self._past[LEVEL])[self._position[at, None] + len(lengths) - lengths]
        now = self._now[LEVEL, at, None]
        # An earlier and larger event must not decide it.
        reach = 2 * np.maximum(np.abs(now), self._model.calibration.bulk[0, ABOVE])
        sums = np.cumsum(past.clip(-reach, reach) * np.sign(now), axis=1)
        step = (sums / np.sqrt(lengths)).max(axis=1)
        ramp = (np.cumsum(sums, axis=1) / np.sqrt(np.cumsum(lengths**2)))[:, constants.SEGMENT_WINDOWS :].max(axis=1)
        return ((ramp > step) & (ramp > np.abs(now[:, 0])))[same]

    def _trailing(self, at: np.ndarray) -> np.ndarray:
        return self._span.statistics.residuals.mean[at[:, None] + np.arange(self._width)].astype(np.float64)

    def _is_wavy(self, at: np.ndarray) -> np.ndarray:
        """True where one sine wave, of at least half a turn, explains most of the trailing window."""
        steps = self._trailing(at)
        steps = zeroed(steps - steps[:, -1:])
        steps -= steps.mean(axis=1, keepdims=True)
        power = np.abs(np.fft.rfft(steps, 4 * self._width, axis=1)[:, 3:]) ** 2
        return 2 * power.max(axis=1) > constants.WAVY * self._width * (steps**2).sum(axis=1)


def _largest_in_each(values: np.ndarray, width: int) -> np.ndarray:
    padded = np.append(np.fmax(values, -1), np.full(-len(values) % width, -2.0))
    return padded.reshape(-1, width).argmax(axis=1) + np.arange(0, len(values), width)
