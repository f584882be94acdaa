"""Turn a report's content into HTML."""

import shlex
from collections.abc import Iterator

import jinja2

from yasa_spark._core import coverage
from yasa_spark._present import phrases
from yasa_spark._present.report import limits, links, wording
from yasa_spark._present.report.charts.heat_map import heat_map
from yasa_spark._present.report.charts.parts import CELLS
from yasa_spark._present.report.charts.sensor import sensor_chart
from yasa_spark._present.report.charts.slow_changes import slow_change_chart
from yasa_spark._present.report.charts.timelines import fleet_timeline, machine_timeline
from yasa_spark._present.report.content import AlarmSummary, MachineSummary, Report, Trace

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("yasa_spark._present.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
_TEMPLATES.globals.update(links=links, limits=limits, wording=wording, coverage=coverage, endings=phrases.ENDINGS)
_TEMPLATES.filters.update(moment=phrases.moment, duration=phrases.duration, counted=phrases.count, quoted=shlex.quote)


def render_pages(report: Report) -> Iterator[tuple[str, str]]:
    """Each page's file name and HTML, one at a time. The fleet page comes last, after all that it links to."""
    for machine in report.machines:
        for alarm in machine.alarms:
            if name := links.alarm_page(machine, alarm):
                yield name, _alarm_page(report, machine, alarm)
        if machine.heat_map and (name := links.machine_page(machine)):
            charts = {
                "timeline": machine_timeline(machine),
                "heat_map": heat_map(machine.heat_map, (machine.start, machine.end)),
                "slow_charts": _slow_charts(machine),
                "histories": {
                    sensor: sensor_chart(trace, None, machine.stretches, machine.units.get(sensor, ""), overview=True)
                    for sensor, trace in machine.histories.items()
                },
            }
            yield name, _render("machine.html", report, machine=machine, cells=CELLS.values(), **charts)
    unwatched = [(machine, sensor) for machine in report.machines for sensor in machine.unwatched]
    # Faults of single sensors come before whole machines that are learning, silent or stopped, and before context.
    unwatched.sort(key=lambda pair: (pair[1].status in ("off", "context"), pair[1].status in ("learning", "silent")))
    timeline = fleet_timeline(report.machines[: limits.TIMELINE_MACHINES])
    shown = unwatched[: limits.UNWATCHED_ON_FLEET_PAGE]
    trends = [(machine, each) for machine in report.machines for each in machine.slow_changes if each.is_ongoing]
    trends.sort(key=lambda pair: (pair[1].limit_earliest is None, pair[1].limit_earliest))
    yield links.INDEX, _render("fleet.html", report, timeline=timeline, unwatched=shown, trends=trends)


def _slow_charts(machine: MachineSummary) -> dict[str, dict[str, object]]:
    sensors = list(dict.fromkeys(each.sensor for each in machine.slow_changes))[: limits.SLOW_CHARTS_PER_MACHINE]
    own = {sensor: [each for each in machine.slow_changes if each.sensor == sensor] for sensor in sensors}
    return {sensor: slow_change_chart(changes, (machine.start, machine.end)) for sensor, changes in own.items()}


def _alarm_page(report: Report, machine: MachineSummary, alarm: AlarmSummary) -> str:
    explanation = machine.explanations[alarm.alarm_id]

    def draw(sensor: str, trace: Trace, overview: bool) -> dict[str, object]:
        return sensor_chart(trace, alarm, machine.stretches, machine.units.get(sensor, ""), overview=overview)

    panels = [
        {"sensor": sensor, "reason": _flag_reason(trace, alarm), "chart": draw(sensor, trace, False)}
        for sensor, trace in explanation.traces.items()
    ]
    history = draw(next(iter(explanation.traces)), explanation.history, True)
    predictors = {sensor: draw(sensor, trace, True) for sensor, trace in explanation.predictors.items()}
    charts = {"panels": panels, "history": history, "predictors": predictors}
    return _render("alarm.html", report, machine=machine, alarm=alarm, **charts)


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


def _render(template: str, report: Report, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(report=report, **values)
