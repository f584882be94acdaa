"""The detector with one part switched off or replaced, and a replay that shares the stages left alone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from yasa_spark._detector import constants
from yasa_spark._detector.alarms import budget
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import Series, blocks_of, tables_of
from yasa_spark._detector.sensor import svm
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.judging import Judgement
from yasa_spark._detector.sensor.segments import SegmentLog
from yasa_spark._detector.stages.alarms import raise_alarms
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.stages.records import FAILURE, Record
from yasa_spark._detector.stages.sensors import judge_sensor
from yasa_spark._detector.stops.levels import RunningLevels
from yasa_spark._series.segmentation import Segment

MACHINE, SENSOR, ALARM = range(3)
NEVER = 10**9
_review = ScoreHistory.review


@dataclass(frozen=True)
class Variant:
    """The first ``stage`` that it changes, other values for constants, and attributes to replace."""

    stage: int
    values: dict[str, Any] = field(default_factory=dict)
    patches: tuple[tuple[Any, str, Any], ...] = ()

    @contextmanager
    def applied(self) -> Iterator[None]:
        with ExitStack() as stack:
            for patch in (*((constants, name, value) for name, value in self.values.items()), *self.patches):
                stack.enter_context(mock.patch.object(*patch))
            yield


class _Radius(svm.Boundary):
    """Stands in for the SVM: the plain length of the deviations."""

    def distance(self, points: np.ndarray) -> np.ndarray:
        return np.sqrt((points**2).sum(axis=0))


def _no_svm(points: np.ndarray, kernel: str, nu: float, gamma: float) -> svm.Boundary:
    return _Radius(kernel, nu, gamma, np.zeros((0, 1)), np.zeros(0), np.zeros(0), 1.0)


def _in_chunks(length: int) -> Callable[..., Segment | None]:
    """A review that cuts the levels every so many windows, where YASA would cut at their changes."""

    def chunks(levels: np.ndarray) -> list[Segment]:
        starts = range(0, max(len(levels) - constants.SEGMENT_WINDOWS, 0) + 1, length)
        return [line(levels, start, stop) for start, stop in zip(starts, [*starts[1:], len(levels)], strict=True)]

    def line(levels: np.ndarray, start: int, stop: int) -> Segment:
        slope, intercept = np.polyfit(np.arange(stop - start), levels[start:stop], 1) if stop > start + 1 else (0, 0)
        return Segment(start, stop, stop - start, slope, intercept, np.nan, np.nan)

    return lambda history, _, *terms: _review(history, chunks, *terms)


def _method(stage: int, owner: Any, name: str, stand_in: Callable[..., Any]) -> Variant:
    return Variant(stage, patches=((owner, name, stand_in),))


VARIANTS = {
    "default": Variant(ALARM),
    "YASA: fixed chunks": _method(SENSOR, ScoreHistory, "review", _in_chunks(24)),
    "SVM: plain distance": _method(SENSOR, svm, "fit_boundary", _no_svm),
    "regression": Variant(MACHINE, {"FULLY_EXPLAINED": NEVER}),
    "stop detection": _method(MACHINE, RunningLevels, "verdicts", lambda _, values: np.zeros(values.shape[1])),
    "thermal lag": Variant(MACHINE, {"LAG_WINDOWS": 1e-3}),
    "daily cycle": Variant(MACHINE, {"CYCLE_DAYS": NEVER}),
    "long memory": Variant(MACHINE, {"MEMORY_WINDOWS": (100, 100)}),
    "young ridge": Variant(MACHINE, {"YOUNG_RIDGE": 0.0}),
    "shrinkage": Variant(MACHINE, {"FULLY_EXPLAINED": 1e-9}),
    "elimination": Variant(MACHINE, {"SUSPECT_ROUNDS": 0}),
    "whole machine": Variant(MACHINE, {"ELSEWHERE": NEVER}),
    "suspects kept out": Variant(MACHINE, {"SUSPECT_HISTORY": -1.0}),
    "offsets": Variant(MACHINE, {"ABRUPT": -NEVER}),
    "offsets of steps alone": Variant(MACHINE, {"ABRUPT": NEVER}),
    "siblings": Variant(MACHINE, {"SIBLING_CORRELATION": 2.0}),
    "widening": Variant(MACHINE, {"LEVERAGE": 0.0, "EXTRAPOLATION": 0.0}),
    "lasting leverage": Variant(MACHINE, {"LEVERAGE_WINDOWS": NEVER}),
    "fast moves": Variant(MACHINE, {"HASTE": 0.0}),
    "horizons": Variant(SENSOR, {"HORIZON_SPANS": NEVER}),
    "horizon gain": Variant(SENSOR, {"HORIZON_GAIN": 1.0}),
    "short reference": Variant(SENSOR, {"SHORT_REFERENCE": 0.0}),
    "material floor": Variant(SENSOR, {"MATERIAL": 0.0}),
    "sensor's events": Variant(SENSOR, {"EVENT_MARGIN": 0.0}),
    "slow drifts": Variant(SENSOR, {"STEADY": NEVER}),
    "never seen": _method(SENSOR, Judgement, "_never_seen", lambda judgement: np.zeros(len(judgement._span), bool)),
    "durations": Variant(ALARM, {"DURATIONS": (0,)}),
    "machine's events": Variant(ALARM, {"RESTLESS": NEVER}),
    "tail": Variant(ALARM, {"BUDGET_SHARE": NEVER}),
    "marginal alarms": Variant(ALARM, {"MARGINAL_ALARMS": NEVER}),
    "staying up": _method(ALARM, budget, "still_up", lambda ratios, _: ratios),
    "joint": Variant(ALARM, {"JOINT": 0.0}),
    "repeats": Variant(ALARM, {"REPEAT_DAYS": 0}),
}


def alarms_by_variant(context: MachineContext, series: Series, names: Sequence[str]) -> dict[str, pd.DataFrame]:
    """One machine's alarms under each of these VARIANTS. No alarm depends on the segments table, so it is not made."""
    blocks = blocks_of(context, series)
    plan = {context.key: MachinePlan(context, None, blocks[-1].block)}

    def judge(dealt: list[Record]) -> list[Record]:
        by_sensor = defaultdict(list)
        for record in dealt:
            by_sensor[record.sensor].append(record)
        judged = by_sensor.pop(None)
        with mock.patch.object(SegmentLog, "advance", lambda *_: []):
            judged += [record for records in by_sensor.values() for record in judge_sensor(plan, records)]
        if failed := [record.data.decode() for record in judged if record.kind == FAILURE]:
            raise RuntimeError(failed[0])
        return sorted(judged, key=lambda record: record.block)

    stages = [lambda records: list(deal_pieces(plan, records)), judge, lambda each: list(raise_alarms(plan, each))]
    inputs, found = [blocks], {}
    for name in names:
        variant = VARIANTS[name]
        while len(inputs) <= variant.stage:
            inputs.append(stages[len(inputs) - 1](inputs[-1]))
        records = inputs[variant.stage]
        with variant.applied():
            for stage in stages[variant.stage :]:
                records = stage(records)
        found[name] = tables_of([record for record in records if record.kind == "alarms"])["alarms"].to_pandas()
    return found


def micros(times: Any) -> np.ndarray:
    return pd.DatetimeIndex(times).as_unit("us").asi8


def is_up(alarms: pd.DataFrame, times: np.ndarray) -> np.ndarray:
    """True at the times, in microseconds, at which an alarm has been raised and not cleared."""
    raised, cleared = np.sort(micros(alarms.raised_ts)), np.sort(micros(alarms.cleared_ts.dropna()))
    return np.searchsorted(raised, times, "right") > np.searchsorted(cleared, times, "right")
