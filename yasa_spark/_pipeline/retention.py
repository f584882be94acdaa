"""Keep what is stored of readings that have aged out of a lake.

The rule goes by working step, as a lake may be cut anywhere in a block: before the cutoff, a step for which the lake
has fewer readings than are stored stays as it is. Every other step follows the lake.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from yasa_spark._core.blocks.codec import decode, pack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.steps import FIELDS, Steps
from yasa_spark._core.errors import InputError
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import parse_duration, wall_clock
from yasa_spark._pipeline.stages.workers import map_batches
from yasa_spark._storage.runs import RunHistory, settings_of


def cutoff(settings: Settings) -> int | None:
    """Readings before this time may age out. It goes by the clock, as a lake's own retention does."""
    retention = settings.lake.retention
    return None if retention is None else wall_clock() - parse_duration(retention)


def refuse_other_grid(history: RunHistory, settings: Settings, out: str) -> None:
    """A rebuild can keep the stored blocks only if all the runs that may have written them used its grid."""
    earlier = filter(None, (history.finished, *history.unfinished))
    if any(Grid.of(settings_of(run)) != Grid.of(settings) for run in earlier):
        raise InputError(
            f"{out} was made with another window or steps_per_window, so readings that aged out of the lake cannot be"
            " kept. Choose another output, or leave lake.retention out of this run to give them up."
        )


def keep_aged_out(blocks: DataFrame, grid: Grid, before: int) -> DataFrame:
    """Rows with the lake's ``readings`` and ``data``, amended from the stored ``old_readings`` and ``old_data``."""
    schema = ", ".join(f"{name} {kind}" for name, kind in blocks.dtypes)
    return map_batches(blocks, _amend, grid.steps_per_block, grid.step_at(before - 1) + 1, schema=schema)


def _amend(per_block: int, end: int, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        columns = {name: batch[name] for name in batch.schema.names}
        counts, payloads = batch["readings"].to_pylist(), batch["data"].to_pylist()
        stored = zip(*(batch[name].to_pylist() for name in ("block", "old_readings", "old_data")), strict=True)
        for row, (block, old_count, old) in enumerate(stored):
            first, new = block * per_block, payloads[row]
            if old is None or old == new or first >= end:
                continue
            if new is None and first + per_block <= end:
                counts[row], payloads[row] = old_count, old
            else:
                fresh = Steps.empty(first, per_block) if new is None else decode(new, first, per_block)
                steps = with_aged_out(fresh, decode(old, first, per_block), end)
                counts[row] = int(steps.total.sum())
                payloads[row] = pack(steps, per_block)[0] if counts[row] else None
        columns.update(readings=pa.array(counts, pa.int64()), data=pa.array(payloads, batch["data"].type))
        yield pa.record_batch(columns)


def with_aged_out(fresh: Steps, stored: Steps, end: int) -> Steps:
    """``fresh``, but for the steps before ``end`` that have lost readings."""
    aged = (np.arange(fresh.first, fresh.stop) < end) & (fresh.total < stored.total)
    return Steps(fresh.first, *(np.where(aged, getattr(stored, name), getattr(fresh, name)) for name in FIELDS))
