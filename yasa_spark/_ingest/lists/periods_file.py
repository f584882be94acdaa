"""Read a periods file: a table of platform, machine, start_ts, end_ts and kind."""

import os
import re
from collections.abc import Collection
from typing import cast, get_args

import numpy as np
import pyarrow as pa

from yasa_spark._core.errors import InputError
from yasa_spark._core.periods import MachineKey, Period, PeriodKind, Periods
from yasa_spark._core.settings.ingest import IngestSettings
from yasa_spark._core.text import read_bytes
from yasa_spark._ingest.fields.counted_times import TEXT, counted_kind, counted_times
from yasa_spark._ingest.fields.dates import NO_TIME, ORDERS, UNKNOWN_ZONE
from yasa_spark._ingest.fields.times import Times, date_forms, text_times
from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.lists.typed_tables import TypedTable, naming_file, read_typed_table

_COLUMNS = ("platform", "machine", "start_ts", "end_ts", "kind")
_ENDS = ("start_ts", "end_ts")
_KINDS = get_args(PeriodKind)


def read_periods(path: str | os.PathLike[str], settings: IngestSettings | None = None) -> Periods:
    """Each machine's periods in time order. Times are UTC unless they carry an offset.

    Of the ``settings``, the encoding and the date order count where the file leaves them open.
    """
    data, settings = read_bytes(path, "periods file"), settings or IngestSettings()
    with naming_file(f"periods file {path}"):
        table = _table(data, settings.encoding)
        found: dict[MachineKey, set[Period]] = {}
        for (line, row), (start, end) in zip(table.rows, instants(table, settings), strict=True):
            kind = row.get("kind", "")
            if not row.get("platform") or not row.get("machine"):
                raise InputError(f"line {line}: platform or machine is empty. Fill in both.")
            if kind.lower() not in _KINDS:
                raise InputError(f"line {line}: kind is {kind!r}. Write one of {', '.join(_KINDS)}.")
            if end <= start:
                raise InputError(
                    f"line {line}: end_ts {row['end_ts']} is not after start_ts {row['start_ts']}. Correct one of them."
                )
            period = Period(start, end, cast(PeriodKind, kind.lower()))
            found.setdefault((row["platform"], row["machine"]), set()).add(period)
    return {machine: tuple(sorted(periods)) for machine, periods in found.items()}


def _table(data: bytes, encoding: str | None) -> TypedTable:
    missing = list(_COLUMNS)

    def is_header(columns: Collection[str]) -> bool:
        nonlocal missing
        missing = min(missing, [name for name in _COLUMNS if name not in columns], key=len)
        return not missing

    table = read_typed_table(data, encoding, _column_of, is_header, is_strict=False)
    if table is None:
        raise InputError(f"it has no column {', '.join(missing)}. Its header must name {', '.join(_COLUMNS)}.")
    return table


def _column_of(cell: str) -> str | None:
    name = re.sub("^(start|end)(?:ts|time|date|)(?:utc)?$", r"\1_ts", fold(cell))
    return name if name in _COLUMNS else None


def instants(table: TypedTable, settings: IngestSettings) -> list[list[int]]:
    """The start and the end of each row."""
    places = [(line, name, row.get(name, "")) for line, row in table.rows for name in _ENDS]
    if not places:
        return []
    texts = pa.array([text for *_, text in places], pa.string())
    times = _times(texts, settings)
    if table.is_sheet and _may_be_swapped(times.wall):
        raise InputError(
            "its dates up to the 12th are date cells and the later ones text, as when a spreadsheet has swapped day "
            "and month. Check them, and write all of them like 2025-03-24 06:00."
        )
    wall = times.wall[_order(times.wall, texts, settings)]
    for place in np.flatnonzero((wall == NO_TIME) | (times.offset == UNKNOWN_ZONE)).tolist():
        line, name, text = places[place]
        cause = (
            "is in another date order than the rest"
            if wall[place] == NO_TIME < times.wall[:2, place].max()
            else "is not a time"
        )
        raise InputError(f"line {line}, {name}: {text!r} {cause}. Write it as 2025-03-24 or 2025-03-24T06:00:00Z.")
    return (wall - np.where(times.offset == NO_TIME, 0, times.offset)).reshape(-1, 2).tolist()


def _times(texts: pa.Array, settings: IngestSettings) -> Times:
    kind = counted_kind(texts)
    return text_times(texts, settings.timezone) if kind in (None, TEXT) else counted_times(texts, str(kind))


def _may_be_swapped(wall: np.ndarray) -> bool:
    forms = date_forms(wall)
    return bool(forms["early cells"] and forms["late texts"] and not forms["late cells"])


def _order(wall: np.ndarray, texts: pa.Array, settings: IngestSettings) -> int:
    """The order that reads the most dates, and in which the most periods end after they start."""
    merits = [(int(np.sum(each != NO_TIME)), int(np.sum(each[1::2] > each[::2]))) for each in wall]
    chosen = ORDERS.index(settings.date_order or "dmy")
    best = max((chosen, 0, 1), key=merits.__getitem__)
    for other in () if settings.date_order and best == chosen else range(len(ORDERS)):
        differs = np.flatnonzero(wall[other] != wall[best])
        # With the year first, 14/01/25 would be in 2014: an order that spreads the dates wider is no rival.
        is_wider = other == 2 and np.ptp(wall[other]) >= np.ptp(wall[best])
        if differs.size and merits[other] >= merits[best] and not is_wider:
            raise InputError(
                f"its dates, such as {texts[int(differs[0])].as_py()!r}, can be read as {ORDERS[best]} or "
                f"{ORDERS[other]}. Write them like 2025-03-24, or say which in the setting ingest.date_order."
            )
    return best
