"""What the Spark stages and the numerics promise each other.

A monitor is fed a history in time order, in pieces. Each piece starts on a block boundary and holds whole blocks,
except that the very last may end on any step. A piece starts where the one before ended or, after a long silence
of the whole machine, later. Three things hold for every monitor:

- Output for a step depends on nothing after that step.
- Where the history is cut into pieces changes no bit of the output.
- A monitor built from ``save()`` goes on as the saved one would have. ``save()`` is called on block boundaries only.

A run that resumes at time T replaces the flags with ``start_ts >= T``, the models with ``valid_from >= T``, the
alarms with ``cleared_ts > T`` and the other tables' rows with ``closed_ts > T``, and all provisional rows. So a
piece from T to U returns exactly the rows with ``T <= start_ts < U``, ``T <= valid_from < U``, ``T < cleared_ts <= U``
and ``T < closed_ts <= U``. The one exception is a skipped silence: it is reported when the piece after it arrives,
with T taken as the start of the silence, and each sensor gets one ``no_data`` flag that spans it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Protocol

import numpy as np
import pyarrow as pa

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.periods import Period
from yasa_spark._core.settings import Settings
from yasa_spark._core.settings.scope import for_machine
from yasa_spark._core.tags import NO_FACTS, TagFacts
from yasa_spark._core.verdicts import Verdict
from yasa_spark._detector.arrays import Columns
from yasa_spark._detector.evidence import Evidence
from yasa_spark._detector.prediction import Forecast
from yasa_spark._detector.roles import Role, Side, role_given

# What `codec.dump` makes of a monitor's state.
State = bytes
# Rows by table name, with the columns of `_core.results` less the key. Empty tables may be left out.
Rows = dict[str, pa.Table]


@dataclass(frozen=True)
class Amendment:
    """The settings and tags that were put in force from a ``time`` on."""

    time: int
    settings: Settings
    tags: Mapping[str, TagFacts]


@dataclass(frozen=True)
class MachineContext:
    """What is known of a machine besides its readings.

    ``tags`` come from a tag map or an export, and their weights yield to the settings. Both hold until the first of
    the ``amendments``. Monitors take one up with the next block. What decides on an alarm follows it to the step.
    """

    platform: str
    machine: str
    settings: Settings
    periods: tuple[Period, ...] = ()
    tags: Mapping[str, TagFacts] = field(default_factory=dict)
    verdicts: tuple[Verdict, ...] = ()
    amendments: tuple[Amendment, ...] = ()

    @property
    def key(self) -> tuple[str, str]:
        return self.platform, self.machine

    def at(self, time: int) -> "MachineContext":
        """As it stands at a time, with the amendments that are still to come. It is itself if none is due."""
        if not (due := [each for each in self.amendments if each.time <= time]):
            return self
        return replace(self, settings=due[-1].settings, tags=due[-1].tags, amendments=self.amendments[len(due) :])

    def stretches(self, first: int, stop: int) -> list[tuple[slice, "MachineContext"]]:
        """The steps from ``first`` to ``stop``, counted from the first, in stretches with what is in force in each."""
        grid = Grid.of(self.settings)
        turns = (-grid.step_at(-each.time) for each in self.amendments)
        edges = pairwise(sorted({first, stop, *(step for step in turns if first < step < stop)}))
        return [(slice(start - first, end - first), self.at(grid.start_of(start))) for start, end in edges]

    def facts(self, sensor: str) -> TagFacts:
        return self.tags.get(sensor, NO_FACTS)

    def kinds(self, sensors: Sequence[str]) -> list[str | None]:
        """Each sensor's stated kind, if any. Causes, such as load and weather, are of the kind context."""
        causes = {each.sensor for each in for_machine(self.settings.detector.context, *self.key)}
        return ["context" if name in causes or self.facts(name).is_cause else self.facts(name).kind for name in sensors]

    def roles(self, sensors: Sequence[str]) -> np.ndarray:
        """Each sensor's Role. A context tag is a setting, whatever its name says."""
        found = (
            Role.SETTING if kind == "context" else role_given(name, self.facts(name))
            for name, kind in zip(sensors, self.kinds(sensors), strict=True)
        )
        return np.fromiter(found, np.int8, len(sensors))

    def harmful(self, sensors: Sequence[str]) -> np.ndarray:
        """Each sensor's harmful Side."""
        has_normal_period = any(period.kind == "normal" for period in self.periods)
        stated = (self.facts(name).harmful for name in sensors)
        found = (
            Side[side.upper()] if side else Role(role).harmful(has_normal_period)
            for side, role in zip(stated, self.roles(sensors).tolist(), strict=True)
        )
        return np.fromiter(found, np.int8, len(sensors))

    def least_changes(self, sensors: Sequence[str]) -> np.ndarray:
        return np.array([self.facts(sensor).min_change or 0.0 for sensor in sensors])

    def weights_of(self, sensors: Sequence[str]) -> np.ndarray:
        chosen = {each.sensor: each.weight for each in for_machine(self.settings.alarm.weights, *self.key)}
        weights = (chosen.get(sensor, self.facts(sensor).weight) for sensor in sensors)
        return np.array([1.0 if weight is None else weight for weight in weights], np.float32)


@dataclass(frozen=True)
class Stops(Columns):
    """An entry a step: ``off`` while stopped or starting up, and ``coasting`` while the machine may be running down.

    At a ``first_start`` it turns out that the machine has only been seen at rest so far, and learning begins again.
    """

    off: np.ndarray
    coasting: np.ndarray
    first_start: np.ndarray

    @classmethod
    def none(cls, length: int) -> "Stops":
        return cls(*np.zeros((3, length), bool))


@dataclass(frozen=True)
class Tuning:
    """SVM parameters for the models of one sensor that are trained at or after ``valid_from``."""

    valid_from: int
    nu: float
    gamma: float


class StopMonitor(Protocol):
    """Decides when a machine is stopped. Built as ``stop_monitor(context, state)``."""

    def advance(self, first: int, length: int, means: Mapping[str, np.ndarray]) -> Stops:
        """``means`` has every sensor that the machine has had so far."""

    def save(self) -> State: ...


class ExpectedMonitor(Protocol):
    """Predicts each sensor from the others. Built as ``expected_monitor(context, state)``."""

    def advance(self, steps: Mapping[str, Steps], stops: Stops) -> dict[str, Forecast]:
        """``steps`` has every sensor that the machine has had so far, and may go on beyond ``stops``."""

    def save(self) -> State: ...


class SensorMonitor(Protocol):
    """Segments, learns and judges one sensor. Built as ``sensor_monitor(context, sensor, tunings, state)``."""

    def advance(self, steps: Steps, off: np.ndarray, forecast: Forecast) -> tuple[Rows, Evidence]:
        """The flags, models and closed segments, and the evidence for the machine."""

    def provisional(self) -> Rows:
        """The segments that are still open. Leaves the monitor unchanged."""

    def save(self) -> State: ...


class AlarmMonitor(Protocol):
    """Turns the sensors' evidence into alarms and machine regimes. Built as ``alarm_monitor(context, state)``."""

    def advance(self, first: int, off: np.ndarray, evidence: Mapping[str, Evidence]) -> Rows:
        """The alarms and regimes that ended. A sensor is missing from ``evidence`` until the block of its first
        reading and after it has failed; the set of sensors changes only between pieces."""

    def provisional(self) -> Rows:
        """The open alarm and the current regime. Leaves the monitor unchanged."""

    def save(self) -> State: ...
