"""Colours, axes and marks that the charts share."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt

from yasa_spark._present.report.content import Cell

Spec = dict[str, Any]

INK, GRID = "#1c2733", "#e8ecf0"
ALARM, CLEARED_ALARM, READING = "#c62828", "#e8833a", "#1f5fa8"
EXPECTED, EXPECTED_LINE, BASELINE = "#d5ecdc", "#23874a", "#8a6d1d"
SISTERS = (READING, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
CELLS = {
    Cell.USUAL: ("Usual", "#dcefe2"),
    Cell.FLAGGED_ONCE: ("Flagged once", "#f2ab5c"),
    Cell.FLAGGED: ("Flagged", ALARM),
    Cell.SENSOR_FAULT: ("Sensor fault", "#8e63c7"),
    Cell.ERROR: ("Analysis failed", INK),
    Cell.LEARNING: ("Learning", "#cfdcf3"),
    Cell.CONTEXT: ("Not judged", "#efe9d8"),
    Cell.OFF: ("Stopped", "#aab3bd"),
    Cell.NO_DATA: ("No data", "#ffffff"),
}


def label(text: str, longest: int = 200) -> str:
    """Text that plotly shows as it is, where it would otherwise read tags."""
    return html.escape(text if len(text) <= longest else f"…{text[1 - longest :]}", quote=False)


def times(micros: npt.ArrayLike) -> list[str]:
    """Instants as text. Plotly would move numbers into the browser's time zone."""
    instants = np.asarray(micros, np.int64).astype("datetime64[us]")
    return np.datetime_as_string(instants, "ms" if (instants.view(np.int64) % 1_000_000).any() else "s").tolist()


def numbers(values: npt.ArrayLike) -> list[float | None]:
    """Values rounded far below what a screen resolves of their spread, with None for a gap."""
    array = np.asarray(values, float)
    finite = np.isfinite(array)
    spread = np.ptp(array[finite]) if finite.any() else 0
    if spread > 1e-200:
        array = np.round(array, 6 - int(np.floor(np.log10(spread))))
    return [value if known else None for value, known in zip(array.tolist(), finite, strict=True)]


def line(name: str, x: np.ndarray, y: np.ndarray, **style: object) -> Spec:
    return {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": times(x),
        "y": numbers(y),
        "hoverinfo": "skip",
        **style,
    }


def time_bars(spans: Sequence[tuple[int, int]], rows: Sequence[float], **style: Any) -> Spec:
    """A horizontal bar over each span of time. ``text`` is its tooltip, and ``customdata`` the page it leads to."""
    return {
        "type": "bar",
        "orientation": "h",
        "base": times([start for start, _ in spans]),
        "x": [(end - start) / 1000 for start, end in spans],
        "y": list(rows),
        "textposition": "none",
        "hoverinfo": "text" if "text" in style else "skip",
        **style,
    }


def row_axis(names: Sequence[str]) -> Spec:
    """Rows 0, 1, ... from the top down, each with its name."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name, 34) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "ticks": "outside",
        "tickcolor": "#fff",
        "fixedrange": True,
        "showgrid": False,
        "zeroline": False,
    }


def chart(data: list[Spec], span: tuple[int, int], height: int, margin: Spec, xaxis: Spec, **layout: Any) -> Spec:
    """A chart over a span of time."""
    return {
        "data": data,
        "layout": {
            "height": height,
            "margin": {"l": 230, "r": 16, "t": 0, "b": 0, "autoexpand": False, **margin},
            "font": {"family": "system-ui, 'Segoe UI', Arial, sans-serif", "size": 12, "color": INK},
            "hoverlabel": {"bgcolor": "#fff", "font": {"color": INK}, "align": "left"},
            "showlegend": False,
            "barmode": "overlay",
            "hovermode": "closest",
            "xaxis": {"type": "date", "range": times(span), "showgrid": True, "gridcolor": GRID, **xaxis},
            **layout,
        },
    }
