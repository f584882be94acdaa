"""Judge a span of whole windows with one model."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from yasa_spark._flags.evidence import FALLING, FIRM, MOVING, Kind, Status, evidence_from
from yasa_spark._flags.holding import Held
from yasa_spark._flags.kinds import LOOK_BACK, describe
from yasa_spark._flags.rows import Verdicts
from yasa_spark._model.features import average, measure, trailing
from yasa_spark._model.horizons import remembered
from yasa_spark._model.model import THRESHOLD, Model, Past
from yasa_spark._reference.character import ABSURD_FACTOR
from yasa_spark._reference.cycle import cycle_at
from yasa_spark._reference.timing import Timing
from yasa_spark._reference.trail import Trail, Unrest

_NEAR = 6.0
_NOTABLE = 5.0
_FIRM_DOUBT = 1.2


@dataclass(frozen=True)
class Judge:
    """A model, the sensor's everyday unrest, and the origin of the evidence's levels."""

    model: Model
    unrest: Unrest
    origin: float


@dataclass(frozen=True)
class Judgement:
    """``levels``, ``shifts`` and ``shapes`` have an entry a window. ``absurd`` and ``frozen`` have one a step."""

    verdicts: Verdicts
    evidence: np.ndarray
    levels: np.ndarray
    shifts: np.ndarray
    shapes: np.ndarray
    absurd: np.ndarray
    frozen: np.ndarray


def judge_span(held: Held, first: int, judge: Judge | None, timing: Timing, trail: Trail) -> Judgement:
    """Judge the windows from step ``first``. ``held`` also holds the window less one step that comes before them."""
    width = timing.window
    length = len(held) - width + 1
    ends = np.minimum(np.arange(width, length + width, width), length) - 1
    if judge is None:
        return _unjudged(held, ends, width)
    baseline = judge.model.baseline
    cycle = cycle_at(baseline.cycle, np.arange(first - width + 1, first + length), timing.grid)
    size = float(np.abs(baseline.center).max() + baseline.step_scale.max())
    absurd = held.absurd | (np.abs(held.extreme) > (np.inf if baseline.character.is_idle else ABSURD_FACTOR * size))
    frozen = (held.stuck >= baseline.character.frozen_after) & ~np.isnan(held.value)
    unusable = absurd | held.off
    if frozen.any():
        # A sensor stuck far from every regime may be pinned there by a real fault, so the machine still hears of it.
        slack = _NEAR * np.hypot(baseline.level_scale, baseline.step_scale).max() + np.abs(baseline.cycle).max(
            initial=0
        )
        near = np.abs(held.value - baseline.center[baseline.regime_of(held.value)]) < slack
        unusable |= frozen & (near | (held.stuck > timing.adoption))
    values = np.where(unusable, np.nan, held.value - cycle)

    bands = trailing(held.band, width)
    band, burst = (average(bands), reduce(np.maximum, bands)) if held.band.any() else (bands[0], bands[0])
    seen = measure(trailing(values, width), band, burst)
    found = judge.model.assess(seen, judge.unrest, Past(trail.shifts, width))
    severity = np.where(np.isnan(seen.level), np.nan, found.severity)
    evidence = evidence_from(severity)
    evidence["kind"] = Kind.NONE
    if not baseline.character.is_discrete:
        evidence["level"] = seen.level - judge.origin
        jolt = seen.late_jump * (10 / judge.model.move_scale)
        evidence["jolt"] = np.where(np.isnan(severity) | found.moving, 0, np.minimum(jolt, 255))
        falling = values[width - 3 : -2] - seen.last > 2 * baseline.step_scale[found.regime]
        evidence["marks"] = (
            FALLING * falling + MOVING * found.moving + FIRM * (baseline.doubt < _FIRM_DOUBT)[found.regime]
        )

    # A window's verdict is that of its last judged step.
    last = np.maximum.accumulate(np.where(np.isnan(severity), -1, np.arange(length)))[ends]
    verdicts = _statuses(held, ends, width, absurd, frozen, Status.SCORED, last >= np.arange(0, length, width))
    scored = verdicts.status == Status.SCORED
    at = last[scored]
    usual_cycle = average([each[at] for each in trailing(cycle, width)])
    expected = baseline.center[found.regime[at]] + usual_cycle
    tolerance = THRESHOLD * judge.model.boundary.stretch * baseline.level_scale[found.regime[at]]
    verdicts.severity[scored], verdicts.observed[scored] = severity[at], seen.level[at] + usual_cycle
    verdicts.expected[scored] = expected
    verdicts.low[scored] = expected - tolerance * judge.model.below[0]
    verdicts.high[scored] = expected + tolerance * judge.model.above[0]
    levels = np.where(scored, seen.level[last] - judge.origin, np.nan).astype(np.float32)

    # Each flagged window is described, and so is the first notable step of any window, for an alarm raised there.
    flagged, notable = np.flatnonzero(verdicts.severity >= THRESHOLD), np.flatnonzero(severity >= _NOTABLE)
    if len(notable):
        onsets = notable[np.diff(notable // width, prepend=-1) > 0]
        at = np.append(last[flagged], onsets)
        inside = at[:, None] + np.arange(width)
        history = np.append(trail.levels[-LOOK_BACK:], levels).astype(np.float64) + judge.origin
        history -= baseline.center[baseline.regime_of(history)]
        before = history[at[:, None] // width + np.arange(LOOK_BACK)]
        extremes = (held.extreme - cycle)[inside]
        told = describe(values[inside], extremes, before, seen.take(at), found.take(at), judge.model)
        count = len(flagged)
        lift = np.where(told.is_size[:count], 0.0, usual_cycle[np.cumsum(scored)[flagged] - 1])
        verdicts.kind[flagged] = told.kind[:count]
        verdicts.observed[flagged] = told.observed[:count] + lift
        verdicts.expected[flagged] = told.expected[:count] + lift
        evidence["kind"][onsets] = told.kind[count:]
    shifts, shapes = remembered(found.shift[ends]), np.where(scored, found.shape[last], np.nan)
    return Judgement(verdicts, evidence, levels, shifts, shapes, absurd[width - 1 :], frozen[width - 1 :])


def _unjudged(held: Held, ends: np.ndarray, width: int) -> Judgement:
    frozen = np.zeros(len(held), bool)
    has_value = np.logical_or.reduceat(~np.isnan(held.value[width - 1 :]), ends - ends % width)
    verdicts = _statuses(held, ends, width, held.absurd, frozen, Status.LEARNING, has_value)
    evidence = evidence_from(np.full(len(held) - width + 1, np.nan))
    evidence["kind"][~np.isnan(held.value[width - 1 :])] = Kind.LEARNING
    levels = np.full(len(ends), np.nan, np.float32)
    return Judgement(
        verdicts, evidence, levels, remembered(levels), levels, held.absurd[width - 1 :], frozen[width - 1 :]
    )


def _statuses(
    held: Held, ends: np.ndarray, width: int, absurd: np.ndarray, frozen: np.ndarray, usual: Status, usable: np.ndarray
) -> Verdicts:
    """Each window's status. A window that cannot be judged because of the steps just before it shares their reason."""
    starts, verdicts = ends - ends % width, Verdicts.blank(len(ends))
    if usable.all() and not (absurd | frozen | held.off).any():
        verdicts.status[:] = usual
        return verdicts

    def touched(marks: np.ndarray) -> np.ndarray:
        if not marks.any():
            return np.zeros(len(ends), bool)
        total = np.append(0, np.cumsum(marks))
        return total[ends + width] > total[np.where(usable, starts + width - 1, ends)]

    is_absurd, is_frozen, is_bad = touched(absurd), touched(frozen), touched(held.bad) & ~usable
    verdicts.status[:] = np.select(
        [touched(held.off), is_absurd | is_frozen | is_bad, usable],
        [Status.OFF, Status.SENSOR_FAULT, usual],
        Status.NO_DATA,
    )
    kind = np.select([is_absurd, is_frozen, ~usable], [Kind.ABSURD, Kind.FROZEN, Kind.DROPOUT], Kind.NONE)
    verdicts.kind[:] = np.where(verdicts.status == Status.OFF, Kind.NONE, kind)
    stuck = verdicts.kind == Kind.FROZEN
    if stuck.any():
        latest = np.maximum.accumulate(np.where(frozen, np.arange(len(frozen)), 0))
        verdicts.observed[stuck] = held.value[latest[ends[stuck] + width - 1]]
    return verdicts
