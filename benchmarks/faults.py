"""The kinds of fault that are planted in real readings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from yasa_spark._core.times import DAY, HOUR


@dataclass(frozen=True)
class Moments:
    """The ``times`` of the readings that a fault touches, and the machine's ``loads`` by time."""

    times: np.ndarray
    start: int
    end: int
    loads: pd.Series
    random: np.random.Generator


@dataclass(frozen=True)
class Kind:
    """``multiples`` are of the sensor's fault size. A fault that ``stays`` must still be caught in its duration."""

    duration: int
    multiples: Callable[[Moments], np.ndarray | float]
    is_of_a_part: bool = False
    stays: bool = False


def _ramp(moments: Moments) -> np.ndarray:
    return 2 * (moments.times - moments.start) / (moments.end - moments.start)


def _with_load(moments: Moments) -> np.ndarray:
    """Losses grow with the square of the load, here to one and a half sizes at full load."""
    load = np.interp(moments.times, moments.loads.index, moments.loads)
    return 1.5 * np.interp(load, moments.loads.quantile([0.02, 0.98]), [0, 1]) ** 2


def _bursts(moments: Moments) -> np.ndarray:
    """Twelve spells of two to six hours, which crowd towards the end."""
    found = np.zeros(len(moments.times))
    for first in moments.random.triangular(moments.start, moments.end, moments.end, 12):
        found[(first <= moments.times) & (moments.times < first + moments.random.uniform(2, 6) * HOUR)] = 1
    return found


# Days from one fault to the next, and the kinds to draw from.
SCHEDULES = {
    "month": (30, [Kind(14 * DAY, _ramp), Kind(4 * DAY, lambda _: 1)]),
    "mixed": (
        30,
        [
            Kind(7 * DAY, lambda _: 0.5),
            Kind(7 * DAY, _with_load),
            Kind(16 * DAY, _bursts),
            Kind(7 * DAY, lambda _: 1, is_of_a_part=True),
            Kind(3 * HOUR, lambda _: 2),
            Kind(4 * DAY, lambda moments: moments.random.standard_normal(len(moments.times)) / 2),
        ],
    ),
    "hour": (30, [Kind(HOUR, lambda _: 2)]),
    "season": (180, [Kind(90 * DAY, _ramp)]),
    "lasting": (60, [Kind(4 * DAY, lambda _: 1, stays=True)]),
    "none": (30, []),
}
