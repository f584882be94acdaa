"""The sentences of flags and alarms. An alarm quotes a flag of its leading sensor, so the two agree."""

import math
from functools import partial

import numpy as np

from yasa_spark._core import parts
from yasa_spark._core.times import as_datetime
from yasa_spark._detector.evidence import Kind
from yasa_spark._detector.guard import describe
from yasa_spark._detector.prediction import SignalType

WIDENED = "The machine is outside the conditions seen so far, so the expected range is wider."
NEVER_LEARNS = (
    "It will never be judged: only normal periods are learnt, and it had no readings while running in any."
    " Add a normal period in which it has."
)
NOT_JUDGED = {
    SignalType.CONTEXT: "Marked as context: it explains other sensors and is not judged.",
    SignalType.COUNTER: "Taken for a counter or totaliser, since it has only counted up or the tag map says so.",
    SignalType.ANGLE: "Taken for an angle, since it has lately wrapped round 360 degrees or the tag map says so.",
}
_INSTRUMENT = {
    Kind.FROZEN: "Sensor fault: frozen at {:.6g}{}, a reading repeated for far longer than is usual for it.",
    Kind.ABSURD: "Sensor fault: readings far too large for this instrument.",
    Kind.DROPOUT: "Sensor fault: dropped out, with no good reading.",
}
_FINDINGS = {
    Kind.LEVEL_SHIFT: "is {gap} {side} the {expected} expected, since {onset}",
    Kind.DRIFT: "has drifted {gap} {side} the {expected} expected, since {onset}",
    Kind.NEW_STATE: "is in a state never seen before, {gap} {side} the {expected} expected, since {onset}",
    Kind.SPIKE: "spiked {gap} {side} the {expected} expected, at {onset}",
    Kind.MORE_NOISE: "is noisier than usual, varying by {observed} where {expected} is expected, since {onset}",
    Kind.LESS_NOISE: "is steadier than usual, varying by {observed} where {expected} is expected, since {onset}",
    Kind.OSCILLATION: "oscillates, varying by {observed} where {expected} is expected, since {onset}",
}
_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


def instrument_fault(kind: int, observed: float, unit: str | None) -> str:
    return _INSTRUMENT[Kind(kind)].format(observed, f" {unit}" if unit else "")


def finding(sensor: str, kind: int, observed: float, expected: float, onset: int, unit: str | None) -> str:
    """A sentence with direction, size and onset, less its full stop. ``onset`` is in microseconds."""
    plain = f"{sensor} has unusual readings"
    if kind not in _FINDINGS:
        return plain
    in_detail = partial(_in_detail, sensor, kind, observed, expected, onset, unit)
    return describe(parts.REASONS, in_detail, plain, keeps_state=False)


def damage(sensor: str, entry: np.void, unit: str | None, onset: int | None) -> str:
    """A sentence on a DAMAGE entry, with its ``onset`` in microseconds if that is given, and else with its rate."""
    in_detail = partial(_damage_in_detail, sensor, entry, unit, onset)
    return describe(parts.REASONS, in_detail, f"{sensor} is worse than when the machine was well.", keeps_state=False)


def crossing(sensor: str, reading: float, limit: float, unit: str | None, onset: int) -> str:
    side, suffix = "above" if reading > limit else "below", f" {unit}" if unit else ""
    decimals = max(_decimals(reading - limit), min(_decimals(reading) + 1, 1))
    words = f"{_number(reading, decimals)}{suffix} at {_moment(onset)}, {side} its limit of {limit:.12g}{suffix}"
    return f"{sensor} read {words}."


def in_part(reason: str, part: str | None) -> str:
    return f"{reason} Part: {part}." if part else reason


def _damage_in_detail(sensor: str, entry: np.void, unit: str | None, onset: int | None) -> str:
    excess, rate, suffix = float(entry["excess"]), float(entry["rate"]), f" {unit}" if unit else ""
    gap, expected = (_number(size, _decimals(excess)) + suffix for size in (abs(excess), entry["observed"] - excess))
    text = f"{sensor} is {gap} {'above' if excess > 0 else 'below'} the {expected} of the healthy machine"
    if onset is not None:
        return f"{text}, since {_moment(onset)}."
    if not rate:
        return f"{text}."
    return f"{text}, and {'rising' if rate > 0 else 'falling'} by {_number(abs(rate), _decimals(rate))}{suffix} a day."


def _decimals(gap: float) -> int:
    """The place of its second digit."""
    return 1 - math.floor(math.log10(abs(gap))) if gap else 3


def _in_detail(sensor: str, kind: int, observed: float, expected: float, onset: int, unit: str | None) -> str:
    gap = abs(observed - expected)
    decimals = _decimals(gap) if gap > 0 else 3
    sizes = {"gap": gap, "observed": observed, "expected": expected}
    words = {name: _number(size, decimals) + (f" {unit}" if unit else "") for name, size in sizes.items()}
    side = "above" if observed > expected else "below"
    return f"{sensor} " + _FINDINGS[Kind(kind)].format(side=side, onset=_moment(onset), **words)


def _number(value: float, decimals: int) -> str:
    return f"{value:.3g}" if decimals > 9 else f"{round(value, max(decimals, 0)) + 0.0:.{max(decimals, 0)}f}"


def _moment(micros: int) -> str:
    time = as_datetime(micros)
    clock = f"{time:%H:%M:%S}".removesuffix(":00")
    return f"{time.day} {_MONTHS[time.month - 1]} {clock} UTC"
