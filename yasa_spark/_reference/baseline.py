"""What is usual for a sensor: its daily cycle, its regimes and the grain of its readings."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._reference.cycle import NO_CYCLE, cycle_at, first_guess, fit_cycle
from yasa_spark._reference.grouping import nearest, regime_centers
from yasa_spark._reference.robust import median, quantile, spread
from yasa_spark._reference.windows import Windows

NEVER = 2**62
_MIN_REGIME_WINDOWS = 12
_MAX_STATES = 8
_WANDER_FINAL = 1.6
_WANDER_GROWING = 0.1
_ENOUGH_SAMPLES = 60
_DRAWN = 20
_SEPARATION = 2.0
_WANDERS = 2.0
_BULK = 0.5
_RATE = 0.2


@dataclass(frozen=True)
class Baseline:
    """Arrays but ``cycle`` have an entry a regime, sorted by ``center``, and describe the sensor less its cycle.

    ``level_scale`` is the deviation of a window's mean, widened for what the reference cannot have shown.
    ``step_scale`` is that of a step around its window's mean. ``follows`` is the correlation of a
    window's level with the next, and ``samples`` counts the independent ones among all the ``windows`` seen.
    ``grain`` is the least change that means anything. After ``frozen_after`` equal steps the sensor is frozen.
    """

    cycle: np.ndarray
    center: np.ndarray
    level_scale: np.ndarray
    step_scale: np.ndarray
    bulk: np.ndarray
    doubt: np.ndarray
    follows: np.ndarray
    samples: np.ndarray
    windows: float
    grain: float
    frozen_after: int
    is_discrete: bool

    @property
    def floor(self) -> np.ndarray:
        """The noise of each regime below which less noise is no news."""
        return self.grain + 0.02 * self.step_scale

    @property
    def is_constant(self) -> bool:
        return self.is_discrete and self.grain <= _resolution(self.center)

    def regime_of(self, levels: np.ndarray) -> np.ndarray:
        return nearest(self.center, levels)

    def distance(self, levels: np.ndarray) -> np.ndarray:
        """How many deviations each level lies from the nearest regime."""
        regime = self.regime_of(levels)
        return np.abs(levels - self.center[regime]) / self.level_scale[regime]


def levels_of(windows: Windows, cycle: np.ndarray, grid: Grid) -> np.ndarray:
    """Each window's mean, less the cycle."""
    return windows.level - cycle_at(cycle, windows.steps, grid).mean(axis=0) if len(cycle) else windows.level


def fit_baseline(windows: Windows, grid: Grid, is_final: bool, earlier: Baseline | None) -> tuple[Baseline, Windows]:
    """The baseline, and the windows less those in which a lively sensor was frozen."""
    flat = (windows.burst == 0) & (np.ptp(windows.shape, axis=0) == 0)
    repeats = ((np.diff(windows.shape, axis=0) == 0) & (windows.burst == 0))[:, ~flat]
    repeat_rate = float(repeats.mean()) if repeats.size else 1.0
    if flat.mean() > 0.5 and repeat_rate > 0.6:
        states = _states(windows, earlier)
        if len(states) <= _MAX_STATES:
            return _discrete(states, windows), windows.take(flat)
    frozen_after = NEVER
    if flat.mean() < 0.02 or (repeat_rate < 0.02 and flat.mean() < 0.35):
        frozen_after = max(4, round(np.log(1e-12) / np.log(np.clip(repeat_rate, 1e-9, 0.999))))
        windows = windows.take(~flat)
    flat_share = float(flat.mean()) if frozen_after == NEVER else 0.0
    quantum, least = _quantum(windows), _resolution(windows.level)
    # A coarse sensor that sits on one value can move by one of its steps with nothing wrong.
    grain = max(quantum * max(repeat_rate, flat_share, 0.002) / 2, least)
    least_scale = max(quantum * max(flat_share, _RATE * repeat_rate) / 2, least)
    cycle, centers = _cycle_and_centers(windows, grid, earlier.cycle if earlier else NO_CYCLE, grain)

    steps = windows.values - cycle_at(cycle, windows.steps, grid)
    levels = steps.mean(axis=0)
    regime = nearest(centers, levels)
    rows = []
    for index in np.unique(regime):
        chosen = regime == index
        center, own = median(levels[chosen]), windows.take(chosen)
        deviations = levels[chosen] - center
        step_scale = max(spread(steps[:, chosen] - levels[chosen]), grain)
        least_level = max(step_scale / len(steps), least_scale)
        scale, bulk = max(spread(deviations), least_level), max(1.48 * median(np.abs(deviations)), least_level)
        follows = _correlation(np.clip(deviations / scale, -3, 3), own)
        samples = max(1.0, _time_seen(own) * (1 - follows) / (1 + follows))
        doubt = _doubt(scale / step_scale, samples, is_final)
        rows.append((center, scale * doubt, step_scale, max(bulk / scale, _BULK), doubt, follows, samples))
    return Baseline(cycle, *np.array(rows).T.copy(), _time_seen(windows), grain, frozen_after, False), windows


def _doubt(wander: float, samples: float, is_final: bool) -> float:
    """The factor that widens a level's tolerance for what the reference was too short to show.

    A level that moves more between windows than within them (``wander`` above 1) has slower movements still.
    A reference that ``is_final`` must allow for more of them than one that keeps growing.
    """
    slowness = wander**4 / (1 + wander**4) * (1 + (min(wander, 100.0) / _DRAWN) ** 2)
    return 1 + (_WANDER_FINAL if is_final else _WANDER_GROWING) * slowness / (1 + (samples / _ENOUGH_SAMPLES) ** 2)


def _states(windows: Windows, earlier: Baseline | None) -> np.ndarray:
    """The values that a tag has rested on. Those of a window that is not flat are exact only to seven digits."""
    values = windows.values
    rests = np.diff(windows.shape, axis=0) == 0
    known = earlier.center if earlier and earlier.is_discrete else np.zeros(0)
    exact = np.unique(np.append(known, windows.level[rests.all(axis=0)]))
    tolerance = 1e-6 * np.ptp(values)
    rough = np.unique(values[1:][rests])
    rough = rough[np.abs(rough - exact[nearest(exact, rough)]) > tolerance]
    states = np.sort(np.append(exact, rough))
    return states[np.diff(states, prepend=-np.inf) > tolerance]


def _discrete(states: np.ndarray, windows: Windows) -> Baseline:
    """Each state is a regime. A state that is new means little until the known ones have held for long."""
    seen = _time_seen(windows)
    gaps = np.diff(states)
    step = float(gaps.min()) if len(gaps) else float(np.abs(windows.shape).max())
    grain = max(step * np.clip(25 / seen, 0.1, 1.0), _resolution(states))
    scale, ones = np.full(len(states), grain), np.ones(len(states))
    return Baseline(NO_CYCLE, states, scale, scale, ones, ones, ones, seen * ones, seen, grain, NEVER, True)


def _quantum(windows: Windows) -> float:
    """The usual size of a change, where there is one."""
    moves = np.abs(np.diff(windows.shape, axis=0))
    return median(moves[moves > 0]) if moves.any() else median(np.abs(windows.level - median(windows.level)))


def _resolution(values: np.ndarray) -> float:
    return max(1e-14 * float(np.abs(values).max()), 1e-30)


def _cycle_and_centers(windows: Windows, grid: Grid, cycle: np.ndarray, grain: float) -> tuple[np.ndarray, np.ndarray]:
    """Each hides the other, so they are fitted in turn."""
    min_windows = min(_MIN_REGIME_WINDOWS, len(windows) // 8)
    # Any split of a bell or of a uniform spread is under 1.8 apart. A wandering level also falls into clumps by chance.
    moves = np.abs(np.diff(windows.level))[np.diff(windows.start) == len(windows.shape)]
    wanders = len(moves) > 0 and median(moves) > _WANDERS * median(np.abs(np.diff(windows.shape, axis=0)))
    separation = _SEPARATION * (2 if wanders else 1)
    settled = len(cycle) > 0
    cycle = cycle if settled else first_guess(windows.level, windows.start, grid)
    levels = levels_of(windows, cycle, grid)
    centers = regime_centers(levels, windows.segment, grain, min_windows, separation)
    for _ in range(1 if settled else 2):
        earlier = cycle
        cycle = fit_cycle(windows.values - centers[nearest(centers, levels)], windows.steps, grid)
        if not len(cycle) and not len(earlier):
            break
        levels = levels_of(windows, cycle, grid)
        centers = regime_centers(levels, windows.segment, grain, min_windows, separation)
    return cycle, centers


def _time_seen(windows: Windows) -> float:
    """How many windows of history the sample stands for."""
    kept_share = min(1.0, 2.2 * median(windows.priority))
    return len(np.unique(windows.start // len(windows.shape))) / (kept_share if kept_share < 0.7 else 1.0)


def _correlation(deviations: np.ndarray, windows: Windows) -> float:
    """How much each window's level follows from the one before, from 0 to 1."""
    width = len(windows.shape)
    later = np.minimum(np.searchsorted(windows.start, windows.start + width), len(windows) - 1)
    pairs = (windows.start[later] - windows.start) // width == 1
    if not pairs.any() or not deviations.var():
        return 1.0
    return float(np.clip(1 - np.mean((deviations[later] - deviations)[pairs] ** 2) / (2 * deviations.var()), 0, 1))
