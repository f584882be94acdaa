"""Paths, URIs and catalog names, examined through Spark so that every file system works alike."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from pyspark.errors import AnalysisException
from pyspark.sql import DataFrame, Row, SparkSession
from pyspark.sql import functions as F

from yasa_spark._storage.sql import identifier

_NAME = r"(?:\w+|`(?:[^`]|``)+`)"


def is_uri(path: str) -> bool:
    return re.match(r"[A-Za-z][\w+.-]+:/", path) is not None


def absolute(path: str) -> str:
    """A URI as it is, and any other path from the root."""
    if is_uri(path):
        return path.rstrip("/")
    return os.path.abspath(os.path.expanduser(path))


def without_file_scheme(path: str) -> str:
    """A ``file:`` URI as a plain path, and any other name as it is."""
    return re.sub("^file:/+", "/", path)


def is_within(path: str, folder: str) -> bool:
    """Whether ``path`` is ``folder`` or lies under it."""
    path, folder = (without_file_scheme(absolute(name)) for name in (path, folder))
    return path == folder or path.startswith(folder + "/")


def unglobbed(path: str) -> str:
    """A path that Spark's file readers take literally."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def holds_files(spark: SparkSession, path: str) -> bool:
    try:
        found = spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(unglobbed(path))
        return bool(found.inputFiles())
    except AnalysisException:
        return False


def name_parts(name: str) -> list[str]:
    """The parts of a dotted SQL name, or nothing if the text is not one."""
    if not re.fullmatch(rf"{_NAME}(?:\.{_NAME})*", name):
        return []
    return [part[1:-1].replace("``", "`") if part[0] == "`" else part for part in re.findall(_NAME, name)]


def dotted(parts: list[str]) -> str:
    return ".".join(map(identifier, parts))


def is_schema_name(spark: SparkSession, name: str) -> bool:
    """Whether the text is ``catalog.schema`` with a catalog that this session knows."""
    parts = name_parts(name)
    if len(parts) != 2:
        return False
    return parts[0].lower() in {catalog.name.lower() for catalog in spark.catalog.listCatalogs()}


def delta_name(path: str) -> str:
    """What SQL calls the Delta table at a path."""
    return f"delta.{identifier(path)}"


def table_properties(spark: SparkSession, sql_name: str) -> dict[str, str] | None:
    """A table's properties, or None if there is no such table."""
    try:
        properties = {row[0]: row[1] for row in spark.sql(f"SHOW TBLPROPERTIES {sql_name}").collect()}
    except AnalysisException:
        return None
    # A path without a committed Delta log answers with no properties in place of an error.
    return properties if "delta.minReaderVersion" in properties or not sql_name.startswith("delta.") else None


def latest_commit(spark: SparkSession, sql_name: str) -> Row:
    """The last row of a table's history, with its ``version`` and ``userMetadata``."""
    return _history(spark, sql_name).collect()[0]


def latest_version(spark: SparkSession, sql_name: str) -> Row:
    """The last version and its time in milliseconds, which tells a table from one made again at the same place."""
    return _history(spark, sql_name).select("version", F.unix_millis("timestamp")).collect()[0]


def _history(spark: SparkSession, sql_name: str) -> DataFrame:
    return spark.sql(f"DESCRIBE HISTORY {sql_name} LIMIT 1")


@contextmanager
def as_view(rows: DataFrame) -> Iterator[str]:
    """A name by which SQL can read ``rows`` for a while."""
    view = f"yasa_{uuid.uuid4().hex}"
    rows.createTempView(view)
    try:
        yield view
    finally:
        rows.sparkSession.catalog.dropTempView(view)
