"""Feedback in the machine's regression: new offsets after maintenance, and no learning of a confirmed fault."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._core.verdicts import REAL
from yasa_spark._detector import constants
from yasa_spark._detector.actions import Action, relearning_windows
from yasa_spark._detector.arrays import LONG_AGO
from yasa_spark._detector.expected.gaussian import DEPTH, Regression
from yasa_spark._detector.expected.group import Group, Sample
from yasa_spark._detector.expected.suspects import Suspects
from yasa_spark._detector.timing import Timing


@dataclass
class _Baseline:
    """The sums of the features over the first running ``steps`` from step ``since``, and each sensor's ``count``."""

    since: int
    features: np.ndarray
    count: np.ndarray
    clock: np.ndarray
    steps: int = 0

    def add(self, sample: Sample) -> None:
        known = len(self.count)
        self.features += np.where(sample.usable[:known, None], sample.features[:known], 0).sum(axis=2)
        self.count += sample.usable[:known].sum(axis=1)
        self.clock, self.steps = self.clock + sample.clock.sum(axis=1), self.steps + sample.clock.shape[1]

    def shift(self, group: Group, timing: Timing) -> None:
        """Serial elimination finds the fewest sensors whose offsets explain the new means. The slopes stay."""
        members, more = group.members, int(group.members.max(initial=0)) + 1
        count, sums = np.pad(self.count, (0, more))[members], np.pad(self.features, ((0, more), (0, 0)))[members]
        is_absent = (2 * count < self.steps) | np.isnan(group.low)
        used = np.append(np.repeat(~np.isnan(group.low), DEPTH), np.ones(len(self.clock), bool))
        regression = Regression(group.moments, len(members), used, group.moments.weight / timing.window)
        means = np.append(sums / count.clip(1)[:, None], self.clock / self.steps)
        point, left_out = regression.standardise(means[:, None]), is_absent.copy()
        while True:
            found = regression.given(point, np.flatnonzero(left_out))
            deviations = np.abs(found.residual[:, 0]) / np.sqrt(found.variance) * ~left_out
            if deviations.max(initial=0) <= constants.ONSET:
                break
            left_out[deviations.argmax()] = True
        offsets = found.residual[:, 0] * regression.scale[: len(members) * DEPTH : DEPTH] * (left_out & ~is_absent)
        group.move(offsets)
        group.suspects, group.scales.latest = Suspects.start(len(members)), np.zeros_like(group.scales.latest)


@dataclass
class _Fault:
    sensors: list[str]
    until: int


@dataclass
class _PartWork:
    """Maintenance of some ``sensors`` from step ``at``. The machine has run for some ``steps`` ``since`` it ended."""

    sensors: list[str]
    at: int
    since: int
    steps: int = 0


@dataclass
class RegressionFeedback:
    """The actions before step ``done`` have been taken."""

    done: int = LONG_AGO
    baseline: _Baseline | None = None
    faults: list[_Fault] = field(default_factory=list)
    parts: list[_PartWork] = field(default_factory=list)

    def under_work(
        self, actions: Sequence[Action], first: int, usable: np.ndarray, sensors: Sequence[str], timing: Timing
    ) -> tuple[np.ndarray, np.ndarray]:
        """Where a sensor's part is being worked on or learnt again, and the sensors that are ready when the span ends.

        Such a sensor predicts no other, so the rest of the machine stays watched. Call before `to_predict`.
        """
        steps, due = first + np.arange(usable.shape[1]), (each for each in actions if each.starts_learning)
        for work in (each for each in due if each.sensors and self.done <= each.at <= steps[-1]):
            self.parts.append(_PartWork(list(work.sensors), work.at, max(work.stop, work.at)))
        held, ready = np.zeros(usable.shape, bool), np.zeros(len(usable), bool)
        for part in list(self.parts):
            rows = np.isin(sensors, part.sensors)
            held[rows] |= steps >= part.at
            running = usable[rows].any(axis=0) & (steps >= part.since)
            part.steps += int(running.sum())
            if part.steps >= relearning_windows(timing) * timing.window and running.any():
                ready |= rows
                self.parts.remove(part)
        return held, ready

    def to_predict(
        self,
        actions: Sequence[Action],
        first: int,
        sample: Sample,
        groups: Sequence[Group],
        sensors: Sequence[str],
        timing: Timing,
    ) -> Iterator[np.ndarray]:
        """The running steps of a span, in parts, less those that give a new baseline. Groups change between parts."""
        running, stop = np.flatnonzero(sample.usable.any(axis=0)), first + sample.usable.shape[1]
        due, self.done = [each for each in actions if self.done <= each.at < stop and groups], stop
        self.faults += [_Fault(list(each.sensors), each.until) for each in due if each.kind == REAL]
        self.faults = [fault for fault in self.faults if fault.until >= stop]
        for work in [*(each for each in due if each.starts_learning and not each.sensors), None]:
            part, running = np.split(running, [np.searchsorted(running, (work.at if work else stop) - first)])
            if len(part := self._relearn(part, first, sample, groups, timing)):
                held = [
                    [np.isin(np.take(sensors, one.members), each.sensors) for one in groups] for each in self.faults
                ]
                for masks in held:
                    for group, mask in zip(groups, masks, strict=True):
                        group.suspects.age[mask] = 0  # A sensor is learnt only once it has long been suspect.
                yield part
                self.faults = [
                    fault
                    for fault, masks in zip(self.faults, held, strict=True)
                    if any(group.suspects.age[mask].any() for group, mask in zip(groups, masks, strict=True))
                ]
            if work:
                zeros = np.zeros(sample.features.shape[:2]), np.zeros(len(sensors)), np.zeros(len(sample.clock))
                self.baseline, self.faults = _Baseline(max(work.stop, work.at), *zeros), []

    def _relearn(
        self, steps: np.ndarray, first: int, sample: Sample, groups: Sequence[Group], timing: Timing
    ) -> np.ndarray:
        """Take the steps that the baseline still needs, and give the rest."""
        if (baseline := self.baseline) is None:
            return steps
        steps, needed = steps[first + steps >= baseline.since], relearning_windows(timing) * timing.window
        taken, rest = np.split(steps, [needed - baseline.steps])
        baseline.add(sample.take(slice(None), taken))
        if baseline.steps == needed:
            for group in groups:
                baseline.shift(group, timing)
            self.baseline = None
        return rest
