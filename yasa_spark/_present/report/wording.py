"""States and slow changes in an engineer's words."""

from yasa_spark._core import coverage
from yasa_spark._core.times import format_time
from yasa_spark._present.report.content import MachineSummary, SlowChange

_STATUSES = {
    "learning": "Still learning",
    "no_data": "No data",
    "off": "Stopped",
    "context": "Not a tag to judge",
    "sensor_fault": "Sensor fault",
    "error": "Analysis failed",
    "silent": "No new data",
}


def status(word: str) -> str:
    return _STATUSES.get(word, word.replace("_", " ").capitalize())


def state(word: str | None, regime: int | None) -> str:
    if word != "running":
        return status(word or "unknown")
    return "Running, no known regime" if regime is None else f"Running in regime {regime}"


def date(micros: int) -> str:
    return format_time(micros)[:10]


def movement(change: SlowChange) -> str:
    size, level = amount(abs(change.change), change.unit), amount(change.level, change.unit, 4)
    if change.rate_per_day is None:
        return f"Stepped {'up' if change.change > 0 else 'down'} by {size} and settled at {level}."
    rate, is_up = amount(7 * abs(change.rate_per_day), change.unit), change.rate_per_day > 0
    if change.is_ongoing:
        return f"{'Rising' if is_up else 'Falling'} by {rate} a week: {size} so far, to {level}."
    return f"{'Rose' if is_up else 'Fell'} by {size} until {date(change.end)}, at last by {rate} a week."


def outlook(change: SlowChange) -> str:
    """When a trend would reach its limit."""
    if change.limit_value is None or change.limit_earliest is None:
        return ""
    limit = amount(change.limit_value, change.unit, 6)
    if change.limit_latest is None:
        return f"{limit} on {date(change.limit_earliest)} at the earliest"
    if change.limit_latest <= change.end:
        return f"{limit}, which it has passed"
    return f"{limit} between {date(change.limit_earliest)} and {date(change.limit_latest)}"


def amount(value: float, unit: str | None, digits: int = 2) -> str:
    return f"{float(f'{value:.{digits}g}'):g} {unit or ''}".rstrip()


def verdict(machine: MachineSummary) -> tuple[str, str]:
    """The tone and the words of a machine's badge. Only one that is judged in full, and mostly was, is quiet."""
    if machine.is_damaged:
        return "damage", "Damage"
    if machine.open_alarms:
        return "alarm", "Alarm open"
    if machine.is_silent:
        return "blind", "No new data"
    is_stopped = machine.state == "off" and machine.idle_count == machine.unwatched_count
    if machine.unwatched_count == machine.sensors and not is_stopped:
        return "blind", "Still learning" if machine.state == "learning" else "Not watched"
    if machine.recent_alarm_count:
        return "recent", "Recent alarm"
    if is_stopped:
        return "idle", "Stopped"
    if machine.unwatched_count > machine.idle_count or machine.watched_share < coverage.ENOUGH:
        return "blind", "Partly watched"
    if machine.is_young:
        return "blind", "Still learning"
    return "quiet", "Quiet"
