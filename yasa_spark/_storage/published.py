"""Read result tables as the last finished run left them, whatever a later one is doing."""

import logging
from collections.abc import Sequence

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from yasa_spark._core.schema import Table
from yasa_spark._storage import migrations, runs
from yasa_spark._storage.locations import latest_commit
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


def read_published(store: Store, tables: Sequence[Table]) -> tuple[runs.RunHistory, list[DataFrame]]:
    """The runs, and the tables' rows if one has finished.

    Delta refuses to go back to a version that is older than its table's retention, however little has changed since.
    So the versions that a run recorded are used only while a later run is unfinished.
    """
    # Before the runs are read: if none is unfinished then, none had written these versions.
    latest = {
        table.name: latest_commit(store.spark, store.sql_name(table)).version for table in tables if store.exists(table)
    }
    history = runs.read_history(store)
    if history.finished is None:
        return history, []

    def read(table: Table, recorded: int) -> DataFrame:
        newest = max(recorded, latest.get(table.name, recorded))
        if history.unfinished:
            try:
                (rows := store.read_version(table, recorded)).take(1)
                return rows
            except PySparkException as error:
                _log.debug(f"version {recorded} of {table.name} is gone, so the latest is read: {error}")
        return store.read_version(table, newest)

    recorded = history.finished["table_versions"]
    return history, [migrations.with_all_columns(read(table, recorded[table.name]), table) for table in tables]
