"""Describe a table once, for Spark, Arrow and the docs."""

from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

KEY = ("platform", "machine", "sensor")
MACHINE_KEY = ("platform", "machine")
# Stands in for a part of the key that is null.
UNKNOWN = "unknown"

TIMESTAMP = pa.timestamp("us", "UTC")


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    comment: str


@dataclass(frozen=True)
class Table:
    """A Delta table of the output. Its large files are in the order of ``cluster_by``."""

    name: str
    comment: str
    columns: tuple[Column, ...]
    partition_by: tuple[str, ...] = ()
    cluster_by: tuple[str, ...] = ()
    properties: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @cached_property
    def arrow(self) -> pa.Schema:
        return pa.schema([(column.name, column.type) for column in self.columns])

    @cached_property
    def without_key(self) -> pa.Schema:
        return pa.schema([field for field in self.arrow if field.name not in KEY])

    @property
    def ddl(self) -> str:
        """The columns as Spark's DDL string."""
        return ", ".join(f"`{column.name}` {sql_type(column.type)}" for column in self.columns)


_SQL_TYPES = {
    pa.string(): "string",
    pa.binary(): "binary",
    pa.bool_(): "boolean",
    pa.int32(): "int",
    pa.int64(): "bigint",
    pa.float32(): "float",
    pa.float64(): "double",
    pa.date32(): "date",
    TIMESTAMP: "timestamp",
}


def sql_type(kind: pa.DataType) -> str:
    """Spark's name for an Arrow type."""
    if pa.types.is_map(kind):
        return f"map<{sql_type(kind.key_type)},{sql_type(kind.item_type)}>"
    if pa.types.is_list(kind):
        return f"array<{sql_type(kind.value_type)}>"
    if pa.types.is_struct(kind):
        return "struct<" + ",".join(f"`{member.name}`:{sql_type(member.type)}" for member in kind) + ">"
    return _SQL_TYPES[kind]


MACHINE_COLUMNS = (
    Column("platform", pa.string(), "Platform"),
    Column("machine", pa.string(), "Machine on the platform"),
)
KEY_COLUMNS = (*MACHINE_COLUMNS, Column("sensor", pa.string(), "Sensor on the machine"))
