"""Recognise the tags that are not plain measurements: switches, counters, totalisers and angles."""

from dataclasses import dataclass

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.arrays import shifted
from yasa_spark._detector.prediction import Readings, SignalType


@dataclass
class SignalTypes:
    """An entry a sensor. ``falls`` leaves out the resets, which lose more than half the value. ``age`` is in steps."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rises: np.ndarray
    falls: np.ndarray
    resets: np.ndarray
    age: np.ndarray
    has_wrapped: np.ndarray
    has_fraction: np.ndarray

    @classmethod
    def start(cls, sensors: int) -> "SignalTypes":
        return cls(*np.full((3, sensors), np.nan), *np.zeros((4, sensors), np.int64), *np.zeros((2, sensors), bool))

    def advance(self, readings: Readings) -> np.ndarray:
        """Take in the readings of each sensor and step. True from where a sensor is known to be an angle."""
        value = readings.value
        low, high, before = value - readings.below, value + readings.above, shifted(value, self.value)
        jumps, is_angle = np.fmax(np.abs(value - before), high - low) > constants.WRAP, np.zeros(value.shape, bool)
        if len(rows := np.flatnonzero(self.has_wrapped | jumps.any(axis=1))):
            is_angle[rows] = self._wraps(rows, jumps[rows], low[rows], high[rows])
        self.low, self.high = np.fmin(self.low, np.fmin.reduce(low, 1)), np.fmax(self.high, np.fmax.reduce(high, 1))

        self.rises = self.rises + (value > before).sum(axis=1)
        resets = ((value < before / 2) & (value >= 0)).sum(axis=1)
        self.falls, self.resets = self.falls + (value < before).sum(axis=1) - resets, self.resets + resets
        is_fraction = (value > np.floor(value)) & (readings.above == 0) & readings.is_fresh
        self.has_fraction = self.has_fraction | is_fraction.any(axis=1)
        self.age, self.value = self.age + (~np.isnan(value)).sum(axis=1), value[:, -1]
        return is_angle

    def _wraps(self, rows: np.ndarray, jumps: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        low, high = (
            extreme.accumulate(np.column_stack([old[rows], new]), axis=1)
            for extreme, old, new in ((np.fmin, self.low, low), (np.fmax, self.high, high))
        )
        # A steady 350 that drops to zero has tripped. An angle has turned before it wraps.
        jumps &= (high - low)[:, :-1] > constants.ANGLE_SPREAD
        wrapped = np.logical_or.accumulate(jumps, axis=1) | self.has_wrapped[rows, None]
        self.has_wrapped[rows] = wrapped[:, -1]
        return wrapped & (((low >= 0) & (high <= 360)) | ((low >= -180) & (high <= 180)))[:, 1:]

    def counters(self, day: float) -> np.ndarray:
        """True for the sensors that have only counted up, for at least a ``day`` of steps."""
        counts_up = (self.rises >= constants.COUNTER_RISES) & (self.rises >= constants.RISES_A_FALL * self.falls)
        return counts_up & (self.rises >= constants.RISES_A_RESET * self.resets) & (self.age >= day)

    def types(self, is_context: np.ndarray, day: float) -> np.ndarray:
        """Each sensor's SignalType, angles aside, by what it has shown so far."""
        is_switch = ~self.has_fraction & (self.high - self.low < constants.SWITCH_STATES)
        is_switch &= self.rises + self.falls + self.resets < constants.SWITCH_CHANGES * self.age
        return np.select(
            [self.counters(day), is_context, is_switch], [SignalType.COUNTER, SignalType.CONTEXT, SignalType.SWITCH]
        )
