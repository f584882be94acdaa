"""First stage, by machine: find the stops and deal the timeline out to the sensors."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from yasa_spark._blocks.codec import pack, unpack
from yasa_spark._blocks.grid import Grid
from yasa_spark._blocks.steps import Steps
from yasa_spark._monitors import stop_monitor
from yasa_spark._stages.parcels import BLOCK, PIECE, PROGRESS, RESUMED, STOP_STATE, Parcel, dump_arrays, load_arrays
from yasa_spark._stages.pieces import Cut, Piece, cut_timeline
from yasa_spark._stages.plan import MachinePlan, Plan

_SENSORS = "/sensors"


def find_stops(plan: Plan, parcels: Iterable[Parcel]) -> Iterator[Parcel]:
    """Takes blocks sorted by machine and time, each machine's checkpoints first. The later stages' pass through."""
    for machine, its_parcels in groupby(parcels, lambda parcel: (parcel.platform, parcel.machine)):
        yield from _one_machine(plan[machine], its_parcels)


def _one_machine(plan: MachinePlan, parcels: Iterator[Parcel]) -> Iterator[Parcel]:
    grid = Grid.of(plan.context.settings)
    state, sensors = None, frozenset[str]()
    while (first := next(parcels)).kind != BLOCK:
        if first.kind == STOP_STATE:
            state = load_arrays(first.data)
            sensors = frozenset(state.pop(_SENSORS).tolist())
        else:
            yield first._replace(kind=RESUMED)
    monitor = stop_monitor(plan.context, state)
    blocks = (
        (block, {str(parcel.sensor): parcel.data for parcel in group})
        for block, group in groupby(chain([first], parcels), lambda parcel: parcel.block)
    )
    for cut in cut_timeline(blocks, sensors, plan.resume, plan.last or 0, grid.steps_per_block):
        steps = {sensor: _steps_of(sensor, cut, grid) for sensor in sorted(cut.sensors)}
        start, whole = cut.start * grid.steps_per_block, len(cut.blocks) * grid.steps_per_block
        is_final = cut.is_last and plan.is_final
        length = max(map(_up_to_last_reading, steps.values())) if is_final else whole
        off = monitor.advance(start, length, {sensor: part.mean[:length] for sensor, part in steps.items()})
        piece = Piece(len(cut.blocks), off, cut.wants_checkpoint and length == whole, is_final)
        about = Parcel(first.platform, first.machine, None, PIECE, cut.start, 0, piece.dump())
        yield about
        for sensor, part in steps.items():
            yield about._replace(sensor=sensor, data=replace(piece, steps=pack(part, whole)[0]).dump())
        if piece.wants_checkpoint:
            saved = dump_arrays({**monitor.save(), _SENSORS: np.array(list(steps), str)})
            yield about._replace(kind=STOP_STATE, block=cut.span.stop, data=saved)
        if cut.is_last:
            yield about._replace(kind=PROGRESS, block=cut.span[-1], number=grid.start_of(start + length), data=b"")


def _steps_of(sensor: str, cut: Cut, grid: Grid) -> Steps:
    found = {block: payloads[sensor] for block, payloads in enumerate(cut.blocks, cut.start) if sensor in payloads}
    return unpack(list(found), list(found.values()), grid, cut.span)


def _up_to_last_reading(steps: Steps) -> int:
    seen = np.flatnonzero(steps.count + steps.bad + steps.absurd)
    return int(seen[-1]) + 1 if len(seen) else 0
