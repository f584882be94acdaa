"""Read a tag map as people save it, and refuse a bad cell by its row and column."""

import difflib
import logging
import os
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.tags import KINDS, SIDES, TagFacts
from yasa_spark._core.text import read_bytes
from yasa_spark._ingest.fields.numbers import mark_counts, read_numbers
from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.lists.tag_map import CANCELLED, Tag, TagMap, column_name
from yasa_spark._ingest.lists.typed_tables import naming_file, read_typed_table

_log = logging.getLogger(__name__)

FACTS = tuple(map(column_name, TagFacts._fields))
# `yasa tags` lists the cells that hold the detector's own guesses in this column, as in "harmful=high; kind=counter".
ASSUMED = "assumed"
_NAMES = ("tag", "platform", "machine", "sensor")
_COLUMNS = {fold(name): name for name in (*_NAMES, *FACTS, ASSUMED)}
_IN_ITS_UNIT = "Write a number in the sensor's unit, or nothing."
# For each column of numbers: the least that it takes, and the advice for a bad cell.
_NUMBERS = {
    "weight": (0.0, "Write a number from 0 up, or nothing."),
    "min_change": (0.0, "Write a number from 0 up, in the sensor's unit, or nothing."),
    **dict.fromkeys(("limit", "alarm_above", "alarm_below"), (-np.inf, _IN_ITS_UNIT)),
}
_WORDS: dict[str, Mapping[str, Any]] = {
    "context": dict.fromkeys(("yes", "true", "1", "x"), True) | dict.fromkeys(("no", "false", "0"), False),
    "harmful": {side: side for side in SIDES},
    "kind": {kind: kind for kind in KINDS},
}
_TOTAL = re.compile(r"(grand|sub)?(total|totals|totais|soma|sum|summe|gesamt)(geral|general)?")

_Rows = list[tuple[int, dict[str, str]]]


def needs_spark(path: str) -> bool:
    """Whether a map is at a URI, in a folder, or under what may be a table's name."""
    if re.match(r"[A-Za-z][\w+.-]+:/", path) or os.path.isdir(os.path.expanduser(path)):
        return True
    return not (os.path.exists(path) or re.search(r"(?i)/|\.(csv|tsv|txt|xls[xmb]?|ods|parquet|jsonl?|gz)$", path))


def read_local_tag_map(settings: IngestSettings) -> TagMap | None:
    """The map, if the settings name one that is a file on the driver."""
    path = settings.tag_map
    if path is None or needs_spark(path):
        return None
    return parse_tag_map(read_bytes(path, "tag map"), path, settings.encoding)


@lru_cache(maxsize=1)  # A run checks the map before Spark starts, and needs it again afterwards.
def parse_tag_map(data: bytes, path: str, encoding: str | None = None) -> TagMap:
    """Read a tag map in any of the formats of an export."""
    with naming_file(f"tag map {path}"):
        table = read_typed_table(data, encoding, _column_of, lambda columns: "tag" in columns and len(columns) > 1)
        if table is None:
            others = ", ".join((*_NAMES[1:], *FACTS))
            raise InputError(f"it has no header. Its first row must name tag and any of {others}.")
        _warn_of_near_misses(table.header)
        rows = table.rows
        while rows and _is_total(rows[-1][1]):
            _log.info(f"Row {rows.pop()[0]} of the tag map is a total, and is passed over.")
        return TagMap(_distinct(_tags([(number, _as_meant(row)) for number, row in rows])))


def _column_of(cell: str) -> str | None:
    return _COLUMNS.get(re.sub("^is|(?:name|s)$", "", fold(cell)))


def _warn_of_near_misses(header: Sequence[str]) -> None:
    """Other columns are passed over, and a mistyped alarm_above must not go that way in silence."""
    lacking = [folded for folded, name in _COLUMNS.items() if name not in map(_column_of, header)]
    for cell in (each for each in header if not _column_of(each)):
        if close := difflib.get_close_matches(fold(cell), lacking, n=1, cutoff=0.7):
            _log.warning(f"the tag map's column {cell!r} is passed over. Did you mean {_COLUMNS[close[0]]}?")


def _is_total(row: Mapping[str, str]) -> bool:
    """It says Total, and has nothing else but numbers."""
    words = [cell for name, cell in row.items() if re.match(r"[^\W\d]", cell) and name not in _NUMBERS]
    return len(words) == 1 and _TOTAL.fullmatch(fold(words[0])) is not None


def _as_meant(row: dict[str, str]) -> dict[str, str]:
    """Undo what `yasa tags` did: a guess that still stands as printed is left to the detector, and text is text."""
    if not row.get(ASSUMED):
        return row
    guesses = {fold(guess) for guess in row[ASSUMED].split(";")}
    return {name: cell.removeprefix("'") for name, cell in row.items() if fold(name + cell) not in guesses}


def _tags(rows: _Rows) -> list[Tag]:
    texts = {name: [row.get(name, "") for _, row in rows] for name in (*_NAMES, *FACTS, ASSUMED)}
    numbers, mark = [number for number, _ in rows], _decimal_mark([cell for name in _NUMBERS for cell in texts[name]])
    if "" in texts["tag"]:
        raise InputError(f"row {numbers[texts['tag'].index('')]} has no tag. Fill it in or remove the row.")
    facts = map(TagFacts, *(_column(name, texts[name], numbers, mark) for name in FACTS))
    return list(map(Tag, *(texts[name] for name in _NAMES), facts, numbers, map(bool, texts[ASSUMED])))


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that the map's numbers show, for those like 1,234. None if nothing tells."""
    points, commas, *_ = mark_counts(pa.array(sorted(set(cells)), pa.string()))
    return "," if commas and not points else "." if points and not commas else None


def _column(name: str, cells: list[str], rows: Sequence[int], mark: str | None) -> list[Any]:
    """The values of a column. Each different cell is read once."""
    written = [cell for cell in dict.fromkeys(cells) if cell.strip("-")]
    if name in _NUMBERS:
        values, advice = _numbers(name, written, mark), _NUMBERS[name][1]
    elif name in _WORDS:
        values = {cell: _WORDS[name].get(cell.casefold()) for cell in written}
        advice = f"Write {', '.join(_WORDS[name])} or nothing."
    else:
        values, advice = {cell: cell for cell in written}, ""
    for cell in written:
        is_unclear = name in _NUMBERS and mark is None and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell)
        if is_unclear or values[cell] is None:
            advice = f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}0." if is_unclear else advice
            raise InputError(f"row {rows[cells.index(cell)]} has the {name} {cell!r}. {advice}")
    return list(map(values.get, cells))


def _numbers(name: str, cells: list[str], mark: str | None) -> dict[str, Any]:
    numbers, (least, _) = read_numbers(pa.array(cells, pa.string()), mark or ".").tolist(), _NUMBERS[name]
    return {
        cell: CANCELLED if cell.casefold() == "none" else number if number >= least else None
        for cell, number in zip(cells, numbers, strict=True)
    }


def _distinct(tags: list[Tag]) -> list[Tag]:
    """Each row once. Two that name the same tag in the same place must agree, and no row may contradict itself."""
    found: dict[tuple[str, str, str], Tag] = {}
    for tag in tags:
        first, facts = found.setdefault(tag[:3], tag), tag.facts
        if first is not tag and (first.sensor, first.facts) != (tag.sensor, facts):
            raise InputError(
                f"row {tag.row} maps the tag {tag.tag!r} a second time, after row {first.row}. Keep one of them."
            )
        below, above = facts.alarm_below, facts.alarm_above
        if below is not None and above is not None and above <= below < CANCELLED:
            raise InputError(f"row {tag.row} has an alarm_below that is not under its alarm_above. Correct one.")
        if facts.is_context and facts.kind not in (None, "context"):
            raise InputError(f"row {tag.row} has the kind {facts.kind!r} and is marked as context. Keep one of them.")
    return list(found.values())
