"""Alarms, regimes and stops along time."""

import textwrap
from collections.abc import Sequence

from yasa_spark._core.verdicts import FALSE, MAINTENANCE
from yasa_spark._present import phrases
from yasa_spark._present.report import wording
from yasa_spark._present.report.charts.parts import (
    ALARM,
    CELLS,
    CLEARED_ALARM,
    INK,
    Spec,
    chart,
    label,
    row_axis,
    time_bars,
    times,
)
from yasa_spark._present.report.content import AlarmSummary, Cell, MachineSummary, RegimeSpan
from yasa_spark._present.report.links import Links

_REGIMES = ("#8fb8de", "#9fd3c7", "#c9b8e4", "#e6d595", "#b5cf8e", "#e5b6c8", "#7fc4d6", "#cdb79e")
_STATES = {"off": Cell.OFF, "learning": Cell.LEARNING, "no_data": Cell.NO_DATA, "error": Cell.ERROR}
_OPEN_DAMAGE = "#6d0f1b"
_ON_TOP = {"side": "top"}


def fleet_timeline(machines: Sequence[MachineSummary], links: Links) -> Spec:
    """A row for each machine: the time that its data covers, and its alarms."""
    spans = [(machine.start, machine.end) for machine in machines]
    data = [time_bars(spans, range(len(spans)), width=0.62, marker={"color": "#eef1f5"}), _alarm_bars(machines, links)]
    whole = min(start for start, _ in spans), max(end for _, end in spans)
    rows = row_axis([f"{machine.platform} / {machine.name}" for machine in machines])
    return chart(data, whole, 46 + 26 * len(machines), {"t": 42, "b": 4}, _ON_TOP, yaxis=rows)


def machine_timeline(machine: MachineSummary, links: Links) -> Spec:
    """A row of alarms and maintenance above a row of regimes and stops."""
    stretches = machine.stretches
    colours = [_colour(stretch) for stretch in stretches]
    regimes = time_bars(
        [(stretch.start, stretch.end) for stretch in stretches],
        [1] * len(stretches),
        width=0.8,
        marker={"color": colours, "line": {"color": colours, "width": 0.5}},
        text=[_short_name(stretch) for stretch in stretches],
        hovertext=[
            f"{label(wording.state(stretch.state, stretch.regime))}<br>"
            f"{phrases.moment(stretch.start)}, for {phrases.duration(stretch.end - stretch.start)}"
            for stretch in stretches
        ],
        textposition="inside",
        insidetextanchor="middle",
        textangle=0,
        textfont={"size": 11, "color": INK},
    )
    return chart(
        [regimes, _alarm_bars([machine], links), _work_marks(machine)],
        (machine.start, machine.end),
        102,
        {"t": 42, "b": 4},
        _ON_TOP,
        yaxis=row_axis(["Alarms", "Regimes and stops"]),
        uniformtext={"mode": "hide", "minsize": 10},
    )


def _work_marks(machine: MachineSummary) -> Spec:
    works = [answer for answer in machine.answers if answer.verdict == MAINTENANCE]
    notes = (map(label, textwrap.wrap(work.note or "", 60, max_lines=4)) for work in works)
    return {
        "type": "scatter",
        "mode": "markers",
        "x": times([work.start for work in works]),
        "y": [0] * len(works),
        "marker": {"symbol": "diamond", "size": 11, "color": INK},
        "text": ["<br>".join(["<b>Maintenance</b>", *note]) for note in notes],
        "hoverinfo": "text",
    }


def _alarm_bars(machines: Sequence[MachineSummary], links: Links) -> Spec:
    found = [(row, machine, alarm) for row, machine in enumerate(machines) for alarm in machine.alarms]
    # The longest are drawn first, so that none hides a shorter one that was up at the same time.
    found.sort(key=lambda entry: entry[2].raised - (entry[2].cleared or entry[1].end))
    colours = [_alarm_colour(machine, alarm) for _, machine, alarm in found]
    return time_bars(
        [(alarm.raised, alarm.cleared or machine.end) for _, machine, alarm in found],
        [row for row, _, _ in found],
        width=0.6,
        # The outline keeps an alarm of minutes visible on an axis of a year.
        marker={"color": colours, "line": {"color": colours, "width": 2}},
        text=[_tooltip(alarm) for _, _, alarm in found],
        customdata=[links.alarm_page(machine, alarm) or links.machine_page(machine) for _, machine, alarm in found],
    )


def _alarm_colour(machine: MachineSummary, alarm: AlarmSummary) -> str:
    answer = machine.verdict_on(alarm)
    if answer and answer.verdict == FALSE:
        return CELLS[Cell.OFF][1]
    if alarm.cleared is not None:
        return CLEARED_ALARM
    return _OPEN_DAMAGE if alarm.is_damage else ALARM


def _tooltip(alarm: AlarmSummary) -> str:
    lasted = "still open" if alarm.cleared is None else f"for {phrases.duration(alarm.cleared - alarm.raised)}"
    reason = textwrap.wrap(alarm.reason or "", 60, max_lines=4)
    return "<br>".join(
        [f"<b>{'Damage, ' * alarm.is_damage}{phrases.moment(alarm.raised)}, {lasted}</b>", *map(label, reason)]
    )


def _colour(stretch: RegimeSpan) -> str:
    if stretch.state in _STATES:
        return CELLS[_STATES[stretch.state]][1]
    return "#eef1f5" if stretch.regime is None else _REGIMES[stretch.regime % len(_REGIMES)]


def _short_name(stretch: RegimeSpan) -> str:
    if stretch.state in _STATES:
        return CELLS[_STATES[stretch.state]][0]
    return "" if stretch.regime is None else f"R{stretch.regime}"
