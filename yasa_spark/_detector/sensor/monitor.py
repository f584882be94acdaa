"""Replay one sensor: judge each span with the model in force, then review what was seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import MODELS, SEGMENTS
from yasa_spark._detector import codec, constants
from yasa_spark._detector.arrays import forward_fill
from yasa_spark._detector.contract import MachineContext, Rows, State, Tuning
from yasa_spark._detector.evidence import Evidence, Status
from yasa_spark._detector.feedback.actions import actions_of
from yasa_spark._detector.feedback.sensor import SensorFeedback, awaits_regression
from yasa_spark._detector.prediction import (
    ABSURD,
    BEYOND,
    COASTING,
    FROZEN,
    SOUND,
    STALLED,
    Forecast,
    Hindcast,
    Readings,
    SignalType,
    readings_of,
)
from yasa_spark._detector.rows import Verdicts, flag_rows, model_id, rows_from, silence_row
from yasa_spark._detector.sensor import verdicts
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.judging import Judgement, Span
from yasa_spark._detector.sensor.model import Model, TrainingContext
from yasa_spark._detector.sensor.segments import SegmentLog
from yasa_spark._detector.sensor.windows import (
    LEVEL,
    ROWS,
    STATISTICS,
    Residuals,
    Statistics,
    no_residuals,
    residuals_of,
)
from yasa_spark._detector.timing import Permissions, Timing
from yasa_spark._series.segmentation import segmenter


@dataclass
class _Progress:
    """All that a checkpoint holds.

    ``tail`` has the residuals that the next window reaches back to, and ``recent`` the statistics of the latest judged
    windows. ``due`` is the step of the next regular review, and ``unsettled`` counts towards an early one.
    ``announced`` is false until the model has its row.
    """

    tail: Residuals
    recent: np.ndarray = field(default_factory=lambda: np.zeros((ROWS, 0), np.float32))
    recent_windows: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    history: ScoreHistory = field(default_factory=ScoreHistory)
    segments: SegmentLog = field(default_factory=SegmentLog)
    model: Model | None = None
    stop: int | None = None
    due: int = 0
    unsettled: int = 0
    last_value: float = math.nan
    has_read: bool = False
    announced: bool = True
    feedback: SensorFeedback = field(default_factory=SensorFeedback)


@dataclass
class _Output:
    verdicts: list[Verdicts] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    model_ids: list[str | None] = field(default_factory=list)
    models: list[dict[str, Any]] = field(default_factory=list)
    segments: list[dict[str, Any]] = field(default_factory=list)


class YasaSvmMonitor:
    """The default detector. Reviews fall at times that the history alone decides, never the cuts between pieces."""

    def __init__(self, context: MachineContext, sensor: str, tunings: Sequence[Tuning], state: State | None) -> None:
        self._context, self._sensor = context, sensor
        self._tunings = sorted(tunings, key=lambda tuning: tuning.valid_from)
        self._timing = timing = Timing.of(context.settings)
        self._segmenter = segmenter(context.settings.segmentation)
        self._level_segmenter = segmenter(replace(context.settings.segmentation, min_length=constants.SEGMENT_WINDOWS))
        self._permissions = Permissions(context.periods, timing.grid)
        self._adoption = -(-timing.adoption // timing.window)
        self._actions = actions_of(context.verdicts, timing)
        self._now = codec.load(_Progress, state) if state else _Progress(no_residuals(timing.window - 1))

    def advance(
        self, steps: Steps, off: np.ndarray, forecast: Forecast, segmented: np.ndarray | None = None
    ) -> tuple[Rows, Evidence]:
        """``segmented`` takes the place of the readings in the segments table."""
        now, timing, output, flags = self._now, self._timing, _Output(), []
        if not len(steps):
            return {}, Evidence.of_severity(np.zeros(0), np.zeros(0))
        if now.stop is not None and now.stop < steps.first:
            flags.append(silence_row(now.stop, steps.first, timing.grid))
            now.tail = no_residuals(timing.window - 1)
            self._announce(output)
        now.stop, now.due = steps.stop, max(now.due, steps.first + timing.block)
        piece, position = self._span(steps, off, forecast), 0
        segmented = np.where(piece.readings.is_fresh, steps.mean if segmented is None else segmented, np.nan)
        while position < len(steps):
            heeded_to = self._heed(steps.first + position)
            self._announce(output)
            ends = [end for end in self._permissions.ends if end > steps.first + position]
            ends += (
                [forecast.hindcast.at] if forecast.hindcast and forecast.hindcast.at > steps.first + position else []
            )
            due = min([now.due, *ends])
            stop = position + self._judge(piece.cut(position, min(due, heeded_to, steps.stop) - steps.first), output)
            part, step = slice(position, stop), steps.first + stop
            output.segments += now.segments.advance(
                steps.first + position, segmented[part], off[part], self._segmenter, timing
            )
            if forecast.hindcast and forecast.hindcast.at == step:
                self._take_in(forecast.hindcast)
            if step == due or now.unsettled >= self._adoption:
                self._review(step, is_regular=step == due)
            position = stop
        rows = {"flags": pa.concat_tables([*flags, self._flags(steps, piece, off, output)])}
        for table, records in ((MODELS, output.models), (SEGMENTS, output.segments)):
            if records:
                rows[table.name] = rows_from(table, records)
        return rows, Evidence.join(output.evidence)

    def provisional(self) -> Rows:
        return {"segments": rows_from(SEGMENTS, self._now.segments.provisional(self._segmenter, self._timing))}

    def save(self) -> State:
        return codec.dump(self._now)

    def _heed(self, step: int) -> int:
        """Act on the feedback that is due, and give the step at which more may be."""
        now, timing = self._now, self._timing
        settled = now.feedback.revise(step, self._actions, self._sensor, now.model, now.history, now.recent, timing)
        if settled is not None:
            terms = replace(self._terms(step), cause="feedback")
            now.model, now.announced, now.unsettled = Model.fit(now.history, settled, terms), False, 0
        return now.feedback.next_stop(self._actions, timing.window)

    def _span(self, steps: Steps, off: np.ndarray, forecast: Forecast) -> Span:
        now, predictions, marks = self._now, forecast.steps, forecast.steps.marks
        is_fresh = (steps.count > 0) & (marks & ABSURD == 0)
        readings = readings_of(steps, forward_fill(steps.mean, is_fresh, now.last_value), is_fresh)
        # A sensor stuck beyond all that it has read may be pinned there by a real fault, so the machine hears of it.
        is_pinned = marks & (FROZEN | BEYOND | STALLED) == FROZEN | BEYOND
        usable = ((marks & SOUND > 0) | is_pinned) & (marks & COASTING == 0) & ~off
        usable &= predictions.type < SignalType.CONTEXT
        usable &= ~awaits_regression(self._actions, steps.first, predictions.expected)
        residuals = Residuals.join([now.tail, residuals_of(readings, predictions, usable, now.tail.mean[-1])])
        now.tail, now.last_value = residuals[len(steps) :], float(readings.value[-1])
        return Span(steps.first, Statistics.of(residuals, self._timing.window), readings, predictions)

    def _judge(self, span: Span, output: _Output) -> int:
        """Judge the span, or its start if a change calls for an early review. Gives the number of steps."""
        now, width, model = (
            self._now,
            self._timing.window,
            None if self._now.feedback.is_relearning else self._now.model,
        )
        whole = span.statistics.by_window(width)
        is_frozen = span.predictions.marks & FROZEN > 0
        may_learn = self._permissions.learnable(span.first, len(span)) & ~is_frozen & (not now.feedback.is_held)
        learnable = may_learn[: whole.shape[1] * width].reshape(-1, width).all(axis=1) & ~np.isnan(whole[LEVEL])
        (levels,) = verdicts.window_means([span.readings.value], span.predictions.marks & SOUND > 0, width)
        if model is None:
            found, evidence = Verdicts.blank(len(levels)), Evidence.of_severity(np.full(len(span), np.nan), levels)
            flagged = np.zeros(whole.shape[1], bool)
        else:
            judgement = Judgement(span, whole, model, now.recent, now.recent_windows, width)
            flagged = judgement.window_severity[: whole.shape[1]] >= constants.THRESHOLD
            # Large events hasten the review, and the first move of a constant tag calls for one at once.
            most = self._adoption if model.low == model.high else max(self._adoption // 4, 1)
            counts = np.where(
                flagged,
                (judgement.window_severity[: len(flagged)] // constants.THRESHOLD).clip(max=most),
                model.calibration.settled.any(),
            )
            counts *= learnable & (not self._permissions.has_trusted)
            enough = int(np.searchsorted(np.cumsum(counts), self._adoption - now.unsettled)) + 1
            if enough * width < len(span):
                return self._judge(span.cut(0, enough * width), output)
            now.unsettled += int(counts.sum())
            findings = judgement.findings()
            found = verdicts.scored(span, model, judgement, findings, width)
            evidence = Evidence.of(judgement.severity, judgement.shift, levels, findings)
        output.verdicts.append(found)
        output.evidence.append(evidence)
        output.model_ids.append(self._model_id(model) if model else None)
        self._remember(span.first // width + np.arange(whole.shape[1]), whole, flagged, learnable, span.readings)
        return len(span)

    def _remember(
        self, windows: np.ndarray, whole: np.ndarray, flagged: np.ndarray, learnable: np.ndarray, readings: Readings
    ) -> None:
        now, is_judged, kept = self._now, ~np.isnan(whole[LEVEL]), slice(-constants.RECENT_WINDOWS, None)
        now.feedback.observe(windows[is_judged], flagged[is_judged])
        now.recent = np.hstack([now.recent, whole[:, is_judged]])[:, kept]
        now.recent_windows = np.append(now.recent_windows, windows[is_judged])[kept]
        values = np.where(readings.is_fresh, readings.value, np.nan)[: len(windows) * self._timing.window]
        now.history.extend(
            windows[learnable],
            whole[:, learnable],
            flagged[learnable],
            values.reshape(-1, self._timing.window)[learnable],
        )

    def _take_in(self, hindcast: Hindcast) -> None:
        """Start the history with the windows that the machine's first regression was fitted to."""
        width, usable = self._timing.window, hindcast.predictions.marks & SOUND > 0
        residuals = residuals_of(hindcast.readings, hindcast.predictions, usable, math.nan)
        whole = Statistics.of(Residuals.join([no_residuals(width - 1), residuals]), width).by_window(width)
        readings = replace(hindcast.readings, is_fresh=hindcast.readings.is_fresh & usable)
        self._remember(hindcast.windows, whole, np.zeros(whole.shape[1], bool), ~np.isnan(whole[LEVEL]), readings)

    def _review(self, step: int, is_regular: bool) -> None:
        """Train a new model if there is something to learn, and accept or give up a settled change."""
        now, timing, history, old = self._now, self._timing, self._now.history, self._now.model
        closes_trusted, terms = step in self._permissions.ends, self._terms(step)
        has_news = bool(len(history.windows)) and (old is None or history.windows[-1] * timing.window >= old.terms.now)
        is_settled = old is not None and bool(old.calibration.settled[LEVEL])
        last = history.review(self._level_segmenter, max(2 * self._adoption, constants.RECENT_WINDOWS), is_settled)
        settled = (
            old.settled_after(history, last, self._adoption)
            if old and last and not terms.is_trusted
            else np.zeros(len(STATISTICS))
        )
        if old is None:
            is_due = has_news and (closes_trusted or history.seen * timing.window >= constants.ENOUGH * timing.learning)
        else:
            is_due = ((is_regular or history.flagged[-self._adoption :].any()) and has_news) or (
                old.terms.nu,
                old.terms.gamma,
            ) != (terms.nu, terms.gamma)
        is_adopted = old is not None and bool((np.abs(settled) > np.abs(old.calibration.settled)).any())
        cause = "adoption" if is_adopted else "trusted" if closes_trusted else "refresh" if old else "learning"
        if is_due or (old and (settled != old.calibration.settled).any()):
            now.model, now.announced = Model.fit(history, settled, replace(terms, cause=cause)), False
        if step >= now.due:
            blocks = timing.blocks_between_reviews(history.seen * timing.window // timing.block) if now.model else 1
            now.due = step + blocks * timing.block
        now.unsettled = 0

    def _terms(self, step: int) -> TrainingContext:
        settings, timing = self._context.settings, self._timing
        tuned = [tuning for tuning in self._tunings if tuning.valid_from <= timing.grid.start_of(step)]
        chosen = tuned[-1] if tuned else settings.detector
        months = len(self._now.history.windows) * timing.window / timing.month
        often = max(
            constants.EVENTS, math.ceil(constants.EVENTS_SHARE * settings.alarm.false_alarms_per_month * months)
        )
        often = 1 if self._permissions.has_trusted else often  # All that a normal period shows is usual.
        return TrainingContext(
            step, "", settings.detector.kernel, chosen.nu, chosen.gamma, often, self._permissions.has_trusted
        )

    def _announce(self, output: _Output) -> None:
        now = self._now
        if now.model and not now.announced:
            output.models.append(now.model.record(self._model_id(now.model), now.segments.regimes, self._timing.grid))
            now.announced = True

    def _model_id(self, model: Model) -> str:
        return model_id(*self._context.key, self._sensor, self._timing.grid.start_of(model.terms.now))

    def _flags(self, steps: Steps, piece: Span, off: np.ndarray, output: _Output) -> pa.Table:
        """The piece's flags, from the window of the sensor's first reading on."""
        found, width, skipped = Verdicts.join(output.verdicts), self._timing.window, 0
        verdicts.explain_the_rest(found, piece, off, steps.bad > 0, width)
        if not self._now.has_read:
            read = np.flatnonzero(steps.count + steps.bad + steps.absurd)
            self._now.has_read = len(read) > 0
            skipped = int(read[0]) // width if len(read) else len(found.status)
        span = np.repeat(np.arange(len(output.verdicts)), [len(part.status) for part in output.verdicts])
        judged_by = pa.array(span[skipped:], mask=found.status[skipped:] != Status.SCORED)
        model_ids = pa.array(output.model_ids, pa.string()).take(judged_by)
        first, unit = steps.first + skipped * width, self._context.units.get(self._sensor)
        return flag_rows(found[skipped:], first, steps.stop, self._timing.grid, model_ids, self._sensor, unit)
