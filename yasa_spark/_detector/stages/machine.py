"""First stage, by machine: find the stops and the expected values, and deal the timeline out to the sensors."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, groupby

import numpy as np
import pyarrow as pa

from yasa_spark._core import parts
from yasa_spark._core.blocks.codec import pack, unpack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.results import SLOW_CHANGES
from yasa_spark._core.settings import Settings
from yasa_spark._detector import codec
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.factories import expected_monitor, stop_monitor
from yasa_spark._detector.guard import Guard, describe
from yasa_spark._detector.limits import Crossing, LimitWatch
from yasa_spark._detector.prediction import Forecast, SignalType
from yasa_spark._detector.stages.pieces import Cut, Piece, cut_timeline
from yasa_spark._detector.stages.plan import MachinePlan, Plan
from yasa_spark._detector.stages.records import BLOCK, MACHINE_STATE, PIECE, PROGRESS, RESUMED, Record, reported, wrap
from yasa_spark._detector.timing import Timing
from yasa_spark._detector.trends.monitor import TrendMonitor


@dataclass
class _Checkpoint:
    """``last_good`` is the end of the last step with a good reading, or else the start of the machine's first step."""

    sensors: list[str]
    stops: bytes | None = None
    expected: bytes | None = None
    trends: bytes | None = None
    guard: Guard = field(default_factory=Guard)
    last_good: int | None = None
    limits: LimitWatch = field(default_factory=LimitWatch)


@dataclass(frozen=True)
class _Findings:
    """What the monitors make of one cut. Each of the ``slow_changes`` is a sensor and its rows."""

    off: np.ndarray
    forecasts: Mapping[str, Forecast]
    slow_changes: list[tuple[str, pa.Table]]
    crossings: list[Crossing]


class _Monitors:
    """The monitors of a machine. They write their states into ``state`` wherever a piece wants a checkpoint."""

    def __init__(self, context: MachineContext, state: _Checkpoint) -> None:
        self._context, self._state = context, state
        self._stops, self._expected = stop_monitor(context, state.stops), expected_monitor(context, state.expected)
        self._trends: TrendMonitor | None = None

    def advance(self, first: int, steps: Mapping[str, Steps], piece: Piece) -> _Findings:
        length = len(piece.off)
        self._amend(first)
        stopped = self._stops.advance(first, length, {sensor: part.mean[:length] for sensor, part in steps.items()})
        forecasts = self._expected.advance(steps, stopped)
        if piece.wants_checkpoint:
            self._state.stops, self._state.expected = self._stops.save(), self._expected.save()
        piece = replace(piece, off=stopped.off)
        find_changes = partial(self._slow_changes, steps, forecasts, piece)
        crossings = self._state.limits.advance(self._context, steps, stopped, forecasts)
        return _Findings(stopped.off, forecasts, describe(parts.TRENDS, find_changes, []), crossings)

    def _amend(self, first: int) -> None:
        """Carry the monitors' states over to the settings and tags that are in force from this step."""
        context = self._context.at(Grid.of(self._context.settings).start_of(first))
        if context is not self._context:
            self._context, self._stops = context, stop_monitor(context, self._stops.save())
            self._expected = expected_monitor(context, self._expected.save())
            self._trends = self._trends and TrendMonitor(context, self._trends.save())

    def _slow_changes(
        self, steps: Mapping[str, Steps], forecasts: Mapping[str, Forecast], piece: Piece
    ) -> list[tuple[str, pa.Table]]:
        self._trends = trends = self._trends or TrendMonitor(self._context, self._state.trends)
        closed = trends.advance(steps, piece.off, forecasts)
        if piece.wants_checkpoint:
            self._state.trends = trends.save()
        return [*closed.items(), *(trends.provisional() if piece.is_final else {}).items()]


def deal_pieces(plan: Plan, records: Iterable[Record]) -> Iterator[Record]:
    """Takes blocks sorted by machine and time, each machine's checkpoints first. The later stages' pass through."""
    for machine, its_records in groupby(records, lambda record: (record.platform, record.machine)):
        yield from _one_machine(plan[machine], its_records)


def _one_machine(plan: MachinePlan, records: Iterator[Record]) -> Iterator[Record]:
    grid, state = Grid.of(plan.context.settings), _Checkpoint([])
    while (first := next(records)).kind != BLOCK:
        if first.kind == MACHINE_STATE:
            state = codec.load(_Checkpoint, first.data)
        else:
            yield first._replace(kind=RESUMED)
    monitors: _Monitors | None = None
    blocks = (
        (block, {str(record.sensor): record.data for record in group})
        for block, group in groupby(chain([first], records), lambda record: record.block)
    )
    known = frozenset(state.sensors)
    for cut in cut_timeline(blocks, known, plan.resume, plan.last or 0, grid.steps_per_block, plan.breaks):
        steps = {sensor: _steps_of(sensor, cut, grid) for sensor in sorted(cut.sensors)}
        start, piece = cut.start * grid.steps_per_block, _blank_piece(cut, steps, plan, state.last_good)
        state.sensors, state.last_good = list(steps), piece.last_good
        found = _Findings(piece.off, {}, [], [])
        if not state.guard.failure_of(parts.MACHINE):
            with state.guard.watching(parts.MACHINE, grid.start_of(start)):
                monitors = monitors or _Monitors(plan.context.at(grid.start_of(start)), state)
                found = monitors.advance(start, steps, piece)
        piece = replace(piece, off=found.off, failure=state.guard.failure_of(parts.MACHINE))
        about = Record(
            first.platform, first.machine, None, PIECE, cut.start, codec.dump(replace(piece, crossings=found.crossings))
        )
        yield about
        yield from _sensors_records(piece, steps, found, about)
        if piece.wants_checkpoint:
            yield about._replace(kind=MACHINE_STATE, block=cut.span.stop, data=codec.dump(state))
        if cut.is_last:
            end = grid.start_of(start + len(piece.off))
            yield about._replace(kind=PROGRESS, block=cut.span[-1], time=end, data=b"")
            yield from reported(state.guard.failures, about, len(steps))
        del steps, found  # Or they would be held while the next cut is worked on.


def _blank_piece(cut: Cut, steps: Mapping[str, Steps], plan: MachinePlan, last_good: int | None) -> Piece:
    """The machine's piece before its stops are known. The final one ends with the last reading that counts."""
    grid = Grid.of(plan.context.settings)
    start, whole = cut.start * grid.steps_per_block, len(cut.blocks) * grid.steps_per_block
    counted = whole if plan.held_from is None else min(whole, grid.step_at(plan.held_from) - start)
    is_read, is_good = np.zeros((2, counted), bool)
    for part in steps.values():
        is_read |= part.total[:counted] > 0
        is_good |= part.count[:counted] > 0
    if is_good.any():
        last_good = grid.start_of(start + _up_to_last(is_good))
    elif last_good is None:
        last_good = grid.start_of(start + int(is_read.argmax()))
    is_final = cut.is_last and plan.is_final
    length = _up_to_last(is_read) if is_final else whole
    wants_checkpoint = cut.wants_checkpoint and length == whole
    off = np.zeros(length, bool)
    return Piece(len(cut.blocks), off, wants_checkpoint, is_final, sensors=len(steps), last_good=last_good)


def _sensors_records(piece: Piece, steps: Mapping[str, Steps], found: _Findings, about: Record) -> Iterator[Record]:
    """Each sensor's piece and slow changes."""
    for sensor, part in steps.items():
        own = piece
        if piece.failure is None:
            own = replace(piece, payload=pack(part, len(part))[0], forecast=found.forecasts[sensor])
        yield about._replace(sensor=sensor, data=codec.dump(own))
    for sensor, rows in found.slow_changes:
        yield from wrap({SLOW_CHANGES.name: rows}, about._replace(sensor=sensor))


def guessed_kinds(checkpoint: bytes, block: int, settings: Settings) -> dict[str, str]:
    """The tags that a machine's checkpoint at this block takes for other than measurements, with their kinds."""
    from yasa_spark._detector.expected.monitor import guessed_types

    state, timing = codec.load(_Checkpoint, checkpoint).expected, Timing.of(settings)
    found = guessed_types(state, block * timing.block, timing) if state else {}
    return {sensor: kind.name.lower() for sensor, kind in found.items() if kind != SignalType.MEASUREMENT}


def baselines_in(checkpoint: bytes) -> dict[str, tuple[float, float]]:
    """What each sensor read when the machine was well, as its checkpoint has it."""
    from yasa_spark._detector.expected.monitor import healthy_ranges

    state = codec.load(_Checkpoint, checkpoint).expected
    return healthy_ranges(state) if state else {}


def _steps_of(sensor: str, cut: Cut, grid: Grid) -> Steps:
    found = {block: payloads[sensor] for block, payloads in enumerate(cut.blocks, cut.start) if sensor in payloads}
    return unpack(list(found), list(found.values()), grid, cut.span)


def _up_to_last(holds: np.ndarray) -> int:
    return int(np.flatnonzero(holds).max(initial=-1)) + 1
