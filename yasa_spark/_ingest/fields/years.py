"""Read times whose dates have no year, and give them one."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.fields.dates import NO_TIME
from yasa_spark._ingest.fields.times import Times, text_times
from yasa_spark._ingest.formats.cells import to_mask

# It stands in for the missing year, so that every day can be read.
LEAP_YEAR = 2000
_WITH_A_YEAR = (
    (r"^(\d\d?)([-/.])(\d\d?)\.?( +\d\d?:.*)?$", rf"\1\2\3\2{LEAP_YEAR}\4"),
    (r"^((?:\pL+,? +)?(?:\pL+\.?[ -]+\d\d?|\d\d?\.?[ -]+\pL+\.?)),?( +\d\d?:[\d:.,]+\D*)?$", rf"\1 {LEAP_YEAR}\2"),
)


@dataclass(frozen=True)
class Year:
    """That of a file's first row, which lies in these ``months`` under each date order.

    The next turn of the year lies in the ``direction`` in which its rows run.
    """

    number: int
    months: tuple[int, ...] = (0, 0, 0)
    direction: int = 1

    @classmethod
    def of(cls, number: int, times: Times) -> "Year":
        """From the first rows, all taken to be in one year."""
        known = [wall[wall != NO_TIME] for wall in times.wall]
        steps = np.sign(np.diff(max(known, key=len)))
        return cls(number, tuple(int(_months(wall[:1]).sum() % 12) for wall in known), -1 if steps.sum() < 0 else 1)


def lacks_year(time_format: str | None) -> bool:
    return time_format is not None and not re.search("%[YyGcx]", time_format)


def dated_times(column: pa.Array, zone: str | None, time_format: str | None, year: Year | None) -> Times:
    """As `text_times`, with the ``year`` for the cells that have none."""
    if year is None or (time_format and not lacks_year(time_format)):
        return text_times(column, zone, time_format)
    dated = pc.binary_join_element_wise(str(LEAP_YEAR), column, " ") if time_format else column
    for pattern, replacement in () if time_format else _WITH_A_YEAR:
        dated = pc.replace_substring_regex(dated, pattern, replacement)
    times = text_times(dated, zone, time_format and f"%Y {time_format}")
    is_moved = to_mask(pc.not_equal(dated, column)) & (times.wall != NO_TIME)
    months = _months(wall := np.where(is_moved, times.wall, 0))
    has_turned = (months % 12 - np.array(year.months)[:, None]) * year.direction < 0
    wanted = 12 * (year.number - 1970 + has_turned * year.direction) + months % 12
    moved = wall + _start_of(wanted) - _start_of(months)
    return Times(np.where(is_moved, np.where(_months(moved) == wanted, moved, NO_TIME), times.wall), times.offset)


def _months(wall: np.ndarray) -> np.ndarray:
    return wall.astype("datetime64[us]").astype("datetime64[M]").astype(np.int64)


def _start_of(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
