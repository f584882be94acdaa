"""Read a small table that a person typed, such as a tag map, in any of the formats of an export."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.text import tidy
from yasa_spark._ingest.formats.cells import TypedCells
from yasa_spark._ingest.layout.portions import DAMAGE, damage_error, open_portions


@dataclass(frozen=True)
class TypedTable:
    """``rows`` has the number and the cells, by column, of each row below the ``header``."""

    rows: list[tuple[int, dict[str, str]]]
    is_sheet: bool
    header: Sequence[str] = ()


@contextmanager
def naming_file(what: str) -> Iterator[None]:
    """Put the kind of file and its path in front of an error."""
    try:
        yield
    except DAMAGE as error:
        raise InputError(f"{what}: {damage_error(error)}") from None
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def read_typed_table(
    data: bytes,
    encoding: str | None,
    column_of: Callable[[str], str | None],
    is_header: Callable[[Collection[str]], bool],
    is_strict: bool = True,
) -> TypedTable | None:
    """The first sheet that has a header. ``column_of`` says which column a cell of a header names, if any.

    Unless ``is_strict``, a row may have fields beyond the header's, such as a remark.
    """
    for portion in open_portions(data, IngestSettings(encoding=encoding, time_across=False)):
        rows: list[tuple[int, list[str]]] = []
        is_delimited = False
        for cells in portion.chunks:
            rows += [(0, list(cells.names))] if isinstance(cells, TypedCells) and not rows else []
            rows += zip(cells.rows.tolist(), cells.all_rows(), strict=True)
            is_delimited = cells.delimiter is not None
        for position, (_, header) in enumerate(rows[:100]):
            columns = list(map(column_of, header))
            if is_header(set(filter(None, columns))):
                below = [(number, fields) for number, fields in rows[position + 1 :] if fields != header]
                for number, fields in below if is_delimited and is_strict else ():
                    if len(fields) > len(header):
                        raise InputError(
                            f"row {number} has more fields than the header. Put quotes round a field with a comma."
                        )
                named = [(number, _named(columns, fields)) for number, fields in below]
                return TypedTable(named, portion.sheet is not None, header)
    return None


def _named(columns: list[str | None], fields: list[str]) -> dict[str, str]:
    return {column: tidy(field) for column, field in zip(columns, fields, strict=False) if column}
