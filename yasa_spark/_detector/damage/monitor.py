"""Follow one machine's damage from span to span."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from yasa_spark._core.verdicts import FALSE, MAINTENANCE
from yasa_spark._detector import constants
from yasa_spark._detector.arrays import LONG_AGO, add_rows, median
from yasa_spark._detector.damage.criteria import Criteria
from yasa_spark._detector.damage.latches import Latches
from yasa_spark._detector.damage.reference import Reference
from yasa_spark._detector.damage.shapes import Shape
from yasa_spark._detector.damage.terms import Terms
from yasa_spark._detector.evidence import DAMAGE, Course
from yasa_spark._detector.roles import Role


@dataclass
class DamageWatch:
    """By sensor, ``onset`` is the step from which it has been damaged and ``rate`` its growth a window.

    It has ``judged`` so many windows, and has ``heeded`` the feedback up to a window.
    """

    reference: Reference = field(default_factory=Reference)
    latches: Latches = field(default_factory=lambda: Latches.start(0))
    onset: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    rate: np.ndarray = field(default_factory=lambda: np.zeros(0))
    judged: int = 0
    heeded: int = LONG_AGO

    def widen(self, sensors: int) -> None:
        self.reference.widen(sensors)
        add_rows(self.latches, Latches.start(sensors))
        self.onset, self.rate = np.pad(self.onset, (0, sensors)), np.pad(self.rate, (0, sensors))

    def advance(
        self, first: int, values: np.ndarray, learnable: np.ndarray, first_start: np.ndarray, terms: Terms
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take in sensors by steps from step ``first``, which begins a window. NaN is a reading that does not count.

        Gives the steps at which each sensor is known to be damaged, and the DAMAGE entries.
        """
        width, count = terms.timing.window, values.shape[1] // terms.timing.window
        whole = values[:, : count * width].reshape(len(values), count, width)
        counts = (~np.isnan(whole)).sum(axis=2)
        means = np.nansum(whole, axis=2) / np.where(3 * counts >= width, counts, np.nan)
        restarts, barred = (
            each[: count * width].reshape(count, width).sum(axis=1) > 0 for each in (first_start, ~learnable)
        )

        was_on, entries = self.latches.is_on[:, None].repeat(count + 1, axis=1), [np.zeros(0, DAMAGE)]
        pauses = {each.at // width - first // width for each in terms.actions} | set(np.flatnonzero(restarts).tolist())
        for start, stop in pairwise(sorted({0, count, *(place for place in pauses if 0 < place < count)})):
            window, part = first // width + start, slice(start, stop)
            self.reference.refit(self.latches.is_on, terms)
            entries.append(self._heed(window, bool(restarts[start]), terms))
            entries += self._judge(window, means[:, part], ~(barred | restarts)[part], was_on[:, start + 1 :], terms)
        return was_on.repeat(width, axis=1)[:, : values.shape[1]], np.concatenate(entries)

    def _heed(self, window: int, restarts: bool, terms: Terms) -> np.ndarray:
        """A person resets the baseline: a machine's or part's by maintenance, and a damage's by calling it false."""
        width, latches = terms.timing.window, self.latches
        accepted = np.full(len(latches.is_on), restarts)
        for action in (each for each in terms.actions if self.heeded < each.at // width <= window):
            if action.starts_learning:
                accepted |= action.reaches(terms.names)
            elif action.kind == MAINTENANCE:
                is_older = self.onset <= action.stop + terms.timing.adoption
                accepted |= latches.is_on & is_older & action.reaches(terms.names)
            elif action.kind == FALSE and action.was_open:
                named = latches.is_on & np.isin(terms.names, action.sensors)
                accepted |= latches.is_on & np.isin(latches.family, latches.family[named])
        self.heeded = window
        return self._accept(accepted, window, width)

    def _accept(self, sensors: np.ndarray, window: int, width: int) -> np.ndarray:
        """Take what these sensors read from now on for normal."""
        entries = self._entries(sensors & self.latches.is_on, (window + 1) * width)
        entries["course"] = Course.SETTLED
        if sensors.any():
            self.latches.release(sensors, LONG_AGO)
            self.reference.forget(sensors, window)
        return entries

    def _judge(
        self, first: int, means: np.ndarray, learnable: np.ndarray, is_on: np.ndarray, terms: Terms
    ) -> list[np.ndarray]:
        """Judge the windows from the window ``first`` in turn, and fill in ``is_on`` as each one ends."""
        reference, latches, entries = self.reference, self.latches, []
        (places,) = (~np.isnan(means).all(axis=0)).nonzero()
        is_on[:], is_young = latches.is_on[:, None], reference.history.seen < constants.YOUNG_WINDOWS
        if not len(places):
            return []
        reference.extend(first + places, means[:, places], learnable[places], latches.is_on, terms)
        criteria, is_judged = Criteria(reference.recent, len(places), terms), np.ones(len(means), bool)
        for at, place in enumerate(places.tolist()):
            self.judged, window = self.judged + 1, first + place
            suspects = (np.maximum(criteria.size[:, at], criteria.wear[:, at]) >= 1) & ~latches.is_on & is_judged
            if not (suspects.any() or latches.is_on.any()):
                continue
            normal = criteria.is_new_regime(at, suspects & (criteria.size[:, at] >= 1))
            normal |= self._were_called_false(suspects, criteria, at, window, terms)
            self._latch(suspects & ~normal, criteria, at, window, terms)
            entries.append(self._follow(suspects & ~normal, criteria, at, window, terms))
            if is_young:  # What comes and goes so early is a cycle, such as a filter's, and is learnt after all.
                rows = entries[-1]["row"][entries[-1]["course"] == Course.RECOVERED]
                reference.history.mark(rows[terms.roles[rows] <= Role.PROCESS], -np.inf, window, False)
            normal |= latches.left_after_a_repair(terms.roles == Role.UNKNOWN)
            entries.append(self._accept(normal, window, terms.timing.window))
            is_judged &= ~normal
            is_on[:, place:] = latches.is_on[:, None]
        return entries

    def _were_called_false(
        self, suspects: np.ndarray, criteria: Criteria, at: int, window: int, terms: Terms
    ) -> np.ndarray:
        """A step that was called false while it was still a change does not come back as damage. Growth does."""
        found, width = np.zeros(len(suspects), bool), terms.timing.window
        steps = criteria.until(at, self.reference.windows) * width
        for action in (each for each in terms.actions if each.kind == FALSE and each.was_open):
            if steps[0] <= action.at < (window + 1) * width <= action.until:
                for sensor in np.flatnonzero(suspects & np.isin(terms.names, action.sensors)).tolist():
                    onset = criteria.step_in(at, sensor)
                    found[sensor] |= onset is not None and steps[onset] <= action.at + width
        return found

    def _latch(self, new: np.ndarray, criteria: Criteria, at: int, window: int, terms: Terms) -> None:
        """Take ``new`` sensors for damaged, and keep all damaged ones out of the baseline from their onset."""
        latches, history, width = self.latches, self.reference.history, terms.timing.window
        if new.any():
            latches.close(new, np.where(criteria.size[:, at] >= 1, 1, np.sign(criteria.deviation[:, at])), self.judged)
        excess, windows = criteria.until(at, self.reference.recent.excess), criteria.until(at, self.reference.windows)
        is_due = new | (latches.is_on & (self.judged % constants.LASTING_WINDOWS == 0))
        for sensor in np.flatnonzero(is_due).tolist():
            shape = Shape.of(excess[sensor] * latches.side[sensor])
            self.rate[sensor] = shape.rate * latches.side[sensor]
            if new[sensor]:
                self.onset[sensor] = windows[shape.onset] * width
                history.mark(np.array([sensor]), windows[shape.onset], window)
        history.mark(latches.is_on, window, window)

    def _follow(self, new: np.ndarray, criteria: Criteria, at: int, window: int, terms: Terms) -> np.ndarray:
        """The entries of the damaged sensors that were read in this window, and of those that it has released."""
        latches, timing, recent = self.latches, terms.timing, self.reference.recent
        size, deviation = criteria.size[:, at], criteria.deviation[:, at]
        means, excess = (criteria.until(at, each)[:, -3:] for each in (recent.mean, recent.excess))
        is_read = ~np.isnan(excess[:, -1])
        longest = int(np.clip(constants.HOLD_DAYS * timing.day // timing.window, 3, constants.LEARNING_WINDOWS))
        course = latches.advance(criteria, at, is_read, self.judged, longest)
        shown = (course > 0) & (is_read | new)
        entries = self._entries(shown, (window + 1) * timing.window)
        entries["course"] = course[shown]
        entries["ratio"] = np.maximum(size, np.where(latches.record > 0, np.abs(deviation), 0))[shown]
        entries["observed"], entries["excess"] = median(means[shown]), terms.signs[shown] * median(excess[shown])
        entries["rate"] = (terms.signs * self.rate)[shown] * timing.day / timing.window
        return entries

    def _entries(self, sensors: np.ndarray, step: int) -> np.ndarray:
        entries = np.zeros(np.count_nonzero(sensors), DAMAGE)
        entries["row"], entries["step"] = np.flatnonzero(sensors), step
        entries["family"], entries["onset"] = self.latches.family[sensors], self.onset[sensors]
        entries["observed"] = entries["excess"] = np.nan
        return entries
