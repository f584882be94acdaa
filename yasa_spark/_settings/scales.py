"""Settings for the scale decomposition."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScaleSettings:
    """Settings for the scale decomposition."""
