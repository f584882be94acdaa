"""Merge small files and delete those that no recent version needs."""

import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from pyspark.errors import PySparkException

from yasa_spark._core.blocks.grid import Grid
from yasa_spark._core.errors import InputError
from yasa_spark._core.results import RESULT_TABLES
from yasa_spark._core.schema import Table
from yasa_spark._core.times import DAY, HOUR, parse_duration
from yasa_spark._ingest.tables import INGEST_TABLES
from yasa_spark._pipeline import merging, state
from yasa_spark._pipeline.publishing import versions
from yasa_spark._storage import lease
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.locations import latest_commit, table_properties
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.private import STATE
from yasa_spark._storage.runs import RUNS, RunHistory, RunRow, read_history, settings_of, write_runs
from yasa_spark._storage.store import Store
from yasa_spark._storage.tunings import TUNINGS

_SMALL = (FEEDBACK, NOTIFICATIONS, TUNINGS, TAGS, SETTING_CHANGES)
# The runs table comes last, because it is told the others' new versions.
_TABLES = (*merging.MERGED_TABLES, STATE, *_SMALL, *INGEST_TABLES, RUNS)
# OPTIMIZE leaves files of this size alone. By default it would copy up to a gigabyte of history each time.
_LEFT_ALONE = "spark.databricks.delta.optimize.minFileSize", str(16 << 20)
_FILE_RETENTION, _LOG_RETENTION = "delta.deletedFileRetentionDuration", "delta.logRetentionDuration"
_DEFAULTS = {_FILE_RETENTION: 7 * DAY, _LOG_RETENTION: 30 * DAY}

_log = logging.getLogger(__name__)


def compact(store: Store, keep: int) -> Iterator[tuple[str, int, int]]:
    """Give each table's name and its live files before and after. Versions younger than ``keep`` stay readable."""
    with host_lock(store):
        history = read_history(store)
        lease.refuse_if_held(store, history)
        tables = [table for table in _TABLES if store.wrote(table) and store.exists(table)]
        if not tables:
            raise InputError(f"{store.location} holds no yasa tables. Check the output's name.")
        before = {table.name: len(store.read(table).inputFiles()) for table in tables}
        if history.unfinished:  # The last consistent results are then in versions that a vacuum could end.
            _log.warning("the last run did not finish, so the result tables are left as they are. Run it again first.")
            tables = [table for table in tables if table not in RESULT_TABLES]
        elif history.finished:
            _merge_what_runs_wrote(store, history.finished, tables)
        for table in tables:
            if table is RUNS:
                _record_versions(store, history)
            if table not in (*merging.MERGED_TABLES, STATE):
                _optimize(store, table)
            _vacuum(store, store.sql_name(table), -(-keep // HOUR) * HOUR)
            yield table.name, before[table.name], len(store.read(table).inputFiles())


def _merge_what_runs_wrote(store: Store, finished: RunRow, tables: list[Table]) -> None:
    """The state table needs no merging: runs thin out its checkpoints, and replace all else."""
    grid, run = Grid.of(settings_of(finished)), finished["run_number"]
    stored = state.read_stored(store, run, grid.block)
    merged = merging.Merged.from_json(stored.merged) if stored.merged else merging.Merged(run, {})
    for table in (table for table in tables if table in merging.MERGED_TABLES):
        merging.merge_closed_rows(store, table, merged.to, stored.last_block, grid)
    if (later := merged.up_to(stored.last_block, run)).to != merged.to:
        state.note_merged(store, later.as_json(), run)


def _record_versions(store: Store, history: RunHistory) -> None:
    """The same rows, in versions whose files stay. A run that began meanwhile records its own."""
    if history.finished and not history.unfinished:
        latest = versions(store)
        if latest != history.finished["table_versions"] and read_history(store) == history:
            write_runs(store, [{**history.finished, "table_versions": latest}])


def _optimize(store: Store, table: Table) -> None:
    """Unlike a rewrite, this is no change to those who follow the table, as runs follow the readings."""
    with ExitStack() as undo:
        with suppress(PySparkException):  # Serverless compute allows no such setting.
            if store.spark.conf.get(_LEFT_ALONE[0], None) is None:
                store.spark.conf.set(*_LEFT_ALONE)
                undo.callback(store.spark.conf.unset, _LEFT_ALONE[0])
        store.spark.sql(f"OPTIMIZE {store.sql_name(table)}")


def _vacuum(store: Store, name: str, keep: int) -> None:
    """A vacuum makes new versions even when it deletes nothing, so a table that has just had one is looked at first."""
    _retain(store, name, keep)
    if latest_commit(store.spark, name).operation != "VACUUM END" or store.spark.sql(f"VACUUM {name} DRY RUN").take(1):
        store.spark.sql(f"VACUUM {name}")


def _retain(store: Store, name: str, keep: int) -> None:
    """A version needs its files and its log. VACUUM's own RETAIN will not do: Databricks goes by the property."""
    properties = table_properties(store.spark, name) or {}
    files, log = (_interval(properties[key]) if key in properties else usual for key, usual in _DEFAULTS.items())
    if files != keep or log < keep:
        # Both at once: Delta checks the one against the other, and takes the default for one that is not given.
        wanted = {_FILE_RETENTION: keep, _LOG_RETENTION: max(log, keep)}
        listed = ", ".join(f"'{key}' = 'interval {-(-time // HOUR)} hours'" for key, time in wanted.items())
        store.spark.sql(f"ALTER TABLE {name} SET TBLPROPERTIES ({listed})")


def _interval(text: str) -> int:
    """A table property such as ``interval 2 weeks``."""
    days = re.sub(r"(\d+)\s*weeks?", lambda weeks: f"{7 * int(weeks[1])}d", text.lower())
    return parse_duration(days.strip().removeprefix("interval"), "a table's retention property")
