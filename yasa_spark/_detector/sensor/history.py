"""A sensor's score history: the statistics of its latest windows, and which of them are fit to train on."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median, quantile
from yasa_spark._detector.sensor.logging_rate import is_unlike
from yasa_spark._detector.sensor.step_buffer import Segmenter
from yasa_spark._detector.sensor.windows import LEVEL, ROWS


@dataclass
class ScoreHistory:
    """The judged windows that may be learnt, oldest first. The last ``unreviewed`` are new since the last review.

    ``low`` to ``high`` is the range of the readings, and ``resolution`` their smallest change, over all ``seen``
    windows. ``changes`` counts the readings that differed from the one before, and ``still`` the windows in which
    none did. A sensor ``moved_early`` if it was active in one of its first windows.
    """

    windows: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    statistics: np.ndarray = field(default_factory=partial(np.zeros, (ROWS, 0), np.float32))
    flagged: np.ndarray = field(default_factory=partial(np.zeros, 0, bool))
    trains: np.ndarray = field(default_factory=partial(np.zeros, 0, bool))
    unreviewed: int = 0
    seen: int = 0
    low: float = np.inf
    high: float = -np.inf
    resolution: float = np.inf
    changes: int = 0
    still: int = 0
    moved_early: bool = False

    def extend(self, windows: np.ndarray, statistics: np.ndarray, flagged: np.ndarray, readings: np.ndarray) -> None:
        """``readings`` has a row for each window, with NaN at the steps that have none of their own."""
        kept = slice(-constants.HISTORY_WINDOWS, None)
        self.windows = np.append(self.windows, windows)[kept]
        self.statistics = np.hstack([self.statistics, statistics])[:, kept]
        self.flagged, self.trains = np.append(self.flagged, flagged)[kept], np.append(self.trains, ~flagged)[kept]
        self.unreviewed, self.seen = min(self.unreviewed + len(windows), len(self.windows)), self.seen + len(windows)
        self.low = float(np.fmin.reduce(readings, axis=None, initial=self.low))
        self.high = float(np.fmax.reduce(readings, axis=None, initial=self.high))
        moves = np.abs(readings[:, 1:] - readings[:, :-1])
        early = max(constants.YOUNG_WINDOWS - (self.seen - len(windows)), 0)
        self.moved_early |= bool((np.count_nonzero(moves[:early] > 0, axis=1) > 1).any())
        self.still += int(np.count_nonzero((moves == 0).all(axis=1)))
        moves = moves[moves > 0]
        self.resolution, self.changes = float(moves.min(initial=self.resolution)), self.changes + len(moves)

    def comes_in_bursts(self) -> bool:
        """True for a tag that mostly stands still and has had active spells from the start, like a particle count."""
        return self.moved_early and 2 * self.still > self.seen

    def follow_logging(self, rates: np.ndarray) -> None:
        """Once the latest windows have nearly all been logged at other ``rates``, the earlier ones teach nothing."""
        unlike = is_unlike(self.statistics, rates)
        if unlike[-constants.LEARNING_WINDOWS :].sum() >= constants.ENOUGH * constants.LEARNING_WINDOWS:
            self.keep(unlike)

    def keep(self, kept: np.ndarray) -> None:
        self.unreviewed = int(np.count_nonzero(kept[len(kept) - self.unreviewed :]))
        self.windows, self.statistics = self.windows[kept], self.statistics[:, kept]
        self.flagged, self.trains = self.flagged[kept], self.trains[kept]

    def review(self, segmenter: Segmenter, at_least: int, is_settled: bool) -> None:
        """Segment the levels of the new windows, or of ``at_least`` so many, to choose those to train on.

        A segment that strays from the baseline is not trained on, even where its single windows passed. While a
        change ``is_settled`` they all pass, so the new ones have no say in what the baseline is.
        """
        levels = self.statistics[LEVEL].astype(np.float64)
        trusted = self.trains & (np.arange(len(levels)) < len(levels) - is_settled * self.unreviewed)
        start, self.unreviewed = max(len(levels) - max(self.unreviewed, at_least), 0), 0
        usual = levels[trusted] if trusted.any() else levels
        center = median(usual)
        reach = (
            constants.OFF_BASELINE
            * quantile(np.abs(usual - center), 1 - 2 * constants.TAIL)
            / constants.TAIL_DEVIATIONS
        )
        for found in segmenter(levels[start:]) if len(levels) else []:
            first = found.intercept - center
            if max(abs(first), abs(first + found.slope * (found.n - 1))) > reach:
                self.trains[start + found.start : start + found.stop] = False
        if is_settled and self.trains.sum() < constants.LEAST_TRAINING * len(levels):
            # The old baseline has aged out, and the latest windows take its place.
            latest = np.flatnonzero(~self.flagged)[::-1][: math.ceil(constants.LEAST_TRAINING * len(levels))]
            self.trains = np.isin(np.arange(len(levels)), latest)
