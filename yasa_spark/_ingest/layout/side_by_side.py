"""Tell tables that stand side by side from one table with several columns of times."""

from collections.abc import Sequence
from itertools import pairwise

from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.model import TimeColumns
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.sample import Sample


def split_tables(
    body: Sample, names: Sequence[str], times: list[TimeColumns], free: list[int], chosen: bool
) -> list[tuple[TimeColumns, list[int]]]:
    """Each table's time and its share of the ``free`` columns. ``chosen`` says that the user named the times."""
    variety = {time: len(set(map(tuple, body.text[:, time.columns]))) for time in times}
    most = max(variety.values())

    def merit(time: TimeColumns) -> tuple[bool, ...]:
        """Of several times for the same readings, take that of the measurement, at its finest, in UTC."""
        name, zoned = names[time.column], time.offset is not None or "epoch" in time.kind
        return not is_named(known.SECOND_TIME, name), variety[time] > 0.5 * most, zoned, is_named(known.TIME, name)

    best = max(times, key=merit)
    starts = [time for time in times if chosen or time is best or _may_start_table(time, best, body, names)]
    used = {column for column in free if names[column] or body.filled(column)}
    groups = [[starts[0]]]
    for before, time in pairwise(starts):
        if used.intersection(range(before.column, time.column)):
            groups.append([])
        groups[-1].append(time)
    is_long = [sum(is_named(pattern, name) for name in names) for pattern in (known.TAGS[0], known.VALUE)] == [1, 1]
    if len(groups) == 1 or is_long:
        return [(best, free)]
    spans = pairwise([0, *_borders([min(group[0].columns) for group in groups], used, names), len(names)])
    return [
        (max(group, key=merit), [column for column in free if low <= column < high])
        for group, (low, high) in zip(groups, spans, strict=True)
    ]


def _borders(times: list[int], used: set[int], names: Sequence[str]) -> list[int]:
    """The first column of each table but the first."""
    lead = sum(column < times[0] for column in used)
    if lead and max(used) < times[-1]:
        return [time + 1 for time in times[:-1]]
    # What stands before the first time, such as a tag, may stand before each of the others too.
    repeats = lead and fold(names[times[0] - 1]) == fold(names[times[1] - 1]) and times[1] - 1 in used
    return [time - lead if repeats else time for time in times[1:]]


def _may_start_table(time: TimeColumns, best: TimeColumns, body: Sample, names: Sequence[str]) -> bool:
    """A column of other dates, such as that of the last overhaul or of the export, times nothing."""
    name, cells = names[time.column], [tuple(row) for row in body.text[:, time.columns] if row[0]]
    if name == names[best.column]:
        return True
    if is_named(known.SECOND_TIME, name):
        return False
    return is_named(known.TIME, name) or len(set(cells)) > max(0.5 * len(cells), 1)
