"""Make the views known to Spark: for good in a catalog, or for one session."""

import hashlib
import logging
import os
from collections.abc import Iterable

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from yasa_spark._core.errors import InputError
from yasa_spark._core.failures import explain
from yasa_spark._core.results import ALARMS, FLAGS, MODELS, OCCASIONAL_TABLES, REGIMES, SEGMENTS
from yasa_spark._core.schema import Table
from yasa_spark._ingest.tables import READINGS, REJECTS, SENSORS
from yasa_spark._present.views.definitions import VIEWS, View
from yasa_spark._present.views.sources import OPTIONAL, source
from yasa_spark._series.scales.tables import COMPONENTS, SCALES
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.feedback import FEEDBACK, add_feedback
from yasa_spark._storage.locations import table_properties
from yasa_spark._storage.notifications import NOTIFICATIONS
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.sql import quoted
from yasa_spark._storage.store import Store
from yasa_spark._storage.tunings import TUNINGS
from yasa_spark._studies.compare.tables import COMPARISONS, DETECTOR_TRIALS, SEGMENTER_TRIALS

_log = logging.getLogger(__name__)

_OF_RUNS = (ALARMS, FLAGS, REGIMES, SEGMENTS, MODELS, *OCCASIONAL_TABLES, RUNS, FEEDBACK, NOTIFICATIONS)
_AMENDMENTS = (TAGS, SETTING_CHANGES)
_EMPTY_UNTIL_MADE = (FEEDBACK, *OCCASIONAL_TABLES, *_AMENDMENTS)
_OF_STUDIES = (SCALES, COMPONENTS, TUNINGS, SEGMENTER_TRIALS, DETECTOR_TRIALS, COMPARISONS)
TABLES = {table.name: table for table in (*_OF_RUNS, *_AMENDMENTS, READINGS, SENSORS, REJECTS, *_OF_STUDIES)}
NAMED: dict[str, Table | View] = {**{view.name: view for view in VIEWS}, **TABLES}
_DIGEST = "yasa.definition"
_REGISTERED: set[str] = set()


def register_views(spark: SparkSession, out: str | os.PathLike[str]) -> list[str]:
    """Let ``spark.sql`` and ``spark.table`` find the tables and views of an output by their bare names.

    Args:
        spark: A session with Delta.
        out: The folder, URI or ``catalog.schema`` that was given to a run.

    Returns:
        The names. They are temporary views, so nothing is written, and they follow later runs.

    Raises:
        InputError: ``out`` holds no tables.
    """
    store = Store(spark, os.fspath(out))
    if names := register(store, NAMED):
        return names
    raise nothing_there(store)


def register(store: Store, names: Iterable[str]) -> list[str]:
    """Make a temporary view for each of the names that the output can serve, and return those."""
    registered = []
    for name in names:
        if is_served(store, name):
            store.spark.sql(f"CREATE OR REPLACE TEMPORARY VIEW `{name}` AS {query_of(store, _named(name))}")
            registered.append(name)
        elif name in _REGISTERED:
            # Left from another output, it would answer in this one's name.
            store.spark.catalog.dropTempView(name)
    _REGISTERED.update(registered)
    return registered


def is_served(store: Store, name: str) -> bool:
    """Whether the output has this table, or every table that this view needs."""
    named = _named(name)
    if name not in NAMED:
        return table_properties(store.spark, store.sql_name(Table(name, "", ()))) is not None
    if isinstance(named, View):
        return all(store.exists(TABLES[table]) for table in named.tables - set(OPTIONAL) or [ALARMS.name])
    return store.wrote(named) or store.exists(ALARMS) if named in _EMPTY_UNTIL_MADE else store.exists(named)


def nothing_there(store: Store) -> InputError:
    return InputError(f"{store.location} has no tables. Check the output's name, or fill it with `yasa run`.")


def publish_views(store: Store) -> None:
    """After a run into a catalog, create its views, and the feedback table for people to fill with SQL.

    Lacking the right to do so does not fail the run.
    """
    if store.is_catalog:
        try:
            if table_properties(store.spark, store.sql_name(FEEDBACK)) is None:
                add_feedback(store, [])
            create_views(store)
        except PySparkException as error:
            _log.warning(f"the tables are written, but their views are not. {explain(error)}")


def create_views(store: Store) -> None:
    """Bring the views of a catalog schema up to date. A table or view of the same name that is not ours is left."""
    for view in VIEWS:
        if not is_served(store, view.name):
            continue
        name, query = store.sql_name(Table(view.name, view.comment, ())), query_of(store, view)
        digest = hashlib.sha256(query.encode()).hexdigest()[:16]
        signed = f"TBLPROPERTIES ('{_DIGEST}' = '{digest}')"
        properties = table_properties(store.spark, name)
        if properties is None:
            store.spark.sql(f"CREATE VIEW IF NOT EXISTS {name} COMMENT {quoted(view.comment)} {signed} AS {query}")
        elif properties.get(_DIGEST, digest) != digest:
            # Replacing the view would drop the privileges that were granted on it.
            store.spark.sql(f"ALTER VIEW {name} AS {query}")
            store.spark.sql(f"ALTER VIEW {name} SET {signed}")


def _named(name: str) -> Table | View:
    """Any other name may be a table that the user keeps beside ours."""
    return NAMED.get(name, Table(name, "", ()))


def query_of(store: Store, named: Table | View) -> str:
    if isinstance(named, Table):
        return f"SELECT * FROM {source(store, named) if named in _EMPTY_UNTIL_MADE else store.sql_name(named)}"
    return named.query.format(**{table: source(store, TABLES[table]) for table in named.tables})
