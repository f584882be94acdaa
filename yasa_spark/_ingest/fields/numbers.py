"""Read a column of numbers, whichever marks it uses for decimals and thousands."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from yasa_spark._ingest.fields.quality import is_usable_word
from yasa_spark._ingest.fields.words import is_unit_of_measure
from yasa_spark._ingest.formats.cells import as_text, distinct, is_filled, to_mask

# The only numbers that can be read in two ways are those like 1.234 and 1,234. With this mark both are decimals.
EITHER = ".,"


def _grammar(point: str, group: str) -> str:
    plain = rf"(?:\d+(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+|(?:{group}\d\d)+{group}\d{{3}})(?:{point}\d*)?"
    return rf"^[+-]?(?:{plain}|{grouped})$"


_WITH_POINT = _grammar(r"\.", ",")
_WITH_COMMA = _grammar(",", r"\.")
# Loggers pad between the sign and the digits, SAP puts the sign last, and weather stations add the unit.
_DRESSED = (
    r"^(?P<sign>[+-]?) *(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?)(?P<last>[+-]?) *(?P<unit>[^\d\s.,:+-].*)?$"
)
_WITH_STATUS = re.compile(r"(.*?) *(?:[(\[{] *([^(\[{]{2,}?) *[)\]}](?: @ \w+)?|\b((?i:good|ok)))")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def read_numbers(column: pa.Array, mark: str = EITHER) -> np.ndarray:
    """The finite numbers of a column, and NaN for its other cells."""
    return read_quantities(column, mark)[0]


def read_quantities(column: pa.Array, mark: str = EITHER) -> tuple[np.ndarray, pa.Array | None]:
    """The numbers, and the unit that each cell has after its number if any cell has one."""
    units = None
    if pa.types.is_timestamp(column.type):
        return np.full(len(column), np.nan), units
    if pa.types.is_float32(column.type):
        # By way of its shortest spelling, so that 0.1 stays 0.1 and agrees with the same reading in a CSV file.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_string(column.type):
        column, units = _parse(column, mark)
    numbers = column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan), units


def mark_counts(column: pa.Array) -> tuple[int, ...]:
    """How many cells must have a decimal point, must have a decimal comma, are like 1.234, like 1,234, and like 987."""
    if not pa.types.is_string(column.type):
        return 0, 0, 0, 0, 0
    if (counts := _plain_mark_counts(column)) is not None:
        return counts
    column, point, comma, _ = _readings(column)
    dotted, commaed = (point & comma & to_mask(pc.match_substring(column, mark)) for mark in ".,")
    hundreds = to_mask(pc.match_substring_regex(column, r"^-?[1-9]\d\d$"))
    return tuple(int(cells.sum()) for cells in (point & ~comma, comma & ~point, dotted, commaed, hundreds))


def _plain_mark_counts(column: pa.Array) -> tuple[int, ...] | None:
    """`mark_counts` without regular expressions, if every filled cell is like -12.5 or 12."""
    column = column.filter(is_filled(column)) if column.null_count or not is_filled(column).all() else column
    if not len(column):
        return None
    _, offsets, data = column.buffers()
    borders = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
    text = np.frombuffer(data, np.uint8)[borders[0] : borders[-1]]
    if text.min() < ord("-") or text.max() > ord("9") or (text == ord("/")).any():
        return None
    starts, stops = borders[:-1] - borders[0], borders[1:] - borders[0]
    is_negative = text[starts] == ord("-")
    starts = starts + is_negative
    points = np.flatnonzero(text == ord("."))
    cells = np.arange(len(column)) if len(points) == len(column) else np.searchsorted(stops, points, "right")
    before, after = points - starts[cells], stops[cells] - points - 1
    has_stray_sign = np.count_nonzero(text == ord("-")) > np.count_nonzero(is_negative)
    if has_stray_sign or (stops == starts).any() or (np.diff(cells) == 0).any():
        return None
    if ((before < 0) | (after < 0) | (before + after == 0)).any():
        return None
    leads = text[starts] > ord("0")
    dotted = int(np.count_nonzero(leads[cells] & (before <= 3) & (after == 3)))
    is_hundreds = leads & (stops - starts == 3)
    is_hundreds[cells] = False
    return len(points) - dotted, 0, dotted, 0, int(np.count_nonzero(is_hundreds))


def _parse(column: pa.Array, mark: str) -> tuple[pa.Array, pa.Array | None]:
    if mark != ",":
        filled = is_filled(column)
        cells = column if filled.all() else pc.if_else(filled, column, None)
        try:
            cells[:10].cast(pa.float64())
            return cells.cast(pa.float64()), None
        except pa.ArrowInvalid:
            pass
    column, point, comma, units = _readings(column)
    comma &= ~point | (to_mask(pc.match_substring(column, ",")) if mark == EITHER else mark == ",")
    spelled = pc.replace_substring(column, ",", "")
    if comma.any():
        spelled = pc.if_else(comma, pc.replace_substring(pc.replace_substring(column, ".", ""), ",", "."), spelled)
    for padding in " '":
        spelled = pc.replace_substring(spelled, padding, "")
    return pc.if_else(point | comma, spelled, None).cast(pa.float64()), units


def _readings(column: pa.Array) -> tuple[pa.Array, np.ndarray, np.ndarray, pa.Array | None]:
    """The column in plain characters, which cells are numbers with a decimal point and with a comma, and the units."""
    if not to_mask(pc.string_is_ascii(column)).all():
        texts, codes = distinct(as_text(column))
        # Full-width digits and no-break spaces become plain ones, but a power such as 10³ must not become 103.
        plain = [text if set(text) & set("¹²³") else unicodedata.normalize("NFKC", text) for text in texts]
        column = pa.array([text.translate(_SIGNS) for text in plain], pa.string()).take(codes)
    point, comma = _fits(column)
    others = ~(point | comma) & is_filled(column)
    if not others.any():
        return column, point, comma, None
    bare, units = _undressed(column.filter(others))
    point[others], comma[others] = _fits(bare)
    units = pc.if_else((point | comma)[others], units, "")
    placed = pc.replace_with_mask(pa.repeat("", len(column)), others, units) if is_filled(units).any() else None
    return pc.replace_with_mask(column, others, bare), point, comma, placed


def _fits(column: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    point, comma = (to_mask(pc.match_substring_regex(column, grammar)) for grammar in (_WITH_POINT, _WITH_COMMA))
    return point, comma


def _undressed(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Each text as a sign and digits, or empty if it is no number; and its unit."""
    found = pc.extract_regex(texts, _DRESSED)
    sign, digits, last, unit = (found.field(name).fill_null("") for name in ("sign", "digits", "last", "unit"))
    endings, codes = distinct(unit)
    units = list(map(less_its_status, endings))
    unit = pa.array(units, pa.string()).take(codes)
    known = np.array([not text or is_unit_of_measure(text) for text in units], bool)[codes]
    # 12-A is a name, not minus twelve amperes.
    known &= to_mask(found.is_valid()) & ~(is_filled(last) & to_mask(pc.match_substring_regex(texts, r"[+-]\pL")))
    return pc.if_else(known, pc.binary_join_element_wise(sign, last, digits, ""), ""), pc.replace_substring_regex(
        unit, r"^[(\[](.*)[)\]]$", r"\1"
    )


def less_its_status(ending: str) -> str:
    """Building controls write "55.2 °F {ok}". After a status that is not usable, the cell stays a bad reading."""
    found = _WITH_STATUS.fullmatch(ending[:100])
    is_usable = found and not is_unit_of_measure(ending) and is_usable_word(found[2] or found[3])
    return found[1] if found and is_usable else ending
