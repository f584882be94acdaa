"""One alarm, and the evidence of its first windows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._detector import constants, reasons
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.evidence import FINDING, Kind
from yasa_spark._detector.rows import identifier
from yasa_spark._detector.timing import Timing


@dataclass(frozen=True)
class Signals:
    """A block from step ``first``. ``severity`` and ``attribution`` are sensors by steps.

    ``ratios`` is 1 at the threshold, and has a row for the sensors jointly before those of the single ones.
    """

    first: int
    ratios: np.ndarray
    severity: np.ndarray
    attribution: np.ndarray
    findings: Mapping[int, np.ndarray]


@dataclass
class Alarm:
    """By sensor: ``attribution``, ``strongest`` severity and leading FINDING. ``peak`` is over the threshold."""

    raised: int
    attribution: np.ndarray
    strongest: np.ndarray
    findings: np.ndarray
    standing: np.ndarray
    peak: float = 1.0

    @classmethod
    def start(cls, raised: int, standing: np.ndarray) -> "Alarm":
        """``standing`` marks the sensors that an earlier alarm has reported."""
        attribution, strongest = np.zeros((2, len(standing)))
        return cls(raised, attribution, strongest, np.zeros(len(standing), FINDING), standing)

    def explained_by(self, timing: Timing) -> int:
        """The step at which the shares and the reason become final."""
        return ((self.raised - 1) // timing.window + constants.CAUSE_WINDOWS) * timing.window

    def covers(self, sensors: np.ndarray) -> bool:
        """Whether all these sensors have a share in it."""
        has_share = self.attribution > constants.LEAST_SHARE * self.attribution.max()
        return bool(np.isin(sensors, np.flatnonzero(has_share)).all())

    def gather(self, signals: Signals, steps: slice, timing: Timing) -> None:
        first, known = signals.first + steps.start, len(self.standing)
        if first >= self.explained_by(timing):
            return
        discount = np.where(self.standing, 1e-6, 1)
        self.attribution += signals.attribution[:known, steps].sum(axis=1) * discount
        # The whole of the window counts, as it does for the window's flag.
        since, until = first - first % timing.window, signals.first + steps.stop
        for row, findings in signals.findings.items():
            own = findings[slice(*np.searchsorted(findings["step"], [since, until]))]
            if row < known and own["rank"].max(initial=0) > self.findings["rank"][row]:
                self.findings[row] = own[own["rank"].argmax()]
        self.strongest = np.fmax(self.strongest, np.fmax.reduce(signals.severity[:known, steps], axis=1))

    def record(
        self, sensors: list[str], context: MachineContext, cleared: int | None, ending: str | None
    ) -> dict[str, Any]:
        """Its row of the alarms table."""
        grid, order = Grid.of(context.settings), np.argsort(-self.attribution, kind="stable")[: constants.MOST_SHARES]
        sizes = self.attribution[order] + 1e-300
        order, sizes = (
            order[sizes >= constants.LEAST_SHARE * sizes[0]],
            sizes[sizes >= constants.LEAST_SHARE * sizes[0]],
        )
        name, (_, kind, observed, expected, onset, _) = sensors[order[0]], self.findings[order[0]].tolist()
        others = int(np.count_nonzero(sizes[1:] >= constants.LEADING_SHARE * sizes[0]))
        if kind == Kind.NONE and self.strongest[order[0]] < constants.THRESHOLD:
            reason = f"Several sensors are each slightly off at once, led by {name}."
        else:
            reason = reasons.finding(name, kind, observed, expected, grid.start_of(onset), context.units.get(name))
            reason += "." + f" {others} more {'sensor is' if others == 1 else 'sensors are'} off." * (others > 0)
        return {
            "alarm_id": identifier(*context.key, grid.start_of(self.raised)),
            "raised_ts": grid.start_of(self.raised),
            "cleared_ts": None if cleared is None else grid.start_of(cleared),
            "score": self.peak / (1 + self.peak),
            "shares": [(sensors[row], share) for row, share in zip(order, (sizes / sizes.sum()).tolist(), strict=True)],
            "top_sensor": name,
            "reason": reason,
            "is_provisional": cleared is None,
            "onset_ts": None if kind == Kind.NONE else grid.start_of(onset),
            "ending": ending,
        }
