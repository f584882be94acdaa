"""Recognise the columns of numbers that measure nothing: row counters, ids, elapsed times and parts of the time."""

import re

import numpy as np

from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.times import DAY, HOUR, SECOND
from yasa_spark._ingest.fields.counted_times import ELAPSED_UNITS
from yasa_spark._ingest.fields.dates import NO_TIME
from yasa_spark._ingest.fields.numbers import read_numbers
from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.model import TimeColumns
from yasa_spark._ingest.layout.names import is_named
from yasa_spark._ingest.layout.row_times import read_times
from yasa_spark._ingest.layout.sample import NUMBER, FileSample

_PART_OF_TIME = re.compile(
    r"year|ano|jahr|month|mes|monat|day|dia|doy|dayofyear|julianday|hour|hora|stunde|minute|second"
)
_ENOUGH_STEPS = 20


def is_counter(body: FileSample, names: tuple[str, ...], column: int, time: TimeColumns) -> bool:
    """The row numbers that pandas, R and loggers write. A counter may skip, run backwards or start again."""
    name, leads = names[column], column == 0 < time.column
    is_so_named = is_named(known.COUNTER, name)
    if not (is_so_named or leads) or body.share(column, NUMBER) < 0.8:
        return False
    numbers = read_numbers(body.numbers(column))
    steps = np.diff(numbers)
    if np.any(numbers % 1):
        return False
    if (not name and leads and any(names)) or name.startswith(("Unnamed: ", "__index_level_")):
        return True
    if not name or not is_so_named:
        has_readings = any(body.share(c, NUMBER) > 0.5 for c in range(len(names)) if c not in (column, *time.columns))
        return has_readings and len(steps) >= (2 if leads else _ENOUGH_STEPS) and bool(np.all(steps == 1))
    if len(set(numbers)) <= len(numbers) / 2:
        return False
    if fold(name) == "n" and column > time.column:  # Also a shaft's speed.
        return len(steps) >= _ENOUGH_STEPS and bool(np.all(steps == 1))
    return bool(max(np.sum(steps > 0), np.sum(steps < 0)) >= 0.8 * len(steps))


def is_numeric_id(body: FileSample, name: str, column: int) -> bool:
    """ValueID, station_id: whole numbers that come back."""
    if not re.search(r"(?:[a-z]I[Dd]|[\W_](?i:id))$", name):
        return False
    cells = body.whole_numbers(column)
    return 0 < len(set(cells)) <= len(cells) / 2


def repeats_time(body: FileSample, name: str, column: int, time: TimeColumns, settings: IngestSettings) -> bool:
    """Whether a column is named like a time, and says only what the time of its row says."""
    is_part, is_elapsed = is_named(_PART_OF_TIME, name), is_named(known.ELAPSED, name) or not name
    if not (is_part or is_elapsed) or body.share(column, NUMBER) < 0.9:
        return False
    if "elapsed" in fold(name):
        return True
    numbers = read_numbers(body.column(column))
    for wall in read_times(body, time, settings).wall:
        known_rows = (wall != NO_TIME) & ~np.isnan(numbers)
        values, micros = numbers[known_rows], wall[known_rows]
        if is_part and values.size and any(np.mean(values == part) > 0.9 for part in _parts(micros)):
            return True
        if is_elapsed and _keeps_pace(values, micros, 2 if name else _ENOUGH_STEPS):
            return True
    return False


def _parts(micros: np.ndarray) -> list[np.ndarray]:
    year, month, day = (micros.astype("datetime64[us]").astype(f"datetime64[{unit}]") for unit in "YMD")
    counts = [(later - earlier).astype(np.int64) + 1 for later, earlier in ((month, year), (day, month), (day, year))]
    clock = [micros % DAY // HOUR, micros % HOUR // (60 * SECOND), micros // SECOND % 60]
    return [year.astype(np.int64) + 1970, *counts, *clock]


def _keeps_pace(values: np.ndarray, micros: np.ndarray, fewest_steps: int) -> bool:
    """Whether the values grow as the time does, in some unit. Steps are taken where the written time moves on."""
    moves = np.flatnonzero(np.r_[True, np.diff(micros) != 0])[: len(micros)]
    if len(moves) <= fewest_steps:
        return False
    rate = np.median(np.diff(values[moves]) / np.diff(micros[moves]))
    return any(abs(rate * unit - 1) < 0.05 for unit in ELAPSED_UNITS.values())
