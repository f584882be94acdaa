"""Read a list of work orders: a table of machine and time, and perhaps platform, part, end and note."""

import os
import re
from collections.abc import Collection
from itertools import combinations

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.text import read_bytes
from yasa_spark._core.verdicts import MAINTENANCE, FeedbackRow
from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.lists.periods_file import instants
from yasa_spark._ingest.lists.typed_tables import TypedTable, naming_file, read_typed_table

_HEADINGS = {
    "platform": "platform",
    "machine": "machine|equipment|asset",
    "start_ts": "(?:start(?:ts|time|date|)|ts|time|timestamp|date|datetime)(?:utc)?",
    "end_ts": "(?:end|finish)(?:ts|time|date|)(?:utc)?",
    "part": "part",
    "note": "notes?|description|comments?",
}


def read_work_orders(path: str | os.PathLike[str], settings: IngestSettings) -> list[FeedbackRow]:
    """Partial rows of the feedback table, each with its ``line``. Times are read as in a periods file."""
    data = read_bytes(path, "work-order list")
    with naming_file(f"work-order list {path}"):
        table = _table(data, settings.encoding)
        for line, row in table.rows:
            if not row.get("machine"):
                raise InputError(f"line {line}: the machine is empty. Fill it in or remove the row.")
        rows = [(line, row | {"end_ts": row.get("end_ts") or row.get("start_ts", "")}) for line, row in table.rows]
        return [
            {
                "line": line,
                "platform": row.get("platform") or None,
                "machine": row["machine"],
                "verdict": MAINTENANCE,
                "start_ts": start,
                "end_ts": None if end == start else end,
                "note": row.get("note") or None,
                "part": row.get("part") or None,
            }
            for (line, row), (start, end) in zip(
                rows, instants(TypedTable(rows, table.is_sheet), settings), strict=True
            )
        ]


def _table(data: bytes, encoding: str | None) -> TypedTable:
    headings: list[str] = []

    def is_header(cells: Collection[str]) -> bool:
        headings[:] = sorted(cells)
        return {"machine", "start_ts"} <= set(map(_column_of, cells))

    table = read_typed_table(data, encoding, lambda cell: cell if _column_of(cell) else None, is_header)
    if table is None:
        raise InputError("it has no header. Its first row must name machine and start_ts.")
    for one, other in combinations(headings, 2):
        if _column_of(one) == _column_of(other) != "note":
            raise InputError(f"two columns, {one!r} and {other!r}, give the {_column_of(one)}. Keep one of them.")
    rows = [(line, {str(_column_of(name)): cell for name, cell in row.items() if cell}) for line, row in table.rows]
    return TypedTable(rows, table.is_sheet)


def _column_of(cell: str) -> str | None:
    return next((name for name, spellings in _HEADINGS.items() if re.fullmatch(spellings, fold(cell))), None)
