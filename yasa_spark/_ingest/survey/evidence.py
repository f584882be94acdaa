"""What a first reading of a file finds out. Evidence from consecutive portions adds up, and stays small."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from yasa_spark._core.tags import TagFacts
from yasa_spark._ingest.checks.date_steps import Steps
from yasa_spark._ingest.checks.row_sample import RowSample
from yasa_spark._ingest.fields.clock_change import RepeatedHours
from yasa_spark._ingest.layout.model import Layout
from yasa_spark._ingest.rows.naming import Key, Series
from yasa_spark._ingest.survey.time_sample import TimeSample

# What is counted of each value column. The last five are those of `mark_counts`.
NUMBERS, ANALOG, STATES, FAILURES, WORDS, POINT, COMMA, UNSURE_POINT, UNSURE_COMMA, HUNDREDS = range(10)
MOST_NAMES = 1000


@dataclass
class FileEvidence:
    layout: Layout
    # A row for each column of the file, counting NUMBERS and so on.
    columns: np.ndarray
    lines: int = 0
    # For the position of each later portion, the lines before it.
    lines_before: dict[int, int] = field(default_factory=dict)
    mended: bool = False
    rows: int = 0
    passed_over: Counter[str] = field(default_factory=Counter)
    set_aside: int = 0
    # The first row that was set aside: its number, the reason and its text.
    first_fault: tuple[int, str, str] | None = None
    # Counts of times, by what is counted and the position in ORDERS of the date order under which it holds.
    times: Counter[tuple[str, int]] = field(default_factory=Counter)
    spans: dict[int, tuple[int, int]] = field(default_factory=dict)
    # No time is further than this from UTC.
    largest_offset: int = 0
    # By date order, in UTC.
    instants: dict[int, TimeSample] = field(default_factory=dict)
    # By table and date order.
    repeated: defaultdict[tuple[int, int], RepeatedHours] = field(default_factory=lambda: defaultdict(RepeatedHours))
    # By table.
    steps: defaultdict[int, Steps] = field(default_factory=lambda: defaultdict(Counter))
    samples: dict[int, RowSample] = field(default_factory=dict)
    # By value column and series, where cells carry a unit: how many numbers have each.
    units: defaultdict[tuple[int, Series], Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    statuses: defaultdict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    # One cell of each puzzling kind, for messages.
    examples: dict[str, str] = field(default_factory=dict)
    # Tags that have both measured values and words such as OFF.
    mixed_tags: set[str] = field(default_factory=set)
    machines: set[tuple[str, str]] = field(default_factory=set)
    # Up to MOST_NAMES sensors, each with its value column and whether the tag map has it.
    sensors: dict[Key, tuple[int, bool]] = field(default_factory=dict)
    # What is known of the sensors of which anything is, and whether the tag map has them.
    details: dict[Key, tuple[TagFacts, bool]] = field(default_factory=dict)

    @classmethod
    def none(cls, layout: Layout) -> "FileEvidence":
        return cls(layout, np.zeros((len(layout.names), HUNDREDS + 1), np.int64))

    def widen(self, order: int, first: int, last: int) -> None:
        low, high = self.spans.get(order, (first, last))
        self.spans[order] = min(low, first), max(high, last)

    def add_instants(self, order: int, sample: TimeSample) -> None:
        earlier = [self.instants[order]] if order in self.instants else []
        self.instants[order] = TimeSample.joined([*earlier, sample]).thinned()

    def add_sample(self, table: int, sample: RowSample) -> None:
        self.samples[table] = (
            RowSample.joined([self.samples[table], sample]).thinned() if table in self.samples else sample
        )

    def extend(self, later: "FileEvidence") -> None:
        """Add the next portion of the same file, whose rows are numbered from its own start."""
        if later.first_fault and not self.first_fault:
            self.first_fault = (later.first_fault[0] + self.lines, *later.first_fault[1:])
        for key, hours in later.repeated.items():
            self.repeated[key].extend(hours, self.lines)
        for order, span in later.spans.items():
            self.widen(order, *span)
        for order, instants in later.instants.items():
            self.add_instants(order, instants)
        for column, seen in later.statuses.items():
            self.statuses[column].update(seen)
        for table, steps in later.steps.items():
            self.steps[table].update(steps)
        for table, sample in later.samples.items():
            self.add_sample(table, sample)
        for sensor, units in later.units.items():
            self.units[sensor].update(units)
        self.columns += later.columns
        self.lines += later.lines
        self.mended |= later.mended
        self.largest_offset = max(self.largest_offset, later.largest_offset)
        self.rows += later.rows
        self.passed_over.update(later.passed_over)
        self.set_aside += later.set_aside
        self.times.update(later.times)
        self.examples = later.examples | self.examples
        self.mixed_tags |= later.mixed_tags
        self.machines |= later.machines
        self.sensors |= later.sensors if len(self.sensors) <= MOST_NAMES else {}
        self.details |= later.details
