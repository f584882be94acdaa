"""Hold a machine's changes to its budget of alarms, by thresholds that its own history sets. Damage obeys no budget."""

import math
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import shifted, sliding
from yasa_spark._detector.timing import Timing

# A sensor's peak on one day. `time` is on the clock of watched steps, and `day` tells the days apart.
_EVENT = np.dtype([("row", "<i4"), ("day", "<i8"), ("time", "<i8"), ("peak", "<f8")])


@dataclass
class EventHistory:
    """The ``events`` of a machine's last year of ``watched`` steps, for one duration.

    Long events are too often real faults for their tail to be followed, so the longest duration does not extrapolate.
    """

    extrapolates: bool
    events: np.ndarray = field(default_factory=lambda: np.zeros(0, _EVENT))
    watched: int = 0

    def thresholds(self, rows: int, least: float, alarms_a_month: float, timing: Timing) -> np.ndarray:
        """One for each row. A sensor with over half of the largest events is noisy, and raises its own bar alone."""
        allowed = alarms_a_month * min(self.watched, constants.BUDGET_DAYS * timing.day) / _month(timing)
        often = max(constants.RESTLESS, 1 + math.ceil(constants.RESTLESS * allowed))
        events, found = self.events[np.argsort(-self.events["peak"], kind="stable")], np.zeros(rows)
        for _ in range(min(constants.SUSPECT_ROUNDS, rows // 2)):
            counts = np.bincount(events["row"][:often], minlength=1)
            if 2 * counts.max() <= often:
                break
            found[counts.argmax()] = self._threshold(events, often, allowed, least)
            events = events[events["row"] != counts.argmax()]
        return np.maximum(found, self._threshold(events, often, allowed, least))

    def _threshold(self, events: np.ndarray, often: int, allowed: float, least: float) -> float:
        """Take the size that is reached on ``often`` days, and follow a Pareto tail from there to the budget's rate.

        The ``events`` come largest first.
        An event that is far worse than any on record is news, whatever the budget.
        """
        largest = events["peak"][np.sort(np.unique(events["day"], return_index=True)[1])]
        if len(largest) < often:
            return least
        tail = math.log(largest[often - 1] / largest[min(3 * often, len(largest)) - 1]) / math.log(3)
        rarer = min(often / max(allowed, 1), constants.RESTLESS)
        size = largest[often - 1] * max(constants.MACHINE_MARGIN, rarer ** (tail * self.extrapolates))
        return max(least, float(min(size, constants.WORSE * largest[0])))

    def learn(self, peaks: np.ndarray, watched: int, timing: Timing) -> None:
        """``peaks`` is rows by days. A day's three largest are kept, so that a noisy sensor masks no other."""
        rows = np.argsort(-peaks, axis=0, kind="stable")[: constants.EVENTS]
        new = np.zeros(rows.shape, _EVENT)
        new["row"], new["peak"] = rows, np.take_along_axis(peaks, rows, 0)
        new["day"], new["time"] = self.watched * peaks.shape[1] + np.arange(peaks.shape[1]), self.watched + watched
        self.watched += watched
        events = np.append(self.events, new[new["peak"] > constants.ONSET])
        self.events = events[events["time"] > self.watched - constants.BUDGET_DAYS * timing.day]


@dataclass
class Budget:
    """An intensity-duration-frequency rule: each of a few durations has thresholds of its own.

    So a machine that often jumps stays sensitive to what lasts.

    Rows are the sensors jointly and then each one. ``recent`` has their peak severity in the latest windows, and
    ``was_off`` marks those that were near the threshold in the last day. ``events`` is by duration, joint ones first.
    ``debt`` counts the alarms that each row has led, less those that the budget has allowed since.
    """

    recent: np.ndarray
    was_off: np.ndarray
    debt: np.ndarray
    events: list[list[EventHistory]]

    @classmethod
    def start(cls) -> "Budget":
        events = [
            [EventHistory(needed <= constants.EVENTS) for _ in range(2)] for needed, windows in constants.DURATIONS
        ]
        lead = max(windows for _, windows in constants.DURATIONS)
        return cls(np.zeros((1, lead), np.float32), np.zeros((1, len(events)), bool), np.zeros(1), events)

    @property
    def watched(self) -> int:
        return self.events[0][1].watched

    def widen(self, rows: int) -> None:
        self.debt = np.pad(self.debt, (0, rows))
        self.recent, self.was_off = (np.pad(each, ((0, rows), (0, 0))) for each in (self.recent, self.was_off))

    def ratios(self, severity: np.ndarray, learnable: np.ndarray, alarms_a_month: float, timing: Timing) -> np.ndarray:
        """A block's severities over their thresholds. The ``learnable`` ones then count towards later thresholds."""
        length, width, lead = severity.shape[1], timing.window, self.recent.shape[1]
        peaks = np.fmax(severity[:, : length - length % width], 0).reshape(len(severity), -1, width).max(axis=2)
        ends = np.hstack([self.recent, peaks])
        ratios, self.recent = np.zeros(severity.shape), ends[:, ends.shape[1] - lead :]
        for place, (needed, duration) in enumerate(constants.DURATIONS):
            lasting = severity
            if duration:
                earlier = np.sort(sliding(np.fmax(ends[:, lead - duration :], 0), duration))
                lasting = np.minimum(severity, np.repeat(earlier[..., duration - needed], width, axis=1)[:, :length])
            for rows, events in zip((slice(1), slice(1, None)), self.events[place], strict=True):
                count = max(len(severity[rows]), 1)
                least = chance_threshold(count, alarms_a_month, timing)
                thresholds = events.thresholds(count, least, alarms_a_month, timing)
                ratios[rows] = np.maximum(ratios[rows], lasting[rows] / thresholds[:, None])
            if length == timing.block:
                self._learn(place, np.where(learnable, lasting, np.nan), timing)
        return self._repay(ratios, alarms_a_month * length / _month(timing))

    def charge(self, row: int, peak: float) -> None:
        """Count a change that has ended. One that went far over its threshold is likely real, and counts for less."""
        self.debt[row] += 1 if peak < constants.MACHINE_MARGIN else 1 / constants.MOST_ALARMS

    def _repay(self, ratios: np.ndarray, allowed: float) -> np.ndarray:
        """Each alarm over budget raises the thresholds by a margin, but one row's count only once against the others.

        That makes an alarm harder to raise, and must not make one that is up look recovered.
        """
        owed = self.debt.clip(max=1).sum() + (self.debt - 1).clip(0)
        margins = constants.MACHINE_MARGIN ** (owed - constants.OVERDRAFT).clip(0)[:, None]
        self.debt = self.debt * max(1 - allowed / max(self.debt.sum(), allowed), 0)
        return np.maximum(ratios / margins, np.minimum(ratios, constants.RELEASE))

    def forget(self, since: int, till: int) -> None:
        """Drop the events between two readings of the clock of watched steps."""
        for history in (each for pair in self.events for each in pair):
            history.events = history.events[(history.events["time"] <= since) | (history.events["time"] > till)]

    def _learn(self, place: int, severity: np.ndarray, timing: Timing) -> None:
        """An event is the peak of about a day in a row that was calm the day before."""
        windows = max(size for size in (2, 3, 4, 6, 8, 12, 24) if size == 2 or size * timing.window <= timing.day)
        days = np.fmax(severity, 0).reshape(len(severity), -1, windows * timing.window)
        is_off = (days > constants.RELEASE * constants.THRESHOLD).mean(axis=2) > 0.5
        new = days.max(axis=2) * ~shifted(is_off, self.was_off[:, place])
        self.was_off[:, place], watched = is_off[:, -1], int(np.count_nonzero(~np.isnan(severity).all(axis=0)))
        for events, peaks in zip(self.events[place], (new[:1], new[1:]), strict=True):
            events.learn(peaks, watched, timing)


def _month(timing: Timing) -> float:
    """The budget's month, in steps. With very long windows, one alarm a month would be one in every few of them."""
    return max(timing.month, constants.MONTH_WINDOWS * timing.window)


def chance_threshold(sensors: int, alarms_a_month: float, timing: Timing) -> float:
    """The largest of n normal deviations is about sqrt(2 ln n), and n is the windows judged for each alarm allowed."""
    looks = max(sensors * _month(timing) / timing.window / alarms_a_month, 1)
    return max(constants.THRESHOLD, math.sqrt(2 * math.log(looks)) + constants.CHANCE_MARGIN)


def joint_severity(shifts: np.ndarray) -> np.ndarray:
    """Many sensors that are each slightly off, as one deviation: Wilson and Hilferty's normal form of a chi-square."""
    count = (~np.isnan(shifts)).sum(axis=0)
    total = np.fmax(shifts * shifts, 0).clip(max=constants.OFF_BASELINE**2).sum(axis=0, dtype=np.float64)
    variance = 2 / (9 * count.clip(1, constants.GROUP_SENSORS))  # More sensors are no more independent witnesses.
    severity = constants.JOINT * (np.cbrt(total / count.clip(1)) - 1 + variance) / np.sqrt(variance)
    return np.where(count > 1, severity, np.nan)
