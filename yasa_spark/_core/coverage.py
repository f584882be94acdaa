"""How much of a machine's recent time was judged, and why the rest was not, in an engineer's words."""

from collections.abc import Mapping, Sequence
from typing import Any

RECENT_DAYS = 7
# A machine that was judged for less of its recent time is never called quiet, and a run names it.
ENOUGH = 0.5
YOUNG = "only gross faults alarm, while it is still learning the rest"

_CAUSES = {
    "off": "stopped",
    "learning": "learning",
    "no_data": "no data",
    "sensor_fault": "sensor faults",
    "context": "only tags that are not judged",
    "error": "analysis failed",
}
_MOST_NAMED = 3


def percent(share: float) -> str:
    """Rounding must not turn some into none, or most into all."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def the_rest(unwatched: Mapping[str, float], reason: str | None) -> str:
    """The shares of the statuses, largest first, and the flags' ``reason`` for the largest."""
    ordered = sorted(unwatched.items(), key=lambda pair: (-pair[1], pair[0]))
    shares = ", ".join(f"{_CAUSES.get(status, status)} {percent(share)}" for status, share in ordered)
    return f"{shares} ({reason.rstrip('.')})" if reason else shares


def fleet_summary(machines: Sequence[Mapping[str, Any]]) -> str | None:
    """From rows of the view machine_coverage."""
    if not machines:
        return None
    mean = sum(row["watched_share"] for row in machines) / len(machines)
    summary = f"Judged {percent(mean)} of the machines' last {RECENT_DAYS} days."
    least = sorted((row for row in machines if row["watched_share"] < ENOUGH), key=lambda row: row["watched_share"])
    for row in least[:_MOST_NAMED]:
        rest = the_rest(row["unwatched"], row["reason"])
        summary += f" {row['platform']}/{row['machine']}: judged {percent(row['watched_share'])}, {rest}."
    if len(least) > _MOST_NAMED:
        summary += f" {len(least) - _MOST_NAMED} more were judged less than {percent(ENOUGH)}; see `yasa status`."
    return summary
