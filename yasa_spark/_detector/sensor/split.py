"""Segment a sensor's slow component, and judge what is left once that is taken as the expected value."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.times import parse_duration
from yasa_spark._detector import codec
from yasa_spark._detector.arrays import forward_fill
from yasa_spark._detector.contract import MachineContext, Rows, SensorMonitor, State, Tuning
from yasa_spark._detector.evidence import Evidence
from yasa_spark._detector.prediction import WIDENED, Forecast, Predictions
from yasa_spark._detector.sensor.monitor import YasaSvmMonitor
from yasa_spark._series.scales.causal import Splitter

Factory = Callable[[MachineContext, str, Sequence[Tuning], State | None], SensorMonitor]


@dataclass
class _Progress:
    monitor: bytes | None = None
    splitter: Splitter = field(default_factory=Splitter)
    last_slow: float = np.nan


class SplitMonitor:
    """Wraps the monitor that ``build`` makes. A baseline, which knows no expected values, gets the fast component."""

    def __init__(
        self, build: Factory, context: MachineContext, sensor: str, tunings: Sequence[Tuning], state: State | None
    ) -> None:
        grid = Grid.of(context.settings)
        self._span = parse_duration(str(context.settings.scales.split)) * grid.steps_per_window / grid.window
        self._state = codec.load(_Progress, state) if state else _Progress()
        self._monitor = build(context, sensor, tunings, self._state.monitor)

    def advance(self, steps: Steps, off: np.ndarray, forecast: Forecast) -> tuple[Rows, Evidence]:
        if not len(steps):
            return self._monitor.advance(steps, off, forecast)
        slow, fast = self._state.splitter.advance(steps, off, self._span)
        if not isinstance(self._monitor, YasaSvmMonitor):
            return self._monitor.advance(fast, off, forecast)
        expected = forward_fill(slow.mean, slow.count > 0, self._state.last_slow)
        marks = forecast.steps.marks & ~np.uint16(WIDENED)
        own = Predictions(expected, np.ones(len(steps), np.float32), marks, forecast.steps.type)
        self._state.last_slow = float(own.expected[-1])
        return self._monitor.advance(steps, off, Forecast(own, damage=forecast.damage), segmented=slow.mean)

    def provisional(self) -> Rows:
        return self._monitor.provisional()

    def save(self) -> State:
        self._state.monitor = self._monitor.save()
        return codec.dump(self._state)
