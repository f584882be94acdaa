"""Read trends and settled changes from YASA's segments of one sensor's adjusted daily means."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median
from yasa_spark._detector.trends.adjustment import daily_noise
from yasa_spark._series.segmentation import segmenter

TREND, SETTLED = "trend", "settled_change"

_SEGMENTER = segmenter(SegmentationSettings(min_length=constants.SETTLED_DAYS, max_gap=constants.TREND_DAYS))


@dataclass(frozen=True)
class Change:
    """From ``before`` to ``after``, in the days ``start`` to ``stop``. A settled change came at ``start``.

    ``rate`` is a trend's latest slope a day, ``error`` the standard error of that, and ``scatter`` a day's deviation.
    """

    kind: str
    start: int
    stop: int
    before: float
    after: float
    scatter: float
    rate: float = np.nan
    error: float = np.nan

    @property
    def size(self) -> float:
        return self.after - self.before

    @property
    def boundary(self) -> int:
        """The day from which later changes can be read without this one."""
        return self.stop if self.kind == TREND else self.start

    def size_in(self, values: np.ndarray) -> float:
        """The size of the same change in another series."""
        if self.kind == TREND:
            line = _Fit.of(values, self.start, self.stop)
            return line.last - line.first
        known = np.flatnonzero(~np.isnan(values))
        earlier, later = known[known < self.start], known[known >= self.start]
        return float(
            median(values[later[: constants.SETTLED_DAYS]]) - median(values[earlier[-constants.SETTLED_DAYS :]])
        )


@dataclass(frozen=True)
class _Fit:
    """The least-squares line of the days from ``start`` to ``stop``, of which ``n`` have a value."""

    start: int
    stop: int
    n: int
    first: float
    last: float
    slope: float
    scatter: float
    error: float

    @classmethod
    def of(cls, values: np.ndarray, start: int, stop: int) -> "_Fit":
        days = start + np.flatnonzero(~np.isnan(values[start:stop]))
        x, y = days - days.mean(), values[days]
        slope = float(x @ (y - y.mean()) / (x @ x))
        line = y.mean() + slope * x
        total = float(((y - line) ** 2).sum())
        # Lag-1 autocorrelation inflates the variance of the slope.
        correlation = max(1 - float((np.diff(y - line) ** 2).sum()) / (2 * total), 0) if total else 0.0
        scatter = np.sqrt(total / (len(y) - 2))
        error = scatter * np.sqrt(min((1 + correlation) / max(1 - correlation, 1 / len(y)), len(y)) / (x @ x))
        return cls(int(days[0]), int(days[-1]) + 1, len(y), line[0], line[-1], slope, scatter, error)


def find_changes(values: np.ndarray, since: int, floor: float) -> list[Change]:
    """The changes from day ``since`` on, in time order. No scatter counts as less than ``floor``."""
    noise = max(floor, daily_noise(values))
    later = values[since:][~np.isnan(values[since:])]
    if len(later) < 2 * constants.SETTLED_DAYS or not np.ptp(later) > constants.THRESHOLD * noise:
        return []
    spans = [(since + each.start, since + each.stop) for each in _SEGMENTER(values[since:]) if each.n > 2]
    fits = [_Fit.of(values, *span) for span in spans]
    found, run = list[Change](), list[_Fit]()
    for earlier, fit in zip([None, *fits], fits, strict=False):
        step = earlier and _settled_change(values, earlier, fit, noise)
        if run and (step or not _continues(run, fit, noise)):
            found, run = found + _trend(values, run, noise), []
        found += [step] if step else []
        run += [fit] if run or abs(fit.slope) > constants.OFF_BASELINE * fit.error else []
    return found + _trend(values, run, noise)


def _continues(run: list[_Fit], fit: _Fit, noise: float) -> bool:
    """Wear speeds up, so one trend may be several segments that slope the same way, or are too short to tell."""
    earlier, side = run[-1], np.sign(run[0].slope)
    scatter, is_short = max(noise, earlier.scatter, fit.scatter), fit.stop - fit.start < constants.TREND_DAYS
    return bool(
        side * fit.slope > (-1 if is_short else 1) * constants.OFF_BASELINE * fit.error
        and side * (fit.first - earlier.last) > -constants.OFF_BASELINE * scatter
        and fit.start - earlier.stop < constants.TREND_DAYS
    )


def _trend(values: np.ndarray, run: list[_Fit], noise: float) -> list[Change]:
    days = sum(fit.n for fit in run)
    if not run or run[-1].stop - run[0].start < constants.TREND_DAYS or days < constants.TREND_DAYS / 2:
        return []
    scatter = max(noise, np.sqrt(sum(fit.n * fit.scatter**2 for fit in run) / days))
    start, stop = run[0].start, run[-1].stop
    latest = _Fit.of(values, min(run[-1].start, stop - constants.TREND_DAYS), stop)
    if latest.slope * run[0].slope <= 0:
        latest = _Fit.of(values, start, stop)
    first, latest = _at_end(values, run[0], False), _at_end(values, latest, True)
    # Neither the jumps between its segments nor the rises that those undo make a trend.
    rises = sum(fit.last - fit.first for fit in run), latest.last - first.first
    if min(map(abs, rises)) < constants.THRESHOLD * scatter:
        return []
    return [Change(TREND, start, stop, first.first, latest.last, scatter, latest.slope, latest.error)]


def _at_end(values: np.ndarray, fit: _Fit, is_last: bool) -> _Fit:
    """A gentle curve passes as one segment. Where its first or last weeks clearly slope otherwise, their own line."""
    days = fit.start + np.flatnonzero(~np.isnan(values[fit.start : fit.stop]))
    days = days[-2 * constants.TREND_DAYS :] if is_last else days[: 2 * constants.TREND_DAYS]
    own = _Fit.of(values, int(days[0]), int(days[-1]) + 1)
    differs = abs(own.slope - fit.slope) > constants.ONSET * own.error
    return own if differs and not (is_last and own.slope * fit.slope <= 0) else fit


def _settled_change(values: np.ndarray, earlier: _Fit, fit: _Fit, noise: float) -> Change | None:
    """A jump between two segments, each of which has lasted. The old level is carried to the jump along its line."""
    if min(earlier.n, fit.n) < 2 * constants.SETTLED_DAYS:
        return None
    scatter = max(noise, min(earlier.scatter, fit.scatter))
    before, after = _at_end(values, earlier, True).last, _at_end(values, fit, False).first
    change = Change(SETTLED, fit.start, fit.start + 2 * constants.SETTLED_DAYS, before, after, scatter)
    # The weeks on either side must differ too, or it is the end of a passing event.
    old, new = (own[~np.isnan(own)] for own in (values[earlier.start : earlier.stop], values[fit.start : fit.stop]))
    lasting = median(new[: constants.TREND_DAYS]) - median(old[-constants.TREND_DAYS :])
    least = min(change.size_in(values) * np.sign(change.size), abs(change.size), lasting * np.sign(change.size))
    return change if least > constants.THRESHOLD * scatter else None
