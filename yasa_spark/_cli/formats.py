"""Print a query's rows as a table, CSV or JSON."""

import csv
import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from yasa_spark._cli.printing import print_table

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_TIME = re.compile(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d(?:\.\d+)?)Z")


def print_rows_as_table(names: Sequence[str], rows: Rows) -> None:
    import pandas as pd

    columns = list(zip(*([_readable(value) for value in row] for row in rows), strict=True)) or [()] * len(names)
    frame = pd.DataFrame({place: pd.array(list(column)) for place, column in enumerate(columns)})
    print_table(frame.set_axis(list(names), axis="columns"))


def print_rows_as_csv(names: Sequence[str], rows: Rows) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Text is always quoted."""
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(map(inert, names))
    writer.writerows(map(inert, row) for row in rows)


def print_rows_as_json(names: Sequence[str], rows: Rows) -> None:
    """An array of objects, one a line. A column name that repeats gets a number, so that no value is lost."""
    keys: list[str] = []
    for name in names:
        numbered = (f"{name}_{number}" for number in range(2, 2 * len(names) + 2))
        keys.append(next(key for key in numbered if key not in (*names, *keys)) if name in keys else name)
    opening = "["
    for row in rows:
        print(opening, json.dumps(dict(zip(keys, row, strict=True))), sep="\n", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")


def _readable(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, str) and (time := _TIME.fullmatch(value)):
        return f"{time[1]} {time[2]}"
    return value


def inert(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
