"""From bytes to lines of text, in bounded memory."""

import bz2
import codecs
import gzip
import io
import lzma
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from yasa_spark._core.errors import InputError
from yasa_spark._ingest.formats import limits
from yasa_spark._ingest.formats.content import Content, first_bytes, opened

CHUNK_CHARACTERS = 4 * limits.MB

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_FOREIGN = {
    b"%PDF": "it is a PDF document. Export the data as CSV.",
    b"SQLite format": "it is a database. Export the data as CSV.",
}
# Python's `surrogateescape` keeps each byte that is not UTF-8 as one of these code points.
_STRAY = re.compile("[\udc80-\udcff]")
_FOREIGN_RUN = re.compile("(?:[^\0-\x7f][@-~]?)+")
_STRAY_WORD = re.compile("(?:[^\0-\x7f][@-~]?){4}|^[\udcc0-\udcff]{3}$")
_AS_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


@contextmanager
def unpacked(content: Content) -> Iterator[IO[bytes]]:
    """A stream of the content, whether or not it is compressed."""
    start = first_bytes(content)
    packer = next((packer for mark, packer in _PACKERS.items() if start.startswith(mark)), None)
    with opened(content) as stream:
        yield packer.open(stream) if packer else stream


def detect_encoding(start: bytes, setting: str | None) -> str:
    """The encoding that a file's first bytes declare, else the setting, else UTF-8. Refuses what is not text."""
    for mark, advice in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(advice)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(b"[\x01-\x08\x0e-\x19]", start)) > max(len(start) / 50, 2):
        raise InputError("it is not text, a workbook or Parquet. Export the data as CSV, xlsx or Parquet.")
    return codecs.lookup(setting).name if setting else "utf-8"


def error_policy(encoding: str) -> str:
    return "surrogateescape" if encoding == "utf-8" else "replace"


def mend(text: str) -> tuple[str, bool]:
    """Read the bytes that were not UTF-8 as Windows-1252, and say whether there were any."""
    if text.isascii() or not _STRAY.search(text):
        return text, False
    for run in filter(_STRAY.search, set(_FOREIGN_RUN.findall(text))):
        # By its bytes, as some pairs of another code page happen to be valid UTF-8.
        as_bytes = run.encode("utf-8", "surrogateescape").decode("ascii", "surrogateescape")
        if any(len(set(word)) > 1 and not _is_western(word) for word in _STRAY_WORD.findall(as_bytes)):
            raise InputError(
                "its text is not UTF-8, UTF-16 or Windows-1252. Save it as UTF-8, or name its code page, such as "
                "cp1251 or gbk, with --encoding or the setting ingest.encoding."
            )
    return text.translate(_AS_WINDOWS), True


def _is_western(word: str) -> bool:
    """Western words break up their accented letters with plain ones: hyvää päivää."""
    letters = word.translate(_AS_WINDOWS)
    return not letters.isascii() and any(map(str.isascii, letters)) and letters.isalpha()


def line_chunks(content: Content, encoding: str) -> Iterator[str]:
    """The text in runs of whole lines, each line ending in a line feed. A quoted field is not cut in two."""
    with unpacked(content) as stream:
        reader = io.TextIOWrapper(stream, encoding, error_policy(encoding))
        while text := reader.read(CHUNK_CHARACTERS):
            for _ in range(50):
                rest = reader.readline(limits.LINE_BYTES + 1)
                check_line_length(len(rest))
                text += rest
                if not rest or text.count('"') % 2 == 0:
                    break
            yield text if text.endswith("\n") else text + "\n"


def lines(content: Content, encoding: str) -> Iterator[str]:
    for text in line_chunks(content, encoding):
        yield from (line.strip("\ufeff \t\x1a") for line in mend(text)[0].split("\n")[:-1])


def check_line_length(length: int) -> None:
    if length > limits.LINE_BYTES:
        raise InputError(f"it has a line of over {limits.LINE_BYTES // limits.MB} MB. Check that it is a table.")
