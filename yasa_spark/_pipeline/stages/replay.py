"""Run the detector's three stages in Spark: by machine, then each sensor in a grouped pandas UDF, then by machine."""

from collections.abc import Callable, Iterable, Iterator

import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.schema import KEY, MACHINE_KEY, Table
from yasa_spark._detector.stages import alarms, records
from yasa_spark._detector.stages.machine import deal_pieces
from yasa_spark._detector.stages.plan import Plan
from yasa_spark._detector.stages.records import Record
from yasa_spark._detector.stages.sensors import judge_sensors
from yasa_spark._pipeline.stages.spread import parts_for, spread, spread_lanes, spread_machines
from yasa_spark._pipeline.stages.workers import freeze_imports, map_batches
from yasa_spark._storage.sql import among_machines

_BUNDLE = "bundle"
_FEWEST_BUNDLES, _MOST_BUNDLED_BLOCKS = 8, 8
_MachineStage = Callable[[Plan, Iterable[Record]], Iterator[Record]]


def replay(
    blocks: DataFrame, plan: Plan, checkpoints: DataFrame | None = None, tunings: DataFrame | None = None
) -> DataFrame:
    """Replay the planned blocks from the planned checkpoints. Gives records: results, checkpoints and progress."""

    def judge(group: pd.DataFrame) -> pd.DataFrame:
        freeze_imports()
        columns = (group[name].tolist() for name in Record._fields)
        return pd.DataFrame(list(judge_sensors(plan, map(Record, *columns))), columns=Record._fields)

    stream = _for_sensors(blocks, plan, checkpoints)
    if tunings is not None:
        values = F.concat_ws(" ", F.col("nu").cast("string"), F.col("gamma").cast("string")).cast("binary")
        stream = stream.union(_as_records(tunings, records.TUNING, F.lit(0), values, F.unix_micros("valid_from")))
    stream = spread(stream.withColumn(_BUNDLE, _bundle(plan, parts_for(stream))), *MACHINE_KEY, _BUNDLE)
    stream = stream.groupBy(*MACHINE_KEY, _BUNDLE).applyInPandas(judge, records.SCHEMA)

    # Finished records only pass through the last stage, so they are dealt out by sensor and use every core.
    lane = F.when(~F.col("kind").isin(*alarms.CONSUMED), F.col("sensor"))
    return _by_machine(spread_lanes(stream, plan, lane), alarms.raise_alarms, plan)


def _for_sensors(blocks: DataFrame, plan: Plan, checkpoints: DataFrame | None) -> DataFrame:
    """Sensors' checkpoints are most of a short replay's bytes, and go round the machine's one task."""
    if checkpoints is None:
        return first_stage(blocks, plan, deal_pieces)
    is_sensors = F.col("kind") == records.SENSOR_STATE
    resumed = checkpoints.where(is_sensors).withColumn("kind", F.lit(records.RESUMED)).select(*Record._fields)
    return first_stage(blocks, plan, deal_pieces, checkpoints.where(~is_sensors)).union(resumed)


def first_stage(blocks: DataFrame, plan: Plan, stage: _MachineStage, checkpoints: DataFrame | None = None) -> DataFrame:
    """The records that ``stage`` makes of each machine's checkpoints and blocks."""
    stream = _as_records(blocks, records.BLOCK, F.col("block"), F.col("data"), F.lit(0))
    if checkpoints is not None:
        stream = stream.union(checkpoints.select(*Record._fields))
    return _by_machine(spread_machines(stream, plan), stage, plan, F.col("kind") == records.BLOCK)


def unwrap(stream: DataFrame, table: Table) -> DataFrame:
    """The rows of one result table."""
    chosen = stream.where(F.col("kind") == table.name).select(*Record._fields)
    return map_batches(chosen, records.unwrap_batches, table, schema=table.ddl)


def _bundle(plan: Plan, parts: int) -> Column:
    """A group of the UDF is a sensor. Handing one over costs as much as judging its day, so a short replay bundles."""
    short = [key for key, todo in plan.items() if todo.is_shorter_than(_MOST_BUNDLED_BLOCKS)]
    bundles = max(_FEWEST_BUNDLES, 4 * parts // max(len(plan), 1))
    shared = F.pmod(F.xxhash64("sensor"), F.lit(bundles)).cast("string")
    return F.when(F.expr(among_machines(short)) & F.col("sensor").isNotNull(), shared).otherwise(F.col("sensor"))


def _as_records(rows: DataFrame, kind: str, block: Column, data: Column, time: Column) -> DataFrame:
    return rows.select(
        *KEY,
        F.lit(kind).alias("kind"),
        block.cast("bigint").alias("block"),
        data.alias("data"),
        F.lit(0).cast("bigint").alias("n_rows"),
        time.cast("bigint").alias("time"),
    )


def _by_machine(stream: DataFrame, stage: _MachineStage, plan: Plan, *then_by: Column) -> DataFrame:
    """Stream each machine through a stage in time order, so that it is never in memory whole."""
    ordered = stream.sortWithinPartitions(*MACHINE_KEY, "block", *then_by)
    return map_batches(ordered, _over_batches, stage, plan, schema=records.SCHEMA)


def _over_batches(stage: _MachineStage, plan: Plan, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return records.to_batches(stage(plan, records.from_batches(batches)))
