"""Settings for the scale decomposition."""

from dataclasses import dataclass
from typing import Literal

from yasa_spark._settings.checks import require


@dataclass(frozen=True)
class ScaleSettings:
    """How `yasa scales` decomposes a sensor."""

    max_cut_points: int = 2
    levels: int = 256
    search: Literal["exhaustive", "greedy"] = "exhaustive"
    max_points: int = 65_536

    def __post_init__(self) -> None:
        for name, least, most in (("max_cut_points", 0, 4), ("levels", 16, 4096), ("max_points", 256, 1_000_000)):
            value = getattr(self, name)
            require(value in range(least, most + 1), f"scales.{name}", value, f"a whole number from {least} to {most}")
        require(self.search in ("exhaustive", "greedy"), "scales.search", self.search, "'exhaustive' or 'greedy'")
