"""The names of the files that count as exports in a folder or an archive."""

import re

_TEXT = ("csv", "tsv", "tab", "txt", "dat", "lvm", "jsonl", "ndjson")
_WORKBOOK = ("xlsx", "xlsm", "xlsb", "xls", "ods")
_PARQUET = ("parquet", "parq", "pq")

# A file with one of these endings is never a lake that could be read in place.
EXPORT_ENDINGS = tuple(f".{ending}" for ending in (*_TEXT, *_WORKBOOK, "gz", "zip"))

_PACKED = r"(?:\.(?:gz|bz2|xz))?"
EXPORT_NAME = re.compile(rf"(?i)\.(?:(?:{'|'.join((*_TEXT, *_WORKBOOK, *_PARQUET))}){_PACKED}|gz|zip)$")
WORKBOOK_NAME = re.compile(rf"(?i)\.(?:{'|'.join(_WORKBOOK)})$")
PARQUET_NAME = re.compile(rf"(?i)\.(?:{'|'.join(_PARQUET)})$")
# Spark cannot cut these into lines that make sense alone.
UNSPLITTABLE_NAME = re.compile(rf"\.(?:GZ|BZ2|(?i:xz|zip|(?:jsonl?|ndjson){_PACKED}))$")


def is_export(path: str) -> bool:
    """Excel's lock files and what macOS adds to an archive are named like exports, and are none."""
    return bool(EXPORT_NAME.search(path)) and not re.search(r"(?:^|/)(?:~\$|\._)[^/]*$", path)


def may_be_notes(path: str) -> bool:
    """Whether a file among exports may hold no readings without failing the ingest."""
    return path.lower().endswith((".txt", ".zip"))
