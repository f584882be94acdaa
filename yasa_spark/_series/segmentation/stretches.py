"""Fit and test many stretches at a time, of one gap-free series or of several."""

from collections.abc import Generator, Iterable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from yasa_spark._series.segmentation.contrasts import contrasts_p
from yasa_spark._series.segmentation.floors import GRAIN_NOISE, Floors, floors
from yasa_spark._series.segmentation.lack_of_fit import two_lines_p
from yasa_spark._series.segmentation.splits import best_fit
from yasa_spark._series.segmentation.sums import XX, YY, Bounds, RunningSums, lines_of

Span = tuple[int, int]
Found = TypeVar("Found")
# Yields the spans whose fits it is about to ask for, so that they can be worked out together with others'.
Search = Generator[list[Span], None, Found]
BATCH = 64
SHORTEST_TESTED = 6
# A stretch gets sums of its own if it has under this share of the shared ones, or an RMSE of under so many roundings.
DROWNED, ROUNDINGS = 1e-10, 100


class Fit(NamedTuple):
    """A stretch's line (``intercept`` at its first value), its linearity test, and where two lines fit it best."""

    slope: float
    intercept: float
    rmse: float
    p_value: float
    split: int


class Stretches:
    """The stretches of one series, each worked out once.

    A p-value of ``significance`` or less is an upper bound: the test stops as soon as it has failed.
    """

    def __init__(self, x: np.ndarray, y: np.ndarray, min_length: int, significance: float) -> None:
        self.x, self.y = x, y
        self.min_length = max(min_length, 2)
        self.significance = significance
        self.sums = RunningSums(x, y)
        self.known: dict[Span, Fit] = {}

    @cached_property
    def floors(self) -> Floors:
        return floors(self.y, (float(self.sums.table[YY, -1]) / len(self.y)) ** 0.5 * self.sums.unit)

    def fits(self, spans: Iterable[Span]) -> list[Fit]:
        spans, known = list(spans), self.known
        if new := [span for span in spans if span not in known]:
            source = _Source.of(self, self.sums, 0)
            _work_out(self.sums.table, [(source, span) for span in new])
        return [known[span] for span in spans]

    def residuals(self, span: Span) -> np.ndarray:
        (fit,), (start, stop) = self.fits([span]), span
        return self.y[start:stop] - fit.intercept - fit.slope * (self.x[start:stop] - self.x[start])


class _Source(NamedTuple):
    """Running sums of a series, in a table where its positions are moved by ``shift``."""

    stretches: Stretches
    sums: RunningSums
    shift: int
    # Below these, an error or a spread is lost in the rounding of the sums.
    least_error: float
    least_spread: float

    @classmethod
    def of(cls, stretches: Stretches, sums: RunningSums, shift: int) -> "_Source":
        return cls(stretches, sums, shift, DROWNED * sums.table.item(YY, -1), DROWNED * sums.table.item(XX, -1))


def in_step(series: Sequence[Stretches], searches: Sequence[Search[Found]]) -> list[Found]:
    """Run a search on each series, working out in one go what they all ask for next.

    A real history is cut into many short series, and NumPy takes as long for one short stretch as for ten.
    """
    tables = [each.sums.table for each in series]
    table = np.concatenate(tables, axis=1) if len(tables) > 1 else tables[0]
    shifts = accumulate((each.shape[1] for each in tables), initial=0)
    sources = [_Source.of(each, each.sums, shift) for each, shift in zip(series, shifts, strict=False)]
    running, found = dict(enumerate(searches)), dict[int, Found]()
    while running:
        wanted = []
        for place, search in list(running.items()):
            source, new = sources[place], list[tuple[_Source, Span]]()
            try:
                while not new:
                    new = [(source, span) for span in next(search) if span not in source.stretches.known]
            except StopIteration as end:
                found[place] = end.value
                del running[place]
            wanted += new
        _work_out(table, wanted)
    return [found[place] for place in range(len(searches))]


def _work_out(table: np.ndarray, wanted: list[tuple[_Source, Span]]) -> None:
    for first in range(0, len(wanted), BATCH):
        _fit_and_test(table, wanted[first : first + BATCH])


def _fit_and_test(table: np.ndarray, wanted: list[tuple[_Source, Span]]) -> None:
    edges = np.array([(start + source.shift, stop + source.shift) for source, (start, stop) in wanted]).T
    least_spreads, roundings = np.array([(source.sums.least_spread, source.sums.rounding) for source, _ in wanted]).T
    ends = table.take(edges, axis=1)
    moments = ends[:, 1] - ends[:, 0]
    lines = lines_of(moments, least_spreads)
    to_test, noise_floors, fitted = [], [], []
    columns = zip(wanted, *(column.tolist() for column in lines), moments[YY].tolist(), strict=True)
    for row, ((source, span), slope, level, spread, explained, squares) in enumerate(columns):
        (start, stop), stretches, sums = span, source.stretches, source.sums
        n, error = stop - start, max(squares - explained, 0.0)
        rmse = (error / n) ** 0.5
        # Next to a huge value or in a very long series, rounding in the shared sums would drown this stretch.
        drowned = error < source.least_error or spread < source.least_spread or rmse < ROUNDINGS * sums.rounding
        if drowned and n < sums.table.shape[1] - 1:
            own = RunningSums(stretches.x[start:stop], stretches.y[start:stop])
            _fit_and_test(own.table, [(_Source.of(stretches, own, -start), span)])
            continue
        slope = sums.slope + slope * sums.unit
        line = slope, sums.level + level * sums.unit + slope * (stretches.x.item(start) - sums.origin), rmse * sums.unit
        if n >= SHORTEST_TESTED and rmse > sums.rounding and rmse > stretches.floors.tolerance / sums.unit:
            to_test.append(row)
            noise_floors.append(max(sums.rounding, GRAIN_NOISE * stretches.floors.grain / sums.unit))
            fitted.append(line)
        else:
            stretches.known[span] = Fit(*line, 1.0, (start + stop) // 2)
    if to_test:
        bounds, slopes = Bounds(table, edges[0], edges[1], least_spreads, roundings), lines.slope
        if len(to_test) < len(wanted):
            bounds, slopes = bounds.take(np.array(to_test)), slopes[to_test]
        p_values, splits = _test(bounds, slopes, np.array(noise_floors), wanted[0][0].stretches)
        for row, line, p_value, split in zip(to_test, fitted, p_values.tolist(), splits.tolist(), strict=True):
            source, span = wanted[row]
            source.stretches.known[span] = Fit(*line, min(p_value, 1.0), split - source.shift)


def _test(
    bounds: Bounds, slopes: np.ndarray, noise_floors: np.ndarray, rules: Stretches
) -> tuple[np.ndarray, np.ndarray]:
    """Series that are worked out together share ``min_length`` and ``significance``, here those of ``rules``."""
    splits = best_fit(bounds, np.minimum((bounds.stops - bounds.starts) // 2, rules.min_length))
    p_values = 2 * two_lines_p(bounds, splits)
    (rows,) = (p_values > rules.significance).nonzero()
    if len(rows):
        striking = contrasts_p(bounds.take(rows), splits[rows], slopes[rows], noise_floors[rows])
        p_values[rows] = np.minimum(p_values[rows], 2 * striking)
    return p_values, splits
