"""Read tables whose times count from a start that stands above the header, or that the user gives."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._ingest.fields.counted_times import DURATION, ELAPSED, counted_kind
from yasa_spark._ingest.fields.times import text_times
from yasa_spark._ingest.fields.words import fold, is_unit
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.header import Header
from yasa_spark._ingest.layout.model import TimeColumns
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.sample import NUMBER, TIME, FileSample

_UNITS = {
    "us": "[uµμ]s|microseconds?",
    "ms": "ms|msecs?|millis(?:econds?)?",
    "s": "s|secs?|seconds?|sekunden|segundos",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "d": "d|days?",
}
_PART = r"(?:[ _/]?(?:date|time|at|on|of \w+))*"
# In order of preference. A plain "Date" may be that of the export.
_START_LABELS = (
    rf"(?:\w+[ _]?)??(?:start(?:ed)?|beginn?|in[ií]cio){_PART}",
    f"trigger{_PART}",
    f"(?:date|time){_PART}",
)


def elapsed_header_row(sample: FileSample) -> int | None:
    """The line of names, if the rows below it have elapsed times and no others."""
    is_data = ((sample.kind == NUMBER).any(axis=1) & ~(sample.kind == TIME).any(axis=1))[:300]
    for start in np.flatnonzero(is_data).tolist():
        for row in rows_of_names(sample, start, is_data):
            names, body = sample.text[row].tolist(), sample.part(slice(start, start + 5))
            if elapsed_columns(body, names, range(min(len(names), 3))) and not has_other_time(body, names):
                return int(sample.rows[row])
    return None


def rows_of_names(sample: FileSample, start: int, is_data: np.ndarray) -> list[int]:
    """The rows just above ``start``, likeliest first. One of units may say "seconds" under the one that says "Time"."""
    above = [row for row in range(start - 1, max(start - 4, -1), -1) if not (is_data[row] or is_data[start - 1])]
    return sorted(above, key=lambda row: all(map(is_unit, filter(None, sample.text[row, 1:]))))


def has_other_time(body: FileSample, names: Sequence[str]) -> bool:
    named = [c for c, name in enumerate(names) if is_named(known.TIME, name) or is_named(known.LIKE_TIME, name)]
    counted = [c for c in named if body.share(c, NUMBER) and not unit_in(names[c]) and counted_kind(body.numbers(c))]
    return bool(counted or (body.kind == TIME).any() or any(is_named(known.YEAR, name) for name in names))


def elapsed_columns(body: FileSample, names: Sequence[str], columns: Sequence[int]) -> list[int]:
    """A column like 10:00:05 holds times of day, unless it starts at zero or says otherwise."""
    found = []
    for column in columns:
        name, cells = names[column], body.text[:5, column].tolist()
        if not is_named(known.ELAPSED, name) or name == "T":
            continue
        is_duration = all(re.fullmatch(DURATION, cell) for cell in cells)
        counts_up = is_duration and ("elapsed" in fold(name) or not re.search("[1-9]", cells[0]))
        if counts_up or ((body.kind[:5, column] == NUMBER).all() and "epoch" not in _kind(body, column)):
            found.append(column)
    return found


def _kind(body: FileSample, column: int) -> str:
    return counted_kind(body.numbers(column)) or ""


def elapsed_times(body: FileSample, header: Header, settings: IngestSettings, free: list[int]) -> list[TimeColumns]:
    """The first column of elapsed times, and its namesakes where each sensor has its own."""
    columns = free if settings.time_columns else elapsed_columns(body, header.names, free)
    if not columns:
        return []
    first, name = columns[0], header.names[columns[0]]
    unit = settings.elapsed_unit or unit_in(name) or unit_in(header.units[first])
    if not unit and (
        settings.start_time or body.share(first, NUMBER) < 0.5 or (name == "X_Value" and counts_seconds(header.rows))
    ):
        unit = "s"
    start = start_of(header, settings, f"{name!r} holds elapsed {'seconds' if unit in ('s', None) else 'times'}")
    if not unit:
        raise InputError(
            f"{name!r} holds the time elapsed since {start}, in no stated unit. If it is seconds, say so with "
            "--elapsed-unit s; or else give us, ms, min, h or d."
        )
    return [TimeColumns(c, ELAPSED, start=start, unit=unit) for c in columns if header.names[c] == name]


def start_of(header: Header, settings: IngestSettings, need: str) -> str:
    """``need`` says why there must be one."""
    start = settings.start_time or _start(header.rows)
    if not start:
        raise InputError(
            f"no column holds dates and times: {need}, and no start is stated above the header. Give it, as in "
            "--start-time '2025-03-24 06:00:00'."
        )
    if not _is_time(start):
        raise InputError(f"--start-time {start!r} is not a time. Write it like '2025-03-24 06:00:00'.")
    return start


def counts_seconds(above: Sequence[Sequence[str]]) -> bool:
    """LabVIEW does, but may also save a spectrum."""
    return all(row[1:2] == ("Time",) for row in above if row[0] == "X_Dimension")


def unit_in(text: str) -> str | None:
    last = re.findall(r"[A-Zµμ]?[a-zµμ]+|[A-Z]+", text)[-1:]
    return next((unit for unit, words in _UNITS.items() for word in last if re.fullmatch(words, word.lower())), None)


def _start(rows: Sequence[Sequence[str]]) -> str | None:
    """The last one stated, in one line or as a date and a time in two."""
    for label in _START_LABELS:
        date = clock = None
        for row in rows:
            if match := re.match(rf"(?i)\W*{label} ?(\(\w+\))?[\s:=]+(.+)", " ".join(row)):
                words, zone = match[2].split()[:8], match[1] or ""
                texts = [" ".join(words[:count]) for count in range(len(words), 0, -1)]
                texts = [f"{text} {zone}" for text in texts if zone] + texts
                if found := next(filter(_is_time, texts), None):
                    date = found
                else:
                    clock = next((text for text in texts if _is_time(f"1970-01-01 {text}")), clock)
        if date and (":" in date or clock):
            return date if ":" in date else f"{date} {clock}"
    return None


def _is_time(text: str) -> bool:
    return bool(text_times(pa.array([text])).readable[0])
