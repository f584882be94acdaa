"""Durations and instants as whole microseconds, the unit of time everywhere inside the package."""

import re
import time
from datetime import datetime, timedelta, timezone
from fractions import Fraction

from yasa_spark._core.errors import InputError

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_UNITS = {"d": DAY, "h": HOUR, "min": 60 * SECOND, "s": SECOND, "ms": 1000}
_SPELLINGS = {"day": "d", "hour": "h", "hr": "h", "minute": "min", "m": "min", "second": "s", "sec": "s"}
_PART = r"(\d+(?:\.\d+)?)\s*([a-z]+)\s*"
_ISO = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)(?:[T ](\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|([+-]\d\d):?(\d\d)?)?)?"
)


def parse_duration(text: str, name: str = "duration") -> int:
    """Read ``90s``, ``5min``, ``1h30min`` or ``7d``. ``name`` is what an error calls the value."""
    spelled = str(text).strip().lower()
    parts = re.findall(_PART, spelled) if re.fullmatch(f"(?:{_PART})+", spelled) else []
    units = [unit if unit in _UNITS else unit.removesuffix("s") for _, unit in parts]
    units = [_SPELLINGS.get(unit, unit) for unit in units]
    if not parts or any(unit not in _UNITS for unit in units):
        raise InputError(f"{name}: {text!r} is not a duration. Write a number and a unit, such as 90s, 5min, 1h or 7d.")
    return round(sum(Fraction(number) * _UNITS[unit] for (number, _), unit in zip(parts, units, strict=True)))


def format_duration(micros: int) -> str:
    """Spell a duration in the largest unit that divides it."""
    for unit, size in _UNITS.items():
        if micros and micros % size == 0:
            return f"{micros // size}{unit}"
    return f"{micros / SECOND:g}s"


def parse_time(value: str | datetime, name: str = "time") -> int:
    """Read an ISO 8601 date or time. One without an offset is UTC."""
    try:
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(_plain_iso(value))
    except ValueError:
        raise InputError(f"{name}: {value!r} is not a time. Write it as 2025-03-24 or 2025-03-24T06:00:00Z.") from None
    return (moment.replace(tzinfo=moment.tzinfo or timezone.utc) - _EPOCH) // timedelta(microseconds=1)


def _plain_iso(text: str) -> str:
    """The one spelling that Python 3.10 reads too."""
    text = text.strip().replace("/", "-")
    if not (found := _ISO.fullmatch(text)):
        return text
    year, month, day, hour, minute, second, fraction, zone, zone_minute = found.groups("00")
    offset = f"{zone}:{zone_minute}" if found[8] else ""
    return f"{year}-{month}-{day}T{hour}:{minute}:{second}.{fraction[:6]:0<6}{offset}"


def wall_clock() -> int:
    return time.time_ns() // 1000


def as_datetime(micros: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(micros))


def format_time(micros: int) -> str:
    """Spell an instant in UTC, to the second."""
    return as_datetime(micros).strftime("%Y-%m-%d %H:%M:%S")


def iso_time(micros: int) -> str:
    """The same for programs and addresses."""
    return as_datetime(micros).strftime("%Y-%m-%dT%H:%M:%SZ")
