"""Write a report's files, replacing an earlier report and nothing else."""

import os
import uuid
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

from plotly.offline import get_plotlyjs

from yasa_spark._core.errors import InputError
from yasa_spark._present.report.links import INDEX, PAGE_NAME

_SIGNATURE = b'<meta name="generator" content="yasa-spark">'
ASSETS = ("yasa-plotly.js", "yasa-report.css", "yasa-report.js")


def check_folder(folder: Path) -> None:
    """Refuse a folder whose index.html is not a report's."""
    index = folder / INDEX
    try:
        foreign = index.exists() and _SIGNATURE not in index.read_bytes()
    except OSError as error:
        raise _unwritable(folder, error) from None
    if foreign:
        raise InputError(f"{index} is not a yasa report and would be overwritten. Choose another folder with --to.")


def write_folder(folder: Path, pages: Iterable[tuple[str, str]]) -> Path:
    """Write the pages with their style and scripts, and return the path of the fleet page."""
    written = set()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in ASSETS:
            _write(folder / name, read_asset(name))
        for name, html in pages:
            _write(folder / name, html)
            written.add(name)
        for path in folder.iterdir():
            if PAGE_NAME.fullmatch(path.name) and path.name not in written:
                path.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None
    return folder / INDEX


def read_asset(name: str) -> str:
    if name == "yasa-plotly.js":
        return str(get_plotlyjs())
    return (files("yasa_spark._present.report") / "assets" / name).read_text("utf-8")


def _write(path: Path, text: str) -> None:
    """Someone who is reading the report sees the old file or the new one, never half of one."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(text, "utf-8", errors="replace")
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"The report cannot be written to {folder}: {error.strerror}. Choose another folder with --to.")
