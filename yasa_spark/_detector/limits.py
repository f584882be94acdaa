"""Alarms on the fixed limits of a tag map. They need no learning, and heed neither the budget nor any verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.verdicts import LIMIT_PREFIX
from yasa_spark._detector import constants, reasons
from yasa_spark._detector.contract import MachineContext, Stops
from yasa_spark._detector.prediction import ABSURD, FROZEN, SOUND, Forecast
from yasa_spark._detector.rows import identifier
from yasa_spark._detector.timing import Timing

LIMIT = "limit"
_ABOVE, _BELOW = 1, -1


@dataclass
class Crossing:
    """One limit alarm, with its times in steps. It has gone ``size`` beyond the limit, on the ``side`` 1 or -1.

    ``peak`` is its distance from the usual reading over the limit's, and was ``known`` when it last ``worsened``.
    """

    sensor: str
    side: int
    onset: int
    raised: int
    reason: str
    part: str | None
    size: float = 0.0
    peak: float = 1.0
    known: float = 1.0
    worsened: int | None = None
    cleared: int | None = None
    ending: str | None = None

    def record(self, context: MachineContext) -> dict[str, Any]:
        """Its row of the alarms table."""
        steps = {"onset": self.onset, "raised": self.raised, "worsened": self.worsened, "cleared": self.cleared}
        grid = Grid.of(context.settings)
        return {
            **{f"{name}_ts": None if step is None else grid.start_of(step) for name, step in steps.items()},
            "alarm_id": LIMIT_PREFIX + identifier(*context.key, grid.start_of(self.raised), self.sensor, self.side),
            "score": self.peak / (1 + self.peak),
            "shares": [(self.sensor, 1.0)],
            "top_sensor": self.sensor,
            "reason": self.reason,
            "is_provisional": self.cleared is None,
            "ending": self.ending,
            "category": LIMIT,
            "size": self.side * self.size,
            "part": self.part,
        }


@dataclass(frozen=True)
class _Span:
    """One sensor's steps from ``first``. Its ``values`` and the ``limit`` are turned so that beyond is above.

    A step without a reading is NaN, and ``is_held`` if the one before stands in for it.
    """

    first: int
    limit: float
    values: np.ndarray
    is_held: np.ndarray
    is_broken: np.ndarray
    is_silenced: np.ndarray


@dataclass
class _Gauge:
    """One limit of one sensor. Its readings inside the limit add up to ``total`` over ``count`` steps.

    A reading beyond it has been waiting ``since`` a step. An alarm has been ``calm`` for some steps, and needs
    ``hold`` of them. The last one ``ended`` at that step.
    """

    sensor: str
    side: int
    total: float = 0.0
    count: int = 0
    value: float = math.nan
    since: int | None = None
    alarm: Crossing | None = None
    calm: int = 0
    hold: int = 0
    ended: int | None = None

    def advance(self, span: _Span, context: MachineContext, timing: Timing) -> list[Crossing]:
        """Gives the alarms that ended."""
        ended = []
        if self.alarm or self.since is not None or (span.values > span.limit).any():
            ended = [alarm for place in range(len(span.values)) if (alarm := self._step(span, place, context, timing))]
        elif len(read := span.values[~np.isnan(span.values)]):
            self.value = float(read[-1])
        inside = span.values[(span.values <= span.limit) & ~span.is_broken & ~span.is_silenced]
        self.total, self.count = self.total + float(inside.sum()), self.count + len(inside)
        return ended

    def end(self, step: int, ending: str) -> Crossing | None:
        alarm, self.alarm, self.since = self.alarm, None, None
        return alarm and replace(alarm, cleared=step, ending=ending)

    def _step(self, span: _Span, place: int, context: MachineContext, timing: Timing) -> Crossing | None:
        """A transmitter that sticks looks like a crossing at first. So one counts once the reading moves again, or has
        stood for a window without being taken for frozen."""
        now, before = span.first + place + 1, self.value
        self.value = before if math.isnan(span.values[place]) else float(span.values[place])
        if span.is_silenced[place]:
            return self.end(now, "unwatched")
        if span.is_broken[place]:
            self.since = None
        elif span.is_held[place]:
            if self.since is not None and (self.value != before or now - self.since > timing.window):
                self._raise(now, before, span.limit, context, timing)
            if self.alarm:
                return self._follow(self.alarm, now, span.limit, timing)
            if self.since is None and self.value > span.limit:
                self.since = now - 1
        return None

    def _raise(self, now: int, reading: float, limit: float, context: MachineContext, timing: Timing) -> None:
        """One that comes back within a block waits for twice that break before it clears, so spells are one event."""
        facts, onset = context.facts(self.sensor), self.since or 0
        sizes = self.side * reading, self.side * limit
        reason = reasons.crossing(self.sensor, *sizes, facts.unit, timing.grid.start_of(onset))
        self.alarm = Crossing(self.sensor, self.side, onset, now, reasons.in_part(reason, facts.part), facts.part)
        pause = 0 if self.ended is None or now - self.ended > timing.block else now - self.ended
        self.alarm.size, self.since, self.calm, self.hold = reading - limit, None, 0, max(timing.clear_after, 2 * pause)

    def _follow(self, alarm: Crossing, now: int, limit: float, timing: Timing) -> Crossing | None:
        """It clears once the readings have stayed out of the dead band for long enough."""
        room = max(limit - self.total / self.count, 0) if self.count else 0.0
        alarm.size = max(alarm.size, self.value - limit)
        alarm.peak = max(alarm.peak, 1 + alarm.size / room if room else 1)
        if now - alarm.raised <= timing.window:
            alarm.known = alarm.peak
        elif alarm.peak >= constants.WORSE * alarm.known:
            alarm.known, alarm.worsened = alarm.peak, now
        self.calm = self.calm + 1 if self.value <= limit - constants.DEAD_BAND * room else 0
        if self.calm < self.hold:
            return None
        self.ended = now
        return self.end(now, "recovered")


@dataclass
class LimitWatch:
    gauges: list[_Gauge] = field(default_factory=list)

    def advance(
        self, context: MachineContext, steps: Mapping[str, Steps], stops: Stops, forecasts: Mapping[str, Forecast]
    ) -> list[Crossing]:
        """The alarms that ended in this piece, and then those that are up at its end."""
        first, timing, found = next(iter(steps.values())).first, Timing.of(context.settings), []
        for part, in_force in context.stretches(first, first + len(stops)):
            limits = _limits_of(in_force, steps)
            found += self._keep_to(limits, first + part.start)
            is_still = _is_still(steps, part) if any(side == _BELOW for _, side in limits) else None
            for start in range(part.start - part.start % timing.block, part.stop, timing.block) if limits else ():
                block = slice(max(start, part.start), min(start + timing.block, part.stop))
                for gauge in self.gauges:
                    own = steps[gauge.sensor], forecasts[gauge.sensor].steps.marks
                    span = _span(*own, block, gauge.side, limits[gauge.sensor, gauge.side])
                    if is_still is not None and gauge.side == _BELOW:
                        span = _silenced(span, gauge, stops[block], is_still[block.start - part.start :])
                    found += gauge.advance(span, in_force, timing)
        return found + [replace(gauge.alarm) for gauge in self.gauges if gauge.alarm]

    def _keep_to(self, limits: Mapping[tuple[str, int], float], step: int) -> list[Crossing]:
        """Have a gauge for each of the ``limits``. The alarm of one that was taken away has settled."""
        known = {(gauge.sensor, gauge.side): gauge for gauge in self.gauges}
        self.gauges = [known.pop(key, _Gauge(*key)) for key in limits]
        return [alarm for gauge in known.values() if (alarm := gauge.end(step + 1, "settled"))]


def _limits_of(context: MachineContext, steps: Mapping[str, Steps]) -> dict[tuple[str, int], float]:
    return {
        (sensor, side): limit
        for sensor, facts in sorted(context.tags.items())
        for side, limit in ((_ABOVE, facts.alarm_above), (_BELOW, facts.alarm_below))
        if limit is not None and sensor in steps
    }


def _span(steps: Steps, marks: np.ndarray, part: slice, side: int, limit: float) -> _Span:
    """A step's furthest reading counts. A sentinel is known without the sensor's history, as at its first readings."""
    extremes, marks = (steps.high if side == _ABOVE else steps.low)[part].astype(np.float64), marks[part]
    is_read = steps.count[part] > 0
    is_broken = (
        (marks & (FROZEN | ABSURD) > 0) | np.isin(extremes, constants.SENTINELS) | (steps.bad[part] > 0) & ~is_read
    )
    values = np.where(is_read & ~is_broken, side * extremes, np.nan)
    return _Span(steps.first + part.start, side * limit, values, marks & SOUND > 0, is_broken, np.zeros_like(is_read))


def _is_still(steps: Mapping[str, Steps], part: slice) -> np.ndarray:
    """True where so many sensors read exactly zero that the machine may be at rest."""
    return np.mean([own.mean[part] == 0 for own in steps.values()], axis=0) >= constants.TRIP_SHARE


def _silenced(span: _Span, gauge: _Gauge, stops: Stops, is_still: np.ndarray) -> _Span:
    """A low limit is silent in a stop, and raises nothing while the machine runs down.

    A history that begins at rest is not known to be a stop until the first start. So until the sensor has been inside
    its limit, zeros silence it too.
    """
    was_inside = np.logical_or.accumulate(span.values <= span.limit) | (gauge.count > 0)
    is_at_rest = is_still[: len(stops)] | (np.abs(span.values) < constants.AT_REST * -span.limit)
    return replace(span, is_silenced=stops.off | (is_at_rest & ~was_inside), is_broken=span.is_broken | stops.coasting)
