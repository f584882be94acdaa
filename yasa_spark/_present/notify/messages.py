"""Word news as messages of plain text, each of a size that its service takes."""

import re
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from yasa_spark._present.addresses import path_to
from yasa_spark._present.notify import notices as events
from yasa_spark._present.notify.notices import DAMAGE, EVENTS, RAISED, WORSENED, Notice, Row
from yasa_spark._present.phrases import ENDINGS, count, duration, moment

# A call sends a service at most so many messages, so that a storm of alarms does not bury its worst ones.
MOST_MESSAGES = 20
_MOST_ENTRIES, _LEADING_SENSORS, _LONGEST_TEXT = 100, 3, 400
# By event: its heading, what a title counts it as, and Apprise's name for the message's colour and icon.
_WORDS = {
    events.RUN_FAILED: ("Runs are failing", "", "failure"),
    events.RUN_OVERDUE: ("Runs are overdue", "", "failure"),
    WORSENED: ("Damage has grown worse on", "worsened alarm", "failure"),
    DAMAGE: ("A change has become damage on", "new damage alarm", "failure"),
    RAISED: ("Alarm on", "new alarm", "failure"),
    events.UNSHELVED: ("Back from its shelf and still up on", "unshelved alarm", "warning"),
    events.ERROR: ("An error in the analysis of", "failed machine", "warning"),
    events.UNWATCHED: ("Not watched:", "unwatched machine", "warning"),
    events.SILENT: ("No new data from", "silent machine", "warning"),
    events.CLEARED: ("Alarm cleared on", "cleared alarm", "success"),
    events.RUN_RECOVERED: ("Runs work again", "", "success"),
    events.RUN_ON_TIME: ("Runs are on time again", "", "success"),
    events.ERROR_OVER: ("The analysis works again for", "recovered machine", "success"),
    events.WATCHED: ("Watched again:", "newly watched machine", "success"),
    events.RESUMED: ("Data again from", "resumed machine", "success"),
}


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    tone: str = "info"


@dataclass(frozen=True)
class Wording:
    """The start of the ``command`` that answers an alarm, and the address that each ``link`` starts with."""

    command: str = ""
    link: str | None = None

    def link_to(self, notice: Notice) -> str | None:
        if self.link is None or notice.machine is None:
            return self.link and f"{self.link}/"
        page = ("alarms", notice.alarm["alarm_id"]) if notice.alarm else ("machines", *notice.machine)
        return self.link + path_to(*page)


def pages(
    notices: Sequence[Notice], wording: Wording, fits: Callable[[Message], bool]
) -> Iterator[tuple[Message, Sequence[Notice]]]:
    """Messages of whole entries, each with the notices that it tells. The last one counts those that are left."""
    for page in range(1, MOST_MESSAGES + 1):
        if not notices:
            return
        message, shown = None, 1
        for trying in range(1, min(len(notices), _MOST_ENTRIES) + 1):
            longer = compose(notices[:trying], wording, (len(notices) - trying) * (page == MOST_MESSAGES))
            if not fits(longer):
                break
            message, shown = longer, trying
        yield message or _shortened(notices[0], wording, fits), notices[:shown]
        notices = notices[shown:]


def compose(notices: Sequence[Notice], wording: Wording, waiting: int = 0) -> Message:
    parts = ["\n".join(filter(None, [*_entry(notice), wording.link_to(notice)])) for notice in notices]
    parts += [f"{waiting:,} more follow with the next call. The report has them now."] * (waiting > 0)
    if any(notice.alarm for notice in notices):
        answer = f"{wording.command} {notices[0].alarm_id if len(notices) == 1 else 'ALARM_ID'} --verdict real"
        parts.append(f"To answer (or with --verdict false, --verdict seen or --shelve 14d): {answer}")
    return Message(f"yasa: {summary(notices)}", "\n\n".join(parts), _WORDS[notices[0].event][2])


def summary(notices: Sequence[Notice]) -> str:
    if len(notices) == 1:
        # Chat services read markup in titles that Apprise escapes only in bodies.
        heading = _heading(notices[0]).translate(str.maketrans("<>[]", "()()"))
        return heading + " (damage)" * (notices[0].event == RAISED and notices[0].is_open_damage)
    totals = Counter(DAMAGE if each.event == RAISED and each.is_open_damage else each.event for each in notices)
    words = ((totals[event], *_WORDS[event][:2]) for event in EVENTS if totals[event])
    return ", ".join(count(total, noun) if noun else heading.lower() for total, heading, noun in words)


def sentence(notice: Notice) -> str:
    """All that there is to say of a notice that has no alarm."""
    heading, when = _heading(notice), f"{moment(notice.time)} UTC"
    if notice.event in (events.SILENT, events.RESUMED):
        return f"{heading}: its good readings end at {when}."
    if notice.alarm_id:
        return f"{heading}: alarm {notice.alarm_id} is no longer in the results, which were computed again."
    if notice.machine is None and notice.detail:
        return f"{heading}, so no machine is being watched. {_plain(notice.detail)}"
    if notice.machine is None:
        return f"{heading}: one finished at {when}."
    return f"{heading}. {_plain(notice.detail) or f'It is judged up to {when}.'}"


def _shortened(notice: Notice, wording: Wording, fits: Callable[[Message], bool]) -> Message:
    """For a service that takes less than one entry: what is wrong, cut after a word, and then how to find the rest."""
    whole, words = compose([notice], wording), _entry(notice)[0]
    name = notice.alarm_id and f"Alarm {notice.alarm_id}"
    for last in dict.fromkeys((wording.link_to(notice) or name, name)):
        for width in range(len(words), 10, -5):
            body = " ".join(filter(None, (textwrap.shorten(words, width, placeholder="…"), last)))
            if fits(message := replace(whole, body=body)):
                return message
    return replace(whole, body=name or "See `yasa status`.")


def _heading(notice: Notice) -> str:
    is_further = notice.event == WORSENED and not notice.is_open_damage
    heading = "A reading has gone much further beyond its limit on" if is_further else _WORDS[notice.event][0]
    return f"{heading} {_plain('/'.join(notice.machine))}" if notice.machine else heading


def _entry(notice: Notice) -> list[str]:
    if (alarm := notice.alarm) is None:
        return [sentence(notice)]
    state = f"Raised {moment(alarm['raised_ts'])} UTC, score {alarm['score'] or 0:.2f} of 1"
    if alarm["cleared_ts"] is not None:
        state += f"; cleared after {duration(alarm['cleared_ts'] - alarm['raised_ts'])}"
        state += f": {ENDINGS[alarm['ending']]}" if alarm["ending"] in ENDINGS else ""
    shares = sorted((alarm["shares"] or {}).items(), key=lambda pair: -pair[1])[:_LEADING_SENSORS]
    return [
        *_what_is_wrong(notice, alarm),
        "Leading sensors: " + ", ".join(f"{_plain(sensor)} ({share:.0%})" for sensor, share in shares),
        f"{state}. Alarm {notice.alarm_id}",
    ]


def _what_is_wrong(notice: Notice, alarm: Row) -> list[str]:
    """News of a known alarm leads with the present size and rate, and other news with the first reason."""
    heading, reason = _heading(notice), _plain(alarm["reason"] or "no reason was recorded.")
    if not alarm.get("condition"):
        return [f"{heading}: {reason}"]
    condition = _plain(alarm["condition"])
    if notice.event in (DAMAGE, WORSENED):
        return [f"{heading}: {condition}", f"First reason: {reason}"]
    return [f"{heading}: {reason}", f"Damage, {'now' if notice.is_open_damage else 'when last seen'}: {condition}"]


def _plain(text: str) -> str:
    """One line, in which a zero-width space keeps a name from calling everyone in a chat."""
    text = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT].rsplit(" ", 1)[0] + "…"
    text = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"(?i)(@(?=everyone|here|channel|all|room)|<(?=[@!]|at>))", "\\1\u200b", text)
