"""Read an output's status through Spark."""

from pyspark.sql import functions as F

from yasa_spark._core.schema import KEY
from yasa_spark._pipeline import state
from yasa_spark._pipeline.status_rows import MOST_FAILURES, OutputStatus, summarise
from yasa_spark._storage.private import COVERAGE, FAILURE, PARTITION, PROGRESS, STATE
from yasa_spark._storage.runs import FINISHED, RUNS, newest_runs
from yasa_spark._storage.store import Store


def read_status(store: Store, last_runs: int) -> OutputStatus:
    runs = newest_runs(store, last_runs)
    if not store.exists(STATE):
        return summarise(runs, 0, [])
    finished = store.read(RUNS).where(F.col("outcome").isin(*FINISHED)).agg(F.max("run_number")).collect()[0][0] or 0
    saved = store.read(STATE).where(F.col(PARTITION).isin(PROGRESS, COVERAGE))
    saved = saved.select(*KEY, "kind", "run", "data", state.time().alias("time"))
    machines = saved.where(F.col("kind") != FAILURE).collect()
    failures = saved.where(F.col("kind") == FAILURE).orderBy(*KEY, "data").take(MOST_FAILURES)
    return summarise(runs, finished, [row.asDict() for row in (*machines, *failures)])
