"""Feedback in one sensor's model: forget a confirmed fault, and move the baseline after maintenance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yasa_spark._core.verdicts import REAL
from yasa_spark._detector import constants
from yasa_spark._detector.actions import NEVER, Action, relearning_windows
from yasa_spark._detector.arrays import LONG_AGO, median
from yasa_spark._detector.sensor.calibration import calibrate
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.model import Model
from yasa_spark._detector.sensor.windows import BAND, LEVEL, PEAK, ROUGHNESS, STATISTICS
from yasa_spark._detector.timing import Timing


@dataclass
class SensorFeedback:
    """Acts at window boundaries. The actions up to step ``done`` have been taken.

    After maintenance the sensor is not judged until ``lacking`` more windows from window ``since`` have been seen.
    After a real alarm nothing is learnt until it has been ``calm`` for some windows, or until step ``held_until``.
    """

    done: int = LONG_AGO
    since: int = 0
    lacking: int = 0
    is_relearning: bool = False
    held_until: int = LONG_AGO
    calm: int = 0

    @property
    def is_held(self) -> bool:
        return self.done < self.held_until and self.calm < constants.EVENT_GAP

    def next_stop(self, actions: Sequence[Action], width: int) -> int:
        """The first window boundary at which something may be due."""
        steps = [each.at for each in actions if each.at > self.done]
        steps += [self.done + self.lacking * width] * self.is_relearning
        steps += [self.done + (constants.EVENT_GAP - self.calm) * width, self.held_until] * self.is_held
        return -(-min(steps, default=NEVER) // width) * width

    def observe(self, windows: np.ndarray, flagged: np.ndarray) -> None:
        """Count the windows that had a residual."""
        if self.is_relearning:
            self.lacking -= int(np.count_nonzero(windows >= self.since))
        elif self.is_held:
            self.calm = int(flagged[::-1].argmax()) if flagged.any() else self.calm + len(flagged)

    def revise(
        self,
        step: int,
        actions: Sequence[Action],
        sensor: str,
        model: Model | None,
        history: ScoreHistory,
        recent: np.ndarray,
        timing: Timing,
    ) -> np.ndarray | None:
        """Take the actions that are due. If that changes the history, give what the next model counts as settled."""
        due, self.done, settled = [each for each in actions if self.done < each.at <= step], step, None
        if model is None:
            return None
        if self.is_relearning and not self.lacking:
            _move_baseline(history, recent[:, -relearning_windows(timing) :], self.since, timing)
            self.is_relearning, settled = False, np.zeros(len(STATISTICS))
        for action in due:
            if action.starts_learning and action.reaches([sensor]).all():
                self.since, self.lacking = -(-max(action.stop, action.at) // timing.window), relearning_windows(timing)
                self.is_relearning, self.held_until = True, LONG_AGO
            elif action.kind == REAL and not self.is_relearning:
                known = model.calibration.settled if settled is None else settled
                settled = _forget(history, action, model, known, timing)
                if sensor in action.sensors:
                    self.held_until, self.calm = action.until, 0
        return settled


def _forget(history: ScoreHistory, action: Action, model: Model, settled: np.ndarray, timing: Timing) -> np.ndarray:
    """Drop the alarm's windows. If its change was accepted as normal, that is undone and the windows since go too."""
    is_later = history.windows >= action.start // timing.window
    during = is_later & (history.windows * timing.window < action.stop)
    if during.any():
        shown = np.nan_to_num(median(model.calibration.centred(history.statistics[:, during])))
        is_accepted = (settled != 0) & (shown * settled > constants.STILL_THERE * settled**2)
        _drop(history, is_later if is_accepted.any() else during, timing)
        return np.where(is_accepted, 0.0, settled)
    return settled


def _move_baseline(history: ScoreHistory, fresh: np.ndarray, since: int, timing: Timing) -> None:
    """Move the windows before ``since`` to where the ``fresh`` statistics clearly are, keeping their spread."""
    # What led up to the work is no example of the machine after it.
    lead_up = np.cumsum((history.windows < since)[::-1])[::-1] <= 2 * timing.adoption // timing.window
    _drop(history, lead_up & (history.windows < since) & ~history.trains, timing)
    is_old = history.windows < since
    history.trains[~is_old] = False
    calibration = calibrate(history, np.zeros(len(STATISTICS)), constants.EVENTS)
    moved = np.nan_to_num(median(calibration.centred(fresh)))
    scales = calibration.scales[:, np.less_equal(constants.HORIZONS, fresh.shape[1])].min(axis=(1, 2))
    moved *= np.abs(moved) > constants.ONSET * scales
    old, center, factors = history.statistics[:, is_old], calibration.center[LEVEL], np.exp(moved[[ROUGHNESS, BAND]])
    old[LEVEL] = center + moved[LEVEL] + (old[LEVEL] - center) * max(factors[0], 1)
    old[PEAK] *= max(*factors, 1)
    floors = calibration.floor[[ROUGHNESS, BAND], None]
    old[[ROUGHNESS, BAND]] = ((old[[ROUGHNESS, BAND]] + floors) * factors[:, None] - floors).clip(0)
    history.statistics[:, is_old], history.trains[~is_old] = old, True


def _drop(history: ScoreHistory, unwanted: np.ndarray, timing: Timing) -> None:
    """A model needs something to stand on, so the oldest of the unwanted windows stay if too few others are left."""
    spared = max(relearning_windows(timing) - int(np.count_nonzero(~unwanted)), 0)
    history.keep(~unwanted | (np.cumsum(unwanted) <= spared))
