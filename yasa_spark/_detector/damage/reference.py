"""Keep a machine's baselines up to date, and measure its latest windows against them."""

from dataclasses import dataclass, field

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import add_rows
from yasa_spark._detector.damage.baseline import Baseline, Departures
from yasa_spark._detector.damage.history import CalmHistory
from yasa_spark._detector.damage.terms import Terms


@dataclass
class Reference:
    """``recent`` has the latest ``windows``. The baselines are fitted again when the history has seen ``refit_at``."""

    history: CalmHistory = field(default_factory=CalmHistory)
    baselines: list[Baseline] = field(default_factory=list)
    recent: Departures = field(default_factory=lambda: Departures.blank(0, 0))
    windows: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    refit_at: int = 0

    def widen(self, sensors: int) -> None:
        self.history.widen(sensors)
        add_rows(self.recent, Departures.blank(sensors, len(self.windows)))

    def refit(self, is_damaged: np.ndarray, terms: Terms) -> None:
        """Each time that the history has grown by an eighth, and when another sensor has been seen for long enough."""
        history, calm, timing = self.history, self.history.calm, terms.timing
        learning = constants.ENOUGH * timing.learning // timing.window
        least = int(np.clip(learning, 2 * constants.FOLDS, constants.OLD_WINDOWS))
        counts = (~np.isnan(calm)).sum(axis=1)
        is_due = (counts >= least) & (counts <= least + timing.block // timing.window)
        for baseline in self.baselines:
            is_due[baseline.members] = False
        if terms.groups and (history.seen >= self.refit_at or is_due.any()):
            old_share = 1.0 if terms.is_trusted else constants.OLD_SHARE
            fitted = (Baseline.fit(members, calm[members], terms.parts, least, old_share) for members in terms.groups)
            self.baselines = [each for each in fitted if each]
            # Growth is read from the recent windows, so all of them must be measured against the same baseline.
            self.recent = self._departures(self.recent.mean, is_damaged, terms)
            self.refit_at = history.seen + 1 + min(history.seen // 8, constants.BASELINE_WINDOWS)

    def extend(
        self, windows: np.ndarray, means: np.ndarray, learnable: np.ndarray, is_damaged: np.ndarray, terms: Terms
    ) -> None:
        """Measure these windows and then learn them. A normal period is not measured, and work is not learnt."""
        kept, width = slice(-constants.SHAPE_WINDOWS, None), terms.timing.window
        found = self._departures(np.where(learnable & terms.is_trusted, np.nan, means), is_damaged, terms)
        self.recent = Departures.join([self.recent[:, kept], found], np.hstack)
        self.windows = np.append(self.windows[kept], windows)
        for work in (each for each in terms.actions if each.starts_learning):
            during = (windows >= work.at // width) & (windows * width < max(work.stop, work.at))
            learnable = learnable & ~(during & work.reaches(terms.names)[:, None])
        self.history.extend(windows, np.where(learnable, means, np.nan))

    def forget(self, sensors: np.ndarray, before: int) -> None:
        """Take what these sensors read from the window ``before`` on for their baseline."""
        self.history.forget(sensors, before)
        self.recent[sensors] = Departures.blank(int(sensors.sum()), len(self.windows))
        for baseline in self.baselines:
            baseline.wander[sensors[baseline.members]] = np.nan
        if sensors.all():
            self.history.share, self.history.seen = 1.0, 0
        self.refit_at = 0

    def _departures(self, means: np.ndarray, is_damaged: np.ndarray, terms: Terms) -> Departures:
        """A short history has not shown how far a sound sensor wanders, so its thresholds are higher."""
        found = Departures.blank(*means.shape)
        modesty = max(constants.YOUNG_WINDOWS / max(self.history.seen, 1), 1) ** 0.5
        for baseline in self.baselines if means.size else ():
            members = baseline.members
            own = np.where(np.isnan(baseline.wander)[:, None], np.nan, means[members])
            found[members] = baseline.departures(own, is_damaged[members], terms, modesty)
        found.mean[:] = means
        return found
