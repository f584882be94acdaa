"""The steps since the last review, and the open segment that is carried from one review to the next."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector.sensor.lines import Line, fit_lines
from yasa_spark._series.segmentation import Segment

Segmenter = Callable[[np.ndarray], list[Segment]]


@dataclass
class StepBuffer:
    """Steps from ``first`` on, NaN without a reading, and whether the machine was ``running``.

    Those before ``reviewed`` are the end of the open segment.

    The rest of a long open segment is kept as the line ``head`` alone, so the carry is bounded.
    """

    first: int
    reviewed: int
    values: np.ndarray = field(default_factory=lambda: np.zeros(0))
    running: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    head: Line | None = None

    @property
    def stop(self) -> int:
        return self.first + len(self.values)

    def extend(self, values: np.ndarray, running: np.ndarray) -> None:
        self.values, self.running = np.append(self.values, values), np.append(self.running, running)

    def lines(self, segmenter: Segmenter) -> list[Line]:
        """The segments of the head and the steps, in order."""
        spans = [(found.start, found.stop, found.p_value) for found in segmenter(self.values) if found.n]
        lines = fit_lines(self.first, self.values, self.running, spans)
        if self.head is None:
            return lines
        if lines and self.head.continues_into(lines[0]):
            return [self.head.joined(lines[0]), *lines[1:]]
        return [self.head, *lines]

    def settle(self, lines: list[Line], carry: int) -> list[Line]:
        """Close and return all but the open segment, and keep at most ``carry`` steps of that one."""
        is_open = bool(lines) and lines[-1].stop == self.stop and carry > 0
        start = max(lines[-1].start, self.stop - carry, self.first) if is_open else self.stop
        if is_open and np.isnan(self.values[start - self.first :]).all():
            is_open, start = False, self.stop
        head = self.head if is_open and lines[-1].start < self.first else None
        if is_open:
            readings, begin = self.values, max(lines[-1].start - self.first, 0)
            if np.isnan(readings[begin : start - self.first]).all():
                start = self.first + begin
            else:
                own, span = slice(begin, start - self.first), (0, start - self.first - begin, lines[-1].p_value)
                (part,) = fit_lines(self.first + begin, readings[own], self.running[own], [span])
                head = part if head is None else head.joined(part)
        kept = slice(start - self.first, None)
        self.first, self.reviewed, self.head = start, self.stop, head
        self.values, self.running = self.values[kept], self.running[kept]
        return lines[:-1] if is_open else lines
