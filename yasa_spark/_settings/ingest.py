"""Settings for reading exports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IngestSettings:
    """Settings for reading exports."""
