"""Turn a sensor's statistics into deviations, by scales that its own history sets.

Each statistic is taken over several horizons, as the median of so many windows: a small shift that lasts is as telling
as a large one that is brief. A scale covers both the bulk of the noise and the events that the sensor has often shown.
"""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import median, pick, quantile, trailing_medians, zeroed
from yasa_spark._detector.sensor.history import ScoreHistory
from yasa_spark._detector.sensor.windows import BAND, INFLATION, LEVEL, PEAK, ROUGHNESS, STATISTICS

BELOW, ABOVE = 0, 1
_SIDES = np.array([-1.0, 1.0])


@dataclass(frozen=True)
class Calibration:
    """``center`` and ``settled`` have an entry a statistic; all between the centre and centre plus settled is usual.

    Noise is measured as the logarithm of its size plus a ``floor``. ``scales`` is statistics by horizons by the sides
    below and above, and infinite for those not in use. ``bulk`` is the level's scales without the events.
    """

    floor: np.ndarray
    center: np.ndarray
    settled: np.ndarray
    scales: np.ndarray
    bulk: np.ndarray

    def centred(self, statistics: np.ndarray) -> np.ndarray:
        return _centred(statistics, self.floor, self.center)

    def beyond(self, centred: np.ndarray) -> np.ndarray:
        """How far centred statistics lie outside what is usual."""
        if not self.settled.any():
            return centred
        return centred - centred.clip(np.minimum(self.settled, 0)[:, None], np.maximum(self.settled, 0)[:, None])

    def deviations(self, now: np.ndarray, earlier: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The deviation of each statistic at each step, over the horizon that shows it most clearly.

        ``now`` is by steps and ``earlier`` by windows, of which ``position`` came before each step. A horizon counts
        only while the shift is still there, now and in the shorter ones, so one that has ended does not echo.
        """
        scales, now = self.scales, zeroed(now[: len(self.scales)])
        is_used = np.isfinite(scales[:, 1:, ABOVE])
        best = np.maximum(now / scales[:, 0, ABOVE:], -now / scales[:, 0, :ABOVE])
        shorter: list[np.ndarray] = []
        for place, horizon in enumerate(constants.HORIZONS[1:], 1):
            (rows,) = is_used[:, place - 1].nonzero()
            if not len(rows):
                break
            medians = np.zeros((len(scales), earlier.shape[1] + 1))
            medians[rows, horizon:] = trailing_medians(earlier[rows], horizon)
            least = constants.STILL_THERE * medians**2
            lasting = np.maximum(medians / scales[:, place, ABOVE:], -medians / scales[:, place, :ABOVE])
            for recent in shorter:
                lasting *= recent * medians >= least
            shorter.append(medians)
            for row in rows.tolist():
                is_there = now[row] * medians[row].take(position) >= least[row].take(position)
                np.maximum(best[row], lasting[row].take(position) * is_there, out=best[row])
        return np.copysign(best, now)


def calibrate(history: ScoreHistory, settled: np.ndarray, often: int) -> Calibration:
    """An event is usual once the history holds ``often`` of them."""
    trains = history.trains | (history.trains.sum() < constants.LEAST_TRAINING * len(history.trains))
    span = history.high - history.low if history.high > history.low else 0.0
    # A rounded reading may move by one of its steps. A switched tag, which seldom moves, gets no such allowance.
    least = (
        history.resolution / 2 * min(history.changes / history.seen, history.seen / history.changes)
        if history.changes
        else 0.0
    )
    least = max(least, 1e-9 * span, 1e-14 * abs(history.high) if np.isfinite(history.high) else 0.0, 1e-30)
    training = history.statistics.compress(trains, axis=1)
    floor = constants.NOISE_FLOOR * zeroed(quantile(training[:INFLATION], 1 - 2 * constants.TAIL)) + least
    center = zeroed(median(_transformed(training, floor)))
    values = zeroed(_centred(history.statistics, floor, center))
    least = max(least, constants.MATERIAL * span)
    floors = np.array(
        [
            max(least, center[PEAK] / 12),
            max(least, center[PEAK] / 4),
            constants.LEAST_LOG_SCALE,
            constants.LEAST_LOG_SCALE,
        ]
    )

    statistics, places, medians = _over_horizons(values, training.shape[1])
    horizons, usual = np.take(constants.HORIZONS, places), medians.compress(trains, axis=1)
    ordered, counts = np.sort(usual), usual.shape[1] - np.isnan(usual).sum(axis=1)
    rank = np.rint((1 - constants.TAIL) * (counts - 1)).astype(np.intp)
    spread = zeroed(pick(ordered, np.column_stack([counts - 1 - rank, rank]).clip(0))) * _SIDES
    spread /= constants.TAIL_DEVIATIONS
    spread = np.maximum(np.maximum(spread, spread.sum(axis=1, keepdims=True) / 2), floors[statistics, None])
    rows = zip(usual, counts.tolist(), horizons.tolist(), strict=True)
    spread *= np.array([[_short_reference(own[len(own) - count :], horizon)] for own, count, horizon in rows])
    # No median is taken to be steadier than white noise would make it. The first rows are the single windows'.
    spread = np.maximum(spread, spread[statistics] / np.sqrt(horizons)[:, None])
    events = _often_reached(medians, spread, np.maximum(often - (statistics != LEVEL), 1))
    events = _short_of_a_fault(events * constants.EVENT_MARGIN / constants.THRESHOLD, spread, horizons)

    bulk, scales = np.full((2, len(STATISTICS), len(constants.HORIZONS), 2), np.inf)
    bulk[statistics, places] = spread
    scales[statistics, places] = np.maximum(spread / np.where(places, constants.HORIZON_GAIN, 1)[:, None], events)
    scales[PEAK, :, BELOW] = scales[ROUGHNESS : BAND + 1, : constants.HORIZONS_USED[ROUGHNESS] - 1, BELOW] = np.inf
    scales[np.isnan(history.statistics[:INFLATION]).mean(axis=1) > 0.5] = np.inf
    return Calibration(floor, center, settled, scales, bulk[LEVEL])


def _short_of_a_fault(events: np.ndarray, spread: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """Yesterday's fault does not excuse today's: a large shift that lasts is news again, however often it has come."""
    is_lasting = horizons[:, None] > constants.LASTING_WINDOWS
    return np.where(is_lasting, np.minimum(events, constants.MOST_USUAL * spread), events)


def _over_horizons(values: np.ndarray, trained: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each statistic and horizon in use: the two's places, and the medians that end at each window."""
    statistics, places, parts = list(range(len(values))), [0] * len(values), [values]
    varying = [statistic for statistic, own in enumerate(values) if statistic == LEVEL or own.any()]
    for place, horizon in enumerate(constants.HORIZONS[1:], 1):
        rows = [statistic for statistic in varying if place < constants.HORIZONS_USED[statistic]]
        if trained >= constants.HORIZON_SPANS * horizon:
            parts.append(np.full((len(rows), values.shape[1]), np.nan))
            parts[-1][:, horizon - 1 :] = trailing_medians(values[rows], horizon)
            statistics, places = statistics + rows, places + [place] * len(rows)
    return np.array(statistics), np.array(places), np.concatenate(parts)


def _transformed(statistics: np.ndarray, floor: np.ndarray) -> np.ndarray:
    values = statistics[:INFLATION].astype(np.float64)
    values[ROUGHNESS : BAND + 1] = np.log(values[ROUGHNESS : BAND + 1] + floor[ROUGHNESS : BAND + 1, None])
    return values


def _centred(statistics: np.ndarray, floor: np.ndarray, center: np.ndarray) -> np.ndarray:
    """Dividing by the inflation makes a residual look steadier than it is, so that is undone on the low side."""
    values = _transformed(statistics, floor) - center[:, None]
    noise = values[ROUGHNESS : BAND + 1]
    np.maximum(noise, np.minimum(noise + np.log(np.maximum(statistics[INFLATION], 1)), 0), out=noise)
    return values


def _short_reference(values: np.ndarray, horizon: int) -> float:
    """The scale inflation for few independent values, counted by their lag-1 autocorrelation."""
    values = values[::horizon] - np.add.reduce(values) / max(len(values), 1)
    changes, total = values[1:] - values[:-1], float(values @ values)
    correlation = max(1 - float(changes @ changes) / (2 * total), 0) if total else 0.0
    freedom = len(values) - 1 / horizon  # The centre has used up one window.
    return 1 + (constants.SHORT_REFERENCE / max(freedom * (1 - correlation) / (1 + correlation), 1)) ** 2


def _often_reached(values: np.ndarray, spread: np.ndarray, often: np.ndarray) -> np.ndarray:
    """By row and side: the peak of the row's ``often``-th largest excursion, or 0 if it has fewer.

    Runs declustering makes a long event count once.
    """
    sides = (values[:, None] * _SIDES[:, None]).reshape(spread.size, -1)
    (above,) = (sides > constants.ONSET * spread.reshape(-1, 1)).ravel().nonzero()
    if not len(above):
        return np.zeros(spread.shape)
    rows = above // sides.shape[1]
    is_first = (above[1:] - above[:-1] > constants.EVENT_GAP) | (rows[1:] != rows[:-1])
    (starts,) = np.concatenate([[True], is_first]).nonzero()
    peaks, rows = np.maximum.reduceat(sides.take(above), starts), rows[starts]
    counts, often = np.bincount(rows, minlength=len(sides)), often.repeat(2)
    found = peaks[np.lexsort((peaks, rows))].take(counts.cumsum() - often, mode="clip")
    return np.where(counts >= often, found, 0.0).reshape(spread.shape)
