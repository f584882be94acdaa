"""Find a column that tells the same time as the table's own, and so can check it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import DAY, SECOND
from yasa_spark._ingest.fields.counted_times import WINCC, counted_kind
from yasa_spark._ingest.fields.dates import NO_TIME
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.model import TimeColumns
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.row_times import read_times
from yasa_spark._ingest.layout.sample import TIME, FileSample


def with_second_clock(
    time: TimeColumns,
    times: list[TimeColumns],
    free: list[int],
    body: FileSample,
    names: Sequence[str],
    settings: IngestSettings,
) -> tuple[TimeColumns, list[int]]:
    """It is one of the other ``times``, or of the ``free`` columns.

    Also gives those that are clocks, and no sensors.
    """
    clocks = [
        other
        for other in (*(each for each in times if each is not time), *_other_times(body, names, free))
        if other.kind == WINCC or _keeps_pace(time, other, body, names[other.column], settings)
    ]
    # When a row was stored or exported says nothing of when it was read.
    witness = next((other for other in clocks if not is_named(known.SECOND_TIME, names[other.column])), None)
    return replace(time, witness=witness), [other.column for other in clocks]


def _other_times(body: FileSample, names: Sequence[str], free: list[int]) -> Iterator[TimeColumns]:
    for column in free:
        first = body.text[0, column]
        if names[column] == "Time_ms" and body.share(column, TIME) < 0.5:
            yield TimeColumns(column, WINCC)
        elif body.share(column, TIME) > 0.5:
            yield TimeColumns(column)
        elif len(first) >= 9 and first[:9].isdecimal() and (kind := counted_kind(body.numbers(column))):
            yield TimeColumns(column, kind)


def _keeps_pace(time: TimeColumns, other: TimeColumns, body: FileSample, name: str, settings: IngestSettings) -> bool:
    """A count of running seconds does so too, and is told from a clock by its name and its date."""
    others = read_times(body, other, replace(settings, time_format=None)).wall
    for own, its in ((own, its) for own in read_times(body, time, settings).wall for its in others):
        both = (own != NO_TIME) & (its != NO_TIME)
        steps, gaps = np.diff(own[both]), (own - its)[both]
        in_step = (np.abs(np.diff(gaps)) <= np.maximum(1.5 * SECOND, 0.1 * np.abs(steps)))[steps != 0]
        is_clock = is_named(known.LIKE_TIME, name) or (np.abs(gaps) < DAY).any()
        if len(in_step) >= 2 and in_step.mean() >= 0.5 and is_clock:
            return True
    return False
