"""The sentences of flags and alarms. An alarm quotes a flag of its leading sensor, so the two agree."""

import math

from yasa_spark._core.times import as_datetime
from yasa_spark._detector.evidence import Kind
from yasa_spark._detector.prediction import SignalType

WIDENED = "The machine is outside the conditions seen so far, so the expected range is wider."
NOT_JUDGED = {
    SignalType.CONTEXT: "Marked as context: it explains other sensors and is not judged.",
    SignalType.COUNTER: "A counter or totaliser, which is not judged.",
    SignalType.ANGLE: "An angle that wraps round, which is not judged.",
}
_INSTRUMENT = {
    Kind.FROZEN: "Sensor fault: frozen at {:.6g}.",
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


def instrument_fault(kind: int, observed: float) -> str:
    return _INSTRUMENT[Kind(kind)].format(observed)


def finding(sensor: str, kind: int, observed: float, expected: float, onset: int, unit: str | None) -> str:
    """A sentence with direction, size and onset, less its full stop. ``onset`` is in microseconds."""
    if kind not in _FINDINGS:
        return f"{sensor} has unusual readings"
    gap = abs(observed - expected)
    decimals = 1 - math.floor(math.log10(gap)) if gap > 0 else 3
    sizes = {"gap": gap, "observed": observed, "expected": expected}
    words = {name: _number(size, decimals) + (f" {unit}" if unit else "") for name, size in sizes.items()}
    side = "above" if observed > expected else "below"
    return f"{sensor} " + _FINDINGS[Kind(kind)].format(side=side, onset=_moment(onset), **words)


def _number(value: float, decimals: int) -> str:
    """To the place of the gap's second digit."""
    return f"{value:.3g}" if decimals > 9 else f"{round(value, max(decimals, 0)) + 0.0:.{max(decimals, 0)}f}"


def _moment(micros: int) -> str:
    time = as_datetime(micros)
    clock = f"{time:%H:%M:%S}".removesuffix(":00")
    return f"{time.day} {_MONTHS[time.month - 1]} {clock} UTC"
