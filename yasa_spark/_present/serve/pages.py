"""The routes of the pages. Each is sent within a second or so, and charts that take longer follow."""

from concurrent.futures import Future, wait
from dataclasses import replace
from itertools import islice
from typing import Any

from flask import Blueprint, request

from yasa_spark._core.errors import InputError
from yasa_spark._core.failures import explain
from yasa_spark._core.periods import MachineKey
from yasa_spark._core.times import SECOND, wall_clock
from yasa_spark._present.addresses import path_to
from yasa_spark._present.report import limits, wording
from yasa_spark._present.report.charts.parts import SISTERS
from yasa_spark._present.report.content import MachineSummary, Report, SensorView
from yasa_spark._present.report.pages import Pages
from yasa_spark._present.report.queries.explanations import around
from yasa_spark._present.serve.answers import DONE
from yasa_spark._present.serve.fleet import LiveFleet
from yasa_spark._present.serve.site import site
from yasa_spark._present.serve.visit import LONGEST_NAME, Span, Visit, asked_span, named, with_query

# How long a page waits for its charts, and how long if it is asked to with the header Prefer: wait.
BRIEF_SECONDS, LONG_SECONDS = 1.0, 60.0
_SENSOR_WINDOWS, _MOST_SISTERS, _LISTED_SISTERS = 14 * 24, len(SISTERS) - 1, 100
_MINUTE = 60 * SECOND

routes = Blueprint("pages", __name__)


@routes.get("/")
def fleet_page() -> tuple[str, int]:
    fleet, search = site().output.fleet(), request.args.get("q", "")
    if len(search) > LONGEST_NAME:
        raise InputError(f"the search has {len(search):,} characters. Give at most {LONGEST_NAME}.")
    if not fleet.machines:
        raise InputError("the output has no machine yet. Run `yasa run` on readings.")
    listed, sensors = _found(fleet, search.casefold().split())
    pages, status = _pages(fleet, site().links.fleet_page())
    return pages.fleet(listed[: limits.LISTED_MACHINES], search=search, found_sensors=sensors), status


@routes.get("/machines/<names:joined>")
def machine_page(joined: str) -> tuple[str, int]:
    fleet, machine = site().find_machine(joined)
    span = asked_span((machine.start, machine.end))
    shown = fleet.over(machine, span)
    drawn = site().details.of_machine(fleet.results, shown)
    pages, status = _pages(fleet, site().links.machine_page(machine), machine, span, [drawn])
    return pages.machine(_with_details(shown, _if_there(drawn))), status


@routes.get("/alarms/<alarm_id>")
def alarm_page(alarm_id: str) -> tuple[str, int]:
    fleet, machine, alarm = site().find_alarm(alarm_id)
    whole = machine.over(machine.first, machine.end)
    usual = around(whole, alarm, fleet.results.grid.window)
    shown, span = machine.over(min(machine.start, usual[0]), machine.end), asked_span(usual)
    drawn = site().details.of_alarm(fleet.results, shown, alarm, span)
    pages, status = _pages(fleet, site().links.alarm_page(machine, alarm), machine, span, [drawn])
    return pages.alarm(_with_details(shown, _if_there(drawn)), alarm), status


@routes.get("/sensors/<names:joined>")
def sensor_page(joined: str) -> tuple[str, int]:
    fleet = site().output.fleet()
    owners = [each for each in fleet.machines.values() if joined.startswith("/".join(each.key))]
    platform, name, sensor = named("sensor", joined, [(*own.key, tag) for own in owners for tag in own.sensor_names])
    machine, results = fleet.machines[platform, name], fleet.results
    span = asked_span((max(machine.first, machine.end - _SENSOR_WINDOWS * results.grid.window), machine.end))
    sisters, shown = _sisters(fleet, machine, sensor), fleet.over(machine, span)
    chosen = _chosen(sisters, sensor)
    drawn = site().details.of_sensor(results, shown, sensor, list(chosen.values()))
    baselines, address = site().details.baselines(results, machine), site().links.sensor_page(machine, sensor)
    pages, status = _pages(fleet, address, machine, span, [drawn, baselines], sisters=list(chosen))
    details, view = None, SensorView(sensor, baseline=(_if_there(baselines) or {}).get(sensor))
    if found := _if_there(drawn):
        details, (trace, *others) = found
        view = replace(view, trace=trace, sisters=dict(zip(chosen.values(), others, strict=True)))
    choices = [_choice(address, span, word, key, list(chosen)) for word, key in (chosen | sisters).items()]
    alarms = [alarm for alarm in shown.alarms if sensor in alarm.shares]
    return pages.sensor(_with_details(shown, details), view, sisters=choices[:_LISTED_SISTERS], alarms=alarms), status


def _pages(
    fleet: LiveFleet,
    address: str,
    machine: MachineSummary | None = None,
    span: Span = (0, 0),
    needed: list[Future[Any]] | None = None,
    **more: Any,
) -> tuple[Pages, int]:
    """The pages of this visit once what is ``needed`` has had its time, and the status to send."""
    done, pending = wait(needed or [], LONG_SECONDS if "wait" in request.headers.get("Prefer", "") else BRIEF_SECONDS)
    failures = {f"The charts cannot be read. {explain(error)}" for each in done if (error := each.exception())}
    access, results, now = site().access, fleet.results, wall_clock()
    finished, warnings = results.run["finished_ts"], (*site().output.warnings(now), *failures)
    report = Report(list(fleet.machines.values()), len(fleet.machines), results.grid.window, finished, warnings)
    visit = Visit(
        address,
        access.form_key,
        access.user(),
        age=(now - finished) // _MINUTE * _MINUTE,
        data_end=machine.end if machine else fleet.end,
        done=DONE.get(request.args.get("done", "")),
        is_loading=bool(pending),
        span=span,
        whole=(machine.first, machine.end) if machine else span,
        **more,
    )
    return Pages(report, site().links, visit), 503 if failures else 200


def _if_there(wanted: Future[Any]) -> Any:
    return wanted.result() if wanted.done() and not wanted.exception() else None


def _with_details(machine: MachineSummary, drawn: MachineSummary | None) -> MachineSummary:
    """What was drawn is kept from an earlier visit, and so lacks the answers that were given since."""
    names = "stretches", "heat_map", "explanations", "histories", "slow_changes", "unalarmed", "unalarmed_count"
    return replace(machine, **{name: getattr(drawn, name) for name in names}) if drawn else machine


def _found(fleet: LiveFleet, words: list[str]) -> tuple[list[MachineSummary], list[tuple[MachineSummary, str]]]:
    """The machines that have all the words in their names, state, open alarms or one sensor, and those sensors."""
    machines, sensors = [], list[tuple[MachineSummary, str]]()
    for machine in fleet.machines.values():
        names = f"{machine.platform}/{machine.name}".casefold()
        others = [word for word in words if word not in names]
        alarms = (f"{each.alarm_id} {each.reason} {each.condition or ''}" for each in machine.open_alarms)
        said = " ".join([wording.verdict(machine)[1], *alarms]).casefold()
        own = [name for name in machine.sensor_names if others and all(word in name.casefold() for word in others)]
        if own or all(word in said for word in others):
            machines.append(machine)
        sensors += islice(((machine, name) for name in own), limits.FOUND_SENSORS - len(sensors))
    return machines, sensors


def _sisters(fleet: LiveFleet, machine: MachineSummary, sensor: str) -> dict[str, MachineKey]:
    """The other machines with this tag, by their word in a query. Those of the same name or platform come first."""
    keys = [key for key, other in fleet.machines.items() if key != machine.key and sensor in other.sensor_names]
    keys.sort(key=lambda key: (key[1] != machine.name and key[0] != machine.platform, key))
    return {path_to("", *key).removeprefix("//"): key for key in keys}


def _chosen(sisters: dict[str, MachineKey], sensor: str) -> dict[str, MachineKey]:
    words = list(dict.fromkeys(request.args.getlist("with")))
    if len(words) > _MOST_SISTERS:
        raise InputError(f"with names {len(words)} machines. Give at most {_MOST_SISTERS}.")
    as_typed = {"/".join(key): word for word, key in sisters.items()}
    words = [word if word in sisters else as_typed.get(word, word) for word in words]
    if stray := [word for word in words if word not in sisters]:
        raise InputError(f"with is {stray[0][:LONGEST_NAME]!r}. Give another machine that has {sensor!r}, as P/M.")
    return {word: sisters[word] for word in words}


def _choice(address: str, span: Span, word: str, key: MachineKey, chosen: list[str]) -> tuple[str, str | None, bool]:
    """A sister's name, the address that adds it or takes it away, and whether it is shown."""
    then = [each for each in chosen if each != word] if word in chosen else [*chosen, word]
    return " / ".join(key), with_query(address, span, then) if len(then) <= _MOST_SISTERS else None, word in chosen
