"""Plain HTTP for other programs: events as JSON, and the ping of a watchdog."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from yasa_spark._core.times import iso_time
from yasa_spark._present.notify.destinations import Destination
from yasa_spark._present.notify.messages import Wording, sentence
from yasa_spark._present.notify.notices import CLEARED, RAISED, Notice
from yasa_spark._present.notify.transport import Exchange

RENAMED = "renamed"
# An event is under 1 kB, and web frameworks commonly refuse a body of over 100 kB.
_NOTICES_A_POST = 50
_AS_THEY_ARE = "category", "top_sensor", "part", "condition", "score", "ending"
_TIMES = "raised_ts", "cleared_ts"


class Webhook(Destination):
    def __init__(self, url: str, label: str) -> None:
        super().__init__(url, "Webhook", label)

    def deliver(self, notices: Sequence[Notice], wording: Wording) -> Iterator[Sequence[Notice]]:
        for start in range(0, len(notices), _NOTICES_A_POST):
            batch = notices[start : start + _NOTICES_A_POST]
            if events := [event for notice in batch for event in events_of(notice, wording)]:
                _request("POST", self._url, self.label, json={"events": events})
            yield batch

    def test(self) -> None:
        _request("POST", self._url, self.label, json={"events": []})


def ping(url: str) -> None:
    _request("GET", url, "the heartbeat's URL")


def events_of(notice: Notice, wording: Wording) -> Iterator[dict[str, Any]]:
    """A program keeps alarms by their ids, so it is told of a new id, and of each raising and clearing apart."""
    if notice.replaces:
        yield _event(RENAMED, notice.time, notice, wording)
    elif notice.is_told:
        yield _event(notice.event, notice.time, notice, wording)
        if notice.event == RAISED and notice.alarm and notice.alarm["cleared_ts"] is not None:
            yield _event(CLEARED, notice.alarm["cleared_ts"], notice, wording)


def _event(event: str, time: int, notice: Notice, wording: Wording) -> dict[str, Any]:
    alarm, (platform, machine) = notice.alarm or {}, notice.machine or (None, None)
    # The end of a trouble is named after its start, since its own time moves on between two attempts to tell it.
    identity = [event, platform, machine, notice.alarm_id, time if notice.began is None else notice.began]
    return {
        "event": event,
        "event_id": hashlib.blake2b(json.dumps(identity).encode(), digest_size=12).hexdigest(),
        "event_ts": _iso(time),
        "alarm_id": notice.alarm_id,
        "previous_alarm_id": notice.replaces,
        "platform": platform,
        "machine": machine,
        "reason": alarm["reason"] if alarm else sentence(notice),
        **{name: _finite(alarm.get(name)) for name in _AS_THEY_ARE},
        **{name: _iso(alarm.get(name)) for name in _TIMES},
        "link": wording.link_to(notice),
    }


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _iso(micros: int | None) -> str | None:
    return None if micros is None else iso_time(micros)


def _request(method: str, url: str, label: str, **options: Any) -> None:
    import requests

    exchange = Exchange(label)
    response = exchange.run(partial(requests.request, method, url, timeout=exchange.seconds, stream=True, **options))
    response.close()
    if not 200 <= response.status_code < 300:
        raise exchange.failure()
