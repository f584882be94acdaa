"""What a view's ``{name}`` stands for. A table that only some outputs have reads as empty in the others."""

from yasa_spark._core.results import ALARMS, MODELS, OCCASIONAL_TABLES, REGIMES
from yasa_spark._core.schema import Table, sql_type
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._storage.amendments import SETTING_CHANGES, TAGS
from yasa_spark._storage.feedback import FEEDBACK
from yasa_spark._storage.sql import identifier
from yasa_spark._storage.store import Store

OPTIONAL = {table.name: table for table in (FEEDBACK, *OCCASIONAL_TABLES, SENSORS, TAGS, SETTING_CHANGES)}


def source(store: Store, table: Table) -> str:
    """The views read columns of the alarms, models and regimes that formats 1 and 2 lack."""
    may_lack = table.name in OPTIONAL or table in (ALARMS, MODELS, REGIMES)
    return with_nulls(store, table) if may_lack else store.sql_name(table)


def with_nulls(store: Store, table: Table) -> str:
    """The table's name, or a subquery with nulls for the columns that it lacks."""
    present = store.spark.sql(f"SELECT * FROM {store.sql_name(table)}").columns if store.wrote(table) else []
    nulls = [
        f"CAST(NULL AS {sql_type(c.type)}) AS {identifier(c.name)}" for c in table.columns if c.name not in present
    ]
    if not present:
        return f"(SELECT {', '.join(nulls)} WHERE false)"
    # The columns are named, since a star would give some twice once a run has added them to the table.
    columns = ", ".join([*map(identifier, present), *nulls])
    return f"(SELECT {columns} FROM {store.sql_name(table)})" if nulls else store.sql_name(table)
