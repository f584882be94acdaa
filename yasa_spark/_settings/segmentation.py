"""Settings for segmentation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SegmentationSettings:
    """Settings for segmentation."""
