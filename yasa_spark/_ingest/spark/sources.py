"""Find the files and tables that the inputs stand for."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pyspark.errors import AnalysisException, IllegalArgumentException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from yasa_spark._core.errors import InputError
from yasa_spark._core.schema import Table
from yasa_spark._ingest.explain.account import listed
from yasa_spark._ingest.formats import limits
from yasa_spark._ingest.formats.file_names import EXPORT_NAME, is_export, may_be_notes
from yasa_spark._ingest.layout.model import Layout
from yasa_spark._storage import locations
from yasa_spark._storage.store import Store

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """One file or Delta table. ``how`` says how tasks get at it; all but whole files have their layout found first."""

    file: str
    version: str
    how: Literal["whole", "lines", "parquet", "delta"] = "whole"
    size: int = 0
    # A file's path as Spark's metadata spells it, or a table's name in SQL.
    spark_name: str = ""
    # Notes that happen to lie in a folder of exports do not fail the ingest.
    optional: bool = False
    encoding: str = "utf-8"
    layout: Layout | None = None


def find_sources(store: Store, inputs: Sequence[str], tag_map: str | None) -> list[Source]:
    """Each file once, in the order of their names. The output and the tag map are no input."""
    found: dict[str, Source] = {}
    for given in map(str, inputs):
        if not given.strip() or "${" in given:
            raise InputError(f"the input {given!r} is empty or holds '${{', which Spark would expand. Rename it.")
        sources = _sources(store, given)
        spared = [locations.absolute(path) for path in (tag_map,) if path]
        sources = [source for source in sources if not any(locations.is_within(source.file, path) for path in spared)]
        if not sources:
            raise InputError(f"{given} holds no export with anything in it. Check the path.")
        found |= {source.file: source for source in sources}
    return [found[file] for file in sorted(found)]


def _sources(store: Store, given: str) -> list[Source]:
    spark, path = store.spark, locations.absolute(given)
    if _is_output(store, path):
        raise InputError(f"{given} is a table of the output itself. Give another --out.")
    if not EXPORT_NAME.search(path) and (table := _delta(spark, path, locations.delta_name(path))):
        return [table]
    files = _list(spark, locations.unglobbed(path), given)
    if files is None and re.search(r"[*?\[{]", given):
        # Only what the user typed is a pattern, not the working directory in front of it.
        typed = given.removeprefix("./")
        files = _list(
            spark, locations.unglobbed(path.removesuffix(typed)) + typed if path.endswith(typed) else path, given
        )
    if files is None:
        name = locations.name_parts(given)
        if name and not EXPORT_NAME.search(given) and (table := _delta(spark, given, locations.dotted(name))):
            return [table]
        raise InputError(f"{given} does not exist. Check the path.")
    if len(files) == 1 and locations.is_within(path, files[0].file):
        return files
    if not files and path.rsplit("/", 1)[-1].startswith(("_", ".")):
        raise InputError(f"{given} cannot be read: Spark skips names that start with _ or a dot. Rename it.")
    if not files and EXPORT_NAME.search(path):
        raise InputError(f"{given} is empty. Export it again.")
    return _among(store, files)


def _list(spark: SparkSession, pattern: str, given: str) -> list[Source] | None:
    """The files at or under a path, or None if there is no such path."""
    try:
        files = spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(pattern)
        rows = files.select("path", "length", F.unix_millis("modificationTime"), "_metadata.file_path").collect()
    except AnalysisException:
        return None
    except IllegalArgumentException:
        raise InputError(f"{given} cannot be listed: Spark matches no name with a colon. Give the folder.") from None
    return [
        Source(locations.without_file_scheme(path), f"{size} bytes at {modified}", size=size, spark_name=spark_name)
        for path, size, modified, spark_name in rows
    ]


def _delta(spark: SparkSession, file: str, sql_name: str) -> Source | None:
    if "delta.minReaderVersion" not in (locations.table_properties(spark, sql_name) or ()):
        return None
    version, moment = locations.latest_version(spark, sql_name)
    return Source(file, f"{version} at {moment}", "delta", spark_name=sql_name)


def read_files(spark: SparkSession, kind: str, files: Sequence[str], **options: str) -> DataFrame:
    """Exactly these files, with no folder of theirs taken as a column."""
    if any(file.startswith("/") and ":" in file for file in files):
        # Hadoop's usual local file system fails on a colon when it looks for the file's checksum.
        options |= {"fs.file.impl": "org.apache.hadoop.fs.RawLocalFileSystem", "fs.file.impl.disable.cache": "true"}
    reader = spark.read.format(kind).options(recursiveFileLookup="true", **options)
    return reader.load([locations.unglobbed(file) for file in files])


def read_delta(spark: SparkSession, source: Source) -> DataFrame:
    """The version that was found, so that both readings see the same rows."""
    return spark.sql(f"SELECT * FROM {source.spark_name} VERSION AS OF {int(source.version.split()[0])}")


def _among(store: Store, files: list[Source]) -> list[Source]:
    """The exports in a folder. A Delta table in it is read as a table: its files include deleted rows."""
    is_written = re.compile(r"/part-[^/]*\.parquet$").search
    folders = {re.sub(r"(?:/[^/]*=[^/]*)*/[^/]*$", "", file.file) for file in files if is_written(file.file)}
    folders |= {folder[:-3] for folder in folders if re.search(r"/\w\w$", folder)}
    tables = [
        table for folder in sorted(folders) if (table := _delta(store.spark, folder, locations.delta_name(folder)))
    ]
    files = [file for file in files if not any(locations.is_within(file.file, table.file) for table in tables)]
    others = {file.file for file in files if not is_export(file.file)}
    if others:
        _log.info(f"Passed over, as not named like exports: {listed(sorted(others), 3)}")
    exports = [replace(file, optional=may_be_notes(file.file)) for file in files if file.file not in others]
    return [table for table in tables if not _is_output(store, table.file)] + exports


def _is_output(store: Store, path: str) -> bool:
    table = Table(path.rsplit("/", 1)[-1], "", ())
    return not store.is_catalog and locations.is_within(path, store.path(table)) and store.wrote(table)


def check_count(sources: Sequence[Source]) -> None:
    if len(sources) > limits.FILES:
        raise InputError(
            f"{len(sources):,} files are new, and the limit is {limits.FILES:,} at once. Ingest by folder."
        )
