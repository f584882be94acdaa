"""What a replay is asked to do."""

from dataclasses import dataclass

from yasa_spark._monitors.contract import MachineContext
from yasa_spark._periods import MachineKey

# A replay's blocks span at most this many steps, which bounds the memory of one sensor's group.
MAX_STEPS = 1 << 22


@dataclass(frozen=True)
class MachinePlan:
    """Replay one machine from the checkpoint at block ``resume`` (None: from nothing) through block ``last``.

    ``last`` is None for a machine that has no readings any more. ``is_final`` is False if later blocks are waiting.
    """

    context: MachineContext
    resume: int | None
    last: int | None
    is_final: bool = True


Plan = dict[MachineKey, MachinePlan]
