"""One alarm: the sensors that hold it up, the evidence of its first windows, and how its damage stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._detector import constants, reasons
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.damage.latches import spreading_windows
from yasa_spark._detector.evidence import FINDING, Kind, findings_between
from yasa_spark._detector.roles import Role
from yasa_spark._detector.rows import identifier
from yasa_spark._detector.timing import Timing

CHANGE, DAMAGE_CATEGORY = "change", "damage"


@dataclass(frozen=True)
class Signals:
    """A block from step ``first``. ``severity`` and ``attribution`` are sensors by steps.

    ``ratios`` is 1 at the threshold of a change, and ``muted`` marks what feedback has answered. Both have a row for
    the sensors jointly before those of the single ones. ``damage`` has the DAMAGE entries in order of time. ``adopted``
    is the step at which each sensor last had a change accepted as normal, sensors by steps.
    """

    first: int
    ratios: np.ndarray
    muted: np.ndarray
    severity: np.ndarray
    attribution: np.ndarray
    findings: Mapping[int, np.ndarray]
    damage: np.ndarray
    adopted: np.ndarray
    roles: np.ndarray

    def onset(self, sensor: int, now: int) -> int:
        """Since when the sensor's latest finding before step ``now`` says that it has been off."""
        found = findings_between(self.findings.get(sensor, np.zeros(0, FINDING)), self.first, now)
        return int(found["onset"][-1]) if len(found) else now


@dataclass
class Damage:
    """``first`` is the DAMAGE entry with which it began at step ``since``.

    ``latest`` has each sensor's last entry, and ``worst`` its largest. ``known`` is the size of the ``leader``
    among them when it began or last ``worsened``.
    """

    since: int
    first: np.ndarray
    latest: np.ndarray
    worst: np.ndarray
    leader: int = -1
    known: float = 0.0
    worsened: int | None = None


@dataclass
class Alarm:
    """``members`` marks the rows that belong to it, the joint one first. It gained the last at step ``spread``.

    By sensor it has an ``attribution``, the ``strongest`` severity and the leading FINDING of its first windows, and
    the ``harm`` summed over its damage. ``company`` counts the windows of a damage in which it showed a change.
    ``peak`` is over the threshold, and was last ``grown`` at that step. It ends once it has been calm for ``hold``
    steps.
    """

    raised: int
    members: np.ndarray
    attribution: np.ndarray
    strongest: np.ndarray
    harm: np.ndarray
    company: np.ndarray
    findings: np.ndarray
    spread: int
    grown: int
    hold: int = 0
    calm_since: int | None = None
    ending: str = ""
    peak: float = 1.0
    damage: Damage | None = None
    families: list[int] = field(default_factory=list)

    @classmethod
    def start(cls, raised: int, sensors: int) -> "Alarm":
        members, findings = np.zeros(sensors + 1, bool), np.zeros(sensors, FINDING)
        attribution, strongest, harm, company = np.zeros((4, sensors))
        return cls(raised, members, attribution, strongest, harm, company, findings, raised, raised)

    def widen(self, sensors: int) -> None:
        for name in ("members", "attribution", "strongest", "harm", "company", "findings"):
            setattr(self, name, np.append(own := getattr(self, name), np.zeros(sensors, own.dtype)))

    def explained_by(self, timing: Timing) -> int:
        """The step at which the reason becomes final, and the shares of a change."""
        return ((self.raised - 1) // timing.window + constants.CAUSE_WINDOWS) * timing.window

    def reach(self, peak: float, now: int) -> None:
        self.peak, self.grown = (peak, now) if peak > self.peak else (self.peak, self.grown)

    def patience(self, roles: np.ndarray, timing: Timing) -> int:
        """For how many calm steps a change stays up.

        Drifting heat or vibration is learnt as it grows, and seems calm.
        """
        is_drift = self.members[1:] & (roles >= Role.HEAT) & (self.findings["kind"] == Kind.DRIFT)
        return 0 if self.damage else max(self.hold, timing.adoption * bool(is_drift.any()))

    def has_share(self, sensor: int) -> bool:
        return bool(self.attribution[sensor] > constants.LEAST_SHARE * self.attribution.max())

    def takes_in(self, sensor: int, onset: int, now: int, roles: np.ndarray, timing: Timing) -> bool:
        """Whether a sensor that has been off since ``onset`` shows this event, and not one of its own.

        It does if it had a share from the start, or if the event is still reaching one sensor after another. Growing
        damage also takes in sensors that gave way gradually, and a vibration takes in any other.
        """
        had_share = self.has_share(sensor) and (self.damage is None or now - self.raised <= timing.block)
        if had_share or self.is_spreading(now, timing):
            return True
        if self.damage is None or not self.damage.latest["rate"].any():
            return False
        is_alike = roles[sensor] == Role.VIBRATION and Role.VIBRATION in roles[self.members[1:]]
        return bool(is_alike or now - onset >= constants.LASTING_WINDOWS * timing.window)

    def is_spreading(self, now: int, timing: Timing) -> bool:
        return now - self.spread <= spreading_windows(int(self.members[1:].sum()) or 1) * timing.window

    def gather(self, signals: Signals, steps: slice, elsewhere: np.ndarray, timing: Timing) -> None:
        """Take in the evidence of its first windows, less that of the sensors that are in alarm ``elsewhere``."""
        first = signals.first + steps.start
        if first >= self.explained_by(timing):
            return
        self.attribution += signals.attribution[:, steps].sum(axis=1) * np.where(elsewhere, 1e-6, 1)
        # The whole of the window counts, as it does for the window's flag.
        since, until = first - first % timing.window, signals.first + steps.stop
        for row, findings in signals.findings.items():
            own = findings_between(findings, since, until)
            if own["rank"].max(initial=0) > self.findings["rank"][row]:
                self.findings[row] = own[own["rank"].argmax()]
        self.strongest = np.fmax(self.strongest, np.fmax.reduce(signals.severity[:, steps], axis=1))

    def take_damage(self, entries: np.ndarray, is_changed: np.ndarray, now: int, timing: Timing) -> None:
        """Take in one window's entries of its damaged sensors. A change becomes damage under the same name."""
        worst = entries[[entries["ratio"].argmax()]]
        ratio = float(worst["ratio"][0])
        damage = self.damage = self.damage or Damage(now, worst, entries[:0], entries[:0])
        damage.latest = np.append(damage.latest[~np.isin(damage.latest["row"], entries["row"])], entries)
        both = np.append(damage.worst, entries)
        both = both[np.argsort(-np.abs(both["excess"]), kind="stable")]
        damage.worst = both[np.unique(both["row"], return_index=True)[1]]
        self.harm[entries["row"]] += entries["ratio"].clip(0, 1e6)
        self.company += is_changed & self.members[1:]
        self.peak = max(self.peak, ratio)
        leader = int(self.harm.argmax())
        size = float(np.abs(damage.latest["excess"][damage.latest["row"] == leader]).max(initial=0))
        # A step reaches its size over the first windows, and that is no worsening.
        if leader != damage.leader or now - damage.since <= constants.LASTING_WINDOWS * timing.window:
            damage.leader, damage.known = leader, size
        elif size > constants.WORSE * damage.known:
            damage.known, damage.worsened = size, now

    def record(self, sensors: list[str], context: MachineContext, cleared: int | None) -> dict[str, Any]:
        """Its row of the alarms table. The shares of damage follow it as it spreads, and its first reason stays."""
        grid, weights = Grid.of(context.settings), self._weights()
        order = np.argsort(-weights, kind="stable")[: constants.MOST_SHARES]
        sizes = weights[order] + 1e-300
        order, sizes = (each[sizes >= constants.LEAST_SHARE * sizes[0]] for each in (order, sizes))
        (reason, onset), part = self._first_reason(sensors, context), context.facts(sensors[order[0]]).part
        row = {
            "alarm_id": identifier(*context.key, grid.start_of(self.raised)),
            "raised_ts": grid.start_of(self.raised),
            "cleared_ts": None if cleared is None else grid.start_of(cleared),
            "score": self.peak / (1 + self.peak),
            "shares": [(sensors[row], share) for row, share in zip(order, (sizes / sizes.sum()).tolist(), strict=True)],
            "top_sensor": sensors[order[0]],
            "reason": reasons.in_part(reason, part),
            "part": part,
            "is_provisional": cleared is None,
            "onset_ts": None if onset is None else grid.start_of(onset),
            "ending": None if cleared is None else self.ending,
            "category": CHANGE if self.damage is None else DAMAGE_CATEGORY,
        }
        return row | (
            _present(self.damage, int(order[0]), sensors[order[0]], context, cleared is None) if self.damage else {}
        )

    def _weights(self) -> np.ndarray:
        """A change that a damage has taken in must not be hidden by it, so it gets a share too, behind the leader."""
        if self.damage is None:
            return self.attribution
        return np.maximum(self.harm, self.company.clip(max=self.harm.max() / 2))

    def _first_reason(self, sensors: list[str], context: MachineContext) -> tuple[str, int | None]:
        grid = Grid.of(context.settings)
        if self.damage and self.damage.since == self.raised:
            (entry,) = self.damage.first
            name, onset = sensors[entry["row"]], int(entry["onset"])
            return reasons.damage(name, entry, context.facts(name).unit, grid.start_of(onset)), onset
        leader = int(self.attribution.argmax())
        name, (_, kind, observed, expected, onset, _) = sensors[leader], self.findings[leader].tolist()
        if kind == Kind.NONE and self.strongest[leader] < constants.THRESHOLD:
            return f"Several sensors are each slightly off at once, led by {name}.", None
        others = int(np.count_nonzero(self.attribution >= constants.LEADING_SHARE * self.attribution[leader])) - 1
        reason = reasons.finding(name, kind, observed, expected, grid.start_of(onset), context.facts(name).unit)
        reason += "." + f" {others} more {'sensor is' if others == 1 else 'sensors are'} off." * (others > 0)
        return reason, None if kind == Kind.NONE else onset


def _present(damage: Damage, row: int, name: str, context: MachineContext, is_up: bool) -> dict[str, Any]:
    """How the sensor stands now, or at its worst if the alarm has cleared."""
    grid, entries = Grid.of(context.settings), damage.latest if is_up else damage.worst
    own = entries[entries["row"] == row]
    entry = own[0] if len(own) else damage.first[0]
    return {
        "damage_ts": grid.start_of(damage.since),
        "worsened_ts": None if damage.worsened is None else grid.start_of(damage.worsened),
        "size": float(entry["excess"]),
        "rate_per_day": float(entry["rate"]),
        "condition": reasons.damage(name, entry, context.facts(name).unit, None),
    }
