"""What the commands print. Results go to standard output, progress and errors to standard error."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(frame: "pd.DataFrame") -> None:
    """Print aligned columns: numbers to the right, times in UTC to the second, nulls blank."""
    import pandas as pd

    columns = []
    for place, name in enumerate(frame.columns):
        values = frame.iloc[:, place]
        cells = [_cell(name), *("" if blank else _cell(v) for v, blank in zip(values, values.isna(), strict=True))]
        width = max(map(len, cells))
        align = str.rjust if pd.api.types.is_numeric_dtype(values) else str.ljust
        columns.append([align(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())


def _cell(value: object) -> str:
    import pandas as pd

    if isinstance(value, pd.Timestamp):
        return (value.tz_convert("UTC") if value.tzinfo else value).strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    # A tag name must not be able to move the cursor or recolour the terminal.
    return "".join(character if character.isprintable() else " " for character in str(value))
