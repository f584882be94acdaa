"""The signs of a stop and of a first start, read from the sensors against their running levels."""

import numpy as np

from yasa_spark._detector import constants
from yasa_spark._detector.stops.levels import RunningLevels


class Signs:
    """Arrays are sensors by steps, and the methods give an entry a step.

    ``values`` is NaN where a sensor is silent, and ``last`` has its latest reading however old. Sensors that are
    ``written_off`` are known to be dead, and show nothing.
    """

    def __init__(self, usual: RunningLevels, values: np.ndarray, last: np.ndarray, written_off: np.ndarray) -> None:
        level, self._noise, lowest = usual.level[:, None], usual.noise[:, None], usual.lowest[:, None]
        self._values, self._size, self._is_proven = values, np.abs(level), usual.is_proven[:, None]
        self._heard = ~np.isnan(values)
        self._known = ~np.isnan(level) & ~written_off
        # A sensor that wanders through zero, such as a reactive power, has no level to fall from.
        self._steady = self._known & (self._size > constants.OFF_BASELINE * self._noise)
        self._telling = self._known & (self._size > constants.CLEAR_OF_ZERO * self._noise) & (self._noise > 0)
        # On a scale that is centred on zero, a positive level falls below zero. A negative one that rises has started.
        along, last = (np.where(level > 0, each, np.abs(each)) for each in (values, last))
        self.low = (2 * self._size > self._noise) & (last < constants.AT_REST * lowest)
        self.resting = self.low & self._known
        self._silent = self._telling & ~self._heard
        self._halved = self._telling & (along < constants.HALVED * lowest)
        self._moved = self._steady & ((along < constants.FALLEN * lowest) | (along > self._size / constants.FALLEN))
        self._strays = self._moved | (self._steady & (np.abs(values - level) > constants.OFF_BASELINE * self._noise))

    def is_down(self) -> np.ndarray:
        """Half of the sensors are at rest. One or two pressures that collapse are a fault, so it takes three."""
        heard = self._heard & self._known
        return _count(self.resting & heard) >= np.maximum(constants.STOP_SENSORS, _count(heard) / 2)

    def is_idle(self) -> np.ndarray:
        """Several sensors are at rest, as a wind turbine's speeds and currents are while the rest cools slowly."""
        several = np.maximum(constants.STOP_SENSORS + 1, constants.IDLE_SHARE * _count(self._known))
        return (_count(self.resting) >= several) & (self.resting & self._steady).any(axis=0)

    def has_tripped(self) -> np.ndarray:
        """One sensor is at rest or several are silent, another is halved, and many are thrown off their level."""
        resting, moved = self.resting & self._telling, self._moved & self._telling
        has_lost = resting.any(axis=0) | (_count(self._silent) > 1)
        has_fallen = _count(self._halved) >= np.maximum(constants.IDLE_SHARE / 2 * _count(self._telling), 1)
        has_fallen &= _count(self._halved | self._silent) > 1
        many = np.maximum(constants.STOP_SENSORS + 1, constants.TRIP_SHARE * _count(self._steady))
        return has_lost & has_fallen & (_count(moved | resting) >= many)

    def others_run_on(self) -> np.ndarray:
        """The sensors that are not at rest read just as they do in running. A real stop cools or unloads some."""
        others = self._steady & self._heard & ~self.resting
        are_usual = _count(self._strays & others) <= constants.IDLE_SHARE * _count(others)
        return are_usual & (_count(others) >= constants.STOP_SENSORS) & ~self.is_down()

    def has_woken(self) -> np.ndarray:
        """Sensors that had only ever read zero have come alive, and half of the machine has moved with them.

        Vibration that grows a hundredfold never read zero, and alarm bits that go to one are no measurements.
        """
        was_zero = self._known & ~self._is_proven & ~self._steady
        size = np.abs(self._values)
        woken = was_zero & (size > constants.WOKEN * (self._size + self._noise)) & (size != 1)
        return (_count(woken) >= constants.STOP_SENSORS) & (2 * _count(woken | self._moved) >= _count(self._known))

    def is_unheard(self) -> np.ndarray:
        return ~self._heard.any(axis=0)

    def is_unfamiliar(self) -> np.ndarray:
        """Most readings come from sensors without a running level, as they do after the tags were renamed."""
        return 2 * _count(self._heard & self._known) < _count(self._heard)

    def is_coasting(self, earlier: np.ndarray, gauge: list[int]) -> np.ndarray:
        """Many sensors, or the running condition's, have fallen from their ``earlier`` readings."""
        falling = self._telling & (np.abs(earlier) - np.abs(self._values) > constants.OFF_BASELINE * self._noise)
        many = np.maximum(constants.STOP_SENSORS, constants.COASTING_SHARE * _count(self._telling))
        return (_count(falling) >= many) | falling[gauge].any(axis=0)


def _count(marks: np.ndarray) -> np.ndarray:
    return marks.sum(axis=0)
