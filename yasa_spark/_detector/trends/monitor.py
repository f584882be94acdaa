"""Replay one machine's slow changes, from the daily means of its sensors while it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._core.times import DAY
from yasa_spark._detector import codec, constants
from yasa_spark._detector.arrays import LONG_AGO, add_rows, one_thread
from yasa_spark._detector.contract import MachineContext, State
from yasa_spark._detector.prediction import COASTING, SOUND, Forecast, SignalType
from yasa_spark._detector.rows import rows_from
from yasa_spark._detector.trends.adjustment import Adjusted
from yasa_spark._detector.trends.attribution import own_changes
from yasa_spark._detector.trends.changes import TREND, Change


@dataclass
class _Days:
    """A row a sensor. ``means`` are those of the days before ``today``, as distances from ``origin``.

    ``totals`` has today's sum of readings, their number, and the steps watched. Changes before ``closed`` are final.
    """

    means: np.ndarray
    origin: np.ndarray
    totals: np.ndarray
    closed: np.ndarray
    is_measurement: np.ndarray
    today: int | None = None
    sensors: list[str] = field(default_factory=list)

    @classmethod
    def start(cls, sensors: int, days: int) -> "_Days":
        means, origin = np.full((sensors, days), np.nan, np.float32), np.full(sensors, np.nan)
        return cls(means, origin, np.zeros((sensors, 3)), np.full(sensors, LONG_AGO), np.zeros(sensors, bool))


class TrendMonitor:
    """Keeps the promises of `_detector.contract`. Its rows are by sensor, and close at reviews four weeks apart."""

    def __init__(self, context: MachineContext, state: State | None) -> None:
        self._context, self._grid = context, Grid.of(context.settings)
        self._state = codec.load(_Days, state) if state else _Days.start(0, 0)

    def advance(
        self, steps: Mapping[str, Steps], off: np.ndarray, forecasts: Mapping[str, Forecast]
    ) -> dict[str, pa.Table]:
        """The changes that became final."""
        state, grid, records = self._state, self._grid, []
        new = sorted(set(steps) - set(state.sensors))
        add_rows(state, _Days.start(len(new), state.means.shape[1]))
        state.sensors += new
        numbers = next(iter(steps.values())).first + np.arange(len(off))
        days = grid.start_of(numbers) // DAY
        # Sums end with each block, so they are the same to the bit wherever the history is cut.
        starts = np.flatnonzero((numbers % grid.steps_per_block == 0) | (np.diff(days, prepend=days[:1]) > 0))
        totals = np.array(
            [_totals(steps[name].mean[: len(off)], off, forecasts[name], starts) for name in state.sensors]
        )
        types = np.array([forecasts[name].steps.type[starts] for name in state.sensors])
        for place, (step, day) in enumerate(zip(numbers[starts].tolist(), days[starts].tolist(), strict=True)):
            if (before := state.today) != day:
                self._begin(day)
                if before is not None and before // constants.TREND_REVIEW_DAYS < day // constants.TREND_REVIEW_DAYS:
                    records += self._changes(grid.start_of(step + 1))
            state.totals += totals[:, :, place]
            state.is_measurement = types[:, place] == SignalType.MEASUREMENT
        return _by_sensor(records)

    def provisional(self) -> dict[str, pa.Table]:
        """The changes that later days can still alter. Leaves the monitor unchanged."""
        return _by_sensor(self._changes(None))

    def save(self) -> State:
        return codec.dump(self._state)

    def _begin(self, day: int) -> None:
        state = self._state
        if state.today is not None:
            total, count, watched = state.totals.T
            steps_a_day = DAY * self._grid.steps_per_window / self._grid.window
            mean = total / np.where((count > 0) & (watched >= constants.DAY_SHARE * steps_a_day), count, np.nan)
            state.origin = np.where(np.isnan(state.origin), mean, state.origin)
            later = np.full((len(mean), min(day - state.today, constants.TREND_MEMORY_DAYS + 1)), np.nan, np.float32)
            later[:, 0] = mean - state.origin
            state.means = np.hstack([state.means, later])[:, -constants.TREND_MEMORY_DAYS :]
        state.today, state.totals = day, np.zeros_like(state.totals)

    def _changes(self, closed: int | None) -> list[dict[str, Any]]:
        """With a time, the changes that end a review period ago or earlier, which are closed. Without, all the rest."""
        state, records = self._state, []
        today = state.today or 0
        first, means = today - state.means.shape[1], state.means + state.origin[:, None]
        since = {row: max(int(state.closed[row]) - first, 0) for row in np.flatnonzero(state.is_measurement).tolist()}
        with one_thread():
            found = list(own_changes(means, self._context.roles(state.sensors), since))
        for row, change, adjusted in found:
            if closed is not None:
                if first + change.boundary > today - constants.TREND_REVIEW_DAYS:
                    continue
                state.closed[row] = first + change.boundary
            names = {
                "sensor": state.sensors[row],
                "explained_by": [state.sensors[each] for each in adjusted.predictors[: constants.MOST_PREDICTORS]],
            }
            records.append(names | _record(change, adjusted, first, closed))
        return records


def _totals(values: np.ndarray, off: np.ndarray, forecast: Forecast, starts: np.ndarray) -> list[np.ndarray]:
    predictions = forecast.steps
    watched = (predictions.marks & (SOUND | COASTING) == SOUND) & (predictions.type <= SignalType.CONTEXT) & ~off
    counted = watched & ~np.isnan(values)
    return [
        np.add.reduceat(each, starts, dtype=np.float64) for each in (np.where(counted, values, 0), counted, watched)
    ]


def _record(change: Change, adjusted: Adjusted, first: int, closed: int | None) -> dict[str, Any]:
    known, shown = np.flatnonzero(~np.isnan(adjusted.values)), max(change.start - 2 * constants.SETTLED_DAYS, 0)
    is_trend = change.kind == TREND
    return {
        "kind": change.kind,
        "start_ts": (first + change.start) * DAY,
        "end_ts": (first + change.stop) * DAY,
        "level_before": change.before,
        "level": change.after,
        "rate_per_day": change.rate if is_trend else None,
        "rate_error": change.error if is_trend else None,
        "scatter": change.scatter,
        "load_scatter": float(adjusted.explained[known[-constants.TREND_REVIEW_DAYS :]].std()),
        "daily_from_ts": (first + shown) * DAY,
        "daily": pa.array(adjusted.values[shown : change.stop], from_pandas=True).to_pylist(),
        "is_ongoing": bool(is_trend and closed is None and change.stop > known[-1]),
        "closed_ts": closed,
        "is_provisional": closed is None,
    }


def _by_sensor(records: list[dict[str, Any]]) -> dict[str, pa.Table]:
    sensors = dict.fromkeys(record["sensor"] for record in records)
    return {name: rows_from(SLOW_CHANGES, [each for each in records if each["sensor"] == name]) for name in sensors}
