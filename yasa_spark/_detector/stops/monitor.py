"""Replay one machine's stops and start-ups."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._core.settings.scope import for_machine
from yasa_spark._detector import codec
from yasa_spark._detector.arrays import LONG_AGO, add_rows, forward_fill, latest, pick
from yasa_spark._detector.contract import MachineContext, State, Stops
from yasa_spark._detector.stops.levels import RunningLevels
from yasa_spark._detector.timing import Timing


@dataclass
class _Progress:
    """``heard`` marks the conditions whose sensor has had a reading. ``recent`` is each sensor's last window."""

    heard: np.ndarray
    recent: np.ndarray
    sensors: list[str] = field(default_factory=list)
    usual: RunningLevels = field(default_factory=lambda: RunningLevels.start(0))
    is_stopped: bool = False
    last_stopped: int = LONG_AGO


class RunningMonitor:
    """Follows the narrowest running condition whose sensor the machine has, or else detects stops.

    While nothing can be told, the machine stays as it was. Each block is judged by the running before it.
    """

    def __init__(self, context: MachineContext, state: State | None) -> None:
        self._timing = Timing.of(context.settings)
        self._detects = context.settings.running.detect
        self._conditions = for_machine(context.settings.running.conditions, *context.key)
        fresh = _Progress(np.zeros(len(self._conditions), bool), np.zeros((0, self._timing.window)))
        self._now = codec.load(_Progress, state) if state else fresh

    def advance(self, first: int, length: int, means: Mapping[str, np.ndarray]) -> Stops:
        now, block = self._now, self._timing.block
        new = sorted(set(means) - set(now.sensors))
        add_rows(now.usual, RunningLevels.start(len(new)))
        now.sensors, now.recent = now.sensors + new, np.pad(now.recent, ((0, len(new)), (0, 0)), constant_values=np.nan)
        values = np.array([means[sensor] for sensor in now.sensors])
        stopped, coasting = np.zeros((2, length), bool)
        for start in range(0, length, block):
            part = slice(start, start + block)
            stopped[part], coasting[part] = self._block(values[:, part])
        steps = np.arange(first, first + length)
        last_stopped = latest(stopped, steps, now.last_stopped)
        now.last_stopped = int(last_stopped.max(initial=now.last_stopped))
        return Stops(steps - last_stopped <= self._timing.start_up, coasting)

    def save(self) -> State:
        return codec.dump(self._now)

    def _block(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        now, width, length = self._now, self._timing.window, values.shape[1]
        joined = np.hstack([now.recent, values])
        now.recent, held = joined[:, -width:], _held(joined, width)
        verdicts = now.usual.verdicts(held[:, width:]) if self._detects else np.zeros(length)
        gauges = []
        for index, condition in enumerate(self._conditions):
            if condition.sensor in now.sensors:
                gauges.append(now.sensors.index(condition.sensor))
                own = values[gauges[-1]]
                heard = np.logical_or.accumulate(~np.isnan(own)) | now.heard[index]
                verdicts[heard] = np.where(np.isnan(own), np.nan, own <= condition.above)[heard]
                now.heard[index] = heard[-1]
        stopped = forward_fill(verdicts, ~np.isnan(verdicts), now.is_stopped) > 0
        coasting = now.usual.coasting(held[:, width - 2 : -2] - held[:, width:], gauges)
        now.is_stopped = bool(stopped[-1])
        running = ~stopped & ~np.isnan(held[:, width:]).all(axis=0)
        if running.sum() >= self._timing.block / 4:
            now.usual.learn(held[:, width:].compress(running, axis=1))
        return stopped, coasting & (self._detects or bool(gauges))


def _held(values: np.ndarray, limit: int) -> np.ndarray:
    """Each reading held for up to ``limit`` steps, so that slow sensors are seen together."""
    is_read, steps = ~np.isnan(values), np.arange(values.shape[1])
    if is_read.all():
        return values
    read_at = latest(is_read, steps, 0)
    return np.where(steps - read_at <= limit, pick(values, read_at), np.nan)
