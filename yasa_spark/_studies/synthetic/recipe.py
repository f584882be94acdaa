"""What to generate."""

from dataclasses import dataclass

from yasa_spark._core.settings.checks import require
from yasa_spark._core.times import DAY, HOUR, parse_duration, parse_time

FAULT_KINDS = ("level_shift", "drift", "spike", "more_noise", "less_noise", "oscillation", "several_sensors")


@dataclass(frozen=True)
class Recipe:
    """One machine's history. Strengths and sizes are multiples of a sensor's own noise (its standard deviation).

    Within the first ``settling_days`` the machine stops once and runs in every regime twice. The ``faults``, each one
    of FAULT_KINDS, are spread over the time after that, in the order given. At a ``fault_size`` of s:

    - ``level_shift`` moves one sensor by s, and ``oscillation`` swings it by s either way;
    - ``drift`` grows from nothing to 2s and lasts four times ``fault_hours``;
    - ``spike`` moves the readings of five minutes (at least one) by 3s;
    - ``more_noise`` multiplies the noise by 1 + s/2, and ``less_noise`` divides it by 1 + s;
    - ``several_sensors`` moves a third of the analogue sensors (at least four, if there are that many) by s/3 each;
    - ``siblings``, which is not in FAULT_KINDS, moves the three windings of a continuous machine by 3s together;
    - ``wear``, which is not in FAULT_KINDS either, raises the bearing's temperature and vibration ever faster, to 6s
      after 24 times ``fault_hours``. Then the machine is repaired.

    Heat and vibration move up, which is their harmful side. Other sensors move either way.

    A ``continuous`` machine has no regimes: its load and weather move all the time, and its sensors follow them
    non-linearly and late. Each of its ``overhauls`` moves one sensor by s for good.

    ``autocorrelation`` is that of the noise five minutes apart, whatever the cadence; sensors range from half of it
    to all of it. ``stops_per_month`` of 0 gives a machine that never stops. With ``ends_in_fault`` the last
    fault lasts to the last reading.
    """

    sensors: int = 8
    days: float = 42
    cadence: str = "5min"
    start: str = "2025-01-06"
    regimes: int = 3
    settling_days: float = 14
    stops_per_month: float = 2.0
    daily_cycle: float = 1.0
    tide: float = 0.0
    autocorrelation: float = 0.8
    faulty_sensors: bool = True
    faults: tuple[str, ...] = ()
    fault_size: float = 6.0
    fault_hours: float = 12.0
    ends_in_fault: bool = False
    continuous: bool = False
    overhauls: int = 0

    def __post_init__(self) -> None:
        require(self.sensors >= 1, "sensors", self.sensors, "at least 1")
        require(self.regimes >= 1, "regimes", self.regimes, "at least 1")
        require(self.interval > 0, "cadence", self.cadence, "longer than nothing")
        require(self.length >= 1, "days", self.days, "at least one cadence long")
        require(self.settling_days > 0, "settling_days", self.settling_days, "above 0")
        require(0 <= self.autocorrelation < 1, "autocorrelation", self.autocorrelation, "from 0 to below 1")
        is_known = set(self.faults) <= {*FAULT_KINDS, "siblings", "wear"}
        require(is_known, "faults", self.faults, f"among {', '.join(FAULT_KINDS)}")
        require("wear" not in self.faults or self.sensors >= 4, "sensors", self.sensors, "at least 4 to plant wear")
        has_siblings = self.continuous and self.sensors >= 12
        require(has_siblings or "siblings" not in self.faults, "sensors", self.sensors, "12 or more, and continuous")
        require(not self.faults or self.sensors > 1, "sensors", self.sensors, "at least 2 to plant a fault")

    @property
    def first(self) -> int:
        """The time of the first reading, in microseconds."""
        return parse_time(self.start, "start")

    @property
    def interval(self) -> int:
        """The time between readings, in microseconds."""
        return parse_duration(self.cadence, "cadence")

    @property
    def length(self) -> int:
        """The number of readings of each sensor."""
        return round(self.days * DAY) // self.interval

    @property
    def settled(self) -> int:
        """The position of the first reading after the settling days."""
        return self.readings_in(24 * self.settling_days)

    def readings_in(self, hours: float) -> int:
        """How many readings span so many hours; at least one."""
        return max(1, round(hours * HOUR / self.interval))

    def time_of(self, position: int) -> int:
        return self.first + int(position) * self.interval
