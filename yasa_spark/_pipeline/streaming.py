"""Follow a Delta table with Structured Streaming. Each micro-batch is an ordinary incremental run."""

from collections.abc import Callable
from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.streaming.query import StreamingQuery

from yasa_spark._core.blocks import plausible
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import Periods
from yasa_spark._core.settings import Settings
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.lists.tag_map_file import read_local_tag_map
from yasa_spark._ingest.tables import READINGS
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.sources.inputs import open_delta
from yasa_spark._storage import locations, runs
from yasa_spark._storage.store import Store

# A batch only says that there is work, so splitting a backlog into many would repeat the same run.
_FILES_PER_BATCH = 2**31 - 1


@dataclass(frozen=True)
class _OnBatch:
    """Holds no session: Spark Connect pickles it and calls it on the server."""

    source: str
    out: str
    is_catalog: bool
    settings: Settings
    periods: Periods
    delay: int
    report: Callable[[Store, runs.RunRow], None]
    from_now: bool
    tag_map: TagMap | None

    def __call__(self, batch: DataFrame, batch_id: int) -> None:
        store, until = Store(batch.sparkSession, self.out, self.is_catalog), None
        if self.delay:
            finished = runs.read_history(store).finished or {}
            # A wrong time far ahead of the clock must not stand for the newest reading.
            horizon = plausible.clock() + plausible.CLOCK_SLACK
            ends = (finished.get(name) for name in ("until_ts", "scored_to_ts"))
            reached = [end for end in ends if end is not None and end <= horizon]
            newest = self._newest(store, max(reached, default=None), horizon)
            until = max(reached if newest is None else [*reached, newest - self.delay], default=None)
            if until is None:
                return
        given = self.settings, self.periods, until
        self.report(store, run_job(store, [self.source], *given, from_now=self.from_now, tag_map=self.tag_map))

    def _newest(self, store: Store, since: int | None, horizon: int) -> int | None:
        """From the table: a batch lacks the rows of every commit that also changed some, as a MERGE does."""
        lake = open_delta(store, self.source, self.settings)
        rows = lake.frame if since is None else lake.frame.where(~lake.columns.before(since))
        newest: int | None = rows.where(lake.columns.before(horizon)).agg(F.max(lake.columns.micros())).collect()[0][0]
        return newest


def start_stream(
    store: Store,
    source: str | None,
    settings: Settings,
    periods: Periods,
    *,
    delay: int = 0,
    every: int | None = None,
    checkpoint: str | None = None,
    report: Callable[[Store, runs.RunRow], None] = lambda store, run: None,
    from_now: bool = False,
) -> StreamingQuery:
    """Start following ``source``, by default the output's readings table.

    Readings within ``delay`` of the newest one wait for a later batch. Without ``every``, the stream takes what is
    there and ends. Both are in microseconds.
    """
    if checkpoint is None and store.is_catalog:
        raise InputError("a stream into a catalog needs a folder for its offsets. Add --checkpoint DIR.")
    lake = open_delta(store, source or store.path(READINGS), settings)
    # Corrections, deletions and commits that have left the log are found by the run; the stream has to survive them.
    lenient = {"skipChangeCommits": "true", "failOnDataLoss": "false"}
    reader = store.spark.readStream.options(**lenient, maxFilesPerTrigger=_FILES_PER_BATCH)
    rows = reader.format("delta").load(lake.name) if lake.is_path else reader.table(lake.sql_name)
    tag_map = read_local_tag_map(settings.ingest)  # A file is read here, since a Spark Connect server cannot see it.
    on_batch = _OnBatch(
        lake.name, store.location, store.is_catalog, settings, periods, delay, report, from_now, tag_map
    )
    offsets = locations.absolute(checkpoint or f"{store.location}/stream")
    writer = rows.writeStream.foreachBatch(on_batch).option("checkpointLocation", offsets)
    if every is None:
        return writer.trigger(availableNow=True).start()
    return writer.trigger(processingTime=f"{every // 1000} milliseconds").start()
