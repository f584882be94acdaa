"""Anomaly alarms for fleets of turbomachines.

The names in ``__all__`` are the public interface. Modules that start with an underscore are private.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that `yasa --help` does not wait for NumPy or Spark.
_HOMES = {
    "YasaError": "_errors",
    "Settings": "_settings",
    "load_settings": "_settings",
    "segment": "_segments",
    "Segment": "_segments",
    "decompose": "_scales",
    "Decomposition": "_scales",
    "run": "_api",
    "detect": "_api",
    "Results": "_api",
    "register_views": "_views",
    "plot_segments": "_plots",
    "plot_decomposition": "_plots",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
