"""Decide which of a machine's latest readings are too far ahead to count yet.

One row with a wrong time would otherwise become the machine's present: its alarm would end for want of data, and
every true reading would be history. The rule looks only at the stored blocks and the clock, so any schedule of runs
ends with the same results.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

import numpy as np

from yasa_spark._core.blocks.codec import decode
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.times import HOUR, format_time, wall_clock

# Local times that were taken for UTC are ahead of the clock by up to about this much, and still count.
CLOCK_SLACK = 12 * HOUR
# A machine is back from a silence once it has readings in this many windows. An hour of wrong times touches two.
WINDOWS_TO_BE_BACK = 4
# It is not back while it has at most one in this many of its sensors: that is rather one logger's wrong clock.
TOO_FEW_SENSORS = 3
# A silence is unusual if it is this many times as long as the median one between the machine's latest blocks.
UNUSUAL_SILENCE, LATEST_BLOCKS = 4, 16

CLOCK, SILENCE = "clock", "silence"
_CAUSES = {
    CLOCK: "they are ahead of the clock, and count once it reaches them",
    SILENCE: f"they follow a silence, and count once enough of its sensors have read in {WINDOWS_TO_BE_BACK} windows",
}

# A sensor, a block and its payload.
Payload = tuple[str, int, bytes]


@dataclass(frozen=True)
class Extent:
    """``last`` is the last block with readings that count. Any from the time ``held_from`` on do not, for ``cause``."""

    last: int | None
    held_from: int | None = None
    cause: str | None = None

    def warning(self, machine: str) -> str:
        assert self.held_from is not None and self.cause is not None
        return f"Readings of {machine} from {format_time(self.held_from)} UTC on are held back: {_CAUSES[self.cause]}."


def clock() -> int:
    """The time that readings are held against. It stands apart so that tests can move it and not the leases' too."""
    return wall_clock()


def worth_keeping(blocks: Iterable[int], grid: Grid, now: int) -> list[int]:
    """Those of a machine's blocks with readings that the rule can need, now or later."""
    ordered = sorted(set(blocks))
    begun = sum(block <= now // grid.block for block in ordered)
    return ordered[max(begun - LATEST_BLOCKS, 0) :]


def to_inspect(blocks: Sequence[int], grid: Grid, now: int) -> list[int]:
    """The blocks whose payloads `extent_of` needs. For a machine that simply goes on, there are none."""
    near = _near(blocks, grid, now)
    if _may_run_ahead(near, grid, now):
        return near
    doubtful: list[int] = []
    for before, burst in _after_silences(near):
        # These are all the blocks of a short run, and enough of a lasting one to count its sensors.
        doubtful += [before, burst[0], *burst[1:][-2:]]
    return sorted(set(doubtful))


def extent_of(blocks: Sequence[int], payloads: Iterable[Payload], grid: Grid, now: int) -> Extent:
    """How far the readings count. ``blocks`` are those with readings, in order; ``payloads`` those of `to_inspect`."""
    near, read = _near(blocks, grid, now), _steps_read(payloads, grid)
    steps = np.unique(np.concatenate([np.zeros(0, np.int64), *read.values()]))
    extent = Extent(near[-1] if near else None)
    if later := [block for block in blocks if not near or block > near[-1]]:
        extent = Extent(extent.last, later[0] * grid.block, CLOCK)
    if _may_run_ahead(near, grid, now) and steps[-1] > grid.step_at(now + CLOCK_SLACK):
        present = _present_step(read, grid, now)
        first_held, steps = int(steps[steps > present][0]), steps[steps <= present]
        near = np.unique(steps // grid.steps_per_block).tolist()
        extent = Extent(max(near, default=None), grid.start_of(first_held), CLOCK)
    for before, burst in _after_silences(near):
        own = steps[np.isin(steps // grid.steps_per_block, burst)]
        windows = max(len(burst), len(np.unique(own // grid.steps_per_window)))
        has_enough = TOO_FEW_SENSORS * _sensors_in(burst, read, grid) > _sensors_in([before], read, grid)
        if windows >= WINDOWS_TO_BE_BACK and has_enough:
            break
        extent = Extent(before, grid.start_of(int(own[0])), SILENCE)
    return extent


def _near(blocks: Sequence[int], grid: Grid, now: int) -> list[int]:
    """The latest blocks, up to the first that lies wholly beyond the slack. Those after it cannot count."""
    return [block for block in worth_keeping(blocks, grid, now) if block <= (now + CLOCK_SLACK) // grid.block + 1]


def _may_run_ahead(near: Sequence[int], grid: Grid, now: int) -> bool:
    """Whether the last block has not begun, and ends beyond the slack."""
    return bool(near) and near[-1] > now // grid.block and near[-1] >= (now + CLOCK_SLACK) // grid.block


def _after_silences(blocks: Sequence[int]) -> Iterator[tuple[int, Sequence[int]]]:
    """The last block before each unusual silence and the blocks that follow it, latest first, back to a lasting run.

    If every block has readings as a rule, a single empty one is unusual.
    """
    silences = [after - before - 1 for before, after in pairwise(blocks)]
    longest_usual = UNUSUAL_SILENCE * median_low(silences or [0])
    starts = [place + 1 for place, silence in enumerate(silences) if silence > longest_usual]
    for start, stop in reversed(list(pairwise([*starts, len(blocks)]))):
        yield blocks[start - 1], blocks[start:stop]
        if stop - start >= WINDOWS_TO_BE_BACK:
            return


def _sensors_in(blocks: Sequence[int], read: dict[str, np.ndarray], grid: Grid) -> int:
    return sum(bool(np.isin(own // grid.steps_per_block, blocks).any()) for own in read.values())


def _present_step(read: dict[str, np.ndarray], grid: Grid, now: int) -> int:
    """The last step to count when some sensors run ahead of the clock.

    If half the sensors keep time, it is their latest. Any later, they would look silent merely because they are right.
    """
    ends = [int(own.max()) for own in read.values()]
    right = [end for end in ends if end <= grid.step_at(now + CLOCK_SLACK)]
    return max(right) if 2 * len(right) >= len(ends) else int(grid.step_at(now))


def _steps_read(payloads: Iterable[Payload], grid: Grid) -> dict[str, np.ndarray]:
    """The steps in which each sensor has a reading, good or bad."""
    found: dict[str, list[np.ndarray]] = {}
    for sensor, block, payload in payloads:
        steps = decode(payload, block * grid.steps_per_block, grid.steps_per_block)
        found.setdefault(sensor, []).append(steps.first + np.flatnonzero(steps.total))
    return {sensor: np.concatenate(parts) for sensor, parts in found.items()}
