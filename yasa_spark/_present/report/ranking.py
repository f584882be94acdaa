"""Give the machines their alarms and answers, and put them in the order in which they need attention."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from yasa_spark._core.coverage import RECENT_DAYS
from yasa_spark._core.times import DAY
from yasa_spark._core.verdicts import FALSE, REAL
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import AlarmSummary, MachineSummary
from yasa_spark._present.report.queries.alarms import Alarms, Standing


def ranked(machines: Iterable[MachineSummary], alarms: Alarms, standing: Standing) -> list[MachineSummary]:
    return sorted((with_alarms(machine, alarms, standing) for machine in machines), key=_need)


def with_alarms(machine: MachineSummary, alarms: Alarms, standing: Standing) -> MachineSummary:
    """A copy with the alarms and answers of the machine's span, and all its open alarms."""
    own = [_as_it_stands(alarm, standing) for alarm in alarms.get(machine.key, ())]
    inside = [each for each in own if each.raised <= machine.end and (each.cleared or 2**62) > machine.start]
    listed = sorted(inside, key=lambda alarm: alarm.cleared is not None)[: limits.ALARMS_PER_MACHINE]
    said = standing.answers.get(machine.key, [])
    verdicts = [each.verdict for each in said if (each.end or max(each.start, each.given or 0)) >= machine.start]
    recent = [alarm for alarm in inside if alarm.raised > machine.end - RECENT_DAYS * DAY]
    return replace(
        machine,
        alarms=sorted(listed, key=lambda alarm: -alarm.raised),
        open_alarms=sorted((each for each in own if each.alarm_id in standing.open and not each.cleared), key=urgency),
        alarm_count=len(inside),
        recent_alarm_count=0 if machine.is_silent else len(recent),
        answers=said,
        real_count=verdicts.count(REAL),
        reviewed_count=verdicts.count(REAL) + verdicts.count(FALSE),
    )


def urgency(alarm: AlarmSummary) -> tuple[bool, bool, float, int]:
    return not alarm.is_damage, alarm.category != "limit", -alarm.score, alarm.raised


def _as_it_stands(alarm: AlarmSummary, standing: Standing) -> AlarmSummary:
    if alarm.alarm_id not in standing.open:
        return alarm
    is_seen, shelved_until = standing.open[alarm.alarm_id]
    return replace(alarm, is_seen=is_seen, shelved_until=shelved_until)


def _need(machine: MachineSummary) -> tuple[Any, ...]:
    is_blind = machine.unwatched_count == machine.sensors and machine.state not in ("learning", "off")
    return (
        not machine.open_alarms,
        urgency(machine.open_alarms[0])[:-1] if machine.open_alarms else (),
        not is_blind,
        -machine.recent_alarm_count,
        (machine.idle_count - machine.unwatched_count) / machine.sensors,
        machine.watched_share,
        -machine.alarm_count,
        machine.key,
    )
