"""Read a small table of a local output without Spark: its log with delta-rs, and its files with Arrow."""

import logging
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from yasa_spark._core.schema import TIMESTAMP, Table
from yasa_spark._storage.migrations import FORMAT_VERSION, VERSION_PROPERTY

_log = logging.getLogger(__name__)


def read_local_rows(
    folder: Path, table: Table, partition: Mapping[str, Collection[str]] | None = None, skipping: Collection[str] = ()
) -> list[dict[str, Any]] | None:
    """The rows of some partitions or of all, with times as microseconds, or None if this is a job for Spark.

    That is so for a table whose files do not say everything, as with deletion vectors or renamed columns, and for
    whatever cannot be read here: Spark then reads it, or says what is wrong.
    """
    names = [name for name in table.names if name not in (*skipping, *table.partition_by)]
    try:
        files = _live_files(folder / table.name, partition or {})
        return None if files is None else [row for file in files for row in _rows(file, names)]
    except Exception as error:
        _log.debug(f"{table.name} is left to Spark: {type(error).__name__}: {error}")
        return None


def _live_files(path: Path, partition: Mapping[str, Collection[str]]) -> list[Path] | None:
    from deltalake import DeltaTable

    if "%" in str(path):  # delta-rs would take it for an escape, and look in another folder.
        return None
    log = DeltaTable(path.as_uri())
    is_known = 1 <= int(log.metadata().configuration.get(VERSION_PROPERTY, 0)) <= FORMAT_VERSION
    if not is_known or log.protocol().min_reader_version > 1:
        return None
    added: Any = log.get_add_actions(flatten=True)
    names: list[str] = added["path"].to_pylist()
    columns = {column: added[f"partition.{column}"].to_pylist() for column in partition} if names else {}
    chosen = (name for row, name in enumerate(names) if all(columns[key][row] in partition[key] for key in partition))
    return [path / unquote(name) for name in chosen]


def _rows(file: Path, names: list[str]) -> list[dict[str, Any]]:
    """A file from before a column was added has nulls there."""
    with pq.ParquetFile(file, coerce_int96_timestamp_unit="us") as parquet:
        rows = parquet.read([name for name in names if name in parquet.schema_arrow.names], use_threads=False)
    plain = [
        column.cast(TIMESTAMP).cast(pa.int64()) if pa.types.is_timestamp(column.type) else column
        for column in rows.columns
    ]
    missing = dict.fromkeys(names)
    return [
        missing | dict(zip(rows.column_names, row, strict=True))
        for row in zip(*(c.to_pylist() for c in plain), strict=True)
    ]
