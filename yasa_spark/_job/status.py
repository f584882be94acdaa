"""How an output stands: its last runs, how far each machine is scored, and the sensors that failed."""

from dataclasses import dataclass

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._schema import KEY, MACHINE_KEY
from yasa_spark._stages.parcels import FAILURE, PROGRESS
from yasa_spark._tables.private import STATE
from yasa_spark._tables.runs import FINISHED, RUNS
from yasa_spark._tables.store import Store

_MOST_FAILURES = 200


@dataclass(frozen=True)
class Status:
    runs: pd.DataFrame
    machines: pd.DataFrame
    failures: pd.DataFrame


def read_status(store: Store, last_runs: int) -> Status:
    runs = store.read(RUNS)
    recent = runs.orderBy(F.desc("run_number")).select(
        F.col("run_number").alias("run"),
        "started_ts",
        (F.unix_seconds("finished_ts") - F.unix_seconds("started_ts")).alias("seconds"),
        "outcome",
        "scored_to_ts",
        *(F.col(f"n_{name}").alias(name) for name in ("machines", "readings", "flags", "alarms")),
        "message",
    )
    if not store.exists(STATE):
        return Status(_fetch(recent, last_runs), pd.DataFrame(), pd.DataFrame())
    finished = runs.where(F.col("outcome").isin(*FINISHED)).agg(F.max("run_number")).collect()[0][0] or 0
    progress = store.read(STATE).where(F.col("shelf") == PROGRESS)
    time = F.timestamp_micros("number")
    machines = progress.where(F.col("kind") == PROGRESS).select(
        *MACHINE_KEY,
        time.alias("scored_to_ts"),
        "run",
        F.when(F.col("run") > finished, "that run has not finished; the tables may lag").alias("note"),
    )
    failures = progress.where(F.col("kind") == FAILURE).select(
        *KEY, time.alias("since_ts"), F.col("data").cast("string").alias("reason")
    )
    return Status(
        _fetch(recent, last_runs),
        machines.orderBy(*MACHINE_KEY).toArrow().to_pandas(),
        _fetch(failures.orderBy(*KEY), _MOST_FAILURES),
    )


def _fetch(frame: DataFrame, most: int) -> pd.DataFrame:
    return frame.limit(most).toArrow().to_pandas()
