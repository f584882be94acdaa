"""The parts of a machine's replay that can fail on their own, and how a failure is stored."""

import re
from dataclasses import dataclass

# Without these a sensor, or a whole machine, is not watched.
SENSOR, MACHINE, ALARMS = JUDGING = "sensor", "machine", "alarms"
# These only describe. Flags and alarms go on without them.
TRENDS, REGIMES, SEGMENTS, REASONS, HELD_BACK = "trends", "regimes", "segments", "reasons", "held_back"

_STORED = re.compile(r"(?:\[(\w+)\] )?(.*)", re.DOTALL)


@dataclass(frozen=True)
class Failure:
    """``part`` has not worked from ``since`` on. ``error`` is one line, and then the traceback."""

    part: str
    since: int
    error: str

    @property
    def reason(self) -> str:
        return self.error.partition("\n")[0]

    def as_bytes(self) -> bytes:
        return f"[{self.part}] {self.error}".encode(errors="replace")

    @classmethod
    def from_bytes(cls, data: bytes, since: int) -> "Failure":
        """Formats 1 and 2 name no part, since only a sensor could fail."""
        found = _STORED.fullmatch(bytes(data).decode(errors="replace"))
        assert found
        return cls(found[1] or SENSOR, since, found[2])
