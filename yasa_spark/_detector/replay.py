"""The three stages of a run, chained in one process without Spark."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.codec import pack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.reduce import reduce_positions
from yasa_spark._core.periods import Periods
from yasa_spark._core.results import RESULT_TABLES
from yasa_spark._core.schema import Table
from yasa_spark._core.settings import Settings
from yasa_spark._detector.contract import MachineContext, Rows, Tuning
from yasa_spark._detector.stages.alarms import raise_alarms
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._detector.stages.records import BLOCK, FAILURE, TUNING, Record, to_batches, unwrap_batches
from yasa_spark._detector.stages.sensors import judge_sensor

_log = logging.getLogger(__name__)

# Each sensor's times, in microseconds, and values.
Series = Mapping[str, tuple[np.ndarray, np.ndarray]]


def replay(readings: pd.DataFrame, settings: Settings, periods: Periods | None = None) -> dict[str, pd.DataFrame]:
    """The result tables for a long frame of platform, machine, sensor, ts and value."""
    parts = [tables_of([])]
    for (platform, machine), rows in readings.groupby(["platform", "machine"], observed=True):
        context = MachineContext(platform, machine, settings, (periods or {}).get((platform, machine), ()))
        parts.append(replay_machine(context, series_of(rows)))
    return {table.name: pa.concat_tables([part[table.name] for part in parts]).to_pandas() for table in RESULT_TABLES}


def series_of(rows: pd.DataFrame) -> Series:
    """One machine's long frame, by sensor."""
    return {
        sensor: (pd.DatetimeIndex(own["ts"]).as_unit("us").asi8, own["value"].to_numpy(np.float64, na_value=np.nan))
        for sensor, own in rows.groupby("sensor", observed=True)
    }


def replay_machine(
    context: MachineContext, series: Series, tunings: Mapping[str, Sequence[Tuning]] | None = None
) -> Rows:
    """The result tables for one machine. Any part that fails raises an error here, where a run would carry on."""
    records = blocks_of(context, series)
    extent = _extent_of(records, Grid.of(context.settings))
    if extent.held_from is not None:
        _log.warning(extent.warning("/".join(context.key)))
    if extent.last is None:
        return tables_of([])
    records = [record for record in records if record.block <= extent.last]
    plan = MachinePlan(context, None, extent.last, held_from=extent.held_from)
    for sensor, its_tunings in (tunings or {}).items():
        for each in its_tunings:
            terms = f"{each.nu!r} {each.gamma!r}".encode()
            records.append(Record(*context.key, sensor, TUNING, 0, terms, time=each.valid_from))
    made = replay_records(plan, records)
    for record in made:
        if record.kind == FAILURE:
            raise RuntimeError(f"{record.sensor or record.machine} failed: {record.data.decode()}")
    return tables_of(made)


def _extent_of(records: Sequence[Record], grid: Grid) -> plausible.Extent:
    blocks, now = sorted({record.block for record in records}), plausible.clock()
    doubtful = set(plausible.to_inspect(blocks, grid, now))
    payloads = ((str(record.sensor), record.block, record.data) for record in records if record.block in doubtful)
    return plausible.extent_of(blocks, payloads, grid, now)


def blocks_of(context: MachineContext, series: Series) -> list[Record]:
    """A record for each block in which a sensor has readings, in time order."""
    grid, records = Grid.of(context.settings), []
    for sensor, (times, values) in series.items():
        block, within = np.divmod(grid.step_at(np.asarray(times, np.int64)), grid.steps_per_block)
        blocks, place = np.unique(block, return_inverse=True)
        length = len(blocks) * grid.steps_per_block
        steps = reduce_positions(place * grid.steps_per_block + within, np.asarray(values, np.float64), 0, length)
        for number, payload in zip(blocks.tolist(), pack(steps, grid.steps_per_block), strict=True):
            records.append(Record(*context.key, sensor, BLOCK, number, payload))
    return sorted(records, key=lambda record: record.block)


def replay_records(todo: MachinePlan, records: Iterable[Record]) -> list[Record]:
    """All that the stages make of one machine's blocks, tunings, and checkpoints at ``todo.resume``."""
    plan, given = {todo.context.key: todo}, sorted(records, key=lambda record: (record.block, record.kind == BLOCK))
    by_sensor = defaultdict(list)
    dealt = deal_pieces(plan, (record for record in given if record.kind != TUNING))
    for record in (*dealt, *(record for record in given if record.kind == TUNING)):
        by_sensor[record.sensor].append(record)
    judged = by_sensor.pop(None)
    for sensor in sorted(by_sensor, key=str):
        judged += judge_sensor(plan, by_sensor.pop(sensor))
    return list(raise_alarms(plan, sorted(judged, key=lambda record: record.block)))


def tables_of(records: Sequence[Record], tables: Sequence[Table] = RESULT_TABLES) -> Rows:
    """The result rows in these records, with their key."""
    return {
        table.name: pa.Table.from_batches(
            unwrap_batches(table, to_batches(record for record in records if record.kind == table.name)), table.arrow
        )
        for table in tables
    }
