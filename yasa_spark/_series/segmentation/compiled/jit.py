"""How the kernel's functions are compiled, and where the result is kept.

Numba's own cache goes by the one file that a function is in. It misses a change to the functions that this one calls
and to the constants that it reads, and it makes a new folder for each path of a zip. This one goes by all the sources.
"""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numba

_PREFIX = "yasa-kernel-"

_log = logging.getLogger(__name__)


def jit(function: Callable[..., Any]) -> Any:
    """Compiled once for each release, or once a process where no folder can hold the result."""
    options: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if cache_class := _cache_class():
        compiled._cache = cache_class(function)
    return compiled


@cache
def _cache_class() -> Any:
    folder = _cache_folder()
    if folder is None:
        _log.warning("no folder can hold the compiled kernel, so each worker compiles it. Set NUMBA_CACHE_DIR.")
        return None
    from numba.core import caching

    internals: Any = caching

    class Locator(internals._CacheLocator):
        def __init__(self, function: Any, path: str) -> None:
            self._py_file, self._line = path, function.__code__.co_firstlineno

        @classmethod
        def from_function(cls, function: Any, path: str) -> "Locator":
            return cls(function, path)

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return str(folder)

        def get_disambiguator(self) -> str:
            return str(self._line)

    class Implementation(internals.CompileResultCacheImpl):
        _locator_classes = (Locator,)

    class Cache(internals.FunctionCache):
        """A damaged entry or a full disk costs a compilation, and not the kernel."""

        _impl_class = Implementation

        def load_overload(self, *given: Any) -> Any:
            try:
                return super().load_overload(*given)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, *given: Any) -> None:
            with suppress(OSError):
                super().save_overload(*given)

    return Cache


def _cache_folder() -> Path | None:
    """The first that can be written to. Those of other sources beside it are removed."""
    digest = hashlib.sha256(b"".join(_sources(files("yasa_spark._series.segmentation")))).hexdigest()[:16]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), Path(__file__).parent / "__pycache__", Path(users, "yasa-spark")):
        if not parent:
            continue
        with suppress(OSError):
            (folder := Path(parent, _PREFIX + digest)).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            for other in set(folder.parent.glob(f"{_PREFIX}*")) - {folder}:
                shutil.rmtree(other, ignore_errors=True)
            return folder
    return None


def _sources(folder: Any) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _sources(entry)
