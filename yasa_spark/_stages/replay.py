"""Chain the three stages: stops by machine, then each sensor, then alarms by machine."""

from collections.abc import Callable, Iterable, Iterator

import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from yasa_spark._schema import KEY, MACHINE_KEY
from yasa_spark._stages import alarms, parcels
from yasa_spark._stages.parcels import Parcel
from yasa_spark._stages.plan import Plan
from yasa_spark._stages.sensors import judge_sensor
from yasa_spark._stages.spread import spread
from yasa_spark._stages.stops import find_stops
from yasa_spark._stages.workers import freeze_imports, map_batches

_MachineStage = Callable[[Plan, Iterable[Parcel]], Iterator[Parcel]]


def replay(
    blocks: DataFrame, plan: Plan, checkpoints: DataFrame | None = None, tunings: DataFrame | None = None
) -> DataFrame:
    """Replay the planned blocks from the planned checkpoints. Gives parcels: results, checkpoints and progress."""

    def judge(group: pd.DataFrame) -> pd.DataFrame:
        freeze_imports()
        return judge_sensor(plan, group)

    stream = _as_parcels(blocks, parcels.BLOCK, F.col("block"), F.lit(0), F.col("data"))
    if checkpoints is not None:
        stream = stream.union(checkpoints.select(*Parcel._fields))
    stream = _by_machine(stream.repartition(*MACHINE_KEY), find_stops, plan, F.col("kind") == parcels.BLOCK)

    if tunings is not None:
        values = F.concat_ws(" ", F.col("nu").cast("string"), F.col("gamma").cast("string")).cast("binary")
        stream = stream.union(_as_parcels(tunings, parcels.TUNING, F.lit(0), F.unix_micros("valid_from"), values))
    stream = spread(stream, *KEY).groupBy(*KEY).applyInPandas(judge, parcels.SCHEMA)

    # Finished parcels only pass through the last stage, so they are dealt out by sensor and use every core.
    lane = F.when(~F.col("kind").isin(*alarms.CONSUMED), F.col("sensor"))
    return _by_machine(stream.repartition(*MACHINE_KEY, lane), alarms.raise_alarms, plan)


def _as_parcels(rows: DataFrame, kind: str, block: Column, number: Column, data: Column) -> DataFrame:
    return rows.select(
        *KEY,
        F.lit(kind).alias("kind"),
        block.cast("bigint").alias("block"),
        number.cast("bigint").alias("number"),
        data.alias("data"),
    )


def _by_machine(stream: DataFrame, stage: _MachineStage, plan: Plan, *then_by: Column) -> DataFrame:
    """Stream each machine through a stage in time order, so that it is never in memory whole."""
    ordered = stream.sortWithinPartitions(*MACHINE_KEY, "block", *then_by)
    return map_batches(ordered, _over_batches, stage, plan, schema=parcels.SCHEMA)


def _over_batches(stage: _MachineStage, plan: Plan, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return parcels.to_batches(stage(plan, parcels.from_batches(batches)))
