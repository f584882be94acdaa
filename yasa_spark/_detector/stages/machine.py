"""First stage, by machine: find the stops and the expected values, and deal the timeline out to the sensors."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby

import numpy as np

from yasa_spark._core.blocks.codec import pack, unpack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._detector import codec
from yasa_spark._detector.factories import expected_monitor, stop_monitor
from yasa_spark._detector.stages.pieces import Cut, Piece, cut_timeline
from yasa_spark._detector.stages.plan import MachinePlan, Plan
from yasa_spark._detector.stages.records import BLOCK, MACHINE_STATE, PIECE, PROGRESS, RESUMED, Record, wrap
from yasa_spark._detector.trends.monitor import TrendMonitor


@dataclass(frozen=True)
class _Checkpoint:
    sensors: list[str]
    stops: bytes | None = None
    expected: bytes | None = None
    trends: bytes | None = None


def deal_pieces(plan: Plan, records: Iterable[Record]) -> Iterator[Record]:
    """Takes blocks sorted by machine and time, each machine's checkpoints first. The later stages' pass through."""
    for machine, its_records in groupby(records, lambda record: (record.platform, record.machine)):
        yield from _one_machine(plan[machine], its_records)


def _one_machine(plan: MachinePlan, records: Iterator[Record]) -> Iterator[Record]:
    grid, saved = Grid.of(plan.context.settings), _Checkpoint([])
    while (first := next(records)).kind != BLOCK:
        if first.kind == MACHINE_STATE:
            saved = codec.load(_Checkpoint, first.data)
        else:
            yield first._replace(kind=RESUMED)
    stops, expected = stop_monitor(plan.context, saved.stops), expected_monitor(plan.context, saved.expected)
    trends = TrendMonitor(plan.context, saved.trends)
    blocks = (
        (block, {str(record.sensor): record.data for record in group})
        for block, group in groupby(chain([first], records), lambda record: record.block)
    )
    for cut in cut_timeline(blocks, frozenset(saved.sensors), plan.resume, plan.last or 0, grid.steps_per_block):
        steps = {sensor: _steps_of(sensor, cut, grid) for sensor in sorted(cut.sensors)}
        start, whole = cut.start * grid.steps_per_block, len(cut.blocks) * grid.steps_per_block
        is_final = cut.is_last and plan.is_final
        length = max(map(_up_to_last_reading, steps.values())) if is_final else whole
        stopped = stops.advance(start, length, {sensor: part.mean[:length] for sensor, part in steps.items()})
        forecasts = expected.advance(steps, stopped)
        piece = Piece(len(cut.blocks), stopped.off, cut.wants_checkpoint and length == whole, is_final)
        about = Record(first.platform, first.machine, None, PIECE, cut.start, codec.dump(piece))
        yield about
        for sensor, part in steps.items():
            own = replace(piece, payload=pack(part, whole)[0], forecast=forecasts[sensor])
            yield about._replace(sensor=sensor, data=codec.dump(own))
        for changes in (trends.advance(steps, stopped.off, forecasts), trends.provisional() if is_final else {}):
            for sensor, rows in changes.items():
                yield from wrap({SLOW_CHANGES.name: rows}, about._replace(sensor=sensor))
        if piece.wants_checkpoint:
            state = _Checkpoint(list(steps), stops.save(), expected.save(), trends.save())
            yield about._replace(kind=MACHINE_STATE, block=cut.span.stop, data=codec.dump(state))
        if cut.is_last:
            yield about._replace(kind=PROGRESS, block=cut.span[-1], time=grid.start_of(start + length), data=b"")
        del steps, forecasts, part, own  # Or they would be held while the next cut is worked on.


def _steps_of(sensor: str, cut: Cut, grid: Grid) -> Steps:
    found = {block: payloads[sensor] for block, payloads in enumerate(cut.blocks, cut.start) if sensor in payloads}
    return unpack(list(found), list(found.values()), grid, cut.span)


def _up_to_last_reading(steps: Steps) -> int:
    seen = np.flatnonzero(steps.count + steps.bad + steps.absurd)
    return int(seen[-1]) + 1 if len(seen) else 0
