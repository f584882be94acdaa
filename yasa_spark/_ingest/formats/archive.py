"""Read the exports inside a zip archive."""

import zipfile
from collections.abc import Iterator

from yasa_spark._core.errors import InputError
from yasa_spark._ingest.formats import limits
from yasa_spark._ingest.formats.content import Content, opened
from yasa_spark._ingest.formats.file_names import is_export


def archive_members(content: Content) -> Iterator[tuple[str, bytes | None]]:
    """The name of each file, with its bytes if it is named like an export. Nothing is written to disk."""
    with opened(content) as stream, zipfile.ZipFile(stream) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
        exports = [member for member in members if is_export(member.filename) or len(members) == 1]
        sizes = [member.file_size for member in exports]
        if max(sizes, default=0) > limits.WHOLE_FILE_BYTES or sum(sizes) > limits.ARCHIVE_UNPACKED_BYTES:
            most, each = limits.ARCHIVE_UNPACKED_BYTES // limits.MB, limits.WHOLE_FILE_BYTES // limits.MB
            raise InputError(f"it is an archive that unpacks to over {most:,} MB, or {each} MB a file. Unpack it.")
        if len(members) > limits.FILES or len({member.filename for member in exports}) < len(exports):
            raise InputError(f"it is an archive with over {limits.FILES:,} files, or two of one name. Unpack it.")
        wanted = set(exports)
        for member in members:
            try:
                yield member.filename, archive.read(member) if member in wanted else None
            except (RuntimeError, NotImplementedError):
                raise InputError("it is an archive with a password or a rare compression. Unpack it.") from None
            except ValueError as error:
                raise zipfile.BadZipFile(str(error)) from None
