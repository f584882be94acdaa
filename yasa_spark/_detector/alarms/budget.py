"""Hold a machine to its budget of alarms, from its own history."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import shifted, sliding
from yasa_spark._detector.timing import Timing


@dataclass
class EventHistory:
    """The ``peaks`` of a machine's latest events, and when they came, counted in its ``watched`` steps.

    Long events are too often real faults for their tail to be followed, so the longest duration does not extrapolate.
    """

    extrapolates: bool
    peaks: np.ndarray = field(default_factory=partial(np.zeros, 0))
    times: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    watched: int = 0

    def threshold(self, least: float, alarms_a_month: float, timing: Timing) -> float:
        """``least``, or a margin above the size that events reach several times as often as the budget allows."""
        months = min(self.watched, constants.BUDGET_DAYS * timing.day) / timing.month
        often = max(constants.RESTLESS, 1 + math.ceil(constants.RESTLESS * alarms_a_month * months))
        if len(self.peaks) < often:
            return least
        largest, further = np.sort(self.peaks)[::-1], min(3 * often, len(self.peaks))
        # The tail index of a Pareto law, from two order statistics.
        tail = math.log(largest[often - 1] / largest[further - 1]) / math.log(3)
        rarer = min(often / max(alarms_a_month * months, 1), constants.RESTLESS) / constants.BUDGET_SHARE
        return max(
            least, float(largest[often - 1]) * max(constants.MACHINE_MARGIN, rarer ** (tail * self.extrapolates))
        )

    def limited(self, threshold: float, least: float) -> float:
        """An event that is far worse than any on record is news, whatever the budget."""
        return min(threshold, max(least, constants.WORSE * float(self.peaks.max()))) if len(self.peaks) else threshold

    def learn(self, peaks: np.ndarray, watched: int, timing: Timing) -> None:
        self.watched += watched
        peaks = peaks[peaks > constants.ONSET]
        self.peaks, self.times = np.append(self.peaks, peaks), np.append(self.times, np.full(len(peaks), self.watched))
        is_recent = self.times > self.watched - constants.BUDGET_DAYS * timing.day
        self.peaks, self.times = self.peaks[is_recent], self.times[is_recent]


@dataclass
class Budget:
    """An intensity-duration-frequency rule: each of a few durations has thresholds of its own.

    So a machine that often jumps stays sensitive to what lasts.

    Rows are the sensors jointly and then each one. ``recent`` has their severity at the end of the latest windows, and
    ``was_off`` marks those that were near the threshold in the last day. ``events`` is by duration, joint ones first.
    ``marginal`` counts the alarms that barely passed the threshold, less those that the budget has allowed since.
    ``excess`` counts all alarms, less the most that it allows.
    """

    recent: np.ndarray
    was_off: np.ndarray
    events: list[list[EventHistory]]
    marginal: float = 0.0
    excess: float = 0.0

    @classmethod
    def start(cls) -> "Budget":
        events = [
            [EventHistory(duration < max(constants.DURATIONS) or not duration) for _ in range(2)]
            for duration in constants.DURATIONS
        ]
        return cls(np.zeros((1, max(constants.DURATIONS)), np.float32), np.zeros((1, len(events)), bool), events)

    def widen(self, rows: int) -> None:
        self.recent, self.was_off = (np.pad(each, ((0, rows), (0, 0))) for each in (self.recent, self.was_off))

    def ratios(self, severity: np.ndarray, learnable: np.ndarray, alarms_a_month: float, timing: Timing) -> np.ndarray:
        """A block's severities over their thresholds. Its ``learnable`` steps then count towards the later ones."""
        length, width, lead = severity.shape[1], timing.window, self.recent.shape[1]
        ends = np.hstack([self.recent, severity[:, width - 1 :: width]])
        least = [chance_threshold(count, alarms_a_month, timing) for count in (1, len(severity) - 1)]
        ratios, self.recent = np.zeros(severity.shape), ends[:, ends.shape[1] - lead :]
        margins = (self.marginal > constants.MARGINAL_ALARMS) + max(self.excess - constants.MOST_ALARMS, 0)
        for place, duration in enumerate(constants.DURATIONS):
            lasting = severity
            if duration:
                earlier = np.sort(sliding(np.fmax(ends[:, lead - duration :], 0), duration))
                lasting = np.minimum(severity, np.repeat(earlier[..., duration // 4], width, axis=1)[:, :length])
            for rows, events, low in zip((slice(1), slice(1, None)), self.events[place], least, strict=True):
                usual = events.threshold(low, alarms_a_month, timing)
                own = lasting[rows] / events.limited(usual * constants.MACHINE_MARGIN**margins, low)
                if margins:
                    own = still_up(own, lasting[rows] / events.limited(usual, low))
                ratios[rows] = np.maximum(ratios[rows], own)
            if length == timing.block:
                self._learn(place, np.where(learnable, lasting, np.nan), timing)
        self.excess = max(self.excess - constants.MOST_ALARMS * alarms_a_month * length / timing.month, 0.0)
        self.marginal = max(self.marginal - alarms_a_month * length / timing.month, 0.0)
        return ratios

    def charge(self, peaks: list[float]) -> None:
        """Count the alarms that have ended with these peak ratios."""
        self.excess += len(peaks)
        self.marginal += sum(peak < constants.MACHINE_MARGIN for peak in peaks)

    def _learn(self, place: int, severity: np.ndarray, timing: Timing) -> None:
        """An event is the peak of about a day among the rows that were calm the day before."""
        windows = max(size for size in (2, 3, 4, 6, 8, 12, 24) if size == 2 or size * timing.window <= timing.day)
        days = np.fmax(severity, 0).reshape(len(severity), -1, windows * timing.window)
        is_off = (days > constants.RELEASE * constants.THRESHOLD).mean(axis=2) > 0.5
        new = days.max(axis=2) * ~shifted(is_off, self.was_off[:, place])
        self.was_off[:, place], watched = is_off[:, -1], int(np.count_nonzero(~np.isnan(severity).all(axis=0)))
        for events, peaks in zip(self.events[place], (new[0], new[1:].max(axis=0, initial=0)), strict=True):
            events.learn(peaks, watched, timing)


def still_up(ratios: np.ndarray, without_margins: np.ndarray) -> np.ndarray:
    """Margins make an alarm harder to raise, and must not make one that is up look recovered."""
    return np.maximum(ratios, np.minimum(without_margins, constants.RELEASE))


def chance_threshold(sensors: int, alarms_a_month: float, timing: Timing) -> float:
    """The largest of n normal deviations is about sqrt(2 ln n), and n is the windows judged for each alarm allowed."""
    looks = max(sensors * timing.month / timing.window / alarms_a_month, 1)
    return max(constants.THRESHOLD, math.sqrt(2 * math.log(looks)) + constants.CHANCE_MARGIN)


def joint_severity(shifts: np.ndarray) -> np.ndarray:
    """Many sensors that are each slightly off, as one deviation: Wilson and Hilferty's normal form of a chi-square."""
    count = (~np.isnan(shifts)).sum(axis=0)
    total = np.fmax(shifts * shifts, 0).clip(max=constants.OFF_BASELINE**2).sum(axis=0, dtype=np.float64)
    variance = 2 / (9 * count.clip(1, constants.GROUP_SENSORS))  # More sensors are no more independent witnesses.
    severity = constants.JOINT * (np.cbrt(total / count.clip(1)) - 1 + variance) / np.sqrt(variance)
    return np.where(count > 1, severity, np.nan)
