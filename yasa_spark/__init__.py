"""Anomaly alarms for fleets of turbomachines.

The names in ``__all__`` are the public interface. Modules that start with an underscore are private.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Resolved on first use, so that `yasa --help` does not wait for NumPy or Spark.
_HOMES = {
    "YasaError": "_core.errors",
    "Settings": "_core.settings",
    "load_settings": "_core.settings",
    "segment": "_series.segmentation",
    "Segment": "_series.segmentation",
    "decompose": "_series.scales",
    "Decomposition": "_series.scales",
    "run": "_api",
    "detect": "_api",
    "Results": "_api",
    "register_views": "_present.views",
    "plot_segments": "_present.plots",
    "plot_decomposition": "_present.plots",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
