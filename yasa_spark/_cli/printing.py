"""What the commands print. Results go to standard output, progress and errors to standard error."""

import logging
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timezone
from typing import TYPE_CHECKING, Any

from yasa_spark._core.times import format_time

if TYPE_CHECKING:
    import pandas as pd


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def showing_log(as_result: bool = False) -> Iterator[None]:
    """Show the package's log: after the seconds since now, or bare on standard output.

    How far a job is goes to standard error: on a terminal as one line that is written over, and else now and then.
    """
    log, progress = logging.getLogger("yasa_spark"), logging.getLogger("yasa_spark.progress")
    is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    handler, levels, propagates = _Lines(as_result, is_terminal), (log.level, progress.level), log.propagate
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    progress.setLevel(logging.DEBUG if is_terminal else logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.wipe()
        log.setLevel(levels[0])
        progress.setLevel(levels[1])
        log.propagate = propagates


class _Lines(logging.Handler):
    def __init__(self, as_result: bool, is_terminal: bool) -> None:
        super().__init__()
        self.as_result, self.is_terminal, self.started, self.is_drawn = as_result, is_terminal, time.monotonic(), False

    def emit(self, record: logging.LogRecord) -> None:
        text = "Warning: " * (record.levelno >= logging.WARNING) + self.format(record)
        timed, is_progress = f"[{time.monotonic() - self.started:4.0f} s] {text}", record.name == "yasa_spark.progress"
        self.wipe()
        if is_progress and self.is_terminal:
            if not getattr(record, "is_last", False):
                print(timed[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)
                self.is_drawn = True
        elif self.as_result and not is_progress:
            print(text, flush=True)
        else:
            say(timed)

    def wipe(self) -> None:
        if self.is_drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self.is_drawn = False


def run_summary(run: Mapping[str, Any]) -> str:
    """A few sentences on a row of the runs table."""
    if run["scored_to_ts"] is None:
        summary = f"Run {run['run_number']} found no readings."
    else:
        written = ", ".join(f"{run[f'n_{name}']:,} {name}" for name in ("segments", "models", "flags", "alarms"))
        did = "found nothing new" if run["outcome"] == "unchanged" else f"wrote {written}"
        summary = f"Run {run['run_number']} {did}. Scored to {format_time(run['scored_to_ts'])} UTC."
    return " ".join(filter(None, (summary, run.get("coverage"), run.get("message"))))


def print_table(frame: "pd.DataFrame") -> None:
    """Print aligned columns: numbers to the right, times in UTC to the second, nulls blank."""
    import pandas as pd

    columns = []
    for place, name in enumerate(frame.columns):
        values = frame.iloc[:, place]
        cells = [None if blank else value for value, blank in zip(values, values.isna(), strict=True)]
        columns.append((name, cells, pd.api.types.is_numeric_dtype(values)))
    _print_columns(columns)


def print_records(records: Sequence[Mapping[str, Any]]) -> None:
    """`print_table` for plain rows with the same keys, without the wait for pandas."""
    columns = {name: [record[name] for record in records] for name in records[0]}
    _print_columns((name, cells, any(isinstance(c, int | float) for c in cells)) for name, cells in columns.items())


def _print_columns(columns: Iterable[tuple[object, Sequence[object], bool]]) -> None:
    """Each column is its name, its values, and whether they are numbers."""
    aligned = []
    for name, values, is_numeric in columns:
        cells = [_cell(name), *("" if value is None else _cell(value) for value in values)]
        width = max(map(len, cells))
        align = str.rjust if is_numeric else str.ljust
        aligned.append([align(cell, width) for cell in (cells[0], "-" * width, *cells[1:])])
    for row in zip(*aligned, strict=True):
        print("  ".join(row).rstrip())


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return (value.astimezone(timezone.utc) if value.tzinfo else value).strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    # A tag name must not be able to move the cursor or recolour the terminal.
    return "".join(character if character.isprintable() else " " for character in str(value))
