"""The default sensor model on plain arrays, outside a replay: for tuning and for experiments."""

import numpy as np

from yasa_spark._blocks.grid import Grid
from yasa_spark._errors import InputError
from yasa_spark._model.features import measure
from yasa_spark._model.learner import MEMORY
from yasa_spark._model.model import Model
from yasa_spark._model.training import fit_model
from yasa_spark._reference.cycle import cycle_at
from yasa_spark._reference.fitting import Terms
from yasa_spark._reference.ledger import FRESH, LEARNABLE, RUNNING, Ledger
from yasa_spark._reference.selection import harvest
from yasa_spark._reference.windows import Windows
from yasa_spark._segments import segmenter
from yasa_spark._settings import Settings


def training_windows(values: np.ndarray, first: int, settings: Settings) -> Windows:
    """Segment a healthy series of steps from step ``first`` and sample its windows. NaN steps are left out."""
    ledger = Ledger(first, first)
    ledger.extend(values, np.zeros(len(values)), np.where(np.isnan(values), 0, FRESH | RUNNING | LEARNABLE))
    windows, _ = harvest(ledger, ledger.lines(segmenter(settings.segmentation)), settings.steps_per_window, MEMORY // 3)
    if not len(windows):
        raise InputError("there is no whole window of readings to train on.")
    return windows.thinned(np.zeros(len(windows), np.int64), MEMORY)


def fit_windows(windows: Windows, settings: Settings, nu: float, gamma: float) -> Model:
    return fit_model(windows, Grid.of(settings), settings.detector.kernel, nu, gamma, Terms())


def severity_of(model: Model, values: np.ndarray, first: int, settings: Settings) -> np.ndarray:
    """The severity of the window that ends at each step; NaN where it is not whole. THRESHOLD or more is anomalous."""
    width = settings.steps_per_window
    values = values - cycle_at(model.baseline.cycle, first + np.arange(len(values)), Grid.of(settings))
    return model.assess(measure(np.append(np.full(width - 1, np.nan), values), width)).severity
