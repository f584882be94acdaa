"""Readings to packed blocks: the only stage that sees one row a reading.

Three routes give the same bytes. Dense readings are reduced to steps in the JVM, before the shuffle. Sparse ones would
gain nothing from that, so they are collected as they are and reduced in NumPy. Parquet files that the tasks read
themselves arrive as shards.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.blocks.codec import pack
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.blocks.reduce import ABSURD, limbs, reduce_positions
from yasa_spark._core.blocks.shards import DENSE_READINGS_PER_STEP, READING, SUMMARY, join_shards, join_summaries
from yasa_spark._core.blocks.steps import Steps
from yasa_spark._core.schema import KEY
from yasa_spark._core.times import HOUR
from yasa_spark._pipeline.stages.workers import map_batches

_SCHEMA = "platform string, machine string, sensor string, block bigint, readings bigint, data binary"
# Past this window a block's raw readings could make too large a row, whatever a sample says.
_LONGEST_SPARSE_WINDOW = 6 * HOUR
_STEPS_AT_ONCE = 1 << 18

_Reducer = Callable[[pa.RecordBatch, int], Steps]


def pack_blocks(readings: DataFrame, grid: Grid, dense: bool | None = None) -> DataFrame:
    """One row for each sensor and block that has readings. ``dense`` picks the route; by default a sample does."""
    stepped = readings.where(F.col("ts").isNotNull()).select(*KEY, _step(grid).alias("step"), "value")
    dense = grid.window > _LONGEST_SPARSE_WINDOW or (_is_dense(stepped) if dense is None else dense)
    block = _floor_divide(F.col("step"), grid.steps_per_block).alias("block")
    position = F.pmod("step", F.lit(grid.steps_per_block)).cast("short")
    if dense:
        summaries = _summarise(stepped)
        summary = F.struct(position.alias("position"), *summaries.columns[len(KEY) + 1 :])
        grouped = summaries.groupBy(*KEY, block).agg(F.collect_list(summary).alias("steps"))
    else:
        value = F.coalesce("value", F.lit(float("nan")))
        grouped = stepped.groupBy(*KEY, block).agg(
            F.collect_list(position).alias("positions"), F.collect_list(value).alias("values")
        )
    reducer = _from_summaries if dense else _from_readings
    return map_batches(grouped, _pack_batches, reducer, grid.steps_per_block, schema=_SCHEMA)


def pack_shards(shards: DataFrame, grid: Grid) -> DataFrame:
    """The same blocks, from the rows of `parquet_files.read_shards`."""
    grouped = shards.groupBy(*KEY, "block").agg(*(F.collect_list(name).alias(name) for name in shards.columns[-2:]))
    return map_batches(grouped, _pack_batches, _from_shards, grid.steps_per_block, schema=_SCHEMA)


def _floor_divide(number: Column, divisor: int) -> Column:
    return F.call_function("div", F.when(number < 0, number - (divisor - 1)).otherwise(number), F.lit(divisor))


def _step(grid: Grid) -> Column:
    micros = F.unix_micros("ts")
    if grid.window % grid.steps_per_window == 0:
        return _floor_divide(micros, grid.window // grid.steps_per_window)
    within = F.pmod(micros, F.lit(grid.window)) * grid.steps_per_window
    return _floor_divide(micros, grid.window) * grid.steps_per_window + _floor_divide(within, grid.window)


def _is_dense(stepped: DataFrame) -> bool:
    """Look at the first few thousand readings of whichever sensor comes first."""
    first = stepped.select(*KEY).first()
    if first is None:
        return False
    for name in KEY:
        stepped = stepped.where(F.col(name) == first[name])
    steps = [row.step for row in stepped.select("step").take(2000)]
    return len(steps) >= DENSE_READINGS_PER_STEP * len(set(steps))


def _summarise(stepped: DataFrame) -> DataFrame:
    value = F.col("value")
    # Spark orders NaN above every number, so a NaN is neither good nor, once it is made null, absurd.
    graded = stepped.select(
        *KEY,
        "step",
        F.when(F.abs(value) < ABSURD, value + 0.0).alias("good"),
        F.when(~F.isnan(value), value).alias("number"),
    )
    return graded.groupBy(*KEY, "step").agg(
        F.count("*").alias("readings"),
        F.count("number").alias("numbers"),
        F.count("good").alias("count"),
        F.min("good").alias("low"),
        F.max("good").alias("high"),
        *(F.sum(limb).alias(f"limb{index}") for index, limb in enumerate(limbs(F.col("good")))),
    )


def _pack_batches(reducer: _Reducer, per_block: int, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    rows = max(1, _STEPS_AT_ONCE // per_block)
    for batch in batches:
        for start in range(0, len(batch), rows):
            part = batch.slice(start, rows)
            steps = reducer(part, per_block)
            readings = steps.total.reshape(-1, per_block).sum(axis=1, dtype=np.int64)
            columns = {name: part.column(name) for name in (*KEY, "block")}
            yield pa.record_batch({**columns, "readings": readings, "data": pa.array(pack(steps, per_block))})


def _block_starts(lists: pa.Array, per_block: int) -> np.ndarray:
    """Where each item's block starts in one long series, which has a block for each row of ``lists``."""
    return np.repeat(np.arange(len(lists)) * per_block, lists.value_lengths().to_numpy())


def _from_readings(batch: pa.RecordBatch, per_block: int) -> Steps:
    lists = batch.column("positions")
    position = _block_starts(lists, per_block) + lists.flatten().to_numpy()
    return reduce_positions(position, batch.column("values").flatten().to_numpy(), 0, len(batch) * per_block)


def _from_summaries(batch: pa.RecordBatch, per_block: int) -> Steps:
    lists = batch.column("steps")
    structs = lists.flatten()
    summaries = np.empty(len(structs), SUMMARY)
    for name in SUMMARY.names or ():
        # A step without a good reading has null extremes and null sums.
        summaries[name] = structs.field(name).fill_null(np.nan if name in ("low", "high") else 0).to_numpy()
    return join_summaries(summaries, _block_starts(lists, per_block) + summaries["position"], len(batch) * per_block)


def _from_shards(batch: pa.RecordBatch, per_block: int) -> Steps:
    def records(lists: pa.Array, kind: np.dtype) -> tuple[np.ndarray, np.ndarray]:
        shards = lists.flatten().to_numpy(zero_copy_only=False)
        found = np.frombuffer(b"".join(shards), kind)
        sizes = [len(shard) // kind.itemsize for shard in shards]
        return found, np.repeat(_block_starts(lists, per_block), sizes) + found["position"]

    readings, summaries = records(batch.column("readings"), READING), records(batch.column("summaries"), SUMMARY)
    return join_shards(*readings, *summaries, len(batch) * per_block)
