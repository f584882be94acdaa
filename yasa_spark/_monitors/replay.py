"""The numerics of a run, without Spark."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from yasa_spark._blocks.grid import Grid
from yasa_spark._blocks.reduce import reduce_readings
from yasa_spark._blocks.steps import Steps
from yasa_spark._blocks.timeline import blocks_up_to
from yasa_spark._monitors.contract import MachineContext, Rows, SensorMonitor, Tuning
from yasa_spark._monitors.factories import alarm_monitor, sensor_monitor, stop_monitor
from yasa_spark._periods import Periods
from yasa_spark._results import ALARMS, FLAGS, MODELS, REGIMES, SEGMENTS
from yasa_spark._settings import Settings

TABLES = (SEGMENTS, MODELS, FLAGS, ALARMS, REGIMES)
# The steps of a machine's sensors over one and the same span.
Piece = Mapping[str, Steps]


def replay(readings: pd.DataFrame, settings: Settings, periods: Periods | None = None) -> dict[str, pd.DataFrame]:
    """The result tables for a long frame of platform, machine, sensor, ts and value."""
    parts = [{table.name: table.arrow.empty_table() for table in TABLES}]
    for (platform, machine), rows in readings.groupby(["platform", "machine"], observed=True):
        context = MachineContext(platform, machine, settings, (periods or {}).get((platform, machine), ()))
        series = {
            sensor: (pd.DatetimeIndex(own["ts"]).as_unit("us").asi8, own["value"].to_numpy(np.float64, na_value=np.nan))
            for sensor, own in rows.groupby("sensor", observed=True)
        }
        parts.append(replay_machine(context, series))
    return {table.name: pa.concat_tables([part[table.name] for part in parts]).to_pandas() for table in TABLES}


def replay_machine(
    context: MachineContext,
    series: Mapping[str, tuple[np.ndarray, np.ndarray]],
    tunings: Mapping[str, Sequence[Tuning]] | None = None,
) -> Rows:
    """The result tables for one machine, from each sensor's times (in microseconds) and values."""
    return replay_pieces(context, pieces_of(series, Grid.of(context.settings)), tunings)


def pieces_of(series: Mapping[str, tuple[np.ndarray, np.ndarray]], grid: Grid) -> Iterator[Piece]:
    """Reduce readings to steps. A new piece starts where a sensor joins and after a long silence."""
    series = {sensor: (times, values) for sensor, (times, values) in series.items() if len(times)}
    if not series:
        return
    joins = {sensor: int(times.min()) // grid.block for sensor, (times, _) in series.items()}
    end = grid.step_at(max(int(times.max()) for times, _ in series.values())) + 1
    spans: list[list[int]] = []
    for block in np.unique(np.concatenate([np.unique(times // grid.block) for times, _ in series.values()])).tolist():
        for due in blocks_up_to(spans[-1][1] - 1 if spans else None, block):
            if spans and spans[-1][1] == due and due not in joins.values():
                spans[-1][1] += 1
            else:
                spans.append([due, due + 1])
    for start, stop in spans:
        first = start * grid.steps_per_block
        length = min(stop * grid.steps_per_block, end) - first
        present = (sensor for sensor in sorted(series) if joins[sensor] <= start)
        yield {sensor: reduce_readings(*series[sensor], grid, first, length) for sensor in present}


def replay_pieces(
    context: MachineContext, pieces: Iterable[Piece], tunings: Mapping[str, Sequence[Tuning]] | None = None
) -> Rows:
    """The result tables for one machine, provisional rows included, from its steps."""
    stops, alarms = stop_monitor(context), alarm_monitor(context)
    sensors: dict[str, SensorMonitor] = {}
    found = defaultdict(list)

    def keep(rows: Rows, **key: str) -> None:
        for name, table in rows.items():
            for column, text in reversed({"platform": context.platform, "machine": context.machine, **key}.items()):
                table = table.add_column(0, column, pa.repeat(text, len(table)))
            found[name].append(table)

    for piece in pieces:
        span = next(iter(piece.values()))
        off = stops.advance(span.first, len(span), {sensor: steps.mean for sensor, steps in piece.items()})
        evidence = {}
        for sensor, steps in piece.items():
            if sensor not in sensors:
                sensors[sensor] = sensor_monitor(context, sensor, (tunings or {}).get(sensor, ()))
            rows, evidence[sensor] = sensors[sensor].advance(steps, off)
            keep(rows, sensor=sensor)
        keep(alarms.advance(span.first, off, evidence))
    for sensor, monitor in sensors.items():
        keep(monitor.provisional(), sensor=sensor)
    keep(alarms.provisional())
    return {table.name: pa.concat_tables([table.arrow.empty_table(), *found[table.name]]) for table in TABLES}
