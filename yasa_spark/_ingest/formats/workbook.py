"""Read the sheets of a workbook as rows of text.

calamine reads every kind, but gives an error cell such as #N/A as an empty one. So openpyxl reads what it can.
"""

import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa

from yasa_spark._core.errors import InputError
from yasa_spark._ingest.formats import limits
from yasa_spark._ingest.formats.cells import TextCells, spell_number
from yasa_spark._ingest.formats.content import Content, first_bytes, opened, size_of

ZIP_MARK = b"PK\x03\x04"

_XLS_MARK = b"\xd0\xcf\x11\xe0"
_XLSX_PART = "xl/workbook.xml"
_CHUNK_CELLS = 400_000
_MOST_ROWS = 1 << 20

# By sheet, a function that gives its rows from the first on.
_Sheets = dict[str, Callable[[], Iterator[Sequence[Any]]]]


def is_workbook(content: Content) -> bool:
    parts = _parts(content).keys()
    is_zipped = _XLSX_PART in parts or "xl/workbook.bin" in parts or parts >= {"mimetype", "content.xml"}
    return is_zipped or first_bytes(content).startswith(_XLS_MARK)


def check_workbook_size(size: int) -> None:
    if size > limits.WORKBOOK_BYTES:
        raise InputError(f"it is a workbook of over {limits.WORKBOOK_BYTES // limits.MB} MB. Save it as CSV.")


def workbook_sheets(content: Content, wanted: str | None) -> Iterator[tuple[str, Iterator[TextCells]]]:
    """The name and the rows of each sheet, or of the wanted one."""
    check_workbook_size(size_of(content))
    parts = _parts(content)
    _check_unpacked_size(parts)
    with opened(content) as stream:
        sheets = (_xlsx_sheets(stream) if _XLSX_PART in parts else {}) or _other_sheets(stream)
        chosen = [name for name in sheets if wanted is None or name.casefold() == wanted.casefold()]
        if not chosen:
            raise InputError(f"it has no sheet {wanted!r}. Give --sheet one of {', '.join(sheets)}.")
        for name in chosen:
            yield name, _chunks(sheets[name]())


def _parts(content: Content) -> dict[str, int]:
    """The unpacked size of each file in a zipped workbook."""
    if not first_bytes(content).startswith(ZIP_MARK):
        return {}
    with opened(content) as stream:
        return {member.filename: member.file_size for member in zipfile.ZipFile(stream).infolist()}


def _check_unpacked_size(parts: dict[str, int]) -> None:
    held = sum(size for name, size in parts.items() if name.endswith(("sharedStrings.xml", "styles.xml")))
    if sum(parts.values()) > limits.WORKBOOK_UNPACKED_BYTES or held > limits.WORKBOOK_TEXT_BYTES:
        most, text = limits.WORKBOOK_UNPACKED_BYTES // limits.MB, limits.WORKBOOK_TEXT_BYTES // limits.MB
        raise InputError(f"it is a workbook that unpacks to over {most} MB, or {text} MB of text. Save it as CSV.")


def _xlsx_sheets(stream: IO[bytes]) -> _Sheets:
    """None at all of a Strict Open XML workbook."""
    import openpyxl

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # Many writers state a wrong size, which would cut the sheet short.
        with _as_damage():
            yield from sheet.iter_rows(values_only=True)

    with _as_damage(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _other_sheets(stream: IO[bytes]) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    def rows(name: str) -> Iterator[Sequence[Any]]:
        with _as_damage():
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        # calamine gives every number as a float, also a tag's.
        yield from ([int(c) if isinstance(c, float) and c.is_integer() else c for c in row] for row in cells)

    stream.seek(0)
    with _as_damage():
        book = CalamineWorkbook.from_filelike(stream)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: partial(rows, name) for name in names}


@contextmanager
def _as_damage() -> Iterator[None]:
    """openpyxl has no error of its own for a malformed workbook, and a panic in calamine is no Exception."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, MemoryError):
        raise
    except BaseException as error:
        if "password" in str(error).lower():
            raise InputError("it is a workbook with a password. Save it without one.") from None
        raise zipfile.BadZipFile(str(error)) from None


def _chunks(rows: Iterator[Sequence[Any]]) -> Iterator[TextCells]:
    records: list[list[str]] = []
    numbers: list[int] = []
    size = 0
    for number, row in enumerate(rows, 1):
        if number > _MOST_ROWS:
            raise InputError(f"a sheet has over {_MOST_ROWS:,} rows, which no spreadsheet allows. Save it as CSV.")
        if row.count(None) < len(row):
            records.append([_spell(cell) for cell in row])
            numbers.append(number)
            size += len(row)
        if size >= _CHUNK_CELLS:
            yield TextCells.of(pa.array(records, pa.list_(pa.string())), np.array(numbers), None)
            records, numbers, size = [], [], 0
    if records:
        yield TextCells.of(pa.array(records, pa.list_(pa.string())), np.array(numbers), None)


def _spell(cell: Any) -> str:
    """A cell as text that can be read in only one way."""
    if cell is None:
        return ""
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return spell_number(str(cell)) if isinstance(cell, float) else str(cell)
