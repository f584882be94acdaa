"""What is usual for a sensor: its daily cycle, its regimes and the grain of its readings."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._reference.cycle import NO_CYCLE, cycle_at, first_guess, fit_cycle
from yasa_spark._reference.grouping import nearest, regime_centers
from yasa_spark._reference.robust import median, quantile, spread
from yasa_spark._reference.windows import Windows

NEVER = 2**62
_MIN_REGIME_WINDOWS = 6
_MAX_STATES = 8
# How far a level may stray, in its own deviations, when the reference holds one independent sample of it.
_WANDER = 8.0


@dataclass(frozen=True)
class Baseline:
    """Arrays but ``cycle`` have an entry a regime, sorted by ``center``, and describe the sensor less its cycle.

    ``level_scale`` is the deviation of a window's mean, widened for what the reference cannot have shown.
    ``step_scale`` is that of a step around its window's mean. ``samples`` counts independent windows.
    ``grain`` is the least change that means anything. After ``frozen_after`` equal steps the sensor is frozen.
    """

    cycle: np.ndarray
    center: np.ndarray
    level_scale: np.ndarray
    step_scale: np.ndarray
    samples: np.ndarray
    grain: float
    frozen_after: int
    is_discrete: bool

    @property
    def floor(self) -> np.ndarray:
        """The noise of each regime below which less noise is no news."""
        return self.grain + 0.02 * self.step_scale

    def regime_of(self, levels: np.ndarray) -> np.ndarray:
        return nearest(self.center, levels)

    def distance(self, levels: np.ndarray) -> np.ndarray:
        """How many deviations each level lies from the nearest regime."""
        regime = self.regime_of(levels)
        return np.abs(levels - self.center[regime]) / self.level_scale[regime]


def levels_of(windows: Windows, cycle: np.ndarray, grid: Grid) -> np.ndarray:
    """Each window's mean, less the cycle."""
    return windows.level - cycle_at(cycle, windows.steps, grid).mean(axis=0) if len(cycle) else windows.level


def fit_baseline(windows: Windows, grid: Grid, cycle: np.ndarray = NO_CYCLE) -> tuple[Baseline, Windows]:
    """The baseline, and the windows less those in which a lively sensor was frozen. ``cycle`` is the last one known."""
    flat = (windows.burst == 0) & (np.ptp(windows.shape, axis=0) == 0)
    repeats = ((np.diff(windows.shape, axis=0) == 0) & (windows.burst == 0))[:, ~flat]
    repeat_rate = float(repeats.mean()) if repeats.size else 1.0
    states = np.unique(windows.level[flat])
    is_discrete = bool(flat.mean() > 0.5 and len(states) <= _MAX_STATES and repeat_rate > 0.6)
    if is_discrete:
        return _discrete(states, windows, grid), windows.take(flat)
    frozen_after = NEVER
    if flat.mean() < 0.02 or (repeat_rate < 0.02 and flat.mean() < 0.9):
        frozen_after = max(4, round(np.log(1e-12) / np.log(np.clip(repeat_rate, 1e-9, 0.999))))
        windows = windows.take(~flat)
    grain = _grain(windows, float(max(repeat_rate, flat.mean() if frozen_after == NEVER else 0)))
    cycle, centers = _cycle_and_centers(windows, grid, cycle, grain)

    steps = windows.values - cycle_at(cycle, windows.steps, grid)
    levels = steps.mean(axis=0)
    regime = nearest(centers, levels)
    rows = []
    for index in np.unique(regime):
        chosen = regime == index
        center = median(levels[chosen])
        deviations = levels[chosen] - center
        step_scale = max(spread(steps[:, chosen] - levels[chosen]), grain)
        scale = max(spread(deviations), step_scale / len(steps), grain)
        samples = _independent(np.clip(deviations / scale, -3, 3), windows.take(chosen))
        rows.append((center, scale * (1 + _WANDER / samples), step_scale, samples))
    center_of, level_scale, step_scale_of, samples_of = np.array(rows).T.copy()
    return Baseline(cycle, center_of, level_scale, step_scale_of, samples_of, grain, frozen_after, False), windows


def _discrete(states: np.ndarray, windows: Windows, grid: Grid) -> Baseline:
    """Each state is a regime. A state that is new means little until the known ones have held for long."""
    seen = _time_seen(windows)
    gaps = np.diff(states)
    step = float(gaps.min()) if len(gaps) else float(np.abs(windows.shape).max())
    grain = max(step * np.clip(25 / seen, 0.1, 2.0), _resolution(states))
    scale = np.full(len(states), grain)
    return Baseline(NO_CYCLE, states, scale, scale, np.full(len(states), seen), grain, NEVER, True)


def _grain(windows: Windows, repeat_rate: float) -> float:
    """The noise floor: a coarse sensor that sits on one value can move by one of its steps with nothing wrong."""
    moves = np.abs(np.diff(windows.shape, axis=0))
    moves = moves[moves > 0]
    quantum = quantile(moves, 0.5) if len(moves) else median(np.abs(windows.level - median(windows.level)))
    return max(quantum * repeat_rate / 2, 1e-3 * quantum, _resolution(windows.level))


def _resolution(values: np.ndarray) -> float:
    return max(1e-14 * float(np.abs(values).max()), 1e-30)


def _cycle_and_centers(windows: Windows, grid: Grid, cycle: np.ndarray, grain: float) -> tuple[np.ndarray, np.ndarray]:
    """Each hides the other, so they are fitted in turn."""
    min_windows = min(_MIN_REGIME_WINDOWS, len(windows) // 8)
    settled = len(cycle) > 0
    cycle = cycle if settled else first_guess(windows.level, windows.start, grid)
    levels = levels_of(windows, cycle, grid)
    centers = regime_centers(levels, windows.segment, grain, min_windows)
    for _ in range(1 if settled else 2):
        earlier = cycle
        cycle = fit_cycle(windows.values - centers[nearest(centers, levels)], windows.steps, grid)
        if not len(cycle) and not len(earlier):
            break
        levels = levels_of(windows, cycle, grid)
        centers = regime_centers(levels, windows.segment, grain, min_windows)
    return cycle, centers


def _time_seen(windows: Windows) -> float:
    """How many windows of history the sample stands for."""
    return len(np.unique(windows.start // len(windows.shape))) / float(windows.priority.max())


def _independent(deviations: np.ndarray, windows: Windows) -> float:
    """The effective number of windows, given how much each level follows from the one before."""
    width = len(windows.shape)
    later = np.minimum(np.searchsorted(windows.start, windows.start + width), len(windows) - 1)
    pairs = windows.start[later] == windows.start + width
    variance = deviations.var()
    if not pairs.any() or variance == 0:
        return 1.0 if variance else _time_seen(windows)
    follows = np.clip(1 - np.mean((deviations[later] - deviations)[pairs] ** 2) / (2 * variance), 0, 1)
    return max(1.0, _time_seen(windows) * float((1 - follows) / (1 + follows)))
