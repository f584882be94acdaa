"""The two ways in: ``segment`` for people, ``segmenter`` for the job."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

import numpy as np

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.segmentation import Method, SegmentationSettings, Split
from yasa_spark._series.segmentation import compiled
from yasa_spark._series.segmentation.arguments import as_gap, as_number, as_times, as_values, as_whole_number
from yasa_spark._series.segmentation.result import Segment
from yasa_spark._series.segmentation.series import segment_series


def segment(
    values: Any,
    *,
    times: Any = None,
    significance: float = SegmentationSettings.significance,
    max_depth: int | None = None,
    min_length: int = SegmentationSettings.min_length,
    split: Split = "best_fit",
    max_gap: float | timedelta | str | None = None,
    method: Method = "yasa",
) -> list[Segment]:
    """Cut a series into stretches that one straight line explains. The segments cover it exactly, in order.

    Args:
        values: Numbers in time order. NaN, None and infinities count as missing.
        times: A number or timestamp for each value. Slopes are then per unit of these, or per second.
        significance: A stretch is split when its linearity test gives this p-value or less.
        max_depth: The most levels of splitting, so at most ``2 ** max_depth`` segments between two gaps.
        min_length: The fewest values that a split may leave on either side.
        split: ``"best_fit"`` splits where two lines fit best; ``"largest_residual"`` is the papers' rule.
        max_gap: Values further apart never share a segment. In positions, in the unit of ``times``, or a duration
            such as ``"2h"``. By default, 30 times the usual spacing.
        method: ``"yasa"``; ``"none"``, which cuts at gaps only; or a baseline that cuts as many segments as YASA would:
            ``"bottom_up"``, ``"top_down"``, ``"adaptive_top_down"`` or ``"swab"``.

    Raises:
        InputError: An argument cannot be used.
    """
    if times is None and isinstance(max_gap, str | timedelta | np.timedelta64):
        raise InputError("max_gap is a duration, but there are no times. Pass times, or a number of positions.")
    try:
        settings = SegmentationSettings(
            method=method,
            significance=as_number(significance, "significance"),
            max_depth=None if max_depth is None else as_whole_number(max_depth, "max_depth"),
            min_length=as_whole_number(min_length, "min_length"),
            split=split,
            max_gap=as_gap(max_gap),
        )
    except InputError as error:
        raise InputError(str(error).removeprefix("setting segmentation.")) from None
    y = as_values(values)
    return segment_series(y, None if times is None else as_times(times, len(y)), settings)


def segmenter(settings: SegmentationSettings) -> Callable[[np.ndarray], list[Segment]]:
    """A function that segments evenly spaced float64 values, without checking them, and compiled if it can be."""
    return lambda values: segment_series(values, None, settings, compiled.kernel())
