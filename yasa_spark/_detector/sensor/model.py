"""A sensor's model: its calibration, and the one-class SVM that judges the deviations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._detector import constants, version
from yasa_spark._detector.arrays import median, zeroed
from yasa_spark._detector.regimes import Regimes
from yasa_spark._detector.sensor import svm
from yasa_spark._detector.sensor.calibration import Calibration, calibrate
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.logging_rate import usual_rates
from yasa_spark._detector.sensor.windows import LEVEL, STATISTICS


@dataclass(frozen=True)
class TrainingContext:
    """The terms of one review. ``often`` is how many like events make one usual."""

    now: int
    cause: str
    kernel: str
    nu: float
    gamma: float
    often: int
    is_trusted: bool


@dataclass(frozen=True)
class Model:
    """``low`` to ``high`` is the range of all the readings learnt. ``trained_from`` and ``trained_to`` are windows.

    ``shift_scale`` is the root mean square of the level's deviation, which the choice of horizon can raise above 1.
    ``rates`` is the range of logging rates that it knows.
    """

    terms: TrainingContext
    calibration: Calibration
    boundary: svm.Boundary
    shift_scale: float
    low: float
    high: float
    trained_from: int
    trained_to: int
    n_train: int
    rates: np.ndarray

    @classmethod
    def fit(cls, history: ScoreHistory, settled: np.ndarray, terms: TrainingContext) -> "Model":
        calibration = calibrate(history, settled, terms.often)
        chosen = np.flatnonzero(history.trains if history.trains.any() else ~history.trains)
        chosen = chosen[np.linspace(0, len(chosen) - 1, min(len(chosen), constants.SVM_WINDOWS)).astype(np.intp)]
        values = zeroed(calibration.beyond(calibration.centred(history.statistics)))
        points = calibration.deviations(values[:, chosen], values, chosen)
        # The boundary passes through the outermost points, so an event among them would become usual at once.
        inside = np.abs(points).max(axis=0) < constants.OFF_BASELINE
        boundary = svm.fit_boundary(points[:, inside | ~inside.any()], terms.kernel, terms.nu, terms.gamma)
        shift_scale = max(
            1.0, float(np.sqrt((points[LEVEL].clip(-constants.OFF_BASELINE, constants.OFF_BASELINE) ** 2).mean()))
        )
        first, last = history.windows[chosen[[0, -1]]].tolist()
        return cls(
            terms,
            calibration,
            boundary,
            shift_scale,
            history.low,
            history.high,
            first,
            last + 1,
            len(chosen),
            usual_rates(history.statistics),
        )

    def settled_after(self, history: ScoreHistory, adoption: int) -> np.ndarray:
        """A change is accepted once it has been flagged and steady for ``adoption`` windows, and while it lasts."""
        calibration, old = self.calibration, self.calibration.settled
        recent = zeroed(median(calibration.centred(history.statistics[:, -adoption:])))
        is_off = (
            np.abs(recent)
            > constants.ONSET * calibration.scales.min(axis=1)[np.arange(len(STATISTICS)), (recent > 0) * 1]
        )
        grows = is_off & (history.flagged[-adoption:].sum() > adoption / 2)
        began = median(history.statistics[LEVEL, -adoption:][: constants.SEGMENT_WINDOWS]) - calibration.center[LEVEL]
        grows[LEVEL] &= began * recent[LEVEL] > constants.STILL_THERE * recent[LEVEL] ** 2
        shrunk = np.where(recent * old <= 0, 0.0, np.where(np.abs(recent) < np.abs(old) / 2, recent * is_off, old))
        return np.where(grows, recent, shrunk)

    def record(self, name: str, regimes: Regimes, grid: Grid) -> dict[str, Any]:
        """Its row of the models table."""
        calibration = self.calibration
        boundary = self.boundary
        known = sorted(regimes.known, key=lambda each: each.level[0])
        arrays = {**vars(calibration), "curve": boundary.curve, "scale_factor": np.array(boundary.scale_factor)}
        return {
            "model_id": name,
            "valid_from": grid.start_of(self.terms.now),
            "trained_from": self.trained_from * grid.window,
            "trained_to": self.trained_to * grid.window,
            "n_train": self.n_train,
            "kernel": boundary.kernel,
            "nu": boundary.nu,
            "gamma": boundary.gamma,
            "cause": self.terms.cause,
            "regimes": [regime.number for regime in known],
            "regime_adopted_ts": [grid.start_of(regime.adopted) for regime in known],
            "regime_levels": [regime.level[0] for regime in known],
            "regime_scales": [calibration.bulk[0].mean()] * len(known),
            "regime_noise": [regime.noise[0] for regime in known],
            "cycle": [],
            "support_vectors": boundary.vectors.tolist(),
            "weights": boundary.weights,
            "calibration": [(key, values.ravel()) for key, values in arrays.items()],
            "detector_version": version.DETECTOR_VERSION,
        }
