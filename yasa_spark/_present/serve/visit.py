"""What a request asks for besides its page, and the addresses that lead on from there."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import unquote, urlencode

from flask import request
from werkzeug.exceptions import NotFound

from yasa_spark._core.errors import InputError
from yasa_spark._core.times import DAY, SECOND, as_datetime, iso_time, parse_time
from yasa_spark._core.unmatched import nearest
from yasa_spark._present.addresses import path_to
from yasa_spark._present.report.content import AlarmSummary, MachineSummary
from yasa_spark._present.serve.access import raw_path

Span = tuple[int, int]

LONGEST_NOTE, LONGEST_NAME, LONGEST_SPAN = 2000, 200, 3660 * DAY
_EARLIEST, _LATEST = parse_time("1900-01-01"), parse_time("2200-01-01")


@dataclass(frozen=True)
class LiveLinks:
    prefix: str = ""

    def asset(self, name: str) -> str:
        return self.prefix + path_to("assets", name)

    def fleet_page(self) -> str:
        return f"{self.prefix}/"

    def machine_page(self, machine: MachineSummary) -> str:
        return self.prefix + path_to("machines", *machine.key)

    def alarm_page(self, machine: MachineSummary, alarm: AlarmSummary) -> str:
        return self.prefix + path_to("alarms", alarm.alarm_id)

    def sensor_page(self, machine: MachineSummary, sensor: str, span: Span | None = None) -> str:
        return with_query(self.prefix + path_to("sensors", *machine.key, sensor), span)


@dataclass(frozen=True)
class Visit:
    """What the templates call ``live``. The page at ``address`` shows a ``span`` of the ``whole`` data."""

    address: str
    form_key: str
    user: str | None
    age: int
    data_end: int
    done: str | None = None
    is_loading: bool = False
    span: Span = (0, 0)
    whole: Span = (0, 0)
    sisters: Sequence[str] = ()
    longest_note: int = LONGEST_NOTE
    longest_name: int = LONGEST_NAME

    def other_spans(self) -> Iterator[tuple[str, str]]:
        """Links that do what dragging does, which a finger cannot."""
        (start, end), (first, last) = self.span, self.whole
        half = (end - start) // 2
        spans = {
            "Earlier": (start - half, end - half),
            "Later": (start + half, end + half),
            "Zoom in": (start + half // 2, end - half // 2),
            "Zoom out": (start - half, end + half),
            **{f"Last {name}": (last - days * DAY, last) for name, days in (("day", 1), ("week", 7), ("month", 30))},
            "All": (max(first, last - LONGEST_SPAN), last),
        }
        return ((name, with_query(self.address, own, self.sisters)) for name, own in spans.items() if _fits(*own))

    @staticmethod
    def field(micros: int) -> str:
        """As a form's field for a date and time takes it."""
        return as_datetime(micros).strftime("%Y-%m-%dT%H:%M")


def with_query(address: str, span: Span | None, sisters: Sequence[str] = ()) -> str:
    pairs = [*zip(("from", "to"), map(iso_time, span or ()), strict=False), *(("with", each) for each in sisters)]
    return address + f"?{urlencode(pairs, safe=':/')}" * bool(pairs)


def asked_span(usual: Span) -> Span:
    """From the query. With one end alone, the other is the ``usual`` one if that makes a span."""
    start, end = (time_from(text, name) if (text := request.args.get(name)) else None for name in ("from", "to"))
    if start is None and end is None:
        return usual
    length = usual[1] - usual[0]
    if end is None:
        end = usual[1] if (start or 0) < usual[1] else (start or 0) + length
    if start is None:
        start = usual[0] if usual[0] < end else end - length
    if not _fits(start, end):
        raise InputError(f"from must lie before to, by at least a second and at most {LONGEST_SPAN // DAY:,} days.")
    return start, end


def time_from(text: str, name: str) -> int:
    """The plus of an offset that was not escaped in an address arrives as a space."""
    text = text[:LONGEST_NAME].strip()
    time = parse_time(text.replace(" ", "+") if "T" in text else text, name)
    if not _EARLIEST <= time <= _LATEST:
        raise InputError(f"{name} is {text}. Give a time between the years 1900 and 2200.")
    return time


def named(kind: str, joined: str, keys: Collection[tuple[str, ...]]) -> tuple[str, ...]:
    """The key whose names, ``joined`` by slashes, end the path. A proxy may have undone the escapes that part them."""
    found = sorted(key for key in keys if "/".join(key) == joined)
    if not found:
        raise NotFound(
            f"There is no {kind} {joined[:LONGEST_NAME]!r}.{nearest(joined[:LONGEST_NAME], map('/'.join, keys))}"
        )
    sent = tuple(map(unquote, raw_path().split("/")[-len(found[0]) :]))
    return sent if sent in found else found[0]


def _fits(start: int, end: int) -> bool:
    return SECOND <= end - start <= LONGEST_SPAN and start >= _EARLIEST and end <= _LATEST
