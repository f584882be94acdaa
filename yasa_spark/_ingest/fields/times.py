"""Read a column of times, under every date order at once."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._core.times import DAY, HOUR, SECOND
from yasa_spark._ingest.fields.dates import AMBIGUOUS_ZONES, NO_TIME, ORDERS, UNKNOWN_ZONE, read_date, read_offset
from yasa_spark._ingest.formats.cells import distinct, to_mask

EARLIEST, LATEST = -25_567 * DAY, 120_530 * DAY

_MICROSECOND = timedelta(microseconds=1)
_CLOCK = r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d?)(?:[:m](?P<second>\d\d?)(?:[.,:](?P<fraction>\d{1,24}))?s?)?"
_STAMP = rf"^(?P<date>[^:]*?)[ T_:,-]+{_CLOCK} *(?P<rest>(?:[^\d:.,].*)?)$"
_STAMP_WITH_YEAR_LAST = r"^(\D+ \d+) +(\d+:[\d:.]+)( +[A-Z]+| +[+-]\d{4})? +(\d{4})$"
_RESPELLINGS = (
    (r"[\x{a0}\x{202f}]", " "),
    (r"^['#]|['#]$", ""),
    (_STAMP_WITH_YEAR_LAST, r"\1 \4 \2\3"),
    (r"^(\d+:[\d:.]+(?: ?[AaPp][Mm])?),? +(\d+[-/.]\w+[-/.]\d+)$", r"\2 \1"),
    (r"^(\d{8})[ T_-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[ T_-]?(\d\d)(\d\d)(Z?)$", r"\1 \2:\3\4"),
    (r"^(\d{8})(\d\d)$", r"\1 \2:00"),
    (r"^(\w+[-/.]\w+[-/.]\w+)[ T_-](\d\d?)[.-](\d\d)[.-](\d\d)", r"\1 \2:\3:\4"),
    (r"^(\w+[-/.]\w+[-/.]\w+)[ T](\d\d?)\.(\d\d)$", r"\1 \2:\3"),
    (r"^(\w+[-/.]\w+[-/.]\w+)[ T](\d\d?)( ?[AaPp][Mm]|)$", r"\1 \2:00\3"),
    (r"^([^:]+)$", r"\1 0:00"),
)


@dataclass(frozen=True)
class Times:
    """Clock times in microseconds, a row for each of ORDERS, and each cell's offset from UTC; or NO_TIME."""

    wall: np.ndarray
    offset: np.ndarray

    @classmethod
    def of(cls, wall: np.ndarray, offset: np.ndarray | int = NO_TIME) -> "Times":
        """Times that are the same under every order."""
        wall = np.where((wall >= EARLIEST) & (wall < LATEST), wall, NO_TIME)
        return cls(np.broadcast_to(wall, (len(ORDERS), len(wall))), np.broadcast_to(offset, len(wall)))

    @property
    def readable(self) -> np.ndarray:
        return (self.wall != NO_TIME).any(axis=0)

    def later(self, micros: np.ndarray, most: int = 2 * DAY) -> "Times":
        """Add to each time. Where ``micros`` is NaN the time is unreadable."""
        known = np.abs(micros) <= most
        added = self.wall + np.where(known, micros, 0).round().astype(np.int64)
        return Times(np.where(known & (self.wall != NO_TIME), added, NO_TIME), self.offset)


def date_forms(wall: np.ndarray) -> Counter[str]:
    """Count the dates after the 12th and those that could be swapped, in cells that leave no choice and in text."""
    days = wall[0, (wall[0] == wall[1]) & (wall[0] != NO_TIME)].astype("datetime64[us]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day, month = (days - months).astype(int), months.astype(int) % 12
    forms = {"late cells": day >= 12, "early cells": (day < 12) & (day != month)}
    forms["late texts"] = (wall[0] == NO_TIME) != (wall[1] == NO_TIME)
    return Counter({form: int(dates.sum()) for form, dates in forms.items()})


def swap_day_and_month(wall: np.ndarray) -> np.ndarray:
    """Swap them in every date whose day could be a month."""
    is_read = (wall[:2] != NO_TIME).all(axis=0)
    fixed, written = np.flatnonzero(is_read & (wall[0] == wall[1])), np.flatnonzero(is_read & (wall[0] != wall[1]))
    months = wall[0, fixed].astype("datetime64[us]").astype("datetime64[M]")
    day, clock = np.divmod(wall[0, fixed] - months.astype("datetime64[us]").astype(np.int64), DAY)
    month = months.astype(np.int64) % 12
    swapped = (months + (day - month)).astype("datetime64[us]").astype(np.int64) + month * DAY + clock
    wall = wall.copy()
    wall[:2, fixed[day < 12]] = swapped[day < 12]
    wall[:2, written] = wall[1::-1, written]
    return wall


def timestamp_times(column: pa.Array) -> Times:
    """Read Arrow timestamps, to the microsecond."""
    ticks = column.cast(pa.timestamp("us", column.type.tz), safe=False).cast(pa.int64())
    return Times.of(ticks.fill_null(NO_TIME).to_numpy(), 0 if column.type.tz else NO_TIME)


def text_times(column: pa.Array, zone: str | None = None, time_format: str | None = None) -> Times:
    """Read times written as text. Each cell may have its own spelling; a bare date is midnight."""
    if time_format:
        texts, codes = distinct(column)
        pairs = np.array([_by_format(text, time_format) for text in texts], np.int64).reshape(-1, 2)[codes]
        spelled_out = re.search(r" ([A-Z]{3,4})$", time_format)  # A format may end in the name of its zone.
        stated = cell_offset(spelled_out[1], zone) if spelled_out else None
        return Times.of(pairs[:, 0], pairs[:, 1] if stated is None else stated)
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            column[:10].cast(kind)
            return timestamp_times(column.cast(kind))
        except pa.ArrowInvalid:
            continue
    encoded = column.dictionary_encode()
    texts, codes = encoded.dictionary, encoded.indices.to_numpy()
    wall, offset = _stamps(texts, zone)
    unread = np.flatnonzero((wall == NO_TIME).all(axis=0))
    if unread.size:
        respelled = texts.take(unread)
        for pattern, replacement in _RESPELLINGS:
            respelled = pc.replace_substring_regex(respelled, pattern, replacement)
        wall[:, unread], offset[unread] = _stamps(respelled, zone)
    return Times(wall[:, codes], offset[codes])


def _stamps(texts: pa.Array, zone: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The clock is read in bulk. Dates and endings repeat, so each different one is read once."""
    found = pc.extract_regex(texts, _STAMP)
    dates, date_codes = distinct(found.field("date").fill_null(""))
    midnight = np.array([read_date(text) for text in dates], np.int64).reshape(-1, len(ORDERS))[date_codes].T
    endings, ending_codes = distinct(found.field("rest").fill_null(""))
    known, noon, offset = np.array([_ending(text, zone) for text in endings], np.int64).reshape(-1, 3)[ending_codes].T
    hour, minute, second = (_digits(pc.utf8_lpad(found.field(name), 1, "0")) for name in ("hour", "minute", "second"))
    fraction = _digits(pc.utf8_slice_codeunits(pc.utf8_rpad(found.field("fraction"), 6, "0"), 0, 6))
    hour = np.where((noon >= 0) & (hour <= 12), hour % 12 + noon, hour)
    clock = hour * HOUR + (minute * 60 + second) * SECOND + fraction
    valid = to_mask(found.is_valid()) & (known == 1) & (minute < 60) & (second <= 60) & ((hour < 24) | (clock == DAY))
    return np.where(valid & (midnight != NO_TIME), midnight + clock, NO_TIME), offset.copy()


def _digits(texts: pa.Array) -> np.ndarray:
    return texts.cast(pa.int64()).fill_null(0).to_numpy()


@lru_cache(maxsize=1024)
def _ending(text: str, zone: str | None) -> tuple[bool, int, int]:
    """What follows the clock: whether it is understood, 0 for AM, 12 for PM or else -1, and the offset."""
    half = re.match(r"([ap])\.? ?m\b\.?", text, re.IGNORECASE)
    noon = -1 if half is None else 12 * (half[1].lower() == "p")
    rest = text[half.end() if half else 0 :].strip()
    offset = cell_offset(rest, zone)
    return offset is not None, noon, NO_TIME if offset is None else offset


def cell_offset(text: str, zone: str | None) -> int | None:
    """The offset that a cell names, NO_TIME if it is that of ``zone``, and None if the text is no zone."""
    offset, name = read_offset(text, zone) if text else NO_TIME, text.strip("()")
    if offset is None and name.lower() in AMBIGUOUS_ZONES:
        return UNKNOWN_ZONE
    if offset is None and re.fullmatch("[A-Z]{2,4}T", name):
        return NO_TIME if zone else UNKNOWN_ZONE
    return offset


def _by_format(text: str, time_format: str) -> tuple[int, int]:
    try:
        moment = datetime.strptime(text, time_format)
    except (ValueError, re.error):
        return NO_TIME, NO_TIME
    offset = moment.utcoffset()
    wall = (moment.replace(tzinfo=None) - datetime(1970, 1, 1)) // _MICROSECOND
    return wall, NO_TIME if offset is None else offset // _MICROSECOND
