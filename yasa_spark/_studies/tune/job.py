"""``yasa tune`` on Spark: search each sensor of an output, and store what was found for later runs."""

import logging
from functools import partial
from typing import Any

import pandas as pd
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import Periods
from yasa_spark._core.schema import KEY, MACHINE_KEY
from yasa_spark._core.times import wall_clock
from yasa_spark._storage.private import BLOCKS
from yasa_spark._storage.runs import stored_settings
from yasa_spark._storage.sql import instant
from yasa_spark._storage.store import Store
from yasa_spark._storage.tunings import TUNINGS
from yasa_spark._studies.history import SensorHistory
from yasa_spark._studies.sensors import study_sensors
from yasa_spark._studies.tune.search import LAST_BLOCKS, tune_sensor

_log = logging.getLogger(__name__)


def tune(store: Store, periods: Periods, until: int | None, budget: int, seed: int) -> pd.DataFrame:
    """Tune on the readings that the output holds from before ``until``, and give a summary by kind of labels."""
    settings = stored_settings(store)
    if settings.detector.method == "confidence_interval":
        raise InputError("the output's detector is confidence_interval, which has no SVM to tune.")
    store.claim([TUNINGS])
    grid, blocks = Grid.of(settings), store.read(BLOCKS).where("readings > 0")
    if until is not None:
        blocks = blocks.where(F.col("block") < -(-until // grid.block))
    sensors = blocks.select(*KEY).distinct().count()
    _log.info(f"Tuning {sensors} sensors, with at most {budget} replays each")

    now = F.expr(instant(wall_clock()))
    search = partial(_tune_until, until=until, budget=budget, seed=seed)
    found = study_sensors(blocks, settings, periods, search, TUNINGS, LAST_BLOCKS).withColumn("tuned_ts", now)
    # One time for a machine, so that a sensor which fell silent long ago does not make the next run go back.
    found = found.withColumn("valid_from", F.max("valid_from").over(Window.partitionBy(*MACHINE_KEY)))
    store.replace(TUNINGS, _with_earlier(found, store.read(TUNINGS)) if store.exists(TUNINGS) else found)

    summary = _summarise(store.read(TUNINGS).where(F.col("tuned_ts") == now))
    if summary.empty:
        raise InputError("no sensor has enough history to tune on. Run on more readings first, or check --until.")
    if left_out := sensors - summary.sensors.sum():
        _log.info(f"Left out {left_out} sensors that are too short or never move, or that failed (see --verbose).")
    return summary


def _tune_until(history: SensorHistory, until: int | None, budget: int, seed: int) -> list[dict[str, Any]]:
    if until is not None:
        history = history.head(max(history.grid.step_at(until) - history.steps.first, 0))
    return tune_sensor(history, budget, seed)


def _with_earlier(found: DataFrame, earlier: DataFrame) -> DataFrame:
    """Earlier tunings stay, because past models were trained with them, unless they start at the very same time."""
    newest = F.row_number().over(Window.partitionBy(*KEY, "valid_from").orderBy(F.desc("tuned_ts")))
    return found.unionByName(earlier).withColumn("newest", newest).where("newest = 1")


def _summarise(tunings: DataFrame) -> pd.DataFrame:
    gain = F.col("untuned_loss") - F.col("tuned_loss")
    groups = tunings.groupBy("labels").agg(
        F.count("*").alias("sensors"),
        F.count_if("is_changed").alias("changed"),
        F.count_if(gain > 0).alias("better"),
        F.count_if(gain < 0).alias("worse"),
        *(F.round(F.avg(name), 4).alias(name) for name in ("untuned_loss", "tuned_loss")),
    )
    return pd.DataFrame(groups.orderBy("labels").collect(), columns=groups.columns)
