"""Word the news of one call as one message of plain text."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from yasa_spark._present.notify.news import (
    CLEARED,
    DAMAGE,
    EVENTS,
    RAISED,
    RESUMED,
    SILENT,
    UNSHELVED,
    WORSENED,
    Notice,
    Row,
)
from yasa_spark._present.phrases import ENDINGS, count, duration, moment

_MOST_IN_FULL, _MOST_NAMED, _LEADING_SENSORS, _LONGEST_TEXT = 20, 30, 3, 400
_HEADINGS = {
    WORSENED: "Damage has grown worse on",
    DAMAGE: "A change has become damage on",
    RAISED: "Alarm on",
    UNSHELVED: "Back from its shelf and still up on",
    CLEARED: "Alarm cleared on",
    SILENT: "No new data from",
    RESUMED: "Data again from",
}
_COUNTED = {
    WORSENED: "worsened alarm",
    DAMAGE: "new damage alarm",
    RAISED: "new alarm",
    UNSHELVED: "unshelved alarm",
    CLEARED: "cleared alarm",
    SILENT: "silent machine",
    RESUMED: "resumed machine",
}
# Apprise's names, which set a message's colour and icon.
_TONES = {
    WORSENED: "failure",
    DAMAGE: "failure",
    RAISED: "failure",
    UNSHELVED: "warning",
    SILENT: "warning",
    CLEARED: "success",
    RESUMED: "success",
}


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: str = "info"


def compose(notices: Sequence[Notice], command: str, room: int) -> Message:
    """A digest lists as many of the ``notices`` as fit in ``room`` characters, and names the others' machines."""
    first = notices[0]
    if len(notices) == 1:
        # Chat services read markup in titles that Apprise escapes only in bodies.
        title, answer = _heading(first).translate(str.maketrans("<>[]", "()()")), first.alarm_id
        title += " (damage)" * (first.event == RAISED and first.is_open_damage)
    else:
        totals = Counter(map(_counted_as, notices))
        title = ", ".join(count(totals[event], _COUNTED[event]) for event in EVENTS if totals[event])
        answer = "ALARM_ID"
    footer = [f"To answer (or with --verdict false, --verdict seen or --shelve 14d): {command} {answer} --verdict real"]
    footer *= any(notice.alarm for notice in notices)
    for shown in range(min(len(notices), _MOST_IN_FULL), 0, -1):
        body = "\n\n".join([*map(_entry, notices[:shown]), *_rest(notices[shown:]), *footer])
        if len(body) <= room:
            break
    return Message(f"yasa: {title}", body[:room], _TONES[first.event])


def _counted_as(notice: Notice) -> str:
    return DAMAGE if notice.event == RAISED and notice.is_open_damage else notice.event


def _heading(notice: Notice) -> str:
    is_further = notice.event == WORSENED and not notice.is_open_damage
    heading = "A reading has gone much further beyond its limit on" if is_further else _HEADINGS[notice.event]
    return f"{heading} {_plain('/'.join(notice.machine))}"


def _entry(notice: Notice) -> str:
    alarm, heading = notice.alarm, _heading(notice)
    if notice.event in (SILENT, RESUMED):
        return f"{heading}: its good readings end at {moment(notice.time)} UTC."
    if alarm is None:
        return f"{heading}: alarm {notice.alarm_id} is no longer in the results, which were computed again."
    state = f"Raised {moment(alarm['raised_ts'])} UTC, severity {alarm['score'] or 0:.2f}"
    if alarm["cleared_ts"] is not None:
        state += f"; cleared after {duration(alarm['cleared_ts'] - alarm['raised_ts'])}"
        state += f": {ENDINGS[alarm['ending']]}" if alarm["ending"] in ENDINGS else ""
    shares = sorted((alarm["shares"] or {}).items(), key=lambda pair: -pair[1])[:_LEADING_SENSORS]
    lines = [
        *_what_is_wrong(notice, alarm),
        "Leading sensors: " + ", ".join(f"{_plain(sensor)} ({share:.0%})" for sensor, share in shares),
        f"{state}. Alarm {notice.alarm_id}",
    ]
    return "\n".join(lines)


def _what_is_wrong(notice: Notice, alarm: Row) -> list[str]:
    """News of a known alarm leads with the present size and rate, and other news with the first reason."""
    heading, reason = _heading(notice), _plain(alarm["reason"] or "no reason was recorded.")
    if not alarm.get("condition"):
        return [f"{heading}: {reason}"]
    condition = _plain(alarm["condition"])
    if notice.event in (DAMAGE, WORSENED):
        return [f"{heading}: {condition}", f"First reason: {reason}"]
    return [f"{heading}: {reason}", f"Damage, {'now' if notice.is_open_damage else 'when last seen'}: {condition}"]


def _rest(notices: Sequence[Notice]) -> list[str]:
    names = list(dict.fromkeys(_plain("/".join(notice.machine)) for notice in notices))
    listed = ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)
    return [f"And {len(notices):,} more, on {listed}. The report and the alarms table have them all."] if names else []


def _plain(text: str) -> str:
    """One line, in which a zero-width space keeps a name from calling everyone in a chat."""
    text = "".join(character if character.isprintable() else " " for character in text[:_LONGEST_TEXT])
    return re.sub(r"(?i)(@(?=everyone|here|channel|all|room)|<(?=[@!]|at>))", "\\1\u200b", text)
