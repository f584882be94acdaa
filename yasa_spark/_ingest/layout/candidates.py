"""Choose the columns to watch through the whole file, in case they tell series apart."""

import re

from yasa_spark._ingest.fields.words import fold
from yasa_spark._ingest.layout import names as known
from yasa_spark._ingest.layout.model import Block, KeyKind
from yasa_spark._ingest.layout.sample import FAILURE, WORD, FileSample

# These change with time, also between two rows of the same second.
_REMARK = re.compile("comment|remark|note|marker|batch|shift|user|operator|mode$|state|status|event|alarm")
_ID_WORD = re.compile(
    "id|no|nr|num|number|code|serial|sn|address|unit|station|table|turbine|machine|engine|asset|device|node|probe|sensor"
)
_MOST_OF_A_KIND = 8


def key_candidates(
    body: FileSample, names: tuple[str, ...], block: Block, columns: list[int]
) -> tuple[tuple[int, KeyKind], ...]:
    """Those of a table's ``columns`` that have no role, or are read as sensors but hold words or repeat."""
    values = {value.column for value in block.values}
    settled = block.columns - values - {block.unit}
    found: dict[KeyKind, list[int]] = {"name": [], "id": [], "remark": [], "number": []}
    for column in (column for column in columns if column not in settled):
        cells = body.filled(column)
        if body.share(column, WORD) > 0 and body.share(column, WORD, FAILURE) > 0.5:
            found["remark" if _REMARK.search(fold(names[column])) else "name"].append(column)
        elif column in values and len(values) == 1:
            continue
        elif body.whole_numbers(column) and _is_like_id(names, column, block):
            found["id"].append(column)
        elif (names[column] or cells) and (column not in values or len(set(cells)) <= len(cells) / 2):
            found["number"].append(column)
    return tuple((column, kind) for kind, listed in found.items() for column in listed[:_MOST_OF_A_KIND])


def _is_like_id(names: tuple[str, ...], column: int, block: Block) -> bool:
    if not any(names):
        return column <= min((value.column for value in block.values), default=0)
    last = re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d+", names[column])[-1:]
    is_so_named = any(_ID_WORD.fullmatch(word.lower()) or known.CHANNEL.fullmatch(word.lower()) for word in last)
    return is_so_named or any(column < block.time.column < value.column for value in block.values)
