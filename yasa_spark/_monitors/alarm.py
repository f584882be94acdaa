"""Replay one machine's alarms and regimes, block by block."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yasa_spark._alarms.budget import Budget
from yasa_spark._alarms.channels import PEAK, SUDDEN, Combiner
from yasa_spark._alarms.latch import Alarm, Latch, Signals
from yasa_spark._alarms.regimes import NO_REGIME, MachineRegimes
from yasa_spark._alarms.scope import for_machine
from yasa_spark._alarms.stops import MIN_SENSORS
from yasa_spark._alarms.stretches import LEARNING, NO_DATA, OFF, RUNNING, Stretches
from yasa_spark._blocks.grid import WINDOWS_PER_BLOCK
from yasa_spark._flags.evidence import EVIDENCE, FALLING, FIRM, MOVING, Kind, evidence_from
from yasa_spark._flags.rows import identifier, rows_from
from yasa_spark._model.model import THRESHOLD
from yasa_spark._monitors.contract import MachineContext, Rows, State
from yasa_spark._monitors.state import pack, unpack
from yasa_spark._reference.timing import Permissions, Timing
from yasa_spark._results import ALARMS, REGIMES
from yasa_spark._times import DAY

_MONTH = 30 * DAY
# Sensors follow a change of regime at their own pace, so their levels are not compared for this many windows.
_SETTLING_WINDOWS = 2
_CEILING = 2.0
_MIN_CONTEXT_WINDOWS = 72
_LASTING_ALARM_WINDOWS = 12


@dataclass
class _Progress:
    """``regime`` is the number of the machine's regime at the last step, and ``changed`` the step it came at."""

    sensors: np.ndarray = field(default_factory=lambda: np.zeros(0, str))
    regimes: MachineRegimes = field(default_factory=MachineRegimes)
    combiner: Combiner = field(default_factory=Combiner)
    budget: Budget = field(default_factory=Budget)
    latch: Latch = field(default_factory=Latch)
    stretches: Stretches = field(default_factory=Stretches)
    regime: int = NO_REGIME
    changed: int = -(2**60)


class MachineMonitor:
    """Each block is judged by what was learnt before it, and always at its full size, so cuts cannot matter."""

    def __init__(self, context: MachineContext, state: State | None) -> None:
        self._key = (context.platform, context.machine)
        self._timing = Timing.of(context.settings)
        self._permissions = Permissions(context.periods, self._timing.grid)
        chosen = for_machine(context.settings.alarm.weights, *self._key)
        self._weights = {**(context.weights or {}), **{each.sensor: each.weight for each in chosen}}
        self._gauges = [each.sensor for each in for_machine(context.settings.running.conditions, *self._key)]
        self._rarity = _MONTH / self._timing.grid.window / context.settings.alarm.false_alarms_per_month
        self._ceiling = max(1.0, _CEILING * context.settings.alarm.false_alarms_per_month**-0.25)
        self._now = unpack(_Progress, state) if state else _Progress()

    def advance(self, first: int, off: np.ndarray, evidence: Mapping[str, np.ndarray]) -> Rows:
        now, timing = self._now, self._timing
        alarms, regimes = [], []
        if len(now.stretches.rows) and now.stretches.rows[-1, 1] < first:
            now.stretches.extend(
                np.array([now.stretches.rows[-1, 1], first]), np.array([NO_DATA]), np.array([NO_REGIME])
            )
            now.combiner.forget()
        self._enrol(list(evidence))
        sensors = now.sensors.tolist()
        weights = np.array([self._weights.get(sensor, 1.0) for sensor in sensors])
        padded = -(-len(off) // timing.block) * timing.block
        silent = evidence_from(np.full(padded, np.nan))
        table = {name: np.tile(silent[name], (len(sensors), 1)) for name in EVIDENCE.names or ()}
        for row, sensor in enumerate(sensors):
            for name, values in table.items() if sensor in evidence else ():
                values[row, : len(off)] = evidence[sensor][name]
        for start in range(0, len(off), timing.block):
            part = slice(start, start + timing.block)
            cleared = self._advance_block(
                first + start, off[part], {name: values[:, part] for name, values in table.items()}, weights
            )
            alarms += [self._record(alarm, step) for alarm, step in cleared]
            if part.stop <= len(off):
                regimes += now.stretches.close(now.regimes, timing.grid, first + part.stop)
        return {"alarms": rows_from(ALARMS, alarms), "regimes": rows_from(REGIMES, regimes)}

    def provisional(self) -> Rows:
        alarm, stretches = self._now.latch.alarm, self._now.stretches.provisional(self._now.regimes, self._timing.grid)
        alarms = [self._record(alarm, None)] if alarm else []
        return {"alarms": rows_from(ALARMS, alarms), "regimes": rows_from(REGIMES, stretches)}

    def save(self) -> State:
        return pack(self._now)

    def _enrol(self, names: list[str]) -> None:
        now = self._now
        # A machine without a sensor gets a nameless one, so that no array is empty.
        new = sorted(set(names) - set(now.sensors.tolist())) or ([] if len(now.sensors) else [""])
        if new:
            now.sensors = np.append(now.sensors, new)
            now.regimes.widen(len(now.sensors))
            now.combiner.widen(len(now.sensors), self._timing.window)
            if now.latch.alarm:
                now.latch.alarm.widen(len(now.sensors))

    def _advance_block(
        self, first: int, off: np.ndarray, block: dict[str, np.ndarray], weights: np.ndarray
    ) -> list[tuple[Alarm, int]]:
        now, timing, length, width = self._now, self._timing, len(off), self._timing.window
        severity, levels = block["severity"].astype(np.float32), block["level"].copy()
        levels[weights == 0] = np.nan
        regime = now.regimes.match(levels)
        moving = (block["marks"] & MOVING > 0).sum(axis=0) >= max(2, 0.05 * len(weights))
        settled = self._settled(first, np.append(now.regimes.number, NO_REGIME)[regime], moving)
        deviation = now.regimes.deviations(levels, np.where(settled, regime, NO_REGIME), _MIN_CONTEXT_WINDOWS)
        deviation[block["marks"] & FIRM == 0] = np.nan
        combined = now.combiner.combine(
            severity, deviation, block["jolt"] * ~moving / np.float32(10), weights, self._rarity
        )

        learnable = self._permissions.learnable(first, timing.block)
        ratio = np.fmax.reduce(combined.ratios / now.budget.bars[:, None], axis=0)[:length]
        barred = learnable[:length] & self._permissions.has_trusted
        changing = (moving | self._stopping(severity, block["marks"] & FALLING > 0))[:length]
        onset = np.fmax(
            combined.onset / min(now.budget.bars[PEAK], self._ceiling),
            combined.ratios[SUDDEN] / now.budget.bars[SUDDEN],
        )
        signals = Signals(
            first,
            np.fmax(ratio, onset[:length]),
            onset[:length],
            combined.newcomer,
            off,
            barred,
            changing,
            combined.blame,
            combined.standing,
            block["kind"],
        )
        cleared, age = now.latch.advance(signals, timing)

        ends = np.minimum(np.arange(width, length + width, width), length) - 1
        familiar = ~np.isnan(np.append(now.regimes.adopted, np.nan)[regime]) | np.isnan(now.regimes.adopted).all()
        regime = regime[ends]
        if length == timing.block:
            taught = learnable[ends]
            is_calm = ~(severity[:, ends] >= THRESHOLD).any(axis=0)
            regime[taught] = now.regimes.learn(levels[:, ends[taught]], regime[taught], is_calm[taught], first + length)
            now.combiner.learn(np.where(learnable & (age < 0), combined.smooth, np.nan)[:, ends])
            # A lasting alarm is no chance event, so only what starts during it counts.
            ratios = np.where(age < _LASTING_ALARM_WINDOWS * width, combined.ratios, np.nan)
            ratios[PEAK], ratios[SUDDEN] = np.fmax(ratios[PEAK], combined.onset), combined.ratios[SUDDEN]
            now.budget.learn(
                np.where(learnable & ~changing & familiar, ratios, np.nan), self._rarity / WINDOWS_PER_BLOCK
            )
        self._note_states(first, ends, off, severity, block["kind"], regime)
        return cleared

    def _settled(self, first: int, numbers: np.ndarray, moving: np.ndarray) -> np.ndarray:
        """True at the steps by which the machine has been in its regime for a while."""
        now, steps = self._now, first + np.arange(len(numbers))
        changed = np.maximum.accumulate(
            np.where(moving | (numbers != np.append(now.regime, numbers[:-1])), steps, now.changed)
        )
        now.regime, now.changed = int(numbers[-1]), int(changed[-1])
        return steps - changed >= _SETTLING_WINDOWS * self._timing.window

    def _stopping(self, severity: np.ndarray, falling: np.ndarray) -> np.ndarray:
        """True while the machine may be coasting down to a stop."""
        judged = (~np.isnan(severity)).sum(axis=0)
        gauges = falling[np.isin(self._now.sensors, self._gauges)].any(axis=0) if self._gauges else False
        return gauges | (falling.sum(axis=0) >= np.maximum(MIN_SENSORS, 0.4 * judged))

    def _note_states(
        self, first: int, ends: np.ndarray, off: np.ndarray, severity: np.ndarray, kind: np.ndarray, regime: np.ndarray
    ) -> None:
        starts = ends - ends % self._timing.window
        marks = (off, ~np.isnan(severity).all(axis=0), (kind == Kind.LEARNING).any(axis=0))
        cases = [np.logical_or.reduceat(each[: len(off)], starts) for each in marks]
        states = np.select(cases, [OFF, RUNNING, LEARNING], NO_DATA)
        numbers = np.where(states == RUNNING, np.append(self._now.regimes.number, NO_REGIME)[regime], NO_REGIME)
        self._now.stretches.extend(first + np.append(starts, len(off)), states, numbers)

    def _record(self, alarm: Alarm, cleared: int | None) -> dict[str, Any]:
        grid, sensors = self._timing.grid, self._now.sensors.tolist()
        shares = [(sensors[index], share) for index, share in alarm.shares()]
        return {
            "alarm_id": identifier(*self._key, grid.start_of(alarm.raised)),
            "raised_ts": grid.start_of(alarm.raised),
            "cleared_ts": None if cleared is None else grid.start_of(cleared),
            "score": alarm.peak / (1 + alarm.peak),
            "shares": shares,
            "top_sensor": shares[0][0],
            "reason": alarm.reason(sensors),
            "is_provisional": cleared is None,
        }
