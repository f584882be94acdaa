"""The routes for programs, in JSON."""

import json
import math
from typing import Any

from flask import Blueprint, request

from yasa_spark._core.errors import InputError
from yasa_spark._core.times import iso_time, wall_clock
from yasa_spark._present.answering import effect_of
from yasa_spark._present.report.content import AlarmSummary, MachineSummary
from yasa_spark._present.serve.answers import on_an_alarm
from yasa_spark._present.serve.site import site

USUAL_ALARMS, MOST_ALARMS = 1000, 5000

routes = Blueprint("api", __name__, url_prefix="/api")


@routes.get("/alarms")
def list_alarms() -> dict[str, Any]:
    limit, offset = _whole("limit", USUAL_ALARMS, 1, MOST_ALARMS), _whole("offset", 0, 0, 10**9)
    platform, name, is_open = (request.args.get(key) for key in ("platform", "machine", "open"))
    if is_open not in (None, "true", "false"):
        raise InputError("open must be true or false.")
    fleet = site().output.fleet()
    found = [
        (machine, alarm)
        for machine, alarm in fleet.alarms.values()
        if platform in (None, machine.platform)
        and name in (None, machine.name)
        and is_open in (None, str(alarm in machine.open_alarms).lower())
    ]
    return {
        "alarms": [_described(machine, alarm) for machine, alarm in found[offset : offset + limit]],
        "total": len(found),
        "as_of": iso_time(fleet.results.run["finished_ts"]),
        "warnings": site().output.warnings(wall_clock()),
    }


@routes.post("/alarms/<alarm_id>/feedback")
def answer_alarm(alarm_id: str) -> dict[str, Any]:
    try:
        fields = json.loads(request.get_data())
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError('the body must be a JSON object, such as {"verdict": "real", "note": "cracked seal"}.')
    row, (_, _, alarm) = on_an_alarm(alarm_id, fields), site().find_alarm(alarm_id)
    added = site().output.answer([row]).added
    said = effect_of(added[0], alarm.category) if added else "That is recorded already."
    return {"alarm_id": alarm_id, "verdict": row["verdict"], "is_new": bool(added), "effect": said}


def _described(machine: MachineSummary, alarm: AlarmSummary) -> dict[str, Any]:
    times = {"raised": alarm.raised, "cleared": alarm.cleared, "damage": alarm.damaged, "worsened": alarm.worsened}
    verdict = machine.verdict_on(alarm)
    times |= {"shelved_until": alarm.shelved_until, "given": verdict.given if verdict else None}
    return {
        "platform": machine.platform,
        "machine": machine.name,
        **{name: getattr(alarm, name) for name in ("alarm_id", "category", "reason", "condition", "part", "ending")},
        **{f"{name}_ts": None if micros is None else iso_time(micros) for name, micros in times.items()},
        "score": alarm.score if math.isfinite(alarm.score) else None,
        "top_sensor": next(iter(alarm.shares), None),
        "is_open": alarm in machine.open_alarms,
        "is_seen": alarm.is_seen,
        "verdict": verdict and verdict.verdict,
        "note": verdict and verdict.note,
        "given_by": verdict and verdict.author,
    }


def _whole(name: str, usual: int, least: int, most: int) -> int:
    text = request.args.get(name, str(usual))
    if not (text.isdecimal() and len(text) <= len(str(most)) and least <= int(text) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}.")
    return int(text)
