"""Read times that are written as numbers: Unix time, spreadsheet days and the time since a start."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._core.times import DAY, HOUR, SECOND
from yasa_spark._ingest.fields.dates import NO_TIME
from yasa_spark._ingest.fields.numbers import read_numbers
from yasa_spark._ingest.fields.times import Times, text_times
from yasa_spark._ingest.formats.cells import as_text

SERIAL = "Excel serial days"
TEXT = "text"
ELAPSED = "elapsed"
# WinCC's Time_ms counts millionths of those days.
WINCC = "WinCC serial"

ELAPSED_UNITS = {"us": 1, "ms": 1000, "s": SECOND, "min": 60 * SECOND, "h": HOUR, "d": DAY}
DURATION = r"(?P<h>\d{1,5}):(?P<min>[0-5]\d):(?P<s>[0-5]\d(?:[.,]\d+)?)"

EXCEL_1970 = 25_569
_EPOCHS = {"epoch seconds": 1e6, "epoch milliseconds": 1e3, "epoch microseconds": 1.0, "epoch nanoseconds": 1e-3}
# 1980 to 2065: narrow enough that no two units can be confused.
_USUAL = (3.15e14, 3e15)


def counted_kind(texts: pa.Array) -> str | None:
    """How most of a column of numbers would stand for times, if at all. Digits such as 20250324 are TEXT."""
    numbers = read_numbers(texts)
    if np.mean((numbers >= 1.97e7) & (numbers < 2.1e13)) > 0.9:
        wall = text_times(texts).wall[0]
        if np.mean((wall > _USUAL[0]) & (wall < _USUAL[1])) > 0.9:
            return TEXT
    for kind in (*_EPOCHS, SERIAL):
        micros = _micros(numbers, kind)
        if np.mean((micros > _USUAL[0]) & (micros < _USUAL[1])) > 0.5:
            return kind
    return None


def counted_times(column: pa.Array, kind: str) -> Times:
    """Epoch times are instants. Serial days are clock times, rounded to the second where their digits allow."""
    numbers, kind = (read_numbers(column) / 1e6, SERIAL) if kind == WINCC else (read_numbers(column), kind)
    micros = _micros(numbers, kind)
    # A number in another unit must not pass for a time in 1970.
    known = (micros > 100 * DAY) & (micros < 9e15)
    micros = np.where(known, micros, 0)
    if kind == SERIAL:
        decimals = pc.utf8_length(pc.replace_substring_regex(as_text(column), r"^\d*[.,]?", "")).to_numpy()
        seconds = np.round(micros / SECOND) * SECOND
        near = np.abs(seconds - micros) <= 0.51 * DAY * 0.1**decimals
        micros = np.where(near, seconds, np.round(micros, -3))
    return Times.of(np.where(known, np.round(micros).astype(np.int64), NO_TIME), NO_TIME if kind == SERIAL else 0)


def elapsed_micros(column: pa.Array, unit: str) -> np.ndarray:
    """The lengths of numbers in ``unit`` and of durations like 26:00:05. NaN for other cells."""
    micros = read_numbers(column) * ELAPSED_UNITS[unit]
    if np.isnan(micros).any():
        found = pc.extract_regex(as_text(column), f"^{DURATION}$")
        parts = [read_numbers(as_text(found.field(name))) * ELAPSED_UNITS[name] for name in ("h", "min", "s")]
        micros = np.where(np.isnan(micros), np.sum(parts, axis=0), micros)
    return micros


def _micros(numbers: np.ndarray, kind: str) -> np.ndarray:
    numbers = np.clip(numbers, -1e30, 1e30)
    return (numbers - EXCEL_1970) * DAY if kind == SERIAL else numbers * _EPOCHS[kind]
