"""Bring a table of an earlier format up to date, in place. Formats only ever add columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

from yasa_spark._core.schema import Column, Table, sql_type
from yasa_spark._storage.sql import identifier, quoted

if TYPE_CHECKING:  # Readers without Spark need the format's version too.
    from pyspark.sql import DataFrame, SparkSession

FORMAT_VERSION = 3
VERSION_PROPERTY = "yasa.format_version"


def migrate(spark: SparkSession, sql_name: str, table: Table) -> None:
    """The version is raised last, so the next call finishes what a killed one began."""
    if missing := _missing(spark.sql(f"SELECT * FROM {sql_name}"), table):
        spark.sql(f"ALTER TABLE {sql_name} ADD COLUMNS ({', '.join(map(column_clause, missing))})")
    spark.sql(f"ALTER TABLE {sql_name} SET TBLPROPERTIES ('{VERSION_PROPERTY}' = '{FORMAT_VERSION}')")


def with_all_columns(rows: DataFrame, table: Table) -> DataFrame:
    """Rows of any format in today's shape, for those who only read."""
    added = [f"CAST(NULL AS {sql_type(column.type)}) AS {identifier(column.name)}" for column in _missing(rows, table)]
    return rows.selectExpr("*", *added) if added else rows


def column_clause(column: Column) -> str:
    return f"{identifier(column.name)} {sql_type(column.type)} COMMENT {quoted(column.comment)}"


def _missing(rows: DataFrame, table: Table) -> list[Column]:
    present = set(rows.columns)
    return [column for column in table.columns if column.name not in present]
