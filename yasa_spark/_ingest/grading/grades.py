"""Grade one sensor from its readings, which arrive in time order and in runs of any length."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yasa_spark._core.times import SECOND
from yasa_spark._ingest.grading.profile import FROZEN_RUN, run_lengths, series_profile

# Raised when a grader's state or a grade changes. Stored graders are then built again.
GRADER_VERSION = 1
GAP_CADENCES = 5
_PROFILED_READINGS = 100_000
_MOST_STATES = 5
_HISTOGRAMS = ("intervals", "interval_sums")


@dataclass
class Grader:
    """Keeps a histogram of the intervals and the latest readings only, so its memory does not grow with the history."""

    first: int = 0
    last: int = 0
    count: int = 0
    bad: int = 0
    duplicates: int = 0
    conflicts: int = 0
    # By interval, cut to three digits: how many there are and their exact sum.
    intervals: Counter[int] = field(default_factory=Counter)
    interval_sums: Counter[int] = field(default_factory=Counter)
    longest_interval: int = 0
    frozen: int = 0
    run_value: float = np.nan
    run_length: int = 0
    levels: set[float] = field(default_factory=set)
    latest: np.ndarray = field(default_factory=lambda: np.empty(0))

    def add(self, micros: np.ndarray, values: np.ndarray, duplicates: int = 0, conflicts: int = 0) -> None:
        """``values`` are NaN where a reading is bad."""
        self._add_intervals(np.diff(np.r_[self.last, micros] if self.count else micros))
        self.first, self.last = self.first if self.count else int(micros[0]), int(micros[-1])
        good = values[~np.isnan(values)]
        self.count += len(values)
        self.bad += len(values) - len(good)
        self.duplicates += duplicates
        self.conflicts += conflicts
        self.latest = np.r_[self.latest, values][-_PROFILED_READINGS:]
        if len(self.levels) <= _MOST_STATES:
            self.levels.update(np.unique(good)[: _MOST_STATES + 1].tolist())
        if good.size:
            lengths = run_lengths(np.r_[self.run_value, good])
            lengths[0] += self.run_length - 1
            self.frozen += int(lengths[:-1][lengths[:-1] >= FROZEN_RUN].sum())
            self.run_value, self.run_length = float(good[-1]), int(lengths[-1])

    def to_bytes(self) -> bytes:
        """A line of JSON, then the latest readings."""
        plain = vars(self) | {name: sorted(getattr(self, name).items()) for name in _HISTOGRAMS}
        plain |= {"levels": sorted(self.levels), "latest": None}
        return json.dumps(plain).encode() + b"\n" + self.latest.astype("<f8").tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Grader":
        line, _, latest = data.partition(b"\n")
        plain = json.loads(line)
        plain |= {name: Counter(dict(plain[name])) for name in _HISTOGRAMS}
        return cls(**plain | {"levels": set(plain["levels"]), "latest": np.frombuffer(latest, "<f8")})

    def _add_intervals(self, intervals: np.ndarray) -> None:
        scale = 10 ** np.maximum(np.log10(np.maximum(intervals, 1)).astype(np.int64) - 2, 0)
        cut, codes, counts = np.unique(intervals // scale * scale, return_inverse=True, return_counts=True)
        self.intervals.update(dict(zip(cut.tolist(), counts.tolist(), strict=True)))
        self.interval_sums.update(dict(zip(cut.tolist(), map(int, np.bincount(codes, intervals)), strict=True)))
        self.longest_interval = max(self.longest_interval, int(intervals.max(initial=0)))

    def grade(self) -> dict[str, Any]:
        """The columns of the sensors table that come from the readings. Times are in microseconds."""
        good = self.count - self.bad
        frozen = self.frozen + (self.run_length if self.run_length >= FROZEN_RUN else 0)
        never_moved = len(self.levels) == 1 and frozen > 0
        return {
            "first_ts": self.first,
            "last_ts": self.last,
            "n": self.count,
            **self._timing(),
            "duplicates": self.duplicates,
            "conflicts": self.conflicts,
            "bad_share": self.bad / self.count,
            "frozen_share": frozen / good if good else None,
            "is_discrete": self._is_discrete(),
            "profile": "faulty" if never_moved and not self._is_discrete() else series_profile(self.latest),
        }

    def _is_discrete(self) -> bool:
        largest = 9 if len(self.levels) > 1 else 1
        return 0 < len(self.levels) <= _MOST_STATES and all(v % 1 == 0 and abs(v) <= largest for v in self.levels)

    def _timing(self) -> dict[str, Any]:
        if self.last == self.first:
            return {"cadence_seconds": None, "coverage": None, "gaps": 0, "longest_gap_seconds": 0.0}
        lengths = sorted(self.intervals)
        median = lengths[np.searchsorted(np.cumsum([self.intervals[each] for each in lengths]), (self.count - 1) / 2)]
        cadence = self.interval_sums[median] / self.intervals[median]
        gaps = [length for length in lengths if length > GAP_CADENCES * cadence]
        lost = sum(self.interval_sums[length] - cadence * self.intervals[length] for length in gaps)
        return {
            "cadence_seconds": cadence / SECOND,
            "coverage": 1 - lost / (self.last - self.first),
            "gaps": sum(self.intervals[length] for length in gaps),
            "longest_gap_seconds": self.longest_interval / SECOND if gaps else 0.0,
        }
