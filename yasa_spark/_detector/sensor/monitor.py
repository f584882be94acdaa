"""Replay one sensor: judge each span with the model in force, then review what was seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._core import parts
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import MODELS, SEGMENTS
from yasa_spark._detector import codec, constants, reasons
from yasa_spark._detector.actions import actions_of
from yasa_spark._detector.arrays import forward_fill
from yasa_spark._detector.contract import MachineContext, Rows, State, Tuning
from yasa_spark._detector.evidence import Evidence, Status
from yasa_spark._detector.guard import describe
from yasa_spark._detector.prediction import (
    ABSURD,
    BEYOND,
    COASTING,
    DAMAGED,
    FIRST_START,
    FROZEN,
    RESCALED,
    SOUND,
    STALLED,
    Forecast,
    Hindcast,
    Readings,
    SignalType,
    readings_of,
)
from yasa_spark._detector.roles import Role, Side
from yasa_spark._detector.rows import Verdicts, flag_rows, model_id, rows_from, silence_row
from yasa_spark._detector.sensor import verdicts
from yasa_spark._detector.sensor.feedback import SensorFeedback
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.judging import Judgement, Span
from yasa_spark._detector.sensor.logging_rate import LoggingRate, is_unlike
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
    logging: LoggingRate = field(default_factory=LoggingRate)
    model: Model | None = None
    stop: int | None = None
    due: int = 0
    unsettled: int = 0
    last_value: float = math.nan
    has_read: bool = False
    is_damaged: bool = False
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
        self._state = codec.load(_Progress, state) if state else _Progress(no_residuals(timing.window - 1))

    def advance(
        self, steps: Steps, off: np.ndarray, forecast: Forecast, segmented: np.ndarray | None = None
    ) -> tuple[Rows, Evidence]:
        """``segmented`` takes the place of the readings in the segments table."""
        state, timing, output, flags = self._state, self._timing, _Output(), []
        if not len(steps):
            return {}, Evidence.of_severity(np.zeros(0), np.zeros(0))
        if state.stop is not None and state.stop < steps.first:
            flags.append(silence_row(state.stop, steps.first, timing.grid))
            state.tail = no_residuals(timing.window - 1)
            self._announce(output)
        state.stop, state.due = steps.stop, max(state.due, steps.first + timing.block)
        piece, position = self._span(steps, off, forecast), 0
        segmented = np.where(piece.readings.is_fresh, steps.mean if segmented is None else segmented, np.nan)
        turns = self._turns(steps.first, forecast.steps.marks)
        while position < len(steps):
            if turns.get(steps.first + position) == DAMAGED:
                self._unlearn(steps.first + position)
            heeded_to = self._heed(steps.first + position)
            self._announce(output)
            ends = [end for end in self._permissions.ends if end > steps.first + position]
            ends += (
                [forecast.hindcast.at] if forecast.hindcast and forecast.hindcast.at > steps.first + position else []
            )
            due = min([state.due, *ends])
            heeded_to = min([heeded_to, *(each for each in turns if each > steps.first + position)])
            stop = position + self._judge(piece.cut(position, min(due, heeded_to, steps.stop) - steps.first), output)
            part, step = slice(position, stop), steps.first + stop
            log_segments = partial(
                state.segments.advance, steps.first + position, segmented[part], off[part], self._segmenter, timing
            )
            output.segments += describe(parts.SEGMENTS, log_segments, [])
            if turns.get(step) == FIRST_START:
                state.model, state.history, state.due = None, ScoreHistory(), step + -step % timing.block
                due = state.due
            if forecast.hindcast and forecast.hindcast.at == step:
                self._take_in(forecast.hindcast)
            if step == due or state.unsettled >= self._adoption:
                self._review(step, is_regular=step == due)
            position = stop
        rows = {"flags": pa.concat_tables([*flags, self._flags(steps, piece, off, output)])}
        for table, records in ((MODELS, output.models), (SEGMENTS, output.segments)):
            if records:
                rows[table.name] = rows_from(table, records)
        adoptions = [timing.grid.step_at(row["valid_from"]) for row in output.models if row["cause"] == "adoption"]
        adoptions = sorted(adoptions + (steps.first + np.flatnonzero(forecast.steps.marks & RESCALED)).tolist())
        return rows, replace(
            Evidence.join(output.evidence), adoptions=np.array(adoptions, np.int64), damage=forecast.damage
        )

    def provisional(self) -> Rows:
        still_open = partial(self._state.segments.provisional, self._segmenter, self._timing)
        return {"segments": rows_from(SEGMENTS, describe(parts.SEGMENTS, still_open, []))}

    def save(self) -> State:
        return codec.dump(self._state)

    def _turns(self, first: int, marks: np.ndarray) -> dict[int, int]:
        """The steps at which damage begins, and those that end the window of a first start, each with its mark."""
        width, is_damaged = self._timing.window, marks & DAMAGED > 0
        begins = np.flatnonzero(is_damaged & ~np.append(self._state.is_damaged, is_damaged[:-1]))
        starts = (np.flatnonzero(marks & FIRST_START) // width + 1) * width
        self._state.is_damaged = bool(is_damaged[-1])
        return dict.fromkeys((first + begins).tolist(), DAMAGED) | dict.fromkeys((first + starts).tolist(), FIRST_START)

    def _unlearn(self, step: int) -> None:
        """What was odd in the days before a damage was its beginning, and must neither be usual nor have settled."""
        state, history = self._state, self._state.history
        is_lead_up = ~history.trains & (history.windows >= step // self._timing.window - constants.YOUNG_WINDOWS)
        if state.model and is_lead_up.any() and history.trains.any():
            history.keep(~is_lead_up)
            terms = replace(self._terms(step), cause="refresh")
            state.model = Model.fit(history, np.zeros(len(STATISTICS)), terms)
            state.announced = False
            state.unsettled = 0

    def _heed(self, step: int) -> int:
        """Act on the feedback that is due, and give the step at which more may be."""
        state, timing = self._state, self._timing
        settled = state.feedback.revise(
            step, self._actions, self._sensor, state.model, state.history, state.recent, timing
        )
        if settled is not None:
            terms = replace(self._terms(step), cause="feedback")
            state.model, state.announced, state.unsettled = Model.fit(state.history, settled, terms), False, 0
        return state.feedback.next_stop(self._actions, timing.window)

    def _span(self, steps: Steps, off: np.ndarray, forecast: Forecast) -> Span:
        state, predictions, marks = self._state, forecast.steps, forecast.steps.marks
        is_fresh = (steps.count > 0) & (marks & ABSURD == 0)
        readings = readings_of(steps, forward_fill(steps.mean, is_fresh, state.last_value), is_fresh)
        # A sensor stuck beyond all that it has read may be pinned there by a real fault, so the machine hears of it.
        is_pinned = marks & (FROZEN | BEYOND | STALLED) == FROZEN | BEYOND
        usable = ((marks & SOUND > 0) | is_pinned) & (marks & COASTING == 0) & ~off
        usable &= predictions.type < SignalType.CONTEXT
        usable &= ~np.isnan(predictions.expected)
        residuals = Residuals.join(
            [
                state.tail,
                residuals_of(
                    readings, predictions, usable, state.tail.mean[-1], state.logging.rates(steps.first, steps.count)
                ),
            ]
        )
        state.tail, state.last_value = residuals[len(steps) :], float(readings.value[-1])
        return Span(steps.first, Statistics.of(residuals, self._timing.window), readings, predictions)

    def _judge(self, span: Span, output: _Output) -> int:
        """Judge the span, or its start if a change calls for an early review. Gives the number of steps."""
        state = self._state
        width = self._timing.window
        model = None if self._state.feedback.is_relearning else self._state.model
        whole = span.statistics.by_window(width)
        is_unfit = span.predictions.marks & (FROZEN | DAMAGED) > 0
        may_learn = self._permissions.learnable(span.first, len(span)) & ~is_unfit & (not state.feedback.is_held)
        learnable = may_learn[: whole.shape[1] * width].reshape(-1, width).all(axis=1) & ~np.isnan(whole[LEVEL])
        (levels,) = verdicts.window_means([span.readings.value], span.predictions.marks & SOUND > 0, width)
        if model is None:
            found, evidence = Verdicts.blank(len(levels)), Evidence.of_severity(np.full(len(span), np.nan), levels)
            flagged = np.zeros(whole.shape[1], bool)
        else:
            judgement = Judgement(span, whole, model, state.recent, state.recent_windows, width)
            flagged = judgement.window_severity[: whole.shape[1]] >= constants.THRESHOLD
            # Large events hasten the review, and the first move of a constant tag calls for one at once.
            most = self._adoption if model.low == model.high else max(self._adoption // 4, 1)
            counts = np.where(
                flagged,
                (judgement.window_severity[: len(flagged)] // constants.THRESHOLD).clip(max=most),
                model.calibration.settled.any(),
            )
            counts += is_unlike(whole, model.rates)
            counts *= learnable & (not self._permissions.has_trusted)
            enough = int(np.searchsorted(np.cumsum(counts), self._adoption - state.unsettled)) + 1
            if enough * width < len(span):
                return self._judge(span.cut(0, enough * width), output)
            state.unsettled += int(counts.sum())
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
        state, is_judged, kept = self._state, ~np.isnan(whole[LEVEL]), slice(-constants.RECENT_WINDOWS, None)
        state.feedback.observe(windows[is_judged], flagged[is_judged])
        state.recent = np.hstack([state.recent, whole[:, is_judged]])[:, kept]
        state.recent_windows = np.append(state.recent_windows, windows[is_judged])[kept]
        values = np.where(readings.is_fresh, readings.value, np.nan)[: len(windows) * self._timing.window]
        state.history.extend(
            windows[learnable],
            whole[:, learnable],
            flagged[learnable],
            values.reshape(-1, self._timing.window)[learnable],
        )

    def _take_in(self, hindcast: Hindcast) -> None:
        """Start the history with the windows that the machine's first regression was fitted to."""
        width, usable = self._timing.window, hindcast.predictions.marks & SOUND > 0
        residuals = residuals_of(
            hindcast.readings, hindcast.predictions, usable, math.nan, LoggingRate().rates(0, hindcast.readings.count)
        )
        whole = Statistics.of(Residuals.join([no_residuals(width - 1), residuals]), width).by_window(width)
        readings = replace(hindcast.readings, count=hindcast.readings.count * usable)
        self._remember(hindcast.windows, whole, np.zeros(whole.shape[1], bool), ~np.isnan(whole[LEVEL]), readings)

    def _review(self, step: int, is_regular: bool) -> None:
        """Train a new model if there is something to learn, and accept or give up a settled change."""
        state, timing, history, old = self._state, self._timing, self._state.history, self._state.model
        if old:
            history.follow_logging(old.rates)
        closes_trusted, terms = step in self._permissions.ends, self._terms(step)
        has_news = bool(len(history.windows)) and (old is None or history.windows[-1] * timing.window >= old.terms.now)
        is_settled = old is not None and bool(old.calibration.settled[LEVEL])
        history.review(self._level_segmenter, max(2 * self._adoption, constants.RECENT_WINDOWS), is_settled)
        may_settle = len(history.windows) and not terms.is_trusted
        settled = old.settled_after(history, self._adoption) if old and may_settle else np.zeros(len(STATISTICS))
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
            state.model, state.announced = Model.fit(history, settled, replace(terms, cause=cause)), False
        if step >= state.due:
            blocks = timing.blocks_between_reviews(history.seen * timing.window // timing.block) if state.model else 1
            state.due = step + blocks * timing.block
        state.unsettled = 0

    def _terms(self, step: int) -> TrainingContext:
        settings, timing = self._context.settings, self._timing
        tuned = [tuning for tuning in self._tunings if tuning.valid_from <= timing.grid.start_of(step)]
        chosen = tuned[-1] if tuned else settings.detector
        months = len(self._state.history.windows) * timing.window / timing.month
        often = max(
            constants.EVENTS, math.ceil(constants.EVENTS_SHARE * settings.alarm.false_alarms_per_month * months)
        )
        if self._permissions.has_trusted or self._state.history.comes_in_bursts():
            often = 1  # All that a normal period shows is usual, and so is each burst of a tag that has them by nature.
        return TrainingContext(
            step, "", settings.detector.kernel, chosen.nu, chosen.gamma, often, self._permissions.has_trusted
        )

    def _announce(self, output: _Output) -> None:
        state = self._state
        if state.model and not state.announced:
            row = state.model.record(self._model_id(state.model), state.segments.regimes, self._timing.grid)
            (role,), (harmful,) = self._context.roles([self._sensor]), self._context.harmful([self._sensor])
            output.models.append(
                row | {"role": Role(role).name.lower(), "harmful": str(Side(int(harmful)).name).lower()}
            )
            state.announced = True

    def _model_id(self, model: Model) -> str:
        return model_id(*self._context.key, self._sensor, self._timing.grid.start_of(model.terms.now))

    def _flags(self, steps: Steps, piece: Span, off: np.ndarray, output: _Output) -> pa.Table:
        """The piece's flags, from the window of the sensor's first reading on."""
        found, width, skipped = Verdicts.join(output.verdicts), self._timing.window, 0
        verdicts.explain_the_rest(found, piece, off, steps.bad > 0, width)
        self._explain_endless_learning(found, steps.first)
        if not self._state.has_read:
            read = np.flatnonzero(steps.total)
            self._state.has_read = len(read) > 0
            skipped = int(read[0]) // width if len(read) else len(found.status)
        span = np.repeat(np.arange(len(output.verdicts)), [len(part.status) for part in output.verdicts])
        judged_by = pa.array(span[skipped:], mask=found.status[skipped:] != Status.SCORED)
        model_ids = pa.array(output.model_ids, pa.string()).take(judged_by)
        first, unit = steps.first + skipped * width, self._context.facts(self._sensor).unit
        return flag_rows(found[skipped:], first, steps.stop, self._timing.grid, model_ids, self._sensor, unit)

    def _explain_endless_learning(self, found: Verdicts, first: int) -> None:
        """Only normal periods are learnt, so a sensor that has no model after the last one will never get one."""
        if self._permissions.has_trusted:
            is_late = first + self._timing.window * np.arange(len(found.status)) >= self._permissions.ends[-1]
            if self._state.model is None:
                found.reason[is_late & (found.status == Status.LEARNING)] = reasons.NEVER_LEARNS
