"""What a machine tells each of its sensors: which readings are sound, and what was expected of them."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from yasa_spark._core.blocks.steps import Steps
from yasa_spark._detector.arrays import Columns
from yasa_spark._detector.evidence import DAMAGE

# SOUND: the step has a reading, its own or a held one, that is neither frozen nor absurd.
# STALLED: frozen since a stop. COASTING: the machine may be running down.
# WIDENED: the machine is outside the conditions seen so far. BEYOND: the reading is outside all those learnt.
# FIRST_START: all that was learnt before this step was the machine at rest. DAMAGED: never to be learnt.
# RESCALED: a new scale factor is taken up from this step on.
SOUND, FROZEN, ABSURD, STALLED, COASTING, WIDENED, BEYOND, FIRST_START, DAMAGED, RESCALED = (
    1 << bit for bit in range(10)
)


class SignalType(IntEnum):
    """A switch is judged only for states that it never had. Context tags explain the others and are not judged.

    Counters and angles do neither.
    """

    MEASUREMENT = 0
    SWITCH = 1
    CONTEXT = 2
    COUNTER = 3
    ANGLE = 4


@dataclass
class Predictions(Columns):
    """``expected`` is NaN until the sensor has been learnt. Its range is ``inflation`` times wider than usual."""

    expected: np.ndarray
    inflation: np.ndarray
    marks: np.ndarray
    type: np.ndarray


@dataclass
class Readings(Columns):
    """Each step's reading, how far its single readings went below and above that, and how many are the step's own."""

    value: np.ndarray
    below: np.ndarray
    above: np.ndarray
    count: np.ndarray

    @property
    def is_fresh(self) -> np.ndarray:
        return self.count > 0


@dataclass(frozen=True)
class Hindcast:
    """Cross-validated predictions for the learning time, which become known at step ``at``.

    ``readings`` and ``predictions`` have an entry for each step of the whole ``windows``.
    """

    at: int
    windows: np.ndarray
    readings: Readings
    predictions: Predictions


@dataclass(frozen=True)
class Forecast:
    """Predictions for each step of a piece, and the sensor's DAMAGE entries in it."""

    steps: Predictions = field(default_factory=lambda: no_predictions(0))
    hindcast: Hindcast | None = None
    damage: np.ndarray = field(default_factory=lambda: np.zeros(0, DAMAGE))

    def cut(self, start: int, stop: int) -> "Forecast":
        """The steps at these positions. A sensor takes in the hindcast only when it reaches its step."""
        return replace(self, steps=self.steps[start:stop])


def no_predictions(shape: int | tuple[int, ...]) -> Predictions:
    return Predictions(np.full(shape, np.nan), np.ones(shape, "<f4"), np.zeros(shape, "<u2"), np.zeros(shape, "u1"))


def readings_of(steps: Steps, value: np.ndarray, is_fresh: np.ndarray) -> Readings:
    below, above = np.zeros((2, *value.shape), "<f4")
    if steps.low is not steps.high:
        np.subtract(steps.mean, steps.low, out=below, where=is_fresh)
        np.subtract(steps.high, steps.mean, out=above, where=is_fresh)
    return Readings(value, below, above, steps.count * is_fresh)
