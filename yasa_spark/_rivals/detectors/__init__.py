"""The papers' detectors: the operator's confidence intervals, the plain one-class SVM, and their literal recipe."""

from yasa_spark._rivals.detectors.monitor import RivalMonitor as rival_monitor

__all__ = ["rival_monitor"]
