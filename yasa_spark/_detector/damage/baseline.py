"""What a group of sensors read when the machine was well, and how far a window is from that."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import Columns, median, quantile, running_median
from yasa_spark._detector.damage.slopes import Slopes, find_parts, without_gaps
from yasa_spark._detector.damage.terms import Terms
from yasa_spark._detector.roles import Role


@dataclass
class Departures(Columns):
    """Sensors by windows. ``excess`` is the ``mean`` reading less what the baseline expects, in the sensor's unit.

    The ``residual`` is against its prediction alone, and the excess also against its range. All but the mean are
    turned over for a sensor whose low side is the harmful one.

    ``gross`` and ``high`` are 1 at the thresholds of damage. ``deviation`` is the residual over the most that it
    wandered when well, and ``amount`` the residual over an amount that matters. ``follows`` is 1 for a sensor that
    follows a changing load, and shared among its exact copies. ``has_crept`` is the baseline's, once the machine is
    young no more. ``outside`` is 1 or -1 where the reading is clearly above or below the baseline's range.
    """

    mean: np.ndarray
    excess: np.ndarray
    residual: np.ndarray
    gross: np.ndarray
    high: np.ndarray
    deviation: np.ndarray
    amount: np.ndarray
    follows: np.ndarray
    has_crept: np.ndarray
    outside: np.ndarray

    @classmethod
    def blank(cls, sensors: int, windows: int) -> "Departures":
        return cls(np.full((sensors, windows), np.nan), *np.full((9, sensors, windows), np.nan, np.float32))


@dataclass
class Baseline:
    """An entry for each of the ``members``, all from the older half of its calm windows.

    It read from ``low`` to ``high``, around ``level``. Its held-out residual lay around ``offset``, with a deviation of
    ``noise`` for one window, and lasted at sizes up to ``wander``. It ``follows`` a changing load if it moves
    much further than that from one window to the next. It ``has_crept`` if a rise made much of its wander.
    """

    members: np.ndarray
    slopes: Slopes
    low: np.ndarray
    high: np.ndarray
    level: np.ndarray
    offset: np.ndarray
    noise: np.ndarray
    wander: np.ndarray
    follows: np.ndarray
    has_crept: np.ndarray

    @classmethod
    def fit(
        cls, members: np.ndarray, calm: np.ndarray, parts: np.ndarray, least: int, old_share: float
    ) -> "Baseline | None":
        """Of the sensors that have moved in at least ``least`` of the ``calm`` windows, if there are any."""
        known = ~np.isnan(calm)
        if known.shape[1] < least:
            return None
        is_old = known & (known.cumsum(axis=1) <= np.maximum(old_share * known.sum(axis=1, keepdims=True), least))
        old = np.where(is_old, calm, np.nan)
        low, high = quantile(old, constants.RANGE_TAIL), quantile(old, 1 - constants.RANGE_TAIL)
        is_ready = (known.sum(axis=1) >= least) & (np.fmax.reduce(old, 1) > np.fmin.reduce(old, 1))
        if not is_ready.any():
            return None
        members, calm, is_old, low, high = (each[is_ready] for each in (members, calm, is_old, low, high))
        # The end of a start or a passing spike would set every slope.
        is_stray = is_old & (np.abs(calm - (low + high)[:, None] / 2) > 1.5 * (high - low)[:, None])
        is_stray &= (high > low)[:, None]
        kept = (~np.isnan(calm) & ~is_stray).any(axis=0)
        is_old, values = (is_old & ~is_stray)[:, kept], without_gaps(np.where(is_stray, np.nan, calm)[:, kept])
        slopes, errors = _fit_and_hold_out(values, is_old, parts[members])
        offset = median(errors)
        errors -= offset[:, None]
        noise = quantile(np.abs(errors), 1 - 2 * constants.TAIL) / constants.TAIL_DEVIATIONS + 1e-9 * slopes.spread
        wander = np.fmax(quantile(np.abs(running_median(errors, constants.LASTING_WINDOWS)), 0.99), noise)
        follows = median(np.abs(np.diff(values))) > constants.FOLLOWS_LOAD * wander
        later = 2 * is_old.cumsum(axis=1) > is_old.sum(axis=1, keepdims=True)
        has_crept = (
            median(np.where(later, errors, np.nan)) - median(np.where(later, np.nan, errors)) > wander * constants.CREPT
        )
        copies = (slopes.correlation > 1 - constants.RIDGE**2).sum(axis=1)
        return cls(
            members, slopes, low, high, median(old[is_ready]), offset, noise, wander, follows / copies, has_crept
        )

    def departures(self, means: np.ndarray, is_damaged: np.ndarray, terms: Terms, modesty: float) -> Departures:
        """A sensor that ``is_damaged`` predicts no other. Its level counts from its zero. ``modesty`` is 1 or more."""
        roles, zeros, signs = terms.roles[self.members], terms.zeros[self.members], terms.signs[self.members, None]
        span, level = (self.high - self.low)[:, None], np.abs(self.level - zeros)[:, None]
        residual, doubt = self._eliminate(means, np.isnan(means) | is_damaged[:, None])
        # From here on a sensor whose low side is harmful is upside down, so that harm is always above.
        low, high = np.sort(signs * np.column_stack([self.low, self.high])).T[..., None]
        readings, means, residual = means, signs * means, signs * residual
        residual = np.minimum(residual, means - low + constants.MATTERS_OF_RANGE * span)
        above = means - np.fmax(high, signs * self._from_causes(readings, roles))
        wander, roles = self.wander[:, None] * modesty, roles[:, None]
        matters = np.maximum(constants.MATTERS_OF_RANGE * span, constants.MATTERS_OF_LEVEL * level) + 1e-100
        # The range of an unknown tag may be a season's. Vibration is not judged more finely than in zones.
        gross = (
            np.maximum(np.where(roles == Role.UNKNOWN, modesty, constants.GROSS) * span, constants.GROSS * level)
            + 1e-100
        )
        least = np.maximum(matters, np.where(roles == Role.VIBRATION, constants.GROSS * level, 0)) * modesty
        margin = np.maximum(matters / constants.ALONE, constants.MATTERS_OF_RANGE * span)
        # Unknown tags that load was known to move, and that still agree with the others, are at a higher load.
        is_load = (roles == Role.UNKNOWN) & (self.wander[:, None] < constants.MATTERS_OF_LEVEL * span)
        is_load = is_load & (np.abs(residual) < constants.MATTERS_OF_RANGE * above)
        found = {
            "excess": np.where(above > 0, np.maximum(residual, above), residual),
            "residual": residual,
            "gross": np.where((self.low > zeros)[:, None] & ~is_load, above / gross, 0),
            "high": residual / np.maximum(constants.SIGNIFICANT * wander * doubt, least),
            "deviation": residual / wander,
            "amount": residual / (matters * modesty),
            "follows": np.broadcast_to(self.follows[:, None], means.shape),
            "has_crept": np.broadcast_to(self.has_crept[:, None] & (modesty == 1), means.shape),
            "outside": np.trunc((means - means.clip(low, high)) / margin).clip(-1, 1),
        }
        return Departures(readings, **{name: own.clip(-1e30, 1e30).astype(np.float32) for name, own in found.items()})

    def _eliminate(self, means: np.ndarray, left_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Serial elimination: the part with the largest residual stops predicting the others, so they get no blame."""
        residual, doubt = self.slopes.residuals(means, left_out)
        for _ in range(min(constants.SUSPECT_ROUNDS + 1, max(len(means) // 3, 1))):
            sizes = np.nan_to_num(np.abs(residual - self.offset[:, None]) / doubt / self.noise[:, None]) * ~left_out
            (windows,) = (sizes.max(axis=0) > constants.SUSPECT).nonzero()
            if not len(windows):
                break
            left_out[:, windows] |= self.slopes.parts[sizes[:, windows].argmax(axis=0)].T
            residual[:, windows], doubt[:, windows] = self.slopes.residuals(means[:, windows], left_out[:, windows])
        return residual - self.offset[:, None], doubt

    def _from_causes(self, means: np.ndarray, roles: np.ndarray) -> np.ndarray:
        """What load, weather and settings alone predict. Only they can excuse a reading beyond all earlier ones."""
        is_cause = roles <= Role.LOAD
        if not is_cause.any():
            return np.full(means.shape, np.nan)
        return means - self.slopes.residuals(means, np.isnan(means) | ~is_cause[:, None])[0]


def _fit_and_hold_out(values: np.ndarray, is_old: np.ndarray, named_parts: np.ndarray) -> tuple[Slopes, np.ndarray]:
    """The slopes of all the changes, and the old windows' residuals by blocked cross-validation."""
    count = values.shape[1]
    lag = max(int(constants.CHANGE_SHARE * count), 1)
    changes, starts = values[:, lag:] - values[:, :-lag], np.arange(count - lag)
    centre = values[:, 2 * is_old.sum(axis=0) >= is_old.sum(axis=0).max()].mean(axis=1)
    slopes, errors = Slopes.fit(changes, centre, find_parts(changes, named_parts)), np.full(values.shape, np.nan)
    for fold in np.array_split(np.arange(count), constants.FOLDS):
        if is_old[:, fold].any():
            apart = ~np.isin(starts, fold) & ~np.isin(starts + lag, fold)
            others = Slopes.fit(changes[:, apart], centre, slopes.parts)
            residual, doubt = others.residuals(values[:, fold], np.zeros((len(values), len(fold)), bool))
            errors[:, fold] = residual / doubt
    return slopes, np.where(is_old, errors, np.nan)
