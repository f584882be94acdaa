"""Join a machine's windows into stretches of one state and operating regime."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median
from yasa_spark._detector.regimes import NO_REGIME, Regime, Regimes, costs
from yasa_spark._detector.timing import Timing

STATES = ("running", "off", "learning", "no_data", "running")
RUNNING, OFF, LEARNING, NO_DATA, YOUNG = range(len(STATES))


@dataclass
class RegimeLog:
    """``rows`` are the stretches that are not yet final: first step, last step plus one, state and regime number."""

    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, 4), np.int64))
    regimes: Regimes = field(default_factory=Regimes)

    def advance(
        self, first: int, off: np.ndarray, is_judged: np.ndarray, levels: np.ndarray, is_young: bool, timing: Timing
    ) -> list[dict[str, Any]]:
        """Take in a block and its ``levels``, sensors by windows. A whole one closes all but its last stretch."""
        starts, stop = np.arange(0, len(off), timing.window), first + len(off)
        cases = [*(np.logical_or.reduceat(each, starts) for each in (off, is_judged)), ~np.isnan(levels).all(axis=0)]
        states = np.select(cases, [OFF, RUNNING, LEARNING], NO_DATA)
        levels = np.where(states == RUNNING, levels, np.nan)
        numbers, made = self.regimes.numbers(levels), self.regimes.made
        if len(off) == timing.block:
            self._adopt(levels, numbers, stop)
        if self.regimes.made > made:
            numbers = self.regimes.numbers(levels)
        self.regimes.visit(numbers, stop)
        states[(states == RUNNING) & is_young] = YOUNG
        self._extend(first + np.append(starts, len(off)), states, numbers)
        if len(off) < timing.block:
            return []
        closed, self.rows = self.rows[:-1], self.rows[-1:]
        return self._records(closed, timing, timing.grid.start_of(stop))

    def skip_to(self, step: int) -> int | None:
        """Note a silence up to ``step``, and give the step at which it began, if there was one."""
        if not len(self.rows) or (since := int(self.rows[-1, 1])) >= step:
            return None
        self._extend(np.array([since, step]), np.array([NO_DATA]), np.array([NO_REGIME]))
        return since

    def provisional(self, timing: Timing) -> list[dict[str, Any]]:
        return self._records(self.rows, timing, None)

    def _adopt(self, levels: np.ndarray, numbers: np.ndarray, now: int) -> None:
        """Start a regime from the windows in no regime that lie together with the latest of them."""
        strays = levels[:, (numbers == NO_REGIME) & ~np.isnan(levels).all(axis=0)]
        if strays.shape[1] >= constants.REGIME_WINDOWS:
            # Changes over a few windows measure the noise even if the block holds more than one regime.
            noise = 1.5 * median(np.abs(levels[:, 3:] - levels[:, :-3]))
            level = median(strays[:, -constants.REGIME_WINDOWS :])
            together = np.isfinite(costs([Regime(NO_REGIME, level, noise, now, now)], strays)[0])
            if together.sum() >= constants.REGIME_WINDOWS:
                self.regimes.adopt(median(strays[:, together]), noise, now)

    def _extend(self, edges: np.ndarray, states: np.ndarray, numbers: np.ndarray) -> None:
        rows = np.vstack([self.rows, np.column_stack([edges[:-1], edges[1:], states, numbers])])
        begins = np.flatnonzero(np.append(True, (rows[1:, 2:] != rows[:-1, 2:]).any(axis=1)))
        self.rows = rows[begins]
        self.rows[:, 1] = rows[np.append(begins[1:], len(rows)) - 1, 1]

    def _records(self, rows: np.ndarray, timing: Timing, closed: int | None) -> list[dict[str, Any]]:
        grid = timing.grid
        adopted = {regime.number: grid.start_of(regime.adopted) for regime in self.regimes.known}
        return [
            {
                "start_ts": grid.start_of(start),
                "end_ts": grid.start_of(stop),
                "state": STATES[state],
                "regime": None if number == NO_REGIME else number,
                "adopted_ts": adopted.get(number),
                "closed_ts": closed,
                "is_provisional": closed is None,
                "is_young": state == YOUNG,
            }
            for start, stop, state, number in rows.tolist()
        ]
