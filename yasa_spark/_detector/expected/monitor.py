"""Replay one machine's expected values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from yasa_spark._core.blocks.steps import FIELDS, Steps
from yasa_spark._core.times import DAY
from yasa_spark._detector import codec, constants
from yasa_spark._detector.arrays import add_rows, as_slice, forward_fill, median, one_thread, smoothed, zeroed
from yasa_spark._detector.contract import MachineContext, State, Stops
from yasa_spark._detector.expected.group import Group, Sample
from yasa_spark._detector.expected.screening import Screen, is_absurd
from yasa_spark._detector.expected.signal_types import SignalTypes
from yasa_spark._detector.feedback.actions import actions_of
from yasa_spark._detector.feedback.regression import RegressionFeedback
from yasa_spark._detector.prediction import (
    COASTING,
    FROZEN,
    SOUND,
    Forecast,
    Hindcast,
    Predictions,
    Readings,
    SignalType,
    no_predictions,
)
from yasa_spark._detector.timing import Permissions, Timing


@dataclass
class _Lags:
    """An entry a sensor. Values are smoothed as distances from ``origin``, the sensor's first sound reading."""

    origin: np.ndarray
    value: np.ndarray
    smooth: np.ndarray

    @classmethod
    def start(cls, sensors: int) -> "_Lags":
        return cls(np.full(sensors, np.nan), *np.zeros((2, sensors)))

    def features(self, values: np.ndarray, sound: np.ndarray, window: int) -> np.ndarray:
        first = np.where(sound.any(axis=1), values[np.arange(len(values)), sound.argmax(axis=1)], np.nan)
        self.origin = np.where(np.isnan(self.origin), first, self.origin)
        values = values - self.origin[:, None]
        filled = forward_fill(values, sound, self.value)
        lagged = smoothed(filled, constants.LAG_WINDOWS * window, self.smooth)
        self.value, self.smooth = filled[:, -1], lagged[:, -1]
        return np.stack([zeroed(values), lagged], axis=1)


@dataclass
class _Waiting:
    """The windows of one span that wait for the first fit."""

    windows: np.ndarray
    sample: Sample
    readings: Readings


@dataclass
class _Progress:
    sensors: list[str] = field(default_factory=list)
    screen: Screen = field(default_factory=lambda: Screen.start(0))
    types: SignalTypes = field(default_factory=lambda: SignalTypes.start(0))
    lags: _Lags = field(default_factory=lambda: _Lags.start(0))
    waiting: list[_Waiting] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    feedback: RegressionFeedback = field(default_factory=RegressionFeedback)


class RegressionMonitor:
    """Works in spans that end with a block or a normal period, and predicts each by what the earlier ones taught."""

    def __init__(self, context: MachineContext, state: State | None) -> None:
        self._timing, self._context_tags = Timing.of(context.settings), context.context_tags
        self._permissions = Permissions(context.periods, self._timing.grid)
        self._actions = actions_of(context.verdicts, self._timing)
        self._now = codec.load(_Progress, state) if state else _Progress()

    def advance(self, steps: Mapping[str, Steps], stops: Stops) -> dict[str, Forecast]:
        self._enrol(list(steps))
        sensors, first, length = self._now.sensors, next(iter(steps.values())).first, len(stops.off)
        table = [[getattr(steps[sensor], name) for sensor in sensors] for name in FIELDS]
        predictions, hindcasts = no_predictions((len(sensors), length)), {}
        ends = {*range(0, length, self._timing.block), *(end - first for end in self._permissions.ends), length}
        with one_thread():
            for start, stop in pairwise(sorted(end for end in ends if 0 <= end <= length)):
                span = Steps(first + start, *(np.array([own[start:stop] for own in rows]) for rows in table))
                predictions[:, start:stop] = self._span(span, stops.off[start:stop], stops.coasting[start:stop])
                if self._is_first_fit_due(first + stop):
                    hindcasts = dict(self._first_fit(first + stop))
        return {sensor: Forecast(predictions[row], hindcasts.get(row)) for row, sensor in enumerate(sensors)}

    def save(self) -> State:
        return codec.dump(self._now)

    def _enrol(self, names: list[str]) -> None:
        now = self._now
        new = sorted(set(names) - set(now.sensors))
        for part in (now.screen, now.types, now.lags):
            add_rows(part, part.start(len(new)))
        for sensor in range(len(now.sensors), len(now.sensors) + len(new)) if now.groups else ():
            if len(now.groups[-1].members) >= constants.GROUP_SENSORS:
                now.groups.append(now.groups[-1].without_members())
            now.groups[-1].admit(np.array([sensor]))
        now.sensors += new

    def _span(self, steps: Steps, off: np.ndarray, coasting: np.ndarray) -> Predictions:
        now, timing, is_trusted = self._now, self._timing, self._permissions.has_trusted
        readings, marks = now.screen.advance(steps, off, timing)
        is_context = np.array([sensor in self._context_tags for sensor in now.sensors], bool)
        types, states = (
            now.types.types(is_context, timing.day),
            (now.types.low, now.types.high),
        )
        is_switch = (types == SignalType.SWITCH)[:, None]
        types = np.where(now.types.advance(readings), np.uint8(SignalType.ANGLE), types.astype(np.uint8)[:, None])
        marks = np.where(is_switch & (marks & FROZEN > 0), np.uint8(SOUND), marks)
        features = now.lags.features(readings.value, marks & SOUND > 0, timing.window)
        usable = (marks & SOUND > 0) & (types <= np.uint8(SignalType.CONTEXT)) & ~(off | coasting)
        sample = Sample(features, self._clock(steps.first, len(off)), usable)
        learnable = self._permissions.learnable(steps.first, len(off))

        predictions = no_predictions(marks.shape)
        for running in now.feedback.to_predict(self._actions, steps.first, sample, now.groups, now.sensors, timing):
            for group in now.groups:
                found = group.advance(sample.take(group.members, running), learnable[running], timing, is_trusted)
                predictions[_at(group.members, running)] = found
        if not now.groups and len(off) % timing.window == 0:
            sample = replace(sample, usable=usable & learnable)
            windows = np.flatnonzero(sample.usable.any(axis=0).reshape(-1, timing.window).any(axis=1))
            if len(kept := (windows[:, None] * timing.window + np.arange(timing.window)).ravel()):
                windows += steps.first // timing.window
                now.waiting.append(_Waiting(windows, sample.take(slice(None), kept), readings[:, kept]))
        predictions.expected += now.lags.origin[:, None]
        _expect_known_states(predictions, readings, is_switch, *(self._learnt_range() if is_trusted else states))
        predictions.marks |= marks | (COASTING * coasting).astype(np.uint8)
        predictions.type[:] = types
        return predictions

    def _learnt_range(self) -> np.ndarray:
        """Each sensor's lowest and highest learnt reading."""
        ends = np.full((2, len(self._now.sensors)), np.nan)
        for group in self._now.groups:
            ends[:, group.members] = group.low, group.high
        return ends + self._now.lags.origin

    def _clock(self, first: int, length: int) -> np.ndarray:
        """The harmonics of the time of day that the steps can resolve."""
        phase = 2 * np.pi * (self._timing.grid.start_of(np.arange(first, first + length)) % DAY) / DAY
        turns = np.arange(1, min(constants.HARMONICS, self._timing.day // 4) + 1)[:, None]
        return np.vstack([np.sin(turns * phase), np.cos(turns * phase)])

    def _is_first_fit_due(self, step: int) -> bool:
        timing = self._timing
        steps = sum(int(part.sample.usable.any(axis=0).sum()) for part in self._now.waiting)
        needed = constants.ENOUGH * min(timing.learning, constants.LEARNING_WINDOWS * timing.window)
        return steps > 1 and (step in self._permissions.ends or (step % timing.block == 0 and steps >= needed))

    def _first_fit(self, step: int) -> Iterator[tuple[int, Hindcast]]:
        now, timing = self._now, self._timing

        def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
            lacking = [np.zeros((len(now.sensors) - len(part), *part.shape[1:]), part.dtype) for part in parts]
            return np.concatenate([np.concatenate(pair) for pair in zip(parts, lacking, strict=True)], axis=-1)

        waiting, now.waiting = now.waiting, []
        features, readings = (
            joined([each.sample.features for each in waiting]),
            Readings.join([each.readings for each in waiting], joined),
        )
        usable = joined([each.sample.usable for each in waiting])
        running = np.flatnonzero(usable.any(axis=0))
        usable &= ~now.types.counters(timing.day)[:, None] & ~_far_out(readings.value, usable)
        sample = Sample(features, np.hstack([each.sample.clock for each in waiting]), usable)
        predictions = no_predictions(usable.shape)
        for members in _grouped(sample.take(slice(None), running)):
            own = sample.take(members, running)
            now.groups.append(group := Group.fit(members, own))
            predictions[_at(members, running)] = group.hindcast(own, timing, self._permissions.has_trusted)
        predictions.expected += now.lags.origin[:, None]
        predictions.marks[:] = SOUND * usable
        is_switch = now.types.types(np.zeros(len(usable), bool), timing.day) == SignalType.SWITCH
        _expect_known_states(predictions, readings, is_switch[:, None], now.types.low, now.types.high)
        windows = np.concatenate([each.windows for each in waiting])
        for row in range(len(now.sensors)):
            yield row, Hindcast(step, windows, readings[row], predictions[row])


def _at(sensors: np.ndarray, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray | slice]:
    at = as_slice(steps)
    return (sensors, at) if isinstance(at, slice) else (sensors[:, None], at)


def _expect_known_states(
    predictions: Predictions, readings: Readings, is_switch: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    """A switch may be in any state from ``low`` to ``high``."""
    rows = np.flatnonzero(is_switch)
    predictions.expected[rows] = (
        readings.value[rows].clip(low[rows, None], high[rows, None]) + 0 * predictions.expected[rows]
    )


def _far_out(values: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Readings that no limit could catch, because they came before any was learnt."""
    usual = median(np.where(usable, np.abs(values), np.nan))[:, None]
    return is_absurd(values, values, usual)


def _grouped(sample: Sample) -> list[np.ndarray]:
    """The sensors in groups of bounded size, with those that move together in the same one."""
    count = len(sample.usable)
    if count <= constants.GROUP_SENSORS:
        return [np.arange(count)]
    covariance = Sample(sample.features[:, :1], sample.clock[:0], sample.usable).moments().covariance
    spread = np.sqrt(np.diag(covariance)) + 1e-150
    covariance /= spread  # In place, since thousands of sensors make it large.
    covariance /= spread[:, None]
    distance = 1 - np.abs(squareform(covariance, checks=False)).round(6).clip(0, 1)
    order = leaves_list(linkage(distance, "average"))
    return [np.sort(part).astype(np.intp) for part in np.array_split(order, -(-count // constants.GROUP_SENSORS))]
