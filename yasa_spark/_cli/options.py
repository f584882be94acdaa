"""Arguments that several commands share."""

import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from yasa_spark._core.errors import InputError
from yasa_spark._core.settings import Settings, load_settings

if TYPE_CHECKING:
    from yasa_spark._storage.store import Store

_HEAVY_BYTES = 30 << 20


def add_inputs(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="INPUT", help="a file, folder, glob, URI or table name")


def add_output(parser: ArgumentParser, required: bool = True) -> None:
    group = parser.add_mutually_exclusive_group(required=required)
    group.add_argument("--out", metavar="DIR", help="the folder or URI of the tables, or catalog.schema")
    group.add_argument("--schema", metavar="CATALOG.SCHEMA", help="the schema of the tables, never taken as a folder")


def add_settings(parser: ArgumentParser) -> None:
    parser.add_argument("--window", metavar="DURATION", help="the time scale that is judged (default: 1h)")
    parser.add_argument("--config", metavar="FILE", help="a TOML settings file; flags win over it")


def add_periods(parser: ArgumentParser) -> None:
    parser.add_argument("--periods", metavar="FILE", help="table of platform, machine, start_ts, end_ts, kind")


def add_tag_map(parser: ArgumentParser) -> None:
    about = "a file or Delta table of units, parts, limits and more for each tag; `yasa tags` prints one to start from"
    parser.add_argument("--tag-map", metavar="FILE", help=about)


def add_from_now(parser: ArgumentParser) -> None:
    about = "keep the results, and use changed settings or a changed tag map from the present on"
    parser.add_argument("--from-now", action="store_true", help=about)


def add_overdue_after(parser: ArgumentParser) -> None:
    about = "runs are overdue when none has finished for this long (default: by the gaps between recent runs)"
    parser.add_argument("--overdue-after", metavar="DURATION", help=about)


def settings_from(args: Namespace, **overrides: Any) -> Settings:
    if getattr(args, "window", None) is not None:
        overrides["window"] = args.window
    if getattr(args, "tag_map", None) is not None:
        overrides["ingest"] = overrides.get("ingest", {}) | {"tag_map": args.tag_map}
    settings = load_settings(getattr(args, "config", None), **overrides)
    if hasattr(args, "tag_map") and settings.ingest.tag_map:
        from yasa_spark._ingest.lists.tag_map_file import read_local_tag_map

        read_local_tag_map(settings.ingest)  # A bad cell is refused before Spark starts.
    return settings


@contextmanager
def open_store(args: Namespace) -> Iterator["Store"]:
    """The output that the arguments name, on a running Spark session."""
    from yasa_spark._cli.session import is_local, spark_session

    schema = getattr(args, "schema", None)
    if schema is None and os.path.isfile(args.out):
        raise InputError(f"the output {args.out} is a file. Give a folder for the tables.")
    # A run that has lost its input is recorded as failed in its output, and that takes Spark.
    if is_local() and not (hasattr(args, "take_over") and _may_have_runs(args)):
        _check_local_paths(getattr(args, "inputs", ()))
    catalog = schema is not None or args.out.startswith("spark_catalog.")
    with spark_session(getattr(args, "verbose", False), _is_heavy(args), catalog) as spark:
        from yasa_spark._storage.store import Store

        yield Store(spark, args.out) if schema is None else Store(spark, schema, is_catalog=True)


def local_folder(args: Namespace) -> Path | None:
    """The output, if it can only mean a folder on this machine. A name with one dot may be a catalog's schema."""
    from yasa_spark._cli.session import is_local

    out = args.out
    if not is_local() or out is None or not out.strip() or re.search(r":/|\$\{|`|^\w+\.\w+$", out):
        return None
    folder = Path(os.path.abspath(os.path.expanduser(out)))
    return None if folder.is_file() else folder


def _may_have_runs(args: Namespace) -> bool:
    return (folder := local_folder(args)) is None or (folder / "runs").is_dir()


def _is_heavy(args: Namespace) -> bool:
    """Whether the command may read much: a stream, a server, or inputs that are not known to be small local files."""
    size = 0
    for name in getattr(args, "inputs", ()):
        path = Path(name)
        if not os.path.exists(path):
            return True
        for file in path.rglob("*") if path.is_dir() else [path]:
            size += file.stat().st_size if file.is_file() else 0
            if size > _HEAVY_BYTES:
                return True
    return hasattr(args, "every") or hasattr(args, "port")


def _check_local_paths(inputs: Sequence[str]) -> None:
    """Report a mistyped path without waiting for Spark. URIs, patterns and possible table names are left to it."""
    for name in inputs:
        is_plain_path = "/" in name or name.lower().endswith((".csv", ".parquet"))
        if is_plain_path and not re.search(r":/|[*?\[{]", name) and not os.path.exists(os.path.expanduser(name)):
            raise InputError(f"input {name} does not exist. Check the path.")
