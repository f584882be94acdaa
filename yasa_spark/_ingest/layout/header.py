"""Find where the data starts, and name the columns from the rows above it."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from yasa_spark._ingest.fields.counted_times import counted_kind
from yasa_spark._ingest.fields.words import is_unit
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.sample import EMPTY, FAILURE, NUMBER, STATE, TIME, WORD, Sample


@dataclass(frozen=True)
class Header:
    """A name and a unit for each column, empty where there is none. ``length`` rows of the sample lie above the data."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    length: int
    # How many fields the row of names has, with the empty ones at its end.
    fields: int = 0


def tidy(name: str) -> str:
    """A name as written. Accents that were stored apart from their letters are joined to them."""
    return unicodedata.normalize("NFC", name) if any(map(unicodedata.combining, name)) else name


def find_header(sample: Sample, header_row: int | None) -> Header:
    """``header_row`` is the user's choice of line, or 0 for none."""
    width = sample.text.shape[1]
    if header_row == 0:
        return Header(("",) * width, ("",) * width, 0)
    top = 0 if header_row is None else min(int(np.searchsorted(sample.rows, header_row)), len(sample.rows) - 1)
    start, time = _data_start(sample, 0 if header_row is None else top + 1)
    used = (sample.kind[start:] != EMPTY).mean(axis=0) > 0.1 if start < len(sample.rows) else np.ones(width, bool)
    used[time] = False
    above = [row for row in range(top, start) if (row == top and header_row) or _is_heading(sample, row, time)]
    if not above:
        titles = np.flatnonzero(~np.isin(sample.kind[:start], (NUMBER, TIME)).any(axis=1))
        return Header(("",) * width, ("",) * width, int(titles[-1]) + 1 if titles.size else 0)
    units = [row for row in above if _is_units(sample.text[row], used)]
    naming = [row for row in above if row not in units] or above
    best = top if header_row else max(naming, key=lambda row: _fitness(sample, row, time, used))
    if not header_row and _fitness(sample, best, time, used)[0] < 0.5 and units:
        best = units[0]
    units = [row for row in units if row != best and abs(row - best) <= 3]
    names = sample.text[best].tolist()
    if not header_row:
        names = _completed(names, sample, [row for row in naming if abs(row - best) <= 4], best, used)
    unit_row = sample.text[units[0]].tolist() if units else [""] * width
    # Rows of numbers below the header are data, however broken: they must be counted and set aside.
    last = max(row for row in above if row <= best or row in units or _continues_header(sample, row, used))
    return Header(
        tuple(map(tidy, names)), tuple(unit.strip("[]()") for unit in unit_row), last + 1, int(sample.widths[best])
    )


def _data_start(sample: Sample, first: int) -> tuple[int, int]:
    """The first row with a time and a reading, and the column of that time."""
    kind = sample.kind[first:]
    timed = kind == TIME
    if timed.sum(axis=0).max(initial=0) < 0.3 * (kind == NUMBER).sum(axis=0).max(initial=0) or not timed.any():
        for column in range(min(kind.shape[1], 50)):
            numbers = sample.part(slice(first, None)).numbers(column)
            named = any(is_named(known.YEAR, text) for text in sample.text[:30, column])
            if len(numbers) and (named or counted_kind(numbers)) and not _has_time_name(sample, timed):
                timed = np.zeros_like(timed)
                timed[:, column] = kind[:, column] == NUMBER
                break
    if not timed.any():
        numeric = np.flatnonzero((kind == NUMBER).any(axis=1))
        return first + int(numeric[0]) if numeric.size else min(first + 1, len(sample.rows)), 0
    counts = timed.sum(axis=0)
    time = int(np.argmax(counts >= 0.5 * counts.max()))
    has_reading = (np.isin(kind, (NUMBER, STATE, FAILURE)) & ~timed).any(axis=1)
    data = np.flatnonzero(timed[:, time] & has_reading)
    start = int(data[0] if data.size else np.argmax(timed[:, time]))
    # Details of the export, such as "From,2025-03-24,Rows,100", can look like a few rows of data above the header.
    naming = [row for row in range(min(len(kind), start + 30)) if is_named(known.TIME, sample.text[first + row, time])]
    if naming and 0 < np.count_nonzero(data < naming[0]) < 4 and data[-1] > naming[0]:
        start = int(data[data > naming[0]][0])
    while start and timed[start - 1, time] and not (naming and start - 1 <= naming[0] < start):
        start -= 1
    return first + start, time


def _has_time_name(sample: Sample, timed: np.ndarray) -> bool:
    """Whether the few written times stand in a column that is named as the time."""
    columns = np.flatnonzero(timed.any(axis=0))
    return any(is_named(known.TIME, text) for column in columns for text in sample.text[:30, column])


def _is_heading(sample: Sample, row: int, time: int) -> bool:
    """A row of two or more words. Whole numbers pass for tags, but readings do not."""
    kind, text = sample.kind[row], sample.text[row]
    if is_named(known.TIME, text[time]) and (kind != EMPTY).sum() > 1 and not (kind == TIME).any():
        return True
    numbers = text[kind == NUMBER]
    others = np.delete(kind, time)
    if numbers.size and row == 0 and kind[time] == EMPTY and all(map(str.isdecimal, numbers)):
        return True
    worded = np.isin(others, (WORD, STATE, FAILURE)).sum()
    return bool(worded > numbers.size and not (kind == TIME).any()) or (row == 0 and _titles_times(sample, kind))


def _titles_times(sample: Sample, kind: np.ndarray) -> bool:
    """A row like "PT-101,,TT-102," over tables side by side."""
    return bool(np.count_nonzero(kind == WORD) > 1 and not np.isin(kind, (NUMBER, TIME)).any())


def _continues_header(sample: Sample, row: int, used: np.ndarray) -> bool:
    return not (sample.kind[row, used] == NUMBER).any()


def _is_units(row: np.ndarray, used: np.ndarray) -> bool:
    cells = [cell for cell in row[used] if cell]
    if is_named(known.UNIT, row[0]) and not any(is_named(known.VALUE, cell) for cell in cells):
        return not any(is_named(known.TIME, cell) for cell in cells)
    return bool(cells) and sum(map(is_unit, cells)) >= 0.6 * len(cells)


def _fitness(sample: Sample, row: int, time: int, used: np.ndarray) -> tuple[float, bool, bool, int]:
    """The row of names covers the data, and is called Tag or has the time's name. Among equals it has codes, not prose."""
    text = sample.text[row]
    cells = [cell for cell in text[used] if cell]
    covered = round(len(cells) / max(used.sum(), 1), 1)
    tagged = time == 0 and is_named(known.TAGS[0], text[0]) and len(set(cells)) == len(cells)
    is_detail = text[0].endswith(":") or text[0].startswith("#")
    coded = sum(" " not in cell for cell in set(cells)) - (len(text) if is_detail else 0)
    return (
        covered,
        tagged and len(cells) > 1,
        is_named(known.TIME, text[time]) or is_named(known.LIKE_TIME, text[time]),
        coded,
    )


def _completed(names: list[str], sample: Sample, rows: list[int], best: int, used: np.ndarray) -> list[str]:
    """Where names say only "Value", or repeat, another row of the header holds the tags."""
    counts = Counter(names)
    vague = [
        column
        for column in np.flatnonzero(used).tolist()
        if sample.share(column, TIME) < 0.5 and (counts[names[column]] > 1 or is_named(known.VALUE, names[column]))
    ]
    is_long = any(is_named(pattern, name) for pattern in known.TAGS[:2] for name in names[1:] or names)
    is_long |= is_named(known.TAGS[0], names[0]) and sample.share(0, TIME) < 0.5
    for row in sorted(set(rows) - {best}, key=lambda row: not is_named(known.TAGS[0], sample.text[row, 0])):
        groups = _filled_right(sample.text[row].tolist())
        labelled = not groups[0] or any(is_named(pattern, groups[0]) for pattern in known.TAGS)
        pairs = {(groups[column], names[column]) for column in vague if groups[column]}
        if vague and not is_long and len(pairs) == len(vague) and (len(vague) > 1 or labelled):
            for column in vague:
                name = "" if is_named(known.VALUE, names[column]) else names[column]
                names[column] = f"{groups[column]} {name}".strip()
            break
    if best + 1 in rows:
        names = [name or below for name, below in zip(names, sample.text[best + 1], strict=True)]
    return [re.sub(r"^# +", "", name) for name in names]


def _filled_right(cells: list[str]) -> list[str]:
    """A merged cell is saved in its first column only."""
    for column in range(1, len(cells)):
        cells[column] = cells[column] or cells[column - 1]
    return cells
