"""A machine's sensors against time."""

import numpy as np

from yasa_spark._present.report.charts.parts import CELLS, Spec, chart, label, row_axis, times
from yasa_spark._present.report.content import Cell, HeatMap


def heat_map(heat: HeatMap, span: tuple[int, int], pages: list[str | None]) -> Spec:
    """The page's script builds each cell's tooltip from ``meta``, which keeps the file small.

    A click on a row leads to its entry in ``pages``.
    """
    rows, columns = heat.cells.shape
    trace = {
        "type": "heatmap",
        "x": times(heat.start + heat.width * np.arange(columns + 1)),
        "z": heat.cells.tolist(),
        "zmin": -0.5,
        "zmax": len(Cell) - 0.5,
        "colorscale": [[(cell + edge) / len(Cell), CELLS[cell][1]] for cell in Cell for edge in (0, 1)],
        "showscale": False,
        "ygap": 2,
        "meta": {
            "rows": [label(sensor) for sensor in heat.sensors],
            "cells": [CELLS[cell][0] for cell in Cell],
            "pages": pages,
        },
        "hovertemplate": "%{text}<br>around %{x|%Y-%m-%d %H:%M}<extra></extra>",
    }
    hidden = {"showticklabels": False, "ticks": "", "showgrid": False}
    height = max(60, rows * (28 if rows <= 20 else 16))
    return chart([trace], span, height, {}, hidden, yaxis=row_axis(heat.sensors))
