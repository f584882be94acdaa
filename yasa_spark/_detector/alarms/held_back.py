"""Keep an account of the flagged stretches that raised no alarm, and of the rule that held each back."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.timing import Timing


class Rule(IntEnum):
    THRESHOLD = 0
    YOUNG = 1
    WEIGHT = 2
    STANDING = 3
    REPAIRED = 4
    HARMLESS_SIDE = 5
    CAUSE = 6
    FEEDBACK = 7
    TRUSTED = 8
    SMALL = 9


@dataclass
class _Stretch:
    """Flagged steps of one sensor. ``severity``, ``ratio`` and ``rule`` are those of the one nearest an alarm."""

    row: int
    start: int
    stop: int
    severity: float = 0.0
    ratio: float = -1.0
    rule: int = 0
    had_alarm: bool = False


@dataclass
class HeldBack:
    stretches: list[_Stretch] = field(default_factory=list)

    def advance(
        self,
        first: int,
        severity: np.ndarray,
        ratios: np.ndarray,
        rules: np.ndarray,
        in_alarm: np.ndarray,
        timing: Timing,
    ) -> list[dict[str, Any]]:
        """Take in a block, as sensors by steps. A whole one closes the stretches that no later flag can continue."""
        gap, stop = constants.EVENT_GAP * timing.window, first + severity.shape[1]
        latest, is_flagged = {stretch.row: stretch for stretch in self.stretches}, severity >= constants.THRESHOLD
        for row in np.flatnonzero(is_flagged.any(axis=1)).tolist():
            (places,) = is_flagged[row].nonzero()
            for own in np.split(places, np.flatnonzero(np.diff(places) > gap) + 1):
                start, stretch = first + int(own[0]), latest.get(row)
                if stretch is None or start - stretch.stop >= gap:
                    self.stretches.append(stretch := _Stretch(row, start, start))
                    latest[row] = stretch
                stretch.stop = first + int(own[-1]) + 1
                stretch.had_alarm = stretch.had_alarm or in_alarm[row, own].any()
                nearness = np.nan_to_num(ratios[row, own])
                best = own[np.lexsort((severity[row, own], nearness))[-1]]
                if (nearness.max(), severity[row, best]) > (stretch.ratio, stretch.severity):
                    stretch.severity, stretch.ratio = float(severity[row, best]), float(nearness.max())
                    stretch.rule = int(rules[row, best])
        if severity.shape[1] < timing.block:
            return []
        closed = [stretch for stretch in self.stretches if stop - stretch.stop >= gap]
        self.stretches = [stretch for stretch in self.stretches if stop - stretch.stop < gap]
        return _records(closed, timing, timing.grid.start_of(stop))

    def provisional(self, timing: Timing) -> list[dict[str, Any]]:
        return _records(self.stretches, timing, None)


def _records(stretches: list[_Stretch], timing: Timing, closed: int | None) -> list[dict[str, Any]]:
    """``sensor`` is a row, for the caller to name. A stretch that passed its threshold had been reported already."""
    grid, width = timing.grid, timing.window
    return [
        {
            "sensor": stretch.row,
            "start_ts": grid.start_of(stretch.start - stretch.start % width),
            "end_ts": grid.start_of(stretch.stop + -stretch.stop % width),
            "severity": stretch.severity,
            "threshold": stretch.severity / stretch.ratio
            if 0 < stretch.ratio < 1 and stretch.rule != Rule.YOUNG
            else None,
            "rule": (Rule.STANDING if stretch.ratio >= 1 else Rule(stretch.rule)).name.lower(),
            "closed_ts": closed,
            "is_provisional": closed is None,
        }
        for stretch in stretches
        if not stretch.had_alarm
    ]
