"""Put the time of each row together from all the columns that hold a part of it."""

from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import DAY
from yasa_spark._ingest.fields.clock_change import zone_offsets
from yasa_spark._ingest.fields.counted_times import ELAPSED, TEXT, counted_times, elapsed_micros
from yasa_spark._ingest.fields.dates import NO_TIME, ORDERS, read_numeric_offset
from yasa_spark._ingest.fields.numbers import read_numbers
from yasa_spark._ingest.fields.times import Times, cell_offset, swap_day_and_month, text_times, timestamp_times
from yasa_spark._ingest.fields.years import dated_times
from yasa_spark._ingest.formats.cells import as_text, distinct, is_filled
from yasa_spark._ingest.layout.model import TimeColumns

_LONGEST_ELAPSED = 3650 * DAY


class HasColumns(Protocol):
    @property
    def rows(self) -> np.ndarray: ...

    def column(self, index: int) -> pa.Array: ...


def zone_of(time: TimeColumns, settings: IngestSettings) -> str | None:
    """The zone of the times that carry no offset. What the file states wins."""
    return time.zone or settings.timezone


def read_times(cells: HasColumns, time: TimeColumns, settings: IngestSettings) -> Times:
    zone = zone_of(time, settings)
    times = _as_written(cells, time, settings)
    if time.zone_column is not None:
        times = _in_zones(times, cells.column(time.zone_column), zone)
    if time.offset is not None:
        times = Times(times.wall, np.where(times.offset == NO_TIME, time.offset, times.offset))
    return Times(swap_day_and_month(times.wall), times.offset) if time.is_swapped else times


def _as_written(cells: HasColumns, time: TimeColumns, settings: IngestSettings) -> Times:
    column, zone = cells.column(time.column), zone_of(time, settings)
    clock = None if time.clock is None else _joined(cells, (time.clock, time.half_day), " ")
    if pa.types.is_timestamp(column.type):
        times = timestamp_times(column)
    elif time.kind == ELAPSED:
        steady = (cells.rows - time.start_row) * time.interval
        times = _since_start(steady if time.interval else elapsed_micros(column, time.unit), time, settings)
    elif time.kind != TEXT:
        times = counted_times(column, time.kind)
    else:
        text = _joined(cells, (time.column, *time.parts), time.joiner)
        if clock is None and time.half_day is not None:
            text = _joined(cells, (time.column, time.half_day), " ")
        if clock is not None and settings.time_format:
            text, clock = pc.binary_join_element_wise(text, clock, " "), None
        times = dated_times(text, zone, settings.time_format, time.year)
    if clock is not None:
        of_day = text_times(pc.binary_join_element_wise("1970-01-01 ", clock, ""), zone)
        times = Times(times.later(np.where(is_filled(clock), of_day.wall[0], np.nan)).wall, of_day.offset)
    for extra, unit in time.additions:
        times = times.later(read_numbers(cells.column(extra)) * unit)
    return times


def _joined(cells: HasColumns, columns: tuple[int | None, ...], joiner: str) -> pa.Array:
    return pc.binary_join_element_wise(*(as_text(cells.column(c)) for c in columns if c is not None), joiner)


def _since_start(elapsed: np.ndarray, time: TimeColumns, settings: IngestSettings) -> Times:
    """Elapsed time knows no clock change, so every row keeps the offset of the start."""
    zone = zone_of(time, settings)
    start = text_times(pa.array([time.start]), zone)
    offset, walls = start.offset[0], start.wall[:, 0]
    if zone and offset == NO_TIME and time.offset is None:
        likeliest = walls[[ORDERS.index(settings.date_order or "dmy"), 0, 1, 2]]
        offset = zone_offsets(likeliest[likeliest != NO_TIME][:1], zone)[0][0]
    starts = Times(np.repeat(start.wall, len(elapsed), axis=1), np.full(len(elapsed), offset))
    return starts.later(elapsed, _LONGEST_ELAPSED)


def _in_zones(times: Times, column: pa.Array, zone: str | None) -> Times:
    """A row whose zone cannot be read has no time."""
    texts, codes = distinct(column)
    offsets = [NO_TIME if text == zone else read_numeric_offset(text) for text in texts]
    offsets = [cell_offset(text, zone) if found is None else found for text, found in zip(texts, offsets, strict=True)]
    is_local = times.offset == NO_TIME
    unread = np.array([offset is None for offset in offsets], bool)[codes] & is_local
    stated = np.array([NO_TIME if offset is None else offset for offset in offsets], np.int64)[codes]
    return Times(np.where(unread, NO_TIME, times.wall), np.where(is_local, stated, times.offset))
