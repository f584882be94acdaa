"""How a reader answers an alarm, and what each answer does."""

import re
import shlex

from yasa_spark._core.times import format_time
from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL, SEEN, SHELVED, WITHDRAWN, FeedbackRow, Verdict
from yasa_spark._detector import constants
from yasa_spark._detector.actions import is_late

TOO_OLD = (
    f"over {constants.LATE_DAYS} days behind the results, so no new baseline is learnt. See yasa feedback --backdate."
)
_EFFECTS = {
    FALSE: "From the next run on, it is ended and the like of it raises no alarm.",
    REAL: "From the next run on, its time is not learnt, and evaluations count it as a fault.",
    SEEN: "It stays up for as long as it would have.",
    SHELVED: "It stays up, and sends nothing {until} unless it grows markedly worse.",
    MAINTENANCE: "Once a run reaches that time, open alarms end and the machine learns its new baseline.",
    WITHDRAWN: "It stops acting with the next run.",
}
_FALSE_EFFECTS = {
    "damage": "The next run ends it and accepts what its sensors read now as their healthy baseline, so this much"
    " damage will not be reported again. To keep it watched, mark it as seen or shelve it instead.",
    "limit": "A limit alarm stays up while the reading is beyond the limit, and the next crossing raises another."
    " Change the limit in the tag map, or shelve the alarm.",
}
_PART_EFFECT = (
    "Once a run reaches that time, the part's alarms end and it learns its new baseline. The rest stays watched."
)


def effect(verdict: str, category: str | None = None, end: int | None = None) -> str:
    """``category`` is the alarm's, and ``end`` is that of the alarm or of a shelf."""
    if verdict == FALSE and end is None and category in _FALSE_EFFECTS:
        return _FALSE_EFFECTS[category]
    return _EFFECTS[verdict].format(until="for that time" if end is None else f"before {format_time(end)} UTC")


def effect_of(row: FeedbackRow, category: str | None) -> str:
    """Of a complete row of the feedback table."""
    if is_too_old(row):
        return f"It lies {TOO_OLD}"
    is_on_a_part = row["verdict"] == MAINTENANCE and row["sensors"]
    return _PART_EFFECT if is_on_a_part else effect(row["verdict"], category, row["end_ts"])


def is_too_old(row: FeedbackRow) -> bool:
    return is_late(Verdict(row["verdict"], row["start_ts"], row["end_ts"], row["effective_ts"]))


def feedback_command(location: str, is_catalog: bool) -> str:
    """Its start, ready for a shell. A password in the output's URI is left out."""
    shown = re.sub(r"(?<=://)[^/@]*:[^@]*@", "", location)
    return f"yasa feedback {'--schema' if is_catalog else '--out'} {shlex.quote(shown)}"
