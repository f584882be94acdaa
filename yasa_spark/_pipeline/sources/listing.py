"""What a path or a glob stands for: the files at any depth below it, and the Delta tables among them."""

import os
import posixpath
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from urllib.parse import unquote, urlsplit

from pyspark.errors import AnalysisException, IllegalArgumentException
from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.utils import is_remote

from yasa_spark._core.errors import InputError
from yasa_spark._storage import locations

# A path as its names, from the root of its file system.
_Names = tuple[str, ...]

_NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__"
_DELTA_LOG = "_delta_log"


@dataclass(frozen=True)
class LakeFile:
    """``uri`` is spelled as Spark's metadata spells it, and ``stamp`` is the size and the modification time.

    ``folders`` has what the ``column=value`` folders between the input and the file say, by lower-case column.
    """

    uri: str
    stamp: str
    folders: dict[str, str | None]

    @classmethod
    def on_disk(cls, uri: str) -> "LakeFile | None":
        """The file as it is now, if this process can see it."""
        file = cls(uri, "", {})
        try:
            status = os.stat(file.name) if file.is_local else None
        except (OSError, ValueError):
            return None
        return None if status is None else cls(uri, f"{status.st_size} {status.st_mtime_ns // 1_000_000}", {})

    @property
    def path(self) -> str:
        return unquote(self.uri)

    @property
    def name(self) -> str:
        """What a message calls the file."""
        return locations.without_file_scheme(self.path)

    @property
    def is_local(self) -> bool:
        """Under Spark Connect, this process and the sandboxed workers need not see the server's files."""
        address = urlsplit(self.uri)
        return address.scheme == "file" and not address.netloc and not is_remote()


@dataclass(frozen=True)
class Listing:
    """``files`` and ``empty``, the files of no bytes, are those outside the ``delta_tables``."""

    files: list[LakeFile]
    empty: list[str]
    delta_tables: list[str]


@dataclass(frozen=True)
class Pattern:
    """An input: its file system, the names that are taken literally, and those from the first wildcard on."""

    file_system: str
    fixed: _Names
    wild: _Names

    @classmethod
    def of(cls, path: str) -> "Pattern":
        found = re.match(r"[A-Za-z][\w+.-]+:(?://[^/]*)?", path)
        file_system = found[0] if found else ""
        names = tuple(filter(None, posixpath.normpath("/" + path[len(file_system) :]).split("/")))
        for depth, name in enumerate(names):
            if re.search(r"[*?\[{]", name) and not os.path.exists(_joined(file_system, names[: depth + 1])):
                return cls(file_system, names[:depth], names[depth:])
        return cls(file_system, names, ())

    @property
    def glob(self) -> str:
        return _joined(self.file_system, (*map(locations.unglobbed, self.fixed), *self.wild))

    def covers(self, path: str) -> bool:
        """Whether all that is put under ``path`` would be listed."""
        other = Pattern.of(path)
        names = (*other.fixed, *other.wild)[len(self.fixed) :]
        return (
            locations.is_within(path, _joined(self.file_system, self.fixed))
            and len(names) >= len(self.wild)
            and all(map(fnmatchcase, names, self.wild))
            and not self.hides((*self.fixed, *names))
        )

    def hides(self, names: _Names) -> bool:
        """Spark passes over names such as _temporary, but not where a wildcard has matched them."""
        below = names[len(self.fixed) :]
        asked = (*self.wild, *["*"] * len(below))
        return any(
            (name[0] == "." or (name[0] == "_" and "=" not in name)) and name[0] != wanted[0]
            for name, wanted in zip(below, asked, strict=False)
        )


def list_input(spark: SparkSession, pattern: Pattern) -> Listing | None:
    """None if Spark finds nothing there. Refuses an input that takes only some of a Delta table's files."""
    try:
        found = spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(pattern.glob)
        stamps = dict(map(tuple, found.select("_metadata.file_path", file_stamp()).collect()))
    except (AnalysisException, IllegalArgumentException):
        return None
    places = {uri: names for uri in sorted(stamps) if not pattern.hides(names := _names(uri))}
    files = [LakeFile(uri, stamps[uri], _folders(names[len(pattern.fixed) : -1])) for uri, names in places.items()]
    folders = {names[:depth] for names in places.values() for depth in range(len(names))}
    if all(file.is_local for file in files):
        roots = {folder for folder in folders if os.path.isdir(_joined("", (*folder, _DELTA_LOG)))}
    else:
        roots = _remote_delta_roots(spark, pattern, folders)
    if cut := sorted(root for root in roots if len(root) < len(pattern.fixed) + len(pattern.wild)):
        raise InputError(
            f"the input takes files from inside the Delta table {_joined(pattern.file_system, cut[-1])}, and those"
            " include deleted rows. Name the table's own folder."
        )

    def is_loose(names: _Names) -> bool:
        return not any(names[:depth] in roots for depth in range(len(names)))

    # A scan makes no row of a file without bytes.
    listed, seen = map(_names, found.inputFiles()), set(places.values())
    empty = [names for names in listed if names not in seen and is_loose(names) and not pattern.hides(names)]
    return Listing(
        [file for file in files if is_loose(places[file.uri])],
        sorted(_joined(pattern.file_system, names) for names in empty),
        sorted(_joined(pattern.file_system, root) for root in roots),
    )


def file_stamp(size: str = "_metadata.file_size", modified: str = "_metadata.file_modification_time") -> Column:
    return F.concat_ws(" ", size, F.unix_millis(modified))


def _remote_delta_roots(spark: SparkSession, pattern: Pattern, folders: set[_Names]) -> set[_Names]:
    """One glob for each depth: a lake can have thousands of folders."""
    roots, file_system = set(), pattern.file_system
    for depth in {len(folder) for folder in folders}:
        level = [folder for folder in folders if len(folder) == depth]
        common = (locations.unglobbed(names[0]) if len(set(names)) == 1 else "*" for names in zip(*level, strict=True))
        try:
            commits = spark.read.format("binaryFile").load(_joined(file_system, (*common, _DELTA_LOG, "*.json")))
            roots |= {_names(uri)[:depth] for uri in commits.inputFiles()}
        except AnalysisException:
            continue
        except Exception:  # Hadoop's globs match no name with a colon, so each folder is asked by itself.
            for folder in level:
                # A folder above the input may be closed to this user.
                with suppress(Exception if depth < len(pattern.fixed) else AnalysisException):
                    if locations.table_properties(spark, locations.delta_name(_joined(file_system, folder))):
                        roots.add(folder)
    return roots & folders


def _folders(names: Iterable[str]) -> dict[str, str | None]:
    pairs = (name.split("=", 1) for name in names if "=" in name)
    return {_unescaped(key).lower(): None if text == _NULL_FOLDER else _unescaped(text) for key, text in pairs}


def _unescaped(text: str) -> str:
    """pyarrow and delta-rs escape the bytes of UTF-8. Spark and Hive escape only ASCII, so they read the same."""
    try:
        return unquote(text, errors="strict")
    except UnicodeDecodeError:
        return unquote(text, "latin-1")


def _names(uri: str) -> _Names:
    return tuple(filter(None, unquote(urlsplit(uri).path).split("/")))


def _joined(file_system: str, names: _Names) -> str:
    return f"{file_system}/{'/'.join(names)}"
