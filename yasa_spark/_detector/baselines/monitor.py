"""Replay one sensor with a baseline detector: causal, retrained on a schedule, and the same however it is cut."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.lib.stride_tricks import sliding_window_view

from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import MODELS
from yasa_spark._detector import codec, version
from yasa_spark._detector.baselines.recipes import SCHEDULES, Trained, train
from yasa_spark._detector.constants import THRESHOLD
from yasa_spark._detector.contract import MachineContext, Rows, State, Tuning
from yasa_spark._detector.evidence import Evidence, Kind, Status
from yasa_spark._detector.prediction import Forecast
from yasa_spark._detector.rows import Verdicts, flag_rows, model_id, rows_from, silence_row
from yasa_spark._detector.timing import Permissions, Timing


@dataclass
class _Progress:
    """All that a checkpoint holds: the last steps seen, the learnable history, and the model in force."""

    stop: int = 0
    has_read: bool = False
    recent_means: np.ndarray = field(default_factory=partial(np.empty, 0))
    recent_off: np.ndarray = field(default_factory=partial(np.empty, 0, bool))
    steps: np.ndarray = field(default_factory=partial(np.empty, 0, np.int64))
    values: np.ndarray = field(default_factory=partial(np.empty, 0))
    tried_at: int = 0
    trained: Trained | None = None


class BaselineMonitor:
    """Writes flags and models. It has no regimes, so it writes no segments."""

    def __init__(
        self, context: MachineContext, sensor: str, tunings: Sequence[Tuning] = (), state: State | None = None
    ) -> None:
        self._key = (context.platform, context.machine, sensor)
        self._settings = context.settings
        self._tunings = sorted(tunings, key=lambda tuning: tuning.valid_from)
        self._timing = timing = Timing.of(context.settings)
        self._schedule = SCHEDULES[context.settings.detector.method]
        self._permissions = Permissions(context.periods, timing.grid)
        self._trusted_ends = self._permissions.ends
        self._state = codec.load(_Progress, state) if state else _Progress()

    def advance(self, steps: Steps, off: np.ndarray, forecast: Forecast | None = None) -> tuple[Rows, Evidence]:
        if not len(steps):
            return {}, Evidence.of_severity(np.empty(0), np.empty(0))
        state, timing = self._state, self._timing
        skipped = len(state.recent_off) > 0 and state.stop < steps.first
        silence = [silence_row(state.stop, steps.first, timing.grid)] if skipped else []
        windows, touches_off = self._windows(steps, off, afresh=skipped)
        judgeable = ~touches_off & ~np.isnan(windows).any(axis=1)
        learnable = ~off & ~np.isnan(windows[:, -1]) & self._permissions.learnable(steps.first, len(steps))

        severity = np.full(len(steps), np.nan)
        judged_by: np.ndarray = np.full(len(steps), None)
        models = []
        trusted_ends = (end - steps.first for end in self._trusted_ends if steps.first < end < steps.stop)
        for start, stop in pairwise(sorted({*range(0, len(steps), timing.block), *trusted_ends, len(steps)})):
            models += self._train_if_due(steps.first + start)
            if state.trained:
                places = start + np.flatnonzero(judgeable[start:stop])
                severity[places] = state.trained.judge.severity(windows[places])
                judged_by[places] = self._model_id(state.trained)
            places = start + np.flatnonzero(learnable[start:stop])
            self._remember(steps.first + places, windows[places, -1])
        state.stop = steps.stop

        status = np.select(
            [touches_off, ~judgeable, np.isnan(severity)], [Status.OFF, Status.NO_DATA, Status.LEARNING], Status.SCORED
        )
        rows = {"flags": pa.concat_tables([*silence, self._flags(steps, status, severity, judged_by)])}
        if models:
            rows["models"] = rows_from(MODELS, models)
        return rows, Evidence.of_severity(severity, np.full(-(-len(steps) // timing.window), np.nan))

    def provisional(self) -> Rows:
        return {}

    def save(self) -> State:
        return codec.dump(self._state)

    def _windows(self, steps: Steps, off: np.ndarray, afresh: bool) -> tuple[np.ndarray, np.ndarray]:
        """The window that ends at each step, and whether the machine was off in it. A value is held for one window."""
        state, width = self._state, self._timing.window
        if afresh or not len(state.recent_off):
            state.recent_means, state.recent_off = np.full(2 * width, np.nan), np.zeros(2 * width, bool)
        means, off = np.concatenate([state.recent_means, steps.mean]), np.concatenate([state.recent_off, off])
        state.recent_means, state.recent_off = means[-2 * width :].copy(), off[-2 * width :].copy()
        positions = np.arange(len(means))
        latest = np.maximum.accumulate(np.where(np.isnan(means), 0, positions))
        held = np.where(positions - latest < width, means[latest], np.nan)
        touches_off = np.convolve(off[width + 1 :], np.ones(width), "valid") > 0
        return sliding_window_view(held[width + 1 :], width), touches_off

    def _remember(self, steps: np.ndarray, values: np.ndarray) -> None:
        state, most = self._state, max(self._schedule.memory * self._timing.block, self._timing.learning)
        state.steps = np.concatenate([state.steps, steps])[-most:]
        state.values = np.concatenate([state.values, values])[-most:]

    def _train_if_due(self, step: int) -> list[dict[str, Any]]:
        """Train a model that is valid from ``step`` if one is due, and give its row."""
        state, timing = self._state, self._timing
        tuned = [tuning for tuning in self._tunings if tuning.valid_from <= timing.grid.start_of(step)]
        terms = tuned[-1] if tuned else self._settings.detector
        if len(state.steps) < 2 * timing.window:
            return []
        if state.trained:
            due = step - state.tried_at >= self._schedule.interval * timing.block or step in self._trusted_ends
            newly_tuned = bool(tuned) and tuned[-1].valid_from > timing.grid.start_of(state.tried_at)
            due = (due and state.steps[-1] >= state.tried_at) or newly_tuned
        else:
            due = len(state.steps) >= 0.9 * timing.learning or step in self._trusted_ends
        if not due:
            return []
        state.tried_at = step
        trained = train(
            state.steps, state.values, step, self._settings, terms.nu, terms.gamma, is_first=not state.trained
        )
        if trained is None:
            return []
        state.trained = trained
        row = {
            name: timing.grid.start_of(getattr(trained, name)) for name in ("valid_from", "trained_from", "trained_to")
        }
        row |= {"model_id": self._model_id(trained), "n_train": trained.n_train}
        row["detector_version"] = version.DETECTOR_VERSION
        return [row | ({"kernel": trained.svm.kernel, "nu": terms.nu, "gamma": terms.gamma} if trained.svm else {})]

    def _model_id(self, trained: Trained) -> str:
        return model_id(*self._key, self._timing.grid.start_of(trained.valid_from))

    def _flags(self, steps: Steps, status: np.ndarray, severity: np.ndarray, judged_by: np.ndarray) -> pa.Table:
        """Each window takes the verdict of its last step. Flags begin with the sensor's first reading."""
        width, first = self._timing.window, 0
        if not self._state.has_read:
            read = np.flatnonzero(steps.total)
            self._state.has_read = len(read) > 0
            first = int(read[0]) // width * width if len(read) else len(steps)
        last = np.minimum(np.arange(first, len(steps), width) + width, len(steps)) - 1
        verdicts = Verdicts.blank(len(last))
        verdicts.status[:], verdicts.severity[:] = status[last], severity[last]
        verdicts.kind[verdicts.severity >= THRESHOLD] = Kind.UNUSUAL
        return flag_rows(
            verdicts, steps.first + first, steps.stop, self._timing.grid, judged_by[last].tolist(), self._key[2]
        )
