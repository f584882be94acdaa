"""Second stage, the grouped pandas UDF: segment, learn and judge one sensor."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from yasa_spark._blocks.codec import decode
from yasa_spark._blocks.grid import Grid
from yasa_spark._monitors import sensor_monitor
from yasa_spark._monitors.contract import MachineContext, Rows, SensorMonitor, State, Tuning
from yasa_spark._results import FLAGS
from yasa_spark._stages.parcels import (
    EVIDENCE,
    FAILURE,
    PIECE,
    RESUMED,
    SENSOR_STATE,
    TUNING,
    Parcel,
    dump_arrays,
    load_arrays,
)
from yasa_spark._stages.pieces import Piece
from yasa_spark._stages.plan import Plan
from yasa_spark._stages.results import wrap

_ERROR, _SINCE = "/error", "/since"


def judge_sensor(plan: Plan, group: pd.DataFrame) -> pd.DataFrame:
    """Takes one sensor's pieces, checkpoint and tunings. The machine's own parcels pass through."""
    parcels = list(map(Parcel._make, group.to_numpy(object).tolist()))
    if pd.isna(parcels[0].sensor):
        return group
    parcels.sort(key=lambda parcel: parcel.block)
    made = _replay(plan[parcels[0].platform, parcels[0].machine].context, parcels)
    return pd.DataFrame(list(made), columns=Parcel._fields)


def _replay(context: MachineContext, parcels: list[Parcel]) -> Iterator[Parcel]:
    grid = Grid.of(context.settings)
    saved = next((parcel.data for parcel in parcels if parcel.kind == RESUMED), None)
    monitor: SensorMonitor | None = None
    failure: State = {}
    pieces = [parcel for parcel in parcels if parcel.kind == PIECE]
    for about in pieces:
        piece = Piece.load(about.data)
        first, end = about.block * grid.steps_per_block, about.block + piece.blocks
        made: list[Parcel] = []
        try:
            if monitor is None and not failure:
                state = load_arrays(saved) if saved else None
                if state and _ERROR in state:
                    failure = state
                else:
                    monitor = sensor_monitor(context, str(about.sensor), _tunings(parcels), state)
            if monitor and not failure:
                made = list(_advance(monitor, about, piece, grid))
        except (MemoryError, ImportError, OSError):  # The executor's trouble, not the sensor's.
            raise
        except Exception as error:  # One sensor must not stop the fleet.
            failure = {_ERROR: np.array(f"{type(error).__name__}: {error}"), _SINCE: np.array(grid.start_of(first))}
        yield from made
        if failure:
            yield from wrap(_error_flags(str(failure[_ERROR]), first, first + len(piece.off), grid), about)
            if piece.wants_checkpoint:
                yield about._replace(kind=SENSOR_STATE, block=end, data=dump_arrays(failure))
    if failure:
        yield pieces[-1]._replace(kind=FAILURE, number=int(failure[_SINCE]), data=str(failure[_ERROR]).encode())


def _advance(monitor: SensorMonitor, about: Parcel, piece: Piece, grid: Grid) -> Iterator[Parcel]:
    steps = decode(piece.steps, about.block * grid.steps_per_block, piece.blocks * grid.steps_per_block)
    rows, evidence = monitor.advance(steps.cut(0, len(piece.off)), piece.off)
    yield from wrap(rows, about)
    yield about._replace(kind=EVIDENCE, data=dump_arrays({EVIDENCE: evidence}))
    if piece.wants_checkpoint:
        yield about._replace(kind=SENSOR_STATE, block=about.block + piece.blocks, data=dump_arrays(monitor.save()))
    if piece.is_final:
        yield from wrap(monitor.provisional(), about)


def _tunings(parcels: list[Parcel]) -> tuple[Tuning, ...]:
    found = sorted((parcel.number, parcel.data.split()) for parcel in parcels if parcel.kind == TUNING)
    return tuple(Tuning(valid_from, float(nu), float(gamma)) for valid_from, (nu, gamma) in found)


def _error_flags(reason: str, first: int, stop: int, grid: Grid) -> Rows:
    starts = np.arange(first, stop, grid.steps_per_window)
    known = {
        "start_ts": pa.array(grid.start_of(first) + np.arange(len(starts)) * grid.window),
        "end_ts": pa.array(grid.start_of(first) + np.arange(1, len(starts) + 1) * grid.window),
        "is_anomaly": pa.repeat(False, len(starts)),
        "status": pa.repeat("error", len(starts)),
        "reason": pa.repeat(reason, len(starts)),
        "is_provisional": pa.array(starts + grid.steps_per_window > stop),
    }
    return {FLAGS.name: pa.table({f.name: known.get(f.name, pa.nulls(len(starts), f.type)) for f in FLAGS.arrow})}
