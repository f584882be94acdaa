"""Find how far each machine's readings count, by the rule of `_core.blocks.plausible`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, field
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.plausible import Extent, Payload
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import KEY, MACHINE_KEY
from yasa_spark._storage.sql import by_machine

_MOST_NAMED = 3


@dataclass(frozen=True)
class Extents:
    """Each machine's ``latest`` blocks with readings, kept so that the next run need not look for them."""

    latest: dict[MachineKey, list[int]] = field(default_factory=dict)
    of: dict[MachineKey, Extent] = field(default_factory=dict)

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Extents":
        latest = {(platform, machine): blocks for platform, machine, blocks, *_ in stored}
        return cls(latest, {(platform, machine): Extent(*rest) for platform, machine, _, *rest in stored})

    def as_json(self) -> list[Any]:
        return [[*machine, blocks, *astuple(self.of[machine])] for machine, blocks in sorted(self.latest.items())]

    @property
    def held_from(self) -> dict[MachineKey, int]:
        return {machine: extent.held_from for machine, extent in self.of.items() if extent.held_from is not None}

    def warning(self) -> str | None:
        if not (held := sorted(self.held_from)):
            return None
        named = [self.of[machine].warning("/".join(machine)) for machine in held[:_MOST_NAMED]]
        others = [f"So are some of {len(held) - len(named)} more machine(s)."] * (len(held) > len(named))
        return " ".join([*named, *others, "If their times are wrong, correct them in the input."])


def latest_blocks(grid: Grid, now: int) -> Column:
    """An aggregate over a machine's blocks: those of them that are `plausible.worth_keeping`."""
    live, current = F.col("readings") > 0, now // grid.block
    begun, later = (
        F.collect_set(F.when(live & side, F.col("block")))
        for side in (F.col("block") <= current, F.col("block") > current)
    )
    return F.concat(F.slice(F.sort_array(begun, asc=False), 1, plausible.LATEST_BLOCKS), later)


def count_latest(blocks: DataFrame, grid: Grid, now: int) -> dict[MachineKey, list[int]]:
    rows = blocks.groupBy(*MACHINE_KEY).agg(latest_blocks(grid, now)).collect()
    return {(platform, machine): found for platform, machine, found in rows}


def find_extents(blocks: DataFrame, latest: Mapping[MachineKey, Sequence[int]], grid: Grid, now: int) -> Extents:
    """Reads ``blocks`` only if some machine's last readings are in doubt."""
    kept = {machine: plausible.worth_keeping(own, grid, now) for machine, own in latest.items()}
    doubtful = {machine: found for machine, own in kept.items() if (found := plausible.to_inspect(own, grid, now))}
    payloads = defaultdict[MachineKey, list[Payload]](list)
    if doubtful:
        wanted = by_machine(doubtful, lambda numbers: f"block IN ({', '.join(map(str, numbers))})")
        rows = blocks.where("readings > 0").where(wanted).select(*KEY, "block", "data")
        for platform, machine, sensor, block, data in rows.collect():
            payloads[platform, machine].append((sensor, block, bytes(data)))
    return Extents(kept, {key: plausible.extent_of(own, payloads[key], grid, now) for key, own in kept.items()})
