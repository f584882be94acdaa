"""One sensor's readings with what was expected of them and what was flagged."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from yasa_spark._core.times import SECOND
from yasa_spark._present.report.charts.parts import (
    ALARM,
    BASELINE,
    CELLS,
    EXPECTED,
    EXPECTED_LINE,
    GRID,
    INK,
    READING,
    SISTERS,
    Spec,
    chart,
    label,
    line,
    time_bars,
    times,
)
from yasa_spark._present.report.content import AlarmSummary, Cell, RegimeSpan, TagNotes, Trace

_UNJUDGED = {"off": Cell.OFF, "learning": Cell.LEARNING, "sensor_fault": Cell.SENSOR_FAULT, "error": Cell.ERROR}


def sensor_chart(
    trace: Trace,
    alarm: AlarmSummary | None,
    stretches: Sequence[RegimeSpan],
    tag: TagNotes,
    *,
    overview: bool,
    baseline: tuple[float, float] | None = None,
) -> Spec:
    """An ``overview`` is lower, and leaves out the expected range, the segments and the limits."""
    drawn, shown = [*_spread(trace.readings), _readings(trace.readings)], value_range(trace, stretches)
    if not overview:
        levels = [*(("Baseline", level, BASELINE) for level in baseline or ()), *_limits(tag)]
        lines = [_level(trace, *level) for level in levels]
        drawn = [*_expected(trace.windows), *lines, *drawn, _segments(trace)]
        shown = shown and _widened(shown, [level for _, level, _ in levels])
    values = {**_value_axis(tag), "overlaying": "y", "range": shown}
    marks = [(alarm.raised, "raised", "right", ALARM)] if alarm else []
    if alarm and alarm.cleared is not None and not overview:
        marks.append((alarm.cleared, "cleared", "left", INK))
    return chart(
        [*_shading(trace.windows), *({**part, "yaxis": "y2"} for part in drawn)],
        (trace.start, trace.end),
        190 if overview else 270,
        {"l": 70, "t": 22, "b": 40},
        {},
        yaxis={"visible": False, "range": [-0.5, 0.5], "fixedrange": True},
        yaxis2=values,
        shapes=[
            {
                "type": "line",
                "x0": at,
                "x1": at,
                "y0": 0,
                "y1": 1,
                "yref": "paper",
                "line": {"color": colour, "width": 1.2, "dash": "3px,4px"},
            }
            for time, _, _, colour in marks
            for at in times([time])
        ],
        annotations=[
            {
                "text": text,
                "x": times([time])[0],
                "xanchor": side,
                "y": 1,
                "yref": "paper",
                "yanchor": "bottom",
                "showarrow": False,
                "font": {"color": colour},
            }
            for time, text, side, colour in marks
        ],
    )


def sisters_chart(traces: Sequence[tuple[str, Trace]], tag: TagNotes) -> Spec:
    """The same tag on several machines, each in its colour of SISTERS."""
    data = [
        _readings(trace.readings)
        | {"name": label(name), "line": {"color": colour, "width": 1.1}, "hoverinfo": "x+y+name"}
        for (name, trace), colour in zip(traces, SISTERS, strict=False)
    ]
    span = traces[0][1].start, traces[0][1].end
    return chart(data, span, 270, {"l": 70, "t": 8, "b": 40}, {}, yaxis=_value_axis(tag))


def value_range(trace: Trace, stretches: Sequence[RegimeSpan]) -> list[float] | None:
    """The range of the values while the machine ran. A stop would flatten everything else into one line."""
    readings, windows = trace.readings, trace.windows
    stops = [(stretch.start, stretch.end) for stretch in stretches if stretch.state == "off"]
    stops += _spans(windows[windows.status == "off"])
    ts = readings.ts.to_numpy()
    running = np.ones(len(ts), bool)
    for start, end in stops:
        # Thinned points carry their neighbours' extremes, and a machine takes a moment to run down.
        running[max(0, np.searchsorted(ts, start) - 3) : np.searchsorted(ts, end) + 2] = False
    # So would the one window after a start in which anything is expected.
    expected = pd.Series([windows.expected_low.quantile(0.05), windows.expected_high.quantile(0.95)])
    columns = (readings.low[running], readings.high[running], expected)
    values = np.concatenate([column.to_numpy(float) for column in columns])
    values = values[np.isfinite(values)]
    if not len(values) or np.ptp(values) == 0:
        return None
    return [float(values.min() - 0.08 * np.ptp(values)), float(values.max() + 0.08 * np.ptp(values))]


def _value_axis(tag: TagNotes) -> Spec:
    return {
        "title": {"text": label(tag.unit or "", 24)},
        "gridcolor": GRID,
        "zeroline": False,
        "ticksuffix": " ",
        "exponentformat": "e",
        "minexponent": 7,
        "tickmode": "auto",
    }


def _limits(tag: TagNotes) -> list[tuple[str, float, str]]:
    return [
        ("Limit", level, ALARM) for level in (tag.alarm_above, tag.alarm_below, tag.limit_value) if level is not None
    ]


def _level(trace: Trace, name: str, level: float, colour: str) -> Spec:
    style = {"color": colour, "width": 1.2, "dash": "dash"}
    return line(name, np.array([trace.start, trace.end]), np.full(2, level), line=style)


def _widened(shown: list[float], levels: list[float]) -> list[float]:
    """Take in the limits and baselines that are near. A far one would flatten the readings into a line."""
    low, high = shown
    reach, margin = 3 * (high - low), 0.08 * (high - low)
    near = [level for level in levels if low - reach <= level <= high + reach]
    return [min([low, *(level - margin for level in near)]), max([high, *(level + margin for level in near)])]


def _spans(windows: pd.DataFrame) -> list[tuple[int, int]]:
    return list(zip(windows.start.tolist(), windows.end.tolist(), strict=True))


def _shading(windows: pd.DataFrame) -> list[Spec]:
    kinds = [(windows[windows.status == status], *CELLS[cell]) for status, cell in _UNJUDGED.items()]
    kinds.append((windows[windows.is_anomaly], *CELLS[Cell.FLAGGED]))
    return [
        time_bars(
            _spans(chosen),
            [0] * len(chosen),
            name=name,
            width=1,
            opacity=0.17 if name == "Flagged" else 0.3,
            marker={"color": colour, "line": {"color": colour, "width": 1}},
            text=["<br>".join(map(label, textwrap.wrap(reason or name, 60))) for reason in chosen.reason],
        )
        for chosen, name, colour in kinds
        if len(chosen)
    ]


def _band(name: str, x: np.ndarray, low: np.ndarray, high: np.ndarray, fill: str, edge: str) -> list[Spec]:
    """One closed outline for each run without a gap, because plotly fills straight across gaps."""
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    if not len(known):
        return []
    runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    outline_x = np.concatenate([np.r_[x[run], x[run[::-1]], x[run[0]]] for run in runs])
    outline_y = np.concatenate([np.r_[low[run], high[run[::-1]], np.nan] for run in runs])
    return [line(name, outline_x, outline_y, fill="toself", fillcolor=fill, line={"color": edge, "width": 0.7})]


def _expected(windows: pd.DataFrame) -> list[Spec]:
    edges = windows[["start", "end"]].to_numpy(np.int64).ravel()
    low, high = (np.repeat(windows[column].to_numpy(float), 2) for column in ("expected_low", "expected_high"))
    level = line(
        "Expected", edges, np.repeat(windows.expected.to_numpy(float), 2), line={"color": EXPECTED_LINE, "width": 1.3}
    )
    return [*_band("Expected range", edges, low, high, f"{EXPECTED}c0", "#8cc49f"), *[level] * bool(len(edges))]


def _spread(readings: pd.DataFrame) -> list[Spec]:
    if not (readings.high > readings.low).any():
        return []
    ts, low, high = (readings[column].to_numpy() for column in ("ts", "low", "high"))
    return _band("Lowest to highest", ts, low, high, "rgba(31,95,168,0.12)", "rgba(31,95,168,0.4)")


def _readings(readings: pd.DataFrame) -> Spec:
    means = readings["mean"].to_numpy(float)
    known = np.r_[False, np.isfinite(means), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    dots = {"mode": "lines+markers", "marker": {"size": (4 * alone).tolist()}} if alone.any() else {}
    style = {"color": READING, "width": 1.1}
    return line("Readings", readings.ts.to_numpy(), means, line=style, hoverinfo="x+y", **dots)


def _segments(trace: Trace) -> Spec:
    segments = trace.segments
    ends = segments[["start", "end", "end"]].to_numpy(np.int64).clip(trace.start, trace.end)
    start, slope, intercept = (segments[[column]].to_numpy(float) for column in ("start", "slope", "intercept"))
    levels = intercept + slope * (ends - start) / SECOND
    levels[:, 2] = np.nan
    return line("Segments", ends.ravel(), levels.ravel(), line={"color": INK, "width": 1.2})
