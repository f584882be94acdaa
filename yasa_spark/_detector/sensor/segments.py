"""Cut a sensor's readings into the straight stretches of the segments table, and number their regimes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yasa_spark._core.times import SECOND
from yasa_spark._detector import constants
from yasa_spark._detector.regimes import NO_REGIME, Regimes
from yasa_spark._detector.sensor.lines import Line
from yasa_spark._detector.sensor.step_buffer import Segmenter, StepBuffer
from yasa_spark._detector.timing import Timing


@dataclass
class SegmentLog:
    """Segments close at reviews, which grow apart with the ``blocks`` that the sensor has seen."""

    buffer: StepBuffer | None = None
    regimes: Regimes = field(default_factory=Regimes)
    blocks: int = 0

    def advance(
        self, first: int, values: np.ndarray, off: np.ndarray, segmenter: Segmenter, timing: Timing
    ) -> list[dict[str, Any]]:
        """Take in steps, with NaN where there is no reading, and give the rows of the segments that closed."""
        rows = []
        if self.buffer and self.buffer.stop < first:
            rows += self._review(self.buffer, first, 0, segmenter, timing)
            self.buffer = None
        self.buffer = buffer = self.buffer or StepBuffer(first, first)
        while buffer.stop < first + len(values):
            due = buffer.reviewed + timing.blocks_between_reviews(self.blocks) * timing.block
            part = slice(buffer.stop - first, due - first)
            buffer.extend(values[part], ~off[part])
            if buffer.stop == due:
                self.blocks += (due - buffer.reviewed) // timing.block
                rows += self._review(buffer, due, timing.block, segmenter, timing)
        return rows

    def provisional(self, segmenter: Segmenter, timing: Timing) -> list[dict[str, Any]]:
        return self._rows(self.buffer.lines(segmenter) if self.buffer else [], None, timing)

    def _review(
        self, buffer: StepBuffer, now: int, carry: int, segmenter: Segmenter, timing: Timing
    ) -> list[dict[str, Any]]:
        lines = buffer.lines(segmenter)
        shortest = constants.REGIME_WINDOWS * timing.window
        held = [line for line in lines if line.stop - line.start >= shortest and _is_level(line)]
        while held:
            numbers = self.regimes.numbers(np.array([[line.mean for line in held]]))
            new = [*numbers.tolist(), NO_REGIME].index(NO_REGIME)
            self.regimes.visit(numbers[:new], now)
            if new < len(held):
                self.regimes.adopt(np.array([held[new].mean]), np.array([held[new].rmse]), now)
            held = held[new + 1 :]
        return self._rows(buffer.settle(lines, carry), timing.grid.start_of(now), timing)

    def _rows(self, lines: list[Line], closed: int | None, timing: Timing) -> list[dict[str, Any]]:
        grid, numbers = timing.grid, self.regimes.numbers(np.array([[line.mean for line in lines]])).tolist()
        return [
            {
                "start_ts": grid.start_of(line.start),
                "end_ts": grid.start_of(line.stop),
                "n": line.n,
                "slope": line.slope * (SECOND * grid.steps_per_window / grid.window),
                "intercept": line.intercept,
                "rmse": line.rmse,
                "p_value": line.p_value,
                "regime": number if number != NO_REGIME and _is_level(line) else None,
                "closed_ts": closed,
                "is_provisional": closed is None,
            }
            for line, number in zip(lines, numbers, strict=True)
        ]


def _is_level(line: Line) -> bool:
    """False for a segment that only passes through a regime, or in which the machine was mostly off."""
    length = line.stop - line.start
    return 2 * line.running > length and abs(line.slope) * length <= constants.REGIME_DISTANCE * line.rmse
