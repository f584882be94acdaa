"""Cut a series into stretches that one straight line explains."""

from yasa_spark._segments.api import segment, segmenter
from yasa_spark._segments.result import Segment

__all__ = ["Segment", "segment", "segmenter"]
