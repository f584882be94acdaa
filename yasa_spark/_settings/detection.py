"""Settings for detection."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RunningSettings:
    """Settings for detection."""


@dataclass(frozen=True)
class DetectorSettings:
    """Settings for detection."""


@dataclass(frozen=True)
class AlarmSettings:
    """Settings for detection."""
