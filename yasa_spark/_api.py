"""The main job for Python callers who have a Spark session."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from pyspark.sql import DataFrame, SparkSession

from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import RESULT_TABLES
from yasa_spark._core.schema import KEY
from yasa_spark._core.settings import Settings
from yasa_spark._core.tags import TagFacts
from yasa_spark._core.times import parse_time
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.stages.plan import MachinePlan
from yasa_spark._ingest.lists.periods_file import read_periods
from yasa_spark._ingest.lists.tag_map import TagMap, facts_from
from yasa_spark._ingest.spark.tag_maps import read_tag_map
from yasa_spark._pipeline.extents import count_latest, find_extents
from yasa_spark._pipeline.planning import planned_blocks
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.sources.lake_columns import LakeColumns
from yasa_spark._pipeline.sources.renaming import renamed
from yasa_spark._pipeline.stages.blocks import pack_blocks
from yasa_spark._pipeline.stages.replay import replay, unwrap
from yasa_spark._present.views import publish_views
from yasa_spark._storage.sql import by_machine
from yasa_spark._storage.store import Store

_Path = str | os.PathLike[str]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Results:
    """The result tables as DataFrames."""

    segments: DataFrame
    models: DataFrame
    flags: DataFrame
    alarms: DataFrame
    regimes: DataFrame


def run(
    spark: SparkSession,
    inputs: _Path | Sequence[_Path],
    out: _Path,
    settings: Settings | None = None,
    periods: _Path | None = None,
    until: str | datetime | None = None,
    *,
    from_now: bool = False,
) -> Results:
    """Do what ``yasa run`` does, and give the output's tables. ``periods`` is the path of a periods file."""
    store = Store(spark, os.fspath(out))
    run_job(
        store,
        [os.fspath(name) for name in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)],
        settings or Settings(),
        None if periods is None else read_periods(periods, settings.ingest if settings else None),
        None if until is None else parse_time(until, "until"),
        from_now=from_now,
    )
    publish_views(store)
    return Results(**{table.name: store.read(table) for table in RESULT_TABLES})


def detect(readings: DataFrame, settings: Settings | None = None, periods: _Path | None = None) -> Results:
    """Replay a DataFrame of readings without writing anything.

    The results are lazy, and every action on one replays the history again. For more than a look, use `run`.
    """
    settings = settings or Settings()
    grid, marked = Grid.of(settings), {} if periods is None else read_periods(periods, settings.ingest)
    readings = LakeColumns.of(readings.schema, settings.lake, "the DataFrame").readings(readings)
    tag_map = read_tag_map(readings.sparkSession, settings.ingest) or TagMap()
    blocks, now = pack_blocks(renamed(readings, tag_map.renaming), grid), plausible.clock()
    tags: dict[MachineKey, dict[str, TagFacts]] = {}
    for platform, machine, sensor in blocks.select(*KEY).distinct().collect() if tag_map else ():
        tags.setdefault((platform, machine), {})[sensor] = facts_from(
            tag_map.rows_about(platform, machine, sensor), sensor
        )
    extents = find_extents(blocks, count_latest(blocks, grid, now), grid, now)
    if held := extents.warning():
        _log.warning(held)
    plan = {
        key: MachinePlan(
            MachineContext(*key, settings, marked.get(key, ()), tags.get(key, {})),
            None,
            it.last,
            held_from=it.held_from,
        )
        for key, it in extents.of.items()
    }
    records = replay(blocks.where(by_machine(plan, planned_blocks)), plan)
    return Results(**{table.name: unwrap(records, table) for table in RESULT_TABLES})
