"""Work out what a destination has yet to be told, from what it has been told.

An alarm is news if it has been up since the machine was last looked at, in the time of the readings. So a first call,
a backfill, a recompute or an upgrade tells of nothing but what is up now. An alarm that is up is news again when it
becomes damage, and each time that damage or a crossed limit has grown markedly worse. A shelved alarm is no
news until it does either, or until its time on the shelf is over.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.times import DAY
from yasa_spark._core.verdicts import Shelf
from yasa_spark._present.notify.notices import (
    CLEARED,
    DAMAGE,
    ENDED_BY,
    RAISED,
    RESUMED,
    SEEN,
    SILENT,
    UNSHELVED,
    WORSENED,
    Notice,
    Row,
    is_damage,
    urgency,
)
from yasa_spark._present.notify.troubles import Troubles

# As in the view open_alarms: a change on a machine that has been silent this long is not open. Damage is.
_LONG_SILENCE = 7 * DAY
_ENDS = {end: trouble for trouble, end in ENDED_BY.items()}


@dataclass(frozen=True)
class Situation:
    """How far each machine is scored, and its alarms, at the clock time ``now``.

    A machine that has no entry in ``last_good`` had good readings to its end. Results that end more than
    ``most_taken_back`` before the time last seen are not on their way back to it: that time was a wrong one.
    """

    scored_to: Mapping[MachineKey, int]
    alarms: Mapping[MachineKey, Sequence[Row]]
    now: int
    silent_after: int
    last_good: Mapping[MachineKey, int] = field(default_factory=dict)
    most_taken_back: int | None = None
    shelves: Mapping[str, Shelf] = field(default_factory=dict)
    troubles: Troubles = field(default_factory=Troubles)


@dataclass
class Knowledge:
    """What one destination knows of one machine, or of the runs: its ``seen`` row, its alarms, and its troubles.

    ``alarms`` says whether each was last raised or cleared, and ``cleared`` when. ``damage`` has those that are known
    to be damage, each with the time at which it last became so or worsened. ``unshelved`` has the end of each one's
    last shelf that was told, and ``troubles`` the start of each that is going on.
    """

    seen: Row | None = None
    alarms: dict[str, str] = field(default_factory=dict)
    cleared: dict[str, int] = field(default_factory=dict)
    damage: dict[str, int] = field(default_factory=dict)
    unshelved: dict[str, int] = field(default_factory=dict)
    troubles: dict[str, int] = field(default_factory=dict)


# By machine, and under None for the runs.
Known = Mapping[MachineKey | None, Knowledge]


def knowledge_of(rows: Sequence[Row]) -> Known:
    known = defaultdict[MachineKey | None, Knowledge](Knowledge)
    for row in sorted(rows, key=lambda row: (row["sent_ts"], row["event"] == CLEARED)):
        own = known[None if row["machine"] is None else (row["platform"], row["machine"])]
        event, name, time = row["event"], row.get("alarm_id", ""), int(row["event_ts"])
        if event == SEEN:
            own.seen = row
        elif event in (DAMAGE, WORSENED):
            own.damage[name] = max(time, own.damage.get(name, time))
        elif event == UNSHELVED:
            own.unshelved[name] = time
        elif event in ENDED_BY:
            own.troubles[event] = time
        elif event in _ENDS:
            own.troubles.pop(_ENDS[event], None)
        else:
            own.alarms[name] = event
            own.cleared |= {name: time} if event == CLEARED else {}
    return known


def seen_rows(
    situation: Situation, known: Known, machines: Collection[MachineKey], advanced: Collection[MachineKey | None]
) -> list[Row]:
    """A row a machine. Of the ``machines``, those that are new or ``advanced`` get a new one."""
    rows = {machine: own.seen for machine, own in known.items() if own.seen}
    for machine in sorted(machines):
        old, end = rows.get(machine), situation.scored_to[machine]
        # Results that were taken back are history when they return. A stray time in the future must not last.
        if old is None or (machine in advanced and end != old["event_ts"] and not _has_gone_back(end, old, situation)):
            new = {"event": SEEN, "event_ts": end, "sent_ts": situation.now}
            rows[machine] = {"platform": machine[0], "machine": machine[1], **new}
    return list(rows.values())


def find_news(situation: Situation, known: Known) -> list[Notice]:
    """The most urgent first."""
    troubles = {(event, machine): began for machine, own in known.items() for event, began in own.troubles.items()}
    found = list(situation.troubles.news(troubles))
    newest = min(max(situation.scored_to.values(), default=0), situation.now)
    for machine, end in situation.scored_to.items():
        own = known.get(machine, Knowledge())
        seen = own.seen or {"event_ts": end, "sent_ts": situation.now}
        if _has_gone_back(end, seen, situation):
            continue
        # When the whole fleet falls silent, only the clock can tell. A daily run must not look like that.
        is_stalled = end == seen["event_ts"] and situation.now - seen["sent_ts"] > 2 * situation.silent_after
        good, silent_since = situation.last_good.get(machine, end), own.troubles.get(SILENT)
        if is_stalled or newest - good > situation.silent_after:
            found += [Notice(SILENT, machine, good)] * (silent_since is None)
        elif silent_since is not None and not good <= silent_since <= end:  # Only a later good reading ends it.
            found.append(Notice(RESUMED, machine, good, began=silent_since))
        is_gone = newest - good > _LONG_SILENCE and end == seen["event_ts"]
        alarms = situation.alarms.get(machine, ())
        told = list(_alarm_news(machine, alarms, own, min(seen["event_ts"], end), is_gone))
        found += _heeding_shelves(told, machine, own, situation)
    return sorted(found, key=urgency)


def rows_of(notice: Notice, now: int) -> Iterator[Row]:
    """Its rows of the notifications table. All that happened to an alarm between two calls is one notice."""
    alarm, (platform, machine) = notice.alarm or {}, notice.machine or (None, None)
    row = {"platform": platform, "machine": machine, "alarm_id": notice.alarm_id, "sent_ts": now}
    events: dict[str, int | None] = {notice.event: notice.time}
    if notice.event == RAISED and notice.is_told:
        events |= {DAMAGE: alarm.get("damage_ts"), CLEARED: alarm.get("cleared_ts")}
    if notice.event in (RAISED, DAMAGE) and notice.is_told:
        events |= {WORSENED: alarm.get("worsened_ts")}
    if notice.replaces:
        yield row | {"alarm_id": notice.replaces, "event": CLEARED, "event_ts": notice.time}
    yield from (row | {"event": event, "event_ts": time} for event, time in events.items() if time is not None)


def _has_gone_back(end: int, seen: Row, situation: Situation) -> bool:
    is_stray = situation.most_taken_back is not None and seen["event_ts"] - end > situation.most_taken_back
    return bool(end < seen["event_ts"] <= situation.now) and not is_stray


def _alarm_news(
    machine: MachineKey, alarms: Sequence[Row], known: Knowledge, seen: int, is_gone: bool
) -> Iterator[Notice]:
    present = {alarm["alarm_id"] for alarm in alarms}
    vanished = [name for name, event in known.alarms.items() if event == RAISED and name not in present]
    for alarm in alarms:
        name, raised, cleared = alarm["alarm_id"], alarm["raised_ts"], alarm["cleared_ts"]
        last, known_damage = known.alarms.get(name), known.damage.get(name)
        is_history = cleared is not None and (cleared <= seen or cleared == known.cleared.get(name))
        is_new = last != RAISED and (is_damage(alarm) or not is_gone) and not is_history
        if is_new and vanished and raised <= seen:  # A recompute has given an alarm that was up another name.
            old_name = min(vanished, key=lambda other: (other in known.damage) != is_damage(alarm))
            vanished.remove(old_name)
            yield Notice(RAISED, machine, raised, name, alarm, is_told=False, replaces=old_name)
            last, known_damage = RAISED, None
            if old_name in known.damage and is_damage(alarm):
                known_damage = max(known.damage[old_name], seen)
                yield Notice(DAMAGE, machine, known_damage, name, is_told=False)
        elif is_new:
            yield Notice(RAISED, machine, raised, name, alarm)
        if last == RAISED and cleared is not None:
            yield Notice(CLEARED, machine, cleared, name, alarm)
        elif last == RAISED and is_damage(alarm):
            yield from _damage_news(machine, alarm, known_damage)
        elif last == RAISED and alarm.get("worsened_ts") is not None:  # A limit alarm, whose size needs no first news.
            yield from _damage_news(machine, alarm, known_damage or raised)
    yield from (Notice(CLEARED, machine, seen, name) for name in vanished)


def _heeding_shelves(
    notices: list[Notice], machine: MachineKey, known: Knowledge, situation: Situation
) -> list[Notice]:
    """Less the news of shelved alarms, which waits, and with a reminder of each that is back from its shelf."""
    for alarm in situation.alarms.get(machine, ()):
        name, shelf = alarm["alarm_id"], situation.shelves.get(alarm["alarm_id"])
        if shelf is None or any(
            time and time > shelf.effective for time in map(alarm.get, ("damage_ts", "worsened_ts"))
        ):
            continue
        if not shelf.is_over(situation.now, situation.scored_to[machine]):
            notices = [notice for notice in notices if notice.alarm_id != name or not notice.is_told]
        elif alarm["cleared_ts"] is None and known.unshelved.get(name) != shelf.until:
            is_only_news = all(notice.alarm_id != name for notice in notices)
            notices = [*notices, Notice(UNSHELVED, machine, shelf.until, name, alarm, is_told=is_only_news)]
    return notices


def _damage_news(machine: MachineKey, alarm: Row, known_to: int | None) -> Iterator[Notice]:
    """For a damage whose alarm has been told. It is ``known_to`` a time, or else is only known as a change."""
    if known_to is None:
        yield Notice(DAMAGE, machine, alarm["damage_ts"], alarm["alarm_id"], alarm)
    elif alarm["worsened_ts"] is not None and alarm["worsened_ts"] > known_to:
        yield Notice(WORSENED, machine, alarm["worsened_ts"], alarm["alarm_id"], alarm)
