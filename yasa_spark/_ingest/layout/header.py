"""Find where the data starts, and name the columns from the rows above it."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.text import tidy
from yasa_spark._ingest.fields.counted_times import counted_kind
from yasa_spark._ingest.fields.words import is_unit
from yasa_spark._ingest.formats.influx import ANNOTATION
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.sample import EMPTY, FAILURE, NUMBER, STATE, TIME, WORD, FileSample

_MOST_ROWS_BELOW_NAMES = 6


@dataclass(frozen=True)
class Header:
    """A name and a unit for each column, empty where there is none. ``length`` sample rows lie above the data."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    length: int
    # How many fields the row of names has, with the empty ones at its end.
    fields: int = 0
    # The rows above the data.
    rows: tuple[tuple[str, ...], ...] = ()
    # The lines of the names, the groups and the units, or 0.
    lines: tuple[int, ...] = (0, 0, 0)


def find_header(sample: FileSample, header_row: int | None, settings: IngestSettings) -> Header:
    """``header_row`` is the line of names if that is known, or 0 for none. A stated line wins over a guess."""
    start = None if settings.data_row is None else int(np.searchsorted(sample.rows, settings.data_row))
    header = _guessed(sample, header_row, start)
    names, units, lines = list(header.names), header.units, header.lines
    if settings.group_row:
        groups, repeated = (
            _filled_right(_cells_of(sample, settings.group_row)),
            _vague(names, sample, range(len(names))),
        )
        for column in repeated or [c for c, name in enumerate(names) if name and sample.share(c, TIME) < 0.5]:
            names[column] = tidy(_in_group(groups[column], names[column]))
    if settings.unit_row is not None:
        units = tuple(unit.strip("[]()") for unit in _cells_of(sample, settings.unit_row))
    stated = np.searchsorted(sample.rows, max(settings.group_row or 0, settings.unit_row or 0), "right")
    length = max(header.length, int(stated)) if start is None else start
    unit_line = lines[2] if settings.unit_row is None else settings.unit_row
    return Header(
        tuple(names), units, length, header.fields, lines=(lines[0], settings.group_row or lines[1], unit_line)
    )


def _cells_of(sample: FileSample, line: int) -> list[str]:
    return next(iter(sample.text[sample.rows == line].tolist()), [""] * sample.text.shape[1])


def _guessed(sample: FileSample, header_row: int | None, stated_start: int | None) -> Header:
    width = sample.text.shape[1]
    if header_row == 0:
        return Header(("",) * width, ("",) * width, 0)
    top = 0 if header_row is None else min(int(np.searchsorted(sample.rows, header_row)), len(sample.rows) - 1)
    start, time = _data_start(sample, stated_start or (0 if header_row is None else top + 1))
    start = start if stated_start is None else stated_start
    sample = _with_quantities_as_words(sample, start)
    used = (sample.kind[start:] != EMPTY).mean(axis=0) > 0.1 if start < len(sample.rows) else np.ones(width, bool)
    used[time] = False
    above = [row for row in range(top, start) if (row == top and header_row) or _is_heading(sample, row, time)]
    if not above:
        titles = np.flatnonzero(~np.isin(sample.kind[:start], (NUMBER, TIME)).any(axis=1))
        return Header(("",) * width, ("",) * width, int(titles[-1]) + 1 if titles.size else 0)
    headed = used | ((sample.text[above[-1]] != "") & (np.arange(width) != time))
    units = [row for row in above if _is_units(sample.text[row], used) and _is_units(sample.text[row], headed)]
    naming = [row for row in above if row not in units]
    # Sensors may be called A, V or rpm: a row with the time's name holds units only under a row of tags.
    if not any(_may_hold_tags(sample.text[row, time]) for row in naming):
        naming += [row for row in units if _names_time(sample.text[row, time])] or ([] if naming else units)
    best = top if header_row else max(naming, key=lambda row: _fitness(sample, row, time, used))
    if not header_row and units and not any(sample.text[best, used]):
        best = units[0]
    numeric = used & (sample.kind[start:] == NUMBER).any(axis=0)
    worded = best if header_row else _in_words(sample, best, naming, numeric, time)
    units = [row for row in units if row != best and (abs(row - best) <= 3 or worded != best)]
    names, group = [cell or other for cell, other in zip(sample.text[worded], sample.text[best], strict=True)], None
    if not header_row:
        near = [row for row in naming if abs(row - worded) <= 4 or _is_labelled(sample.text[row, 0])]
        names, group = _completed(names, sample, near, worded, used, time)
    unit_row = sample.text[units[0]].tolist() if units else [""] * width
    last = _last_row(sample, best, start, above, units, used)
    lines = (0 if row is None else int(sample.rows[row]) for row in (worded, group, next(iter(units), None)))
    names, unit_row = list(map(tidy, names)), [unit.strip("[]()") for unit in unit_row]
    return Header(tuple(names), tuple(unit_row), last + 1, int(sample.widths[best]), lines=tuple(lines))


def _in_words(sample: FileSample, best: int, naming: list[int], used: np.ndarray, time: int) -> int:
    """A row that only numbers the columns, or gives their types, yields to the nearest one that names them.

    Beside the time's name, "Counter" is a sensor. Above a lone "1", any detail of the export would pass for a name.
    """
    cells = sample.text[best, used].tolist()
    others = [
        row for row in naming if (sample.kind[row, used] == WORD).all() and not _are_types(sample.text[row, used])
    ]
    if cells in ([str(first + place) for place in range(len(cells))] for first in (0, 1)):
        others = [row for row in others if len(set(sample.text[row, used])) == len(cells) > (row < best)]
    elif not _are_types(cells) or _names_time(sample.text[best, time]):
        return best
    return min(others, key=lambda row: abs(row - best - 0.1), default=best)


def _are_types(cells: Iterable[str]) -> bool:
    return all(is_named(known.DATA_TYPE, cell) for cell in cells)


def _last_row(sample: FileSample, best: int, start: int, above: list[int], units: list[int], used: np.ndarray) -> int:
    """Rows of numbers below the names, or very many of words, are broken data: they must be counted and set aside."""
    last = best
    for row in range(best + 1, start):
        kind = sample.kind[row]
        is_caption = kind[kind != EMPTY].tolist() == [WORD]
        is_wordy = row in units or _is_labelled(sample.text[row, 0]) or NUMBER not in kind[used]
        if not is_caption and not (row in above and is_wordy):
            break
        last = row
    is_indented = not any(sample.text[best + 1 : last + 1, 0])
    return last if last - best <= _MOST_ROWS_BELOW_NAMES * (1 + 2 * is_indented) else best


def _with_quantities_as_words(sample: FileSample, start: int) -> FileSample:
    """Above the data, "50 m" is a name."""
    kind = sample.kind.copy()
    for row, column in np.argwhere(kind[:start] == NUMBER).tolist():
        kind[row, column] = NUMBER if re.search(r"[\d.,%+-]$", sample.text[row, column]) else WORD
    return replace(sample, kind=kind)


def _data_start(sample: FileSample, first: int) -> tuple[int, int]:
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


def _has_time_name(sample: FileSample, timed: np.ndarray) -> bool:
    """Whether the few written times stand in a column that is named as the time."""
    columns = np.flatnonzero(timed.any(axis=0))
    return any(is_named(known.TIME, text) for column in columns for text in sample.text[:30, column])


def _is_heading(sample: FileSample, row: int, time: int) -> bool:
    """A row of two or more words. Whole numbers pass for tags, but readings do not."""
    kind, text = sample.kind[row], sample.text[row]
    is_title = len(kind) > 2 and (kind[1:] == EMPTY).all()
    if is_title or re.match(ANNOTATION, text[0]):
        return False
    if time == 0 and _is_labelled(text[0]) and (kind != EMPTY).sum() > 1 and not (kind == TIME).any():
        # Not "Channels, 2" or "Points, 500, 500".
        ids = text[kind == NUMBER]
        if all(map(str.isdecimal, ids)) and len(set(ids) if text[0].endswith("s") else ids) > 1:
            return True
    if is_named(known.TIME, text[time]) and (kind != EMPTY).sum() > 1 and not (kind == TIME).any():
        return True
    numbers = text[kind == NUMBER]
    others = np.delete(kind, time)
    if numbers.size and row == 0 and all(map(str.isdecimal, numbers)) and not re.search(r"\d", text[time]):
        below = sample.text[1:20][sample.kind[1:20] == NUMBER]
        return not text[time] or (numbers.size > 1 and not any(map(str.isdecimal, below)))
    worded = np.isin(others, (WORD, STATE, FAILURE)).sum()
    return bool(worded > numbers.size and not (kind == TIME).any())


def _is_labelled(first_cell: str) -> bool:
    """Whether a row says that it holds the tags or the channels of the columns."""
    return is_named(known.TAGS[0], first_cell) or is_named(known.CHANNEL, first_cell)


def _has_fractions(sample: FileSample, row: int) -> bool:
    """Whole numbers may be tags, but these are a detail of the export: a range, an interval."""
    return not all(map(str.isdecimal, sample.text[row, sample.kind[row] == NUMBER]))


def _names_time(text: str) -> bool:
    return is_named(known.TIME, text) or is_named(known.LIKE_TIME, text)


def _may_hold_tags(time_cell: str) -> bool:
    return not time_cell or _names_time(time_cell) or any(is_named(pattern, time_cell) for pattern in known.TAGS)


def _is_units(row: np.ndarray, used: np.ndarray) -> bool:
    cells = [cell for cell in row[used] if cell]
    if any(re.match(r"(?i)\W?(?:yyyy|dd|mm|hh)(?:\W|$)", cell) for cell in row[:2]):
        return True
    if is_named(known.UNIT, row[0]) and not any(is_named(known.VALUE, cell) for cell in cells):
        return not any(is_named(known.TIME, cell) for cell in cells)
    return bool(cells) and sum(map(is_unit, cells)) >= 0.6 * len(cells)


def _fitness(sample: FileSample, row: int, time: int, used: np.ndarray) -> tuple[float, ...]:
    """The row of names covers the data and is called Tag, or has the time's name. Failing that, it has no prose."""
    text = sample.text[row]
    cells = [cell for cell in text[used] if cell]
    covered = len(cells) >= 0.75 * used.sum() or (len(cells) >= 0.5 * used.sum() and _names_time(text[time]))
    tagged = time == 0 and is_named(known.TAGS[0], text[0]) and len(set(cells)) == len(cells) > 1
    coded = sum(" " not in cell for cell in set(cells)) if used.sum() > 1 else 0
    # Over a single sensor every detail of the export covers the data, and the header is the last of them.
    last = row if used.sum() == 1 else -row
    is_comment = text[0].startswith("#") and text[0] != "#"
    # A row of channel numbers or of settings gives way to one of words.
    in_words = NUMBER not in sample.kind[row]
    may_hold_tags = _may_hold_tags(text[time]) and (in_words or not _is_labelled(text[time]))
    return covered, not is_comment, tagged and in_words, _names_time(text[time]), may_hold_tags, in_words, coded, last


def _vague(names: list[str], sample: FileSample, columns: Iterable[int]) -> list[int]:
    """Those of the ``columns`` whose names repeat or say only "Value", less the times."""
    counts = Counter(names)
    found = (
        c for c in columns if (counts[names[c]] > 1 or is_named(known.VALUE, names[c])) and sample.share(c, TIME) < 0.5
    )
    return [column for column in found if names[column] or sample.share(column, NUMBER, STATE)]


def _in_group(group: str, name: str) -> str:
    return f"{group} {'' if is_named(known.VALUE, name) else name}".strip()


def _completed(
    names: list[str], sample: FileSample, rows: list[int], best: int, used: np.ndarray, time: int
) -> tuple[list[str], int | None]:
    """Where names are vague, another row of the header holds the tags. That row is given too.

    A column that is empty in this file counts like the others if it can, so that one header always gives the same
    names.
    """
    named = _vague(names, sample, (c for c, name in enumerate(names) if used[c] or (name and c != time)))
    tried, group = (named, [column for column in named if used[column]]), None
    is_long = any(is_named(pattern, name) for pattern in known.TAGS[:2] for name in names[1:] or names)
    is_long |= "_field" in names
    is_long |= is_named(known.TAGS[0], names[0]) and sample.share(0, TIME) < 0.5
    others = sorted(set(rows) - {best}, key=lambda row: not is_named(known.TAGS[0], sample.text[row, 0]))
    for vague, row in product(tried, others):
        groups = _filled_right(sample.text[row].tolist())
        labelled = not groups[0] or any(is_named(pattern, groups[0]) for pattern in (*known.TAGS, known.CHANNEL))
        unnamed = ("", groups[0]) if _is_labelled(groups[0]) else ("",)
        pairs = {(groups[column], names[column]) for column in vague if groups[column] not in unnamed}
        if _has_fractions(sample, row):
            continue
        if vague and not is_long and len(pairs) == len(vague) and (len(vague) > 1 or labelled):
            for column in vague:
                names[column] = _in_group(groups[column], names[column])
            group = row
            break
    for column in range(1, len(names)):
        # A tag may stand over its time, with nothing over its values.
        over_time = sample.share(column - 1, TIME) > 0.5 and not _names_time(names[column - 1])
        if over_time and used[column] and not names[column] and best + 1 not in rows:
            names[column - 1 : column + 1] = "", names[column - 1]
    if best + 1 in rows:
        names = [name or below for name, below in zip(names, sample.text[best + 1], strict=True)]
    return [re.sub(r"^# +", "", name) for name in names], group


def _filled_right(cells: list[str]) -> list[str]:
    """A merged cell is saved in its first column only."""
    for column in range(1, len(cells)):
        cells[column] = cells[column] or cells[column - 1]
    return cells
