"""One run of the main job.

The order of commits makes a kill harmless. Blocks that changed carry the run's number, and only the final commit to
the runs table declares that number dealt with. Until then the next run sees the same work waiting, and a run that
follows an unfinished one replaces rows rather than adding them.
"""

import copy
import json
import logging
from collections.abc import Sequence
from dataclasses import asdict

from yasa_spark._core.blocks import plausible
from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import Periods
from yasa_spark._core.results import FLAGS, REGIMES, RESULT_TABLES, SEGMENTS
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import format_time
from yasa_spark._detector import version
from yasa_spark._ingest.lists.tag_map import TagMap
from yasa_spark._ingest.spark.tag_maps import read_tag_map
from yasa_spark._ingest.tables import READINGS
from yasa_spark._pipeline.retention import refuse_other_grid
from yasa_spark._pipeline.settings_check import refuse_changed
from yasa_spark._pipeline.sources.inputs import open_lakes
from yasa_spark._pipeline.tags.book import TagBook
from yasa_spark._pipeline.work import STEPS, Recompute, Worker
from yasa_spark._storage import lease, runs
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.private import BLOCKS, STATE
from yasa_spark._storage.progress import reporting_progress
from yasa_spark._storage.read_ahead import reading_ahead
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)

_TABLES = (BLOCKS, STATE, *RESULT_TABLES)
_EVERY_RUN = (STATE, BLOCKS, FLAGS, SEGMENTS, REGIMES)


def run_job(
    store: Store,
    inputs: Sequence[str],
    settings: Settings,
    periods: Periods | None = None,
    until: int | None = None,
    *,
    recompute: Recompute | None = None,
    take_over: bool = False,
    from_now: bool = False,
    tag_map: TagMap | None = None,
) -> runs.RunRow:
    """Bring the output up to date with the inputs' readings before ``until``, and give the run's row.

    ``from_now`` puts changed settings and tags in force from how far each machine is scored. A ``tag_map`` that was
    read already stands for the one that the settings name.
    """
    if from_now and recompute == Recompute():
        raise InputError("--from-now keeps the results and --recompute replaces them. Give one of the two.")
    tag_map = read_tag_map(store.spark, settings.ingest) if tag_map is None else tag_map
    progress = reporting_progress(store.spark, STEPS)
    with progress, host_lock(store), reading_ahead(store, _EVERY_RUN if store.exists(runs.RUNS) else ()):
        history = runs.read_history(store)
        if history.newest is None:
            store.claim((runs.RUNS, *_TABLES))
        if not take_over:
            lease.refuse_if_held(store, history)
        rebuilds = recompute == Recompute() or any(run["is_rebuild"] for run in history.unfinished)
        previous = None if rebuilds else history.finished
        if previous:
            refuse_changed(json.loads(previous["settings"]), settings, store.location, from_now)
        tags = TagBook(store, tag_map, previous, Grid.of(settings).block)
        if from_now:
            tags.refuse_renaming()
        # Readings that aged out are only in the stored blocks, so with retention a rebuild goes on from those too.
        continued = history.finished if previous or settings.lake.retention else None
        if continued and not previous:
            refuse_other_grid(history, settings, store.location)
        used_readings = previous is not None and store.path(READINGS) in previous["inputs"]
        try:
            lakes = open_lakes(store, inputs, settings, used_readings, tags.renames)
        except Exception as error:
            if history.finished:
                lease.record_refusal(_writer(store), history, error)
            raise
        row = lease.new_run(
            history,
            is_rebuild=previous is None,
            detector_version=version.DETECTOR_VERSION,
            settings=json.dumps(asdict(settings)),
            inputs=[lake.name for lake in lakes],
            input_version="; ".join(lake.version for lake in lakes),
            until_ts=_bound(until, continued, Grid.of(settings)),
        )
        writer = _writer(store)
        writer.reserve(_TABLES)
        with lease.lease(writer, history, row), reading_ahead(store, (runs.RUNS,)):
            for table in _TABLES:
                writer.migrate(table)
            Worker(writer, settings, row, history.finished).work(lakes, tags, periods or {}, recompute, from_now)
    return row


def _writer(store: Store) -> Store:
    """A copy, since the fences must not outlive the run."""
    return copy.deepcopy(store, {id(store.spark): store.spark})


def _bound(until: int | None, previous: runs.RunRow | None, grid: Grid) -> int | None:
    """Whole steps only, and never before what is scored already: a bound must not erase results."""
    if until is None:
        return None
    reached = previous["scored_to_ts"] if previous else None
    # Results far ahead of the clock are an earlier release's, from a wrong time, and are about to be taken back.
    if reached is not None and until < reached <= plausible.clock() + plausible.CLOCK_SLACK:
        how = "add --recompute and leave out any lake.retention"
        _log.info(f"The output is scored to {format_time(reached)} already. To go back, {how}.")
        return reached
    return grid.start_of(grid.step_at(until))
