"""Recognise the like of a false alarm: the same sensors, off in the same way, by no more and for no longer.

The replay reads the alarm's signature from its own evidence, so a verdict holds under other settings and detectors.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.actions import Action
from yasa_spark._detector.arrays import LONG_AGO, latest, shifted
from yasa_spark._detector.evidence import Kind, findings_between
from yasa_spark._detector.timing import Timing

# The ways of being off. A detector that gives no findings is only ever UNUSUAL.
CALM, HIGH, LOW, SPIKE_UP, SPIKE_DOWN, NOISIER, STEADIER, UNUSUAL = WAYS = range(8)


@dataclass(frozen=True)
class Symptoms:
    """A block from step ``first``, as sensors by steps: the ``way`` of being off, and its ``size`` in their units.

    ``severity`` has a row for the sensors jointly before the others.
    """

    first: int
    way: np.ndarray
    size: np.ndarray
    shift: np.ndarray
    severity: np.ndarray

    @classmethod
    def of(cls, first: int, severity: np.ndarray, shift: np.ndarray, findings: Mapping[int, np.ndarray]) -> "Symptoms":
        size = np.nan_to_num(severity[1:]).astype(np.float64)
        way = np.where(size >= constants.THRESHOLD, UNUSUAL, CALM)
        for row, found in findings.items():
            own = findings_between(found, first, first + shift.shape[1])
            kind, gap = own["kind"], own["observed"] - own["expected"]
            cases = [kind == Kind.SPIKE, np.isin(kind, [Kind.MORE_NOISE, Kind.OSCILLATION]), kind == Kind.LESS_NOISE]
            ways = np.select(cases, [SPIKE_UP + (gap < 0), NOISIER, STEADIER], HIGH + (gap < 0))
            way[row, own["step"] - first], size[row, own["step"] - first] = ways, np.abs(gap)
        shift = np.nan_to_num(shift).clip(-constants.OFF_BASELINE, constants.OFF_BASELINE)
        return cls(first, way, size, shift, np.nan_to_num(severity))


@dataclass
class Signature:
    """By sensor: the largest ``sizes`` in each way, the longest ``duration``, the summed shift and ``peak`` severity.

    ``evidence`` is each one's part in the alarm. ``began`` and ``last`` are the first and last anomalous steps of its
    latest excursion. ``start`` and ``at`` name the action that the signature belongs to.
    """

    start: int
    at: int
    sizes: np.ndarray
    duration: np.ndarray
    pattern: np.ndarray
    peak: np.ndarray
    evidence: np.ndarray
    began: np.ndarray
    last: np.ndarray
    joint_peak: float = 0.0

    @classmethod
    def blank(cls, action: Action, sensors: int) -> "Signature":
        sizes, never = np.zeros((sensors, len(WAYS))), np.full((2, sensors), LONG_AGO)
        return cls(action.start, action.at, sizes, *np.zeros((4, sensors)), *never)

    def advance(self, action: Action, seen: Symptoms, timing: Timing) -> np.ndarray:
        """Take in the alarm's own steps. True where a row, the joint one first, is like it while the verdict acts."""
        steps = seen.first + np.arange(seen.way.shape[1])
        # An alarm that is answered at once has not yet shown what it is.
        stop = max(action.stop, action.start + (1 + constants.CAUSE_WINDOWS) * timing.window * action.was_open)
        self._gather(seen, (steps >= action.start) & (steps < stop))
        is_off = (seen.way != CALM) & (steps >= action.start)
        began = self._excursions(is_off, steps, timing)
        is_same = (began < stop) & is_off
        self.duration = np.maximum(self.duration, np.where(is_same, steps - began, 0).max(axis=1))

        margin, sizes = constants.LIKE_MARGIN, self.sizes.copy()
        sizes[:, [SPIKE_UP, SPIKE_DOWN]] = np.maximum(sizes[:, [SPIKE_UP, SPIKE_DOWN]], sizes[:, [HIGH, LOW]])
        longest = margin * self.duration[:, None] + constants.CAUSE_WINDOWS * timing.window
        is_brief = (steps - began <= longest) | is_same
        limit = margin * np.take_along_axis(sizes, seen.way, 1)
        is_like = is_off & (seen.size <= limit) & is_brief
        # One sensor that is off alone is another fault than several together.
        is_present = is_like | (seen.shift * np.sign(self.pattern)[:, None] >= constants.ONSET)
        is_whole = (self.evidence[:, None] * is_present).sum(axis=0) >= constants.LIKE_SHARE * self.evidence.sum()
        is_like &= is_whole | is_same
        # With its leaders come the sensors that were only nearly anomalous the first time.
        is_mild = seen.severity[1:] <= margin * self.peak[:, None]
        is_like |= is_like.any(axis=0) & is_mild & (is_brief | ~is_off)
        lengths = np.linalg.norm(self.pattern) * np.linalg.norm(seen.shift, axis=0)
        is_joint = (self.pattern[:, None] * seen.shift).sum(axis=0) > constants.LIKE_COSINE * lengths
        is_joint = (is_joint | is_like.any(axis=0)) & (seen.severity[0] <= margin * self.joint_peak)
        return (np.vstack([is_joint, is_like]) | (steps < stop)) & (steps >= action.at) & (steps < action.until)

    def _excursions(self, is_off: np.ndarray, steps: np.ndarray, timing: Timing) -> np.ndarray:
        """The step at which each step's excursion began, by runs declustering."""
        last = latest(is_off, steps, self.last[:, None])
        begins = is_off & (steps - shifted(last, self.last) > constants.EVENT_GAP * timing.window)
        began = latest(begins, steps, self.began[:, None])
        self.began, self.last = began[:, -1], last[:, -1]
        return began

    def _gather(self, seen: Symptoms, chosen: np.ndarray) -> None:
        if chosen.any():
            way, severity = seen.way[:, chosen], seen.severity[:, chosen]
            np.maximum.at(self.sizes, (np.arange(len(way))[:, None], way), seen.size[:, chosen])
            self.pattern = self.pattern + seen.shift[:, chosen].sum(axis=1)
            self.evidence = self.evidence + ((severity[1:] - constants.OFF_BASELINE).clip(0) ** 2).sum(axis=1)
            self.peak = np.maximum(self.peak, severity[1:].max(axis=1))
            self.joint_peak = max(self.joint_peak, float(severity[0].max()))
