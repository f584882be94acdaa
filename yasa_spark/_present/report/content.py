"""What a report shows. Times are microseconds since 1970 UTC."""

from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.verdicts import FALSE, REAL


class Cell(IntEnum):
    """What a sensor did during one cell of the heat map."""

    NO_DATA = 0
    LEARNING = 1
    OFF = 2
    USUAL = 3
    FLAGGED_ONCE = 4
    FLAGGED = 5
    SENSOR_FAULT = 6
    ERROR = 7
    CONTEXT = 8


@dataclass(frozen=True)
class Unwatched:
    """A sensor that is not being judged. ``since`` is None if it never was."""

    sensor: str
    status: str
    since: int | None
    reason: str | None


@dataclass(frozen=True)
class RegimeSpan:
    start: int
    end: int
    state: str
    regime: int | None


@dataclass(frozen=True)
class HeatMap:
    """A row of ``cells`` for each sensor, most flagged first. Column i begins at ``start + i * width``."""

    start: int
    width: int
    sensors: list[str]
    cells: np.ndarray


@dataclass(frozen=True)
class Trace:
    """One sensor from ``start`` to ``end``, thinned for drawing.

    ``readings`` has ts, mean, low and high. ``windows`` has start, end, status, is_anomaly, expected,
    expected_low, expected_high and reason. ``segments`` has start, end, slope (a second) and intercept.
    """

    start: int
    end: int
    readings: pd.DataFrame
    windows: pd.DataFrame
    segments: pd.DataFrame


@dataclass(frozen=True)
class AlarmSummary:
    alarm_id: str
    raised: int
    cleared: int | None
    score: float
    reason: str | None
    shares: dict[str, float]
    ending: str | None = None
    onset: int | None = None
    damaged: int | None = None
    worsened: int | None = None
    condition: str | None = None
    category: str | None = None
    part: str | None = None
    is_seen: bool = False
    shelved_until: int | None = None

    @property
    def is_damage(self) -> bool:
        return self.damaged is not None


@dataclass(frozen=True)
class UnalarmedFlag:
    """A row of the view unalarmed_flags."""

    start: int
    end: int
    reason: str
    sensor: str


@dataclass(frozen=True)
class Answer:
    """A row of feedback that is in force, with what it does. ``subject`` names what it is about."""

    verdict: str
    start: int
    end: int | None
    note: str | None
    given: int | None
    alarm_id: str | None
    author: str | None = None
    effect: str = ""
    subject: str = ""
    sensors: tuple[str, ...] = ()


@dataclass(frozen=True)
class TagNotes:
    """What a tag map or an export says of a sensor."""

    unit: str | None = None
    part: str | None = None
    alarm_above: float | None = None
    alarm_below: float | None = None
    limit_value: float | None = None


@dataclass(frozen=True)
class SlowChange:
    """A row of the view trends, with its ``daily`` means if the machine has a page."""

    sensor: str
    is_ongoing: bool
    start: int
    end: int
    change: float
    rate_per_day: float | None
    level: float
    unit: str | None
    limit_value: float | None
    limit_earliest: int | None
    limit_latest: int | None
    explained_by: list[str]
    daily_from: int
    daily: list[float | None] | None


@dataclass(frozen=True)
class Explanation:
    """An alarm's leading sensors around it, the first over the whole period, and the sensors that explain that one."""

    traces: dict[str, Trace]
    history: Trace
    predictors: dict[str, Trace] = field(default_factory=dict)


@dataclass
class MachineSummary:
    """A machine from ``start`` to ``end``, whose data begin at ``first``. Alarms are newest first.

    ``idle_count`` of the unwatched sensors are stopped or are context. ``watched_share`` is the share of recent time
    that was judged, and ``not_judged`` says why the rest was not. The ``open_alarms`` have damage first, and then the
    most severe. ``unalarmed`` has the latest of the ``unalarmed_count`` flagged stretches that raised no alarm.
    """

    platform: str
    name: str
    start: int
    end: int
    sensors: int
    state: str | None
    regime: int | None
    is_silent: bool
    unwatched_count: int
    unwatched: list[Unwatched]
    alarm_count: int
    recent_alarm_count: int
    open_alarms: list[AlarmSummary]
    idle_count: int = 0
    watched_share: float = 0.0
    not_judged: str = ""
    last_good: int | None = None
    alarms: list[AlarmSummary] = field(default_factory=list)
    stretches: list[RegimeSpan] = field(default_factory=list)
    heat_map: HeatMap | None = None
    explanations: dict[str, Explanation] = field(default_factory=dict)
    histories: dict[str, Trace] = field(default_factory=dict)
    tags: dict[str, TagNotes] = field(default_factory=dict)
    answers: list[Answer] = field(default_factory=list)
    real_count: int = 0
    reviewed_count: int = 0
    slow_changes: list[SlowChange] = field(default_factory=list)
    is_young: bool = False
    unalarmed: list[UnalarmedFlag] = field(default_factory=list)
    unalarmed_count: int = 0
    first: int = 0
    sensor_names: list[str] = field(default_factory=list)

    @property
    def key(self) -> MachineKey:
        return self.platform, self.name

    @property
    def is_damaged(self) -> bool:
        return any(alarm.is_damage for alarm in self.open_alarms)

    def tag(self, sensor: str) -> TagNotes:
        return self.tags.get(sensor, TagNotes())

    def answers_to(self, alarm: AlarmSummary) -> list[Answer]:
        return [answer for answer in self.answers if answer.alarm_id == alarm.alarm_id]

    def verdict_on(self, alarm: AlarmSummary) -> Answer | None:
        return next((answer for answer in self.answers_to(alarm) if answer.verdict in (REAL, FALSE)), None)

    def over(self, start: int, end: int) -> "MachineSummary":
        """A copy for another span of time, to which the queries can add what happened then."""
        lists, maps = ("stretches", "slow_changes", "unalarmed"), ("explanations", "histories")
        empty: dict[str, Any] = {name: [] for name in lists} | {name: {} for name in maps}
        return replace(self, start=start, end=end, heat_map=None, unalarmed_count=0, **empty)


@dataclass(frozen=True)
class SensorView:
    """One sensor over a span, with the range of its ``baseline`` for damage and the same tag on its ``sisters``."""

    name: str
    trace: Trace | None = None
    baseline: tuple[float, float] | None = None
    sisters: dict[MachineKey, Trace] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """The ``machines`` that most need attention, in that order, out of ``machine_count``."""

    machines: list[MachineSummary]
    machine_count: int
    window: int
    run_finished: int
    warnings: tuple[str, ...] = ()
    feedback_command: str = "yasa feedback --out DIR"
