"""Read the small text files that people edit by hand: settings, periods and the like."""

import codecs
import os
import unicodedata
from pathlib import Path

from yasa_spark._core.errors import InputError


def read_bytes(path: str | os.PathLike[str], what: str) -> bytes:
    """The content of a file on the driver. ``what`` is what an error calls the file."""
    try:
        return Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"{what} {path} cannot be read: {error.strerror}. Check the path.") from None


def read_text(path: str | os.PathLike[str], what: str) -> str:
    return decode(read_bytes(path, what))


def tidy(name: str) -> str:
    """A name as written. Only what cannot be seen changes: no-break spaces, and accents stored apart."""
    if name.isascii():
        return name
    name = name.replace("\u00a0", " ")
    return unicodedata.normalize("NFC", name) if any(map(unicodedata.combining, name)) else name


def decode(data: bytes) -> str:
    """Decode by byte-order mark, else as UTF-8, else as Windows-1252."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
