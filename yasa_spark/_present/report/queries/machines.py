"""What happened to each machine: its regimes and heat map, and what is known of its tags."""

from collections.abc import Sequence

import numpy as np
from pyspark.sql import Column
from pyspark.sql import functions as F

from yasa_spark._core.periods import MachineKey
from yasa_spark._core.results import FLAGS, REGIMES
from yasa_spark._detector import version
from yasa_spark._detector.stages.machine import baselines_in
from yasa_spark._detector.stages.records import MACHINE_STATE
from yasa_spark._ingest.tables import SENSORS
from yasa_spark._present.report import limits
from yasa_spark._present.report.content import Cell, HeatMap, MachineSummary, RegimeSpan, TagNotes
from yasa_spark._present.report.queries.scope import beside, first_of_each, overlapping, rows_for
from yasa_spark._present.views.definitions import PRESENT_TAGS
from yasa_spark._present.views.sources import source
from yasa_spark._storage.amendments import TAGS
from yasa_spark._storage.private import PARTITION, STATE
from yasa_spark._storage.sql import among_machines
from yasa_spark._storage.store import Store

# Widths of a heat map cell, in windows. With windows of an hour these are even shares of a day, then whole days.
_ROUND_WIDTHS = (1, 2, 3, 4, 6, 8, 12, 24)


def add_stretches(store: Store, machines: Sequence[MachineSummary]) -> None:
    rows = overlapping(rows_for(store, REGIMES, [entry_of(machine) for machine in machines]))
    longest = first_of_each(rows, limits.STRETCHES_PER_MACHINE, F.col("start") - F.col("end"), F.desc("start"))
    for row in longest.select("number", "start", "end", "state", "regime").toArrow().sort_by("start").to_pylist():
        machines[row.pop("number")].stretches.append(RegimeSpan(**row))


def add_tags(store: Store, machines: Sequence[MachineSummary]) -> None:
    tags = store.spark.sql(PRESENT_TAGS.format(tag_history=source(store, TAGS), sensors=source(store, SENSORS)))
    rows = beside(tags, list(map(entry_of, machines))).select("number", "sensor", *TagNotes.__annotations__)
    for row in rows.toArrow().to_pylist():
        own, sensor = machines[row.pop("number")].tags, row.pop("sensor")
        own[sensor] = TagNotes(**row)


def read_baselines(store: Store, machine: MachineKey, last_block: int) -> dict[str, tuple[float, float]]:
    """From the machine's latest checkpoint, which is first looked for near its end. An earlier detector's has none."""
    ours = f"kind = '{MACHINE_STATE}' AND detector_version = {version.DETECTOR_VERSION}"
    saved = store.read(STATE).where(f"{PARTITION} LIKE 'checkpoint%' AND {ours} AND {among_machines([machine])}")
    for rows in (saved.where(f"block >= {last_block - 1}"), saved):
        if latest := rows.orderBy(F.desc("block")).select("data").take(1):
            return baselines_in(bytes(latest[0][0]))
    return {}


def add_heat_maps(store: Store, machines: Sequence[MachineSummary], window: int) -> None:
    layouts = [_columns(machine, window) for machine in machines]
    entries = [
        {**entry_of(machine), "origin": origin, "width": width}
        for machine, (origin, width, _) in zip(machines, layouts, strict=True)
    ]
    cells = (
        overlapping(rows_for(store, FLAGS, entries))
        .groupBy(
            "number",
            "sensor",
            F.expr("int((greatest(start, since) - origin) div width)").alias("first"),
            F.expr("int((least(end, till) - 1 - origin) div width)").alias("last"),
        )
        .agg(_cell(window).alias("cell"), F.count_if("is_anomaly").alias("flagged"))
    )
    sensors = cells.groupBy("number", "sensor").agg(
        F.collect_list(F.struct("first", "last", "cell")).alias("cells"),
        F.sum("flagged").alias("flagged"),
        F.count_if(F.col("cell").isin(Cell.SENSOR_FAULT.value, Cell.ERROR.value, Cell.NO_DATA.value)).alias("blind"),
    )
    worst = first_of_each(sensors, limits.HEAT_ROWS, F.desc("flagged"), F.desc("blind"), F.asc("sensor"))
    found = worst.select("number", "place", "sensor", "cells").toArrow().sort_by("place")
    for number, (machine, (origin, width, count)) in enumerate(zip(machines, layouts, strict=True)):
        own = found.filter(found["number"].to_numpy() == number)
        grid = np.full((len(own), count), Cell.NO_DATA, np.int8)
        for row, spans in zip(grid, own["cells"], strict=True):
            first, last, cell = (field.to_numpy() for field in spans.values.flatten())
            for long in np.flatnonzero(last > first):
                row[first[long] : last[long] + 1] = cell[long]
            row[first[last == first]] = cell[last == first]
        machine.heat_map = HeatMap(origin, width, own["sensor"].to_pylist(), grid)


def entry_of(machine: MachineSummary) -> dict[str, str | int]:
    return {"platform": machine.platform, "machine": machine.name, "since": machine.start, "till": machine.end}


def _columns(machine: MachineSummary, window: int) -> tuple[int, int, int]:
    """The start of a heat map's first column, their width, and their number."""
    needed = -(-(machine.end - machine.start) // (window * limits.HEAT_COLUMNS))
    width = window * next((width for width in _ROUND_WIDTHS if width >= needed), -(-needed // 24) * 24)
    origin = machine.start // width * width
    return origin, width, -(-(machine.end - origin) // width)


def _cell(window: int) -> Column:
    """Any flag or failure colours a cell. Otherwise the commonest status does."""
    flagged = F.count_if("is_anomaly")
    count = {name: F.count_if(F.col("status") == name) for name in ("scored", "off", "learning", "no_data", "context")}
    commonest = F.greatest(*count.values(), F.lit(1))
    return (
        F.when((flagged == 1) & (F.max("width") > window), Cell.FLAGGED_ONCE.value)
        .when(flagged > 0, Cell.FLAGGED.value)
        .when(F.bool_or(F.col("status") == "error"), Cell.ERROR.value)
        .when(F.bool_or(F.col("status") == "sensor_fault"), Cell.SENSOR_FAULT.value)
        .when(count["no_data"] == commonest, Cell.NO_DATA.value)
        .when(count["off"] == commonest, Cell.OFF.value)
        .when(count["learning"] == commonest, Cell.LEARNING.value)
        .when(count["context"] == commonest, Cell.CONTEXT.value)
        .when(count["scored"] == commonest, Cell.USUAL.value)
        .otherwise(Cell.NO_DATA.value)
        .cast("tinyint")
    )
