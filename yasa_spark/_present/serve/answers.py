"""Take answers from the pages' forms, as rows of the feedback table."""

from collections.abc import Mapping
from typing import Any

from flask import Blueprint, redirect, request
from werkzeug.wrappers import Response

from yasa_spark._core.errors import InputError
from yasa_spark._core.verdicts import FALSE, MAINTENANCE, REAL, SEEN, SHELVED, WITHDRAWN, FeedbackRow, shelving
from yasa_spark._present.answering import effect
from yasa_spark._present.serve.site import site
from yasa_spark._present.serve.visit import LONGEST_NAME, LONGEST_NOTE, time_from

DONE = {"stored": "Your answer is stored.", WITHDRAWN: f"That is withdrawn. {effect(WITHDRAWN)}"}
_OF_AN_ALARM = REAL, FALSE, SEEN, SHELVED, WITHDRAWN

routes = Blueprint("answers", __name__)


@routes.post("/alarms/<alarm_id>")
def answer_alarm(alarm_id: str) -> Response:
    _, machine, alarm = site().find_alarm(alarm_id)
    return _stored(on_an_alarm(alarm_id, request.form), site().links.alarm_page(machine, alarm))


@routes.post("/machines/<names:joined>")
def answer_machine(joined: str) -> Response:
    (_, machine), form = site().find_machine(joined), request.form
    row, page = (
        {"platform": machine.platform, "machine": machine.name, **_signed(form)},
        site().links.machine_page(machine),
    )
    if form.get("verdict") != WITHDRAWN:
        end = time_from(form["end"], "the work's end") if form.get("end") else None
        times = {"start_ts": time_from(form.get("start", ""), "the work's start"), "end_ts": end}
        return _stored(row | times | {"verdict": MAINTENANCE, "part": _text(form, "part", LONGEST_NOTE)}, page)
    for work in machine.answers:
        if work.verdict == MAINTENANCE and work.subject == form.get("subject"):
            return _stored(
                row | {"verdict": WITHDRAWN, "start_ts": work.start, "sensors": [*work.sensors] or None}, page
            )
    return redirect(f"{page}?done={WITHDRAWN}", 303)  # It was withdrawn by a first press, or by someone else.


def on_an_alarm(alarm_id: str, fields: Mapping[str, Any]) -> FeedbackRow:
    if (verdict := fields.get("verdict")) not in _OF_AN_ALARM:
        raise InputError(f"the verdict must be one of these words: {', '.join(_OF_AN_ALARM)}.")
    shelf = shelving(_text(fields, "shelve", LONGEST_NAME) or "14d", "shelve") if verdict == SHELVED else {}
    return {"alarm_id": alarm_id, "verdict": verdict, **_signed(fields), **shelf}


def _stored(row: FeedbackRow, page: str) -> Response:
    site().output.answer([row])
    return redirect(f"{page}?done={WITHDRAWN if row['verdict'] == WITHDRAWN else 'stored'}", 303)


def _signed(fields: Mapping[str, Any]) -> FeedbackRow:
    """Behind a proxy that names its user, nobody can sign as another."""
    access = site().access
    author = access.user() if access.user_header else _text(fields, "author", LONGEST_NAME)
    return {"note": _text(fields, "note", LONGEST_NOTE), "given_by": (author or "anonymous")[:LONGEST_NAME]}


def _text(fields: Mapping[str, Any], name: str, longest: int) -> str | None:
    text = fields.get(name)
    if text is not None and not (isinstance(text, str) and len(text) <= longest):
        raise InputError(f"the {name} must be text of at most {longest:,} characters.")
    return text.encode(errors="replace").decode() if text and text.strip() else None
