"""Read from YASA's segments how a departure came about: when it began, and whether as a step or by growth."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._detector import constants
from yasa_spark._series.segmentation import Segment, segmenter

cut_into_segments = segmenter(SegmentationSettings(min_length=constants.LASTING_WINDOWS))


@dataclass(frozen=True)
class Shape:
    """Of a series that ends above zero. ``onset`` is the place from which it has been off.

    ``growth`` is how much of it came with the slopes of long segments, and ``rate`` the last one's slope, or 0 if noise
    explains that. ``scatter`` is how far it strays from one smooth curve for several windows at a time.
    """

    onset: int
    growth: float
    rate: float
    scatter: float

    @classmethod
    def of(cls, series: np.ndarray) -> "Shape":
        (places,) = (~np.isnan(series)).nonzero()
        values = series[places].astype(np.float64)
        if len(values) < 2 * constants.LASTING_WINDOWS:
            return cls(int(places[max(len(places) - 2, 0)]) if len(places) else len(series) - 1, 0.0, 0.0, np.inf)
        segments = cut_into_segments(values)
        long = [each for each in segments if each.n >= 2 * constants.LASTING_WINDOWS]
        last = segments[-1]
        is_sloped = last in long and abs(last.slope) * last.n**1.5 > constants.OFF_BASELINE * 12**0.5 * last.rmse
        growth = sum(each.slope * each.n for each in long)
        return cls(int(places[_onset(values, segments)]), growth, last.slope * is_sloped, _scatter(values))


def _onset(values: np.ndarray, segments: list[Segment]) -> int:
    """After the last place at which the segments' lines, or the latest values, were under a quarter of the present."""
    lines = np.concatenate([each.intercept + each.slope * np.arange(each.n) for each in segments])
    recent = slice(-constants.LASTING_WINDOWS, None)  # A step is not yet a segment of its own.
    lines[recent] = values[recent]
    (calm,) = (lines < np.median(values[-3:]) / 4).nonzero()
    return min(int(calm[-1]) + 1, len(values) - 1) if len(calm) else 0


def _scatter(values: np.ndarray) -> float:
    places = np.linspace(-1, 1, len(values))
    rest = values - np.polyval(np.polyfit(places, values, 2), places)
    return float(np.convolve(rest, np.ones(constants.LASTING_WINDOWS) / constants.LASTING_WINDOWS, "valid").std())
