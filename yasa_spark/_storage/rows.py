"""Small tables as lists of dicts on the driver, with times as microseconds."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.schema import MACHINE_KEY, TIMESTAMP, Table
from yasa_spark._storage.store import Store

_CONFLICTS, _ATTEMPTS = ("Concurrent", "CONCURRENT", "ProtocolChanged", "MetadataChanged", "ALREADY_EXISTS"), 5


def collect_rows(rows: DataFrame, table: Table) -> list[dict[str, Any]]:
    columns = (f"unix_micros({c.name}) AS {c.name}" if c.type == TIMESTAMP else c.name for c in table.columns)
    return [row.asDict() for row in rows.selectExpr(*columns).collect()]


def frame_of(store: Store, rows: Sequence[Mapping[str, Any]], table: Table) -> DataFrame:
    return store.spark.createDataFrame(pa.Table.from_pylist(rows, table.arrow), table.ddl).coalesce(1)


def retrying(write: Callable[[], object]) -> None:
    """For a table that has several writers: try again when another one's commit came first."""
    for attempts in reversed(range(_ATTEMPTS)):
        try:
            write()
            return
        except Exception as error:
            if not attempts or not any(sign in f"{type(error).__name__} {error}" for sign in _CONFLICTS):
                raise


def scored_to(regimes: DataFrame) -> dict[MachineKey, int]:
    """How far each machine is scored, in microseconds."""
    ends = regimes.groupBy(*MACHINE_KEY).agg(F.unix_micros(F.max("end_ts"))).collect()
    return {(platform, machine): end for platform, machine, end in ends}
