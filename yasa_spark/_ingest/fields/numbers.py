"""Read a column of numbers, whichever marks it uses for decimals and thousands."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.formats.cells import as_text, distinct, to_mask

# The only numbers that can be read in two ways are those like 1.234 and 1,234. With this mark both are decimals.
EITHER = ".,"


def _grammar(point: str, group: str) -> str:
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+|(?:{group}\d\d)+{group}\d{{3}})(?:{point}\d*)?"
    return rf"^[+-]?(?:{plain}|{grouped})(?: ?%)?$"


_WITH_POINT = _grammar(r"\.", ",")
_WITH_COMMA = _grammar(",", r"\.")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def read_numbers(column: pa.Array, mark: str = EITHER) -> np.ndarray:
    """The finite numbers of a column, and NaN for its other cells."""
    if pa.types.is_timestamp(column.type):
        return np.full(len(column), np.nan)
    if pa.types.is_float32(column.type):
        # By way of its shortest spelling, so that 0.1 stays 0.1 and agrees with the same reading in a CSV file.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_string(column.type):
        column = _parse(column, mark)
    numbers = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def mark_counts(column: pa.Array) -> tuple[int, ...]:
    """How many cells must have a decimal point, must have a decimal comma, are like 1.234, like 1,234, and like 987."""
    if not pa.types.is_string(column.type):
        return 0, 0, 0, 0, 0
    column, point, comma = _readings(column)
    dotted, commaed = (point & comma & to_mask(pc.match_substring(column, mark)) for mark in ".,")
    hundreds = to_mask(pc.match_substring_regex(column, r"^-?[1-9]\d\d$"))
    return tuple(int(cells.sum()) for cells in (point & ~comma, comma & ~point, dotted, commaed, hundreds))


def _parse(column: pa.Array, mark: str) -> pa.Array:
    if mark != ",":
        try:
            column[:10].cast(pa.float64())
            return column.cast(pa.float64())
        except pa.ArrowInvalid:
            pass
    column, point, comma = _readings(column)
    comma &= ~point | (to_mask(pc.match_substring(column, ",")) if mark == EITHER else mark == ",")
    spelled = pc.replace_substring(column, ",", "")
    if comma.any():
        spelled = pc.if_else(comma, pc.replace_substring(pc.replace_substring(column, ".", ""), ",", "."), spelled)
    for padding in " '%":
        spelled = pc.replace_substring(spelled, padding, "")
    return pc.if_else(point | comma, spelled, None).cast(pa.float64())


def _readings(column: pa.Array) -> tuple[pa.Array, np.ndarray, np.ndarray]:
    """The column in plain characters, and which cells are numbers with a decimal point, and with a decimal comma."""
    if not to_mask(pc.string_is_ascii(column)).all():
        texts, codes = distinct(as_text(column))
        # Full-width digits and no-break spaces become plain ones, but a power such as 10³ must not become 103.
        plain = [text if set(text) & set("¹²³") else unicodedata.normalize("NFKC", text) for text in texts]
        column = pa.array([text.translate(_SIGNS) for text in plain], pa.string()).take(codes)
    point, comma = (to_mask(pc.match_substring_regex(column, grammar)) for grammar in (_WITH_POINT, _WITH_COMMA))
    return column, point, comma
