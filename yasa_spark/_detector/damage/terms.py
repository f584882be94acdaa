"""What the search for damage knows of a machine besides its readings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yasa_spark._detector.actions import Action, actions_of
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.roles import Role, Side, parts_of, zero_of
from yasa_spark._detector.timing import Permissions, Timing


@dataclass(frozen=True)
class Terms:
    """The arrays have an entry a sensor. ``groups`` are the sensors that predict each other.

    Harm lies in the direction of a sensor's sign. It is ``one_sided`` if the other direction is harmless. A departure
    under its ``least`` change does not count.
    """

    names: Sequence[str]
    roles: np.ndarray
    zeros: np.ndarray
    parts: np.ndarray
    signs: np.ndarray
    one_sided: np.ndarray
    least: np.ndarray
    actions: Sequence[Action]
    is_trusted: bool
    timing: Timing
    groups: Sequence[np.ndarray] = ()

    @classmethod
    def of(cls, context: MachineContext, sensors: Sequence[str]) -> "Terms":
        """A sensor with a weight of 0 or no harmful side must raise nothing, so it counts as a setting."""
        timing = Timing.of(context.settings)
        facts = list(map(context.facts, sensors))
        harmful = context.harmful(sensors)
        roles = context.roles(sensors)
        parts = parts_of(sensors, roles, [each.part for each in facts])
        roles = np.where((context.weights_of(sensors) > 0) & (harmful != Side.NONE), roles, Role.SETTING)
        return cls(
            names=sensors,
            roles=roles,
            zeros=np.array([zero_of(each.unit) for each in facts]),
            parts=parts,
            signs=np.where(harmful == Side.LOW, -1.0, 1.0),
            one_sided=(harmful != Side.BOTH) | (roles > Role.UNKNOWN),
            least=context.least_changes(sensors),
            actions=actions_of(context.verdicts, timing),
            is_trusted=Permissions(context.periods, timing.grid).has_trusted,
            timing=timing,
        )
