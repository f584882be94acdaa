"""Work out the layout of a file from its first rows."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.formats.cells import Cells, TypedCells
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.header import Header, find_header, tidy
from yasa_spark._ingest.layout.model import Block, EmptyError, Layout, NoReadingsError, TimeColumns
from yasa_spark._ingest.layout.names import excluded_names, is_named
from yasa_spark._ingest.layout.roles import Roles
from yasa_spark._ingest.layout.sample import EMPTY, NUMBER, STATE, TIME, Sample
from yasa_spark._ingest.layout.time_columns import find_times
from yasa_spark._settings.ingest import IngestSettings


def find_layout(cells: Cells, settings: IngestSettings) -> Layout:
    """The meaning of each column. What needs the whole column, such as the date order, is settled later."""
    sample = Sample.of(cells, settings)
    if isinstance(cells, TypedCells):
        header = Header(
            tuple(tidy(name.strip()) for name in cells.names), ("",) * len(cells.names), 0, len(cells.names)
        )
    else:
        header = _aligned(find_header(sample, settings.header_row), sample)
    body = sample.part(slice(header.length, None))
    if not len(body.rows):
        raise EmptyError("it has no rows of data. Export it again.")
    width = _width(header, body)
    header = replace(header, names=header.names[:width], units=header.units[:width])
    preamble = tuple(tuple(cells.row(row)) for row in range(header.length))
    body = body.part(
        np.array([tuple(cells.row(header.length + row)) not in preamble[-3:] for row in range(len(body.rows))])
        if preamble
        else slice(None),
        width,
    )
    if not len(body.rows):
        raise EmptyError("it has no rows of data. Export it again.")
    excluded = excluded_names(settings.exclude)
    free = [
        c
        for c, name in enumerate(header.names)
        if name.casefold() not in excluded and (name or body.filled(c) or c < _usual_width(body) - 1)
    ]
    times = find_times(body, header.names, settings, free)
    timed = {column for time in times for column in (*time.columns, time.witness)}
    free = [column for column in free if column not in timed]
    tables = _tables(body, header, times, free, bool(settings.time_columns))
    blocks = [Roles(body, header, settings, time, columns).block() for time, columns in tables]
    blocks = _named_apart([block for block in blocks if block.values])
    if not blocks:
        raise NoReadingsError("it has times but no column of readings. Check the export, or set ingest.value_column.")
    last_header_row = int(sample.rows[header.length - 1]) if header.length else 0
    fewest = _fewest_fields(body, blocks) if cells.delimiter else 0
    return Layout(header.names, tuple(blocks), preamble, last_header_row, fewest, cells.delimiter)


def _usual_width(body: Sample) -> int:
    return Counter(body.widths.tolist()).most_common(1)[0][0]


def _aligned(header: Header, sample: Sample) -> Header:
    """R writes no name for its first column, and a date and time split at their space have one name for two."""
    body = sample.part(slice(header.length, None))
    if not header.length or not len(body.rows) or header.names[-1] or not body.filled(len(header.names) - 1):
        return header
    if sample.widths[: header.length].max() != _usual_width(body) - 1:
        return header
    split_time = body.share(0, TIME) > 0.5 and body.share(1, TIME) < 0.5 and all(":" in c for c in body.filled(1)[:9])
    named_first = is_named(known.TIME, header.names[0]) or is_named(known.LIKE_TIME, header.names[0])
    row_names = body.share(0, TIME) > 0.5 if not named_first else body.share(1, TIME) > 0.5 > body.share(0, TIME)
    if split_time or row_names:
        return Header(("", *header.names[:-1]), ("", *header.units[:-1]), header.length, header.fields + 1)
    return header


def _width(header: Header, body: Sample) -> int:
    """Fields beyond the header's are a fault of their row, such as a decimal comma between commas."""
    named = [column for column, name in enumerate(header.names) if name]
    if not named:
        return min(_usual_width(body), len(header.names))
    unnamed_last = (body.kind[:, named[-1] + 1 :] != EMPTY).any() and header.fields >= _usual_width(body)
    return min(header.fields, len(header.names)) if unnamed_last else named[-1] + 1


def _tables(
    body: Sample, header: Header, times: list[TimeColumns], free: list[int], chosen: bool
) -> list[tuple[TimeColumns, list[int]]]:
    """Share the columns out among the times. Of several times for the same readings, the best one is used."""
    names = header.names

    def merit(time: TimeColumns) -> tuple[bool, ...]:
        name, cells = names[time.column], body.text[:, time.columns]
        varies = len(set(map(tuple, cells))) > 0.5 * most_distinct
        zoned = time.offset is not None or "epoch" in time.kind
        return not is_named(known.SECOND_TIME, name), varies, zoned, is_named(known.TIME, name)

    most_distinct = max(len(set(map(tuple, body.text[:, time.columns]))) for time in times)
    best = max(times, key=merit)
    starts = [time for time in times if chosen or time is best or _starts_table(time, best, body, names)]
    readings = [column for column in free if body.share(column, NUMBER, STATE) > 0 or names[column]]
    groups = [[starts[0]]]
    for before, time in pairwise(starts):
        if any(before.column < column < time.column for column in readings):
            groups.append([])
        groups[-1].append(time)
    heads = [max(group, key=merit) for group in groups]
    if len(heads) == 1 or (
        sum(is_named(known.VALUE, name) for name in names) == 1 and any(is_named(known.TAGS[0], name) for name in names)
    ):
        return [(max(heads, key=merit), free)]
    # What stands before the first time, such as a tag or the value itself, stands before each of the others too.
    lead = len([c for c in free if c < groups[0][0].column and body.filled(c)])
    firsts = [min(group[0].columns) for group in groups]
    periodic = lead and (max(free) < firsts[-1] or fold(names[firsts[0] - 1]) == fold(names[firsts[1] - 1]))
    borders = [0, *(first - lead * bool(periodic) for first in firsts[1:]), len(names)]
    if periodic and max(free) < firsts[-1] and len({b - a for a, b in pairwise([-1, *firsts])}) > 1 and all(names):
        borders = [0, *(first + 1 for first in firsts[:-1]), len(names)]
    spans = zip(heads, pairwise(borders), strict=True)
    return [(time, [column for column in free if low <= column < high]) for time, (low, high) in spans]


def _starts_table(time: TimeColumns, best: TimeColumns, body: Sample, names: tuple[str, ...]) -> bool:
    """A column of other dates, such as that of the last overhaul, times nothing."""
    name, cells = names[time.column], [tuple(row) for row in body.text[:, time.columns] if row[0]]
    if name == names[best.column]:
        return True
    if (
        is_named(known.SECOND_TIME, name)
        and not is_named(known.SECOND_TIME, names[best.column])
        and not fold(name).endswith("time")
    ):
        return False
    return is_named(known.TIME, name) or len(set(cells)) > max(0.5 * len(cells), 1)


def _named_apart(blocks: list[Block]) -> list[Block]:
    """Columns without a name of their own are told apart by their number."""
    names = Counter(value.name for block in blocks if block.tag is None for value in block.values)
    result = []
    for block in blocks:
        values = [
            replace(value, name=f"{value.name or ''} column {value.column + 1}".strip())
            if value.name == "" or (names[value.name] > 1 and block.tag is None)
            else value
            for value in block.values
        ]
        result.append(replace(block, values=tuple(values)))
    return result


def _fewest_fields(body: Sample, blocks: list[Block]) -> int:
    """Some writers leave out the empty fields at the end of a row. In other files a short row is a broken one."""
    needed = max(max(*block.time.columns, *(value.column for value in block.values)) for block in blocks) + 1
    timed = np.isin(body.kind[:, blocks[0].time.column], (TIME, NUMBER))
    short = np.count_nonzero(timed & (body.widths < needed))
    return 0 if len(blocks) > 1 or short > max(2, 0.1 * len(body.rows)) else needed
