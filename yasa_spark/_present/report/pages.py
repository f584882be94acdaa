"""Turn content into HTML, for the report's files and for the live pages alike."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jinja2

from yasa_spark._core import coverage
from yasa_spark._present import answering, phrases
from yasa_spark._present.report import limits, wording
from yasa_spark._present.report import links as file_links
from yasa_spark._present.report.charts.heat_map import heat_map
from yasa_spark._present.report.charts.parts import BASELINE, CELLS, SISTERS, Spec
from yasa_spark._present.report.charts.sensor import sensor_chart, sisters_chart
from yasa_spark._present.report.charts.slow_changes import slow_change_chart
from yasa_spark._present.report.charts.timelines import fleet_timeline, machine_timeline
from yasa_spark._present.report.content import AlarmSummary, MachineSummary, Report, SensorView, Trace
from yasa_spark._present.report.links import Links

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("yasa_spark._present.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_TEMPLATES.globals.update(
    answering=answering, limits=limits, wording=wording, coverage=coverage, endings=phrases.ENDINGS
)
_TEMPLATES.filters.update(moment=phrases.moment, duration=phrases.duration, counted=phrases.count, quoted=shlex.quote)


@dataclass(frozen=True)
class Pages:
    """``live`` is what the server knows of the visit, and None in a report.

    Charts whose data are missing are left out.
    """

    report: Report
    links: Links = file_links
    live: Any = None

    def fleet(self, listed: Sequence[MachineSummary], **more: object) -> str:
        unwatched = [(machine, sensor) for machine in listed for sensor in machine.unwatched]
        # Faults of single sensors come before whole machines that are learning, silent or stopped, and before context.
        unwatched.sort(
            key=lambda pair: (pair[1].status in ("off", "context"), pair[1].status in ("learning", "silent"))
        )
        trends = [(machine, each) for machine in listed for each in machine.slow_changes if each.is_ongoing]
        trends.sort(key=lambda pair: (pair[1].limit_earliest is None, pair[1].limit_earliest))
        timeline = fleet_timeline(listed[: limits.TIMELINE_MACHINES], self.links) if listed else None
        shown = unwatched[: limits.UNWATCHED_ON_FLEET_PAGE]
        return self._render("fleet.html", listed=listed, timeline=timeline, unwatched=shown, trends=trends, **more)

    def machine(self, machine: MachineSummary) -> str:
        span, heat = (machine.start, machine.end), machine.heat_map
        rows = [self.links.sensor_page(machine, sensor, span) for sensor in heat.sensors] if heat else []
        return self._render(
            "machine.html",
            machine=machine,
            cells=CELLS.values(),
            timeline=machine_timeline(machine, self.links),
            heat_map=heat and heat_map(heat, span, rows),
            slow_charts=_slow_charts(machine),
            histories={name: _overview(machine, name, trace) for name, trace in machine.histories.items()},
        )

    def alarm(self, machine: MachineSummary, alarm: AlarmSummary) -> str:
        panels, history, predictors = [], None, {}
        if explanation := machine.explanations.get(alarm.alarm_id):
            for sensor, trace in explanation.traces.items():
                chart = sensor_chart(trace, alarm, machine.stretches, machine.tag(sensor), overview=False)
                panels.append({"sensor": sensor, "reason": _flag_reason(trace, alarm), "chart": chart})
            history = _overview(machine, next(iter(explanation.traces)), explanation.history, alarm)
            predictors = {name: _overview(machine, name, own, alarm) for name, own in explanation.predictors.items()}
        charts = {"panels": panels, "history": history, "predictors": predictors}
        return self._render("alarm.html", machine=machine, alarm=alarm, **charts)

    def sensor(self, machine: MachineSummary, view: SensorView, **more: object) -> str:
        tag, chart, comparison = machine.tag(view.name), None, None
        names = [" / ".join(key) for key in (machine.key, *view.sisters)]
        if view.trace:
            chart = sensor_chart(view.trace, None, machine.stretches, tag, overview=False, baseline=view.baseline)
            chart["layout"]["height"] = 400
        if view.trace and view.sisters:
            comparison = sisters_chart(list(zip(names, [view.trace, *view.sisters.values()], strict=True)), tag)
        keys = {"sister_keys": list(zip(names, SISTERS, strict=False)), "baseline_colour": BASELINE}
        charts = {"chart": chart, "comparison": comparison}
        return self._render("sensor.html", machine=machine, view=view, tag=tag, **charts, **keys, **more)

    def _render(self, template: str, **values: object) -> str:
        return render(template, report=self.report, links=self.links, live=self.live, **values)


def render_pages(report: Report) -> Iterator[tuple[str, str]]:
    """Each page's file name and HTML, one at a time. The fleet page comes last, after all that it links to."""
    pages = Pages(report)
    for machine in report.machines:
        for alarm in machine.alarms:
            if name := file_links.alarm_page(machine, alarm):
                yield name, pages.alarm(machine, alarm)
        if name := file_links.machine_page(machine):
            yield name, pages.machine(machine)
    yield file_links.INDEX, pages.fleet(report.machines)


def render(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def _overview(machine: MachineSummary, sensor: str, trace: Trace, alarm: AlarmSummary | None = None) -> Spec:
    return sensor_chart(trace, alarm, machine.stretches, machine.tag(sensor), overview=True)


def _slow_charts(machine: MachineSummary) -> dict[str, Spec]:
    sensors = list(dict.fromkeys(each.sensor for each in machine.slow_changes))[: limits.SLOW_CHARTS_PER_MACHINE]
    own = {sensor: [each for each in machine.slow_changes if each.sensor == sensor] for sensor in sensors}
    return {sensor: slow_change_chart(changes, (machine.start, machine.end)) for sensor, changes in own.items()}


def _flag_reason(trace: Trace, alarm: AlarmSummary) -> str | None:
    """The flag that the alarm quotes, or else the first while it was up."""
    windows = trace.windows
    flagged = windows[
        windows.is_anomaly & (windows.end >= alarm.raised) & (windows.start < (alarm.cleared or trace.end))
    ]
    quoted = (
        reason for reason in flagged.reason if reason and (alarm.reason or "").startswith(reason.partition(" UTC")[0])
    )
    return next(quoted, flagged.reason.iloc[0] if len(flagged) else None)
