"""Segment a whole series: part by part between its gaps, with the chosen method."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import hypot, nan
from operator import attrgetter

import numpy as np

from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._series.segmentation.baselines import BASELINES
from yasa_spark._series.segmentation.compiled import Kernel
from yasa_spark._series.segmentation.floors import grain_and_spread
from yasa_spark._series.segmentation.gaps import Part, gap_free_parts
from yasa_spark._series.segmentation.result import Cutting, Segment
from yasa_spark._series.segmentation.stretches import Fit, Search, Stretches, in_step
from yasa_spark._series.segmentation.yasa import yasa_search

# Parts are searched together until they hold this many values, which bounds the memory that this takes.
_VALUES_TOGETHER = 1 << 15


def segment_series(
    y: np.ndarray, times: np.ndarray | None, settings: SegmentationSettings, kernel: Kernel | None = None
) -> list[Segment]:
    """Segments that cover ``y`` exactly. Both arrays are float64 and already checked."""
    if not len(y):
        return []
    x = np.arange(len(y), dtype=np.float64) if times is None else times
    parts = gap_free_parts(x, y, settings.max_gap, evenly_spaced=times is None)
    if kernel and (settings.method, settings.split) == ("yasa", "best_fit"):
        return [found for part in parts for found in _with_kernel(kernel, x, y, part, settings)]
    return [found for group in _groups(parts) for found in _segment_parts(x, y, group, settings)]


def _with_kernel(
    kernel: Kernel, x: np.ndarray, y: np.ndarray, part: Part, settings: SegmentationSettings
) -> list[Segment]:
    if part.is_empty:
        return [_missing(part)]
    own_x, own_y = np.array(x[part.kept]), np.array(y[part.kept])  # One layout, so one compilation.
    shortest = max(min(settings.min_length, len(y)), 2)
    depth = -1 if settings.max_depth is None else min(settings.max_depth, len(y))
    boundaries, lines = kernel(own_x, own_y, *grain_and_spread(own_y), shortest, settings.significance, depth)
    return _segments(x, part, boundaries.tolist(), lines.tolist())


def _groups(parts: list[Part]) -> Iterator[list[Part]]:
    first = 0
    for place, part in enumerate(parts):
        if place > first and part.stop - parts[first].start > _VALUES_TOGETHER:
            yield parts[first:place]
            first = place
    yield parts[first:]


def _segment_parts(x: np.ndarray, y: np.ndarray, parts: list[Part], settings: SegmentationSettings) -> list[Segment]:
    segments, series, searches = [], [], []
    for part in parts:
        if part.is_empty:
            segments.append(_missing(part))
            continue
        series.append(Stretches(x[part.kept], y[part.kept], settings.min_length, settings.significance))
        searches.append(_segment_part(x, part, series[-1], settings))
    if series:
        segments += (segment for found in in_step(series, searches) for segment in found)
    return sorted(segments, key=attrgetter("start"))


def _segment_part(
    x: np.ndarray, part: Part, stretches: Stretches, settings: SegmentationSettings
) -> Search[list[Segment]]:
    boundaries, constant = yield from _cut(stretches, settings)
    spans = list(pairwise(boundaries))
    yield spans
    fits = (
        levelled(fit, stretches.x[first:last]) if first in constant else fit
        for (first, last), fit in zip(spans, stretches.fits(spans), strict=True)
    )
    return _segments(x, part, boundaries, [fit[:-1] for fit in fits])


def _segments(x: np.ndarray, part: Part, boundaries: list[int], lines: Sequence[Sequence[float]]) -> list[Segment]:
    """``boundaries`` count the part's finite values, and each line has its intercept at the first of them."""
    firsts = boundaries[:-1] if part.held is None else part.held[boundaries[:-1]].tolist()
    edges, counts = pairwise([part.start, *firsts[1:], part.stop]), (b - a for a, b in pairwise(boundaries))
    return [
        Segment(start, stop, n, slope, intercept - slope * (x.item(first) - x.item(start)), rmse, p_value)
        for (start, stop), first, n, (slope, intercept, rmse, p_value) in zip(edges, firsts, counts, lines, strict=True)
    ]


def _missing(part: Part) -> Segment:
    return Segment(part.start, part.stop, 0, nan, nan, nan, nan)


def levelled(fit: Fit, x: np.ndarray) -> Fit:
    """The best constant, worked out from the best line."""
    mean = fit.intercept + fit.slope * float(x.mean() - x[0])
    return fit._replace(slope=0.0, intercept=mean, rmse=hypot(fit.rmse, fit.slope * float(x.std())))


def _cut(stretches: Stretches, settings: SegmentationSettings) -> Search[Cutting]:
    if settings.method == "none":
        return Cutting([0, len(stretches.y)])
    boundaries = yield from yasa_search(stretches, settings.max_depth, settings.split)
    if settings.method == "yasa" or len(boundaries) == 2:
        return Cutting(boundaries)
    return BASELINES[settings.method](stretches.x, stretches.y, len(boundaries) - 1, stretches.min_length)
