"""Merge small files and delete those that no recent version needs."""

import logging
import re
from collections.abc import Iterator

from yasa_spark._core.errors import InputError
from yasa_spark._core.results import REPLAYED_TABLES, RESULT_TABLES
from yasa_spark._core.times import DAY, HOUR, parse_duration
from yasa_spark._ingest.tables import INGEST_TABLES
from yasa_spark._pipeline.publishing import versions
from yasa_spark._storage import lease
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.locations import table_properties
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.private import BLOCKS, STATE
from yasa_spark._storage.runs import RUNS, read_history, write_runs
from yasa_spark._storage.store import Store
from yasa_spark._storage.tunings import TUNINGS

_AMENDED = (FEEDBACK, NOTIFICATIONS, TUNINGS, TAGS, SETTING_CHANGES)
_GROWING = (*REPLAYED_TABLES, RUNS, *_AMENDED, BLOCKS, STATE, *INGEST_TABLES)
_FILE_RETENTION, _LOG_RETENTION = "delta.deletedFileRetentionDuration", "delta.logRetentionDuration"
_DEFAULTS = {_FILE_RETENTION: 7 * DAY, _LOG_RETENTION: 30 * DAY}

_log = logging.getLogger(__name__)


def compact(store: Store, keep: int) -> Iterator[tuple[str, int, int]]:
    """Give each table's name and its live files before and after. Versions younger than ``keep`` stay readable."""
    with lease.host_lock(store):
        history = read_history(store)
        lease.refuse_if_held(store, history)
        tables = [table for table in _GROWING if store.wrote(table) and store.exists(table)]
        if not tables:
            raise InputError(f"{store.location} holds no yasa tables. Check the output's name.")
        # After an unfinished run, the last consistent results are in versions that a vacuum could end.
        spared = RESULT_TABLES if history.finished and history.unfinished else ()
        if spared:
            _log.warning("the last run did not finish, so the result tables are left as they are. Run it again first.")
        for table in (table for table in tables if table not in spared):
            name, before = store.sql_name(table), len(store.read(table).inputFiles())
            store.spark.sql(
                f"OPTIMIZE {name}" + (f" ZORDER BY ({', '.join(table.cluster_by)})" if table.cluster_by else "")
            )
            _retain(store, name, -(-keep // HOUR) * HOUR)
            store.spark.sql(f"VACUUM {name}")
            if table is RESULT_TABLES[-1] and history.finished:
                # The same rows, in versions whose files stay. A run that began meanwhile records its own.
                compacted = versions(store)
                if read_history(store) == history:
                    write_runs(store, [{**history.finished, "table_versions": compacted}])
            yield table.name, before, len(store.read(table).inputFiles())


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
