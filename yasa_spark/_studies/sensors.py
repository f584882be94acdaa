"""Run a study on each sensor in Spark, once each machine's stops are known."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window
from pyspark.sql import functions as F

from yasa_spark._blocks.codec import decode
from yasa_spark._blocks.grid import Grid
from yasa_spark._blocks.timeline import blocks_up_to
from yasa_spark._monitors.contract import MachineContext
from yasa_spark._monitors.factories import stop_monitor
from yasa_spark._periods import MachineKey, Periods
from yasa_spark._schema import KEY, MACHINE_KEY, Table
from yasa_spark._settings import Settings
from yasa_spark._stages.spread import spread
from yasa_spark._studies.history import History
from yasa_spark._tables.sql import among_machines

Study = Callable[[History], list[dict[str, Any]]]
SensorKey = tuple[str, str, str]

_COLUMNS = (*KEY, "block", "data")
_MARKED = "platform string, machine string, sensor string, block bigint, data binary, off binary"


def study_sensors(
    blocks: DataFrame,
    settings: Settings,
    periods: Periods,
    study: Study,
    table: Table,
    last_blocks: int,
    chosen: Collection[SensorKey] | None = None,
) -> DataFrame:
    """The rows that ``study`` gives for each sensor's last blocks; for all its blocks if it has a trusted period."""

    def one_sensor(group: pa.Table) -> pa.Table:
        group = group.sort_by("block")
        key = {name: group[name][0].as_py() for name in KEY}
        context = _context((key["platform"], key["machine"]), settings, periods)
        payloads, off = group["data"].to_pylist(), group["off"].to_pylist()
        try:
            rows = study(History.of_blocks(context, key["sensor"], group["block"].to_numpy(), payloads, off))
        except Exception:  # The other sensors finish, and the command counts this one as left out.
            logging.getLogger(__name__).exception("Sensor %s failed and is left out.", key)
            rows = []
        return pa.Table.from_pylist([key | row for row in rows], table.arrow)

    ordered = blocks.select(*_COLUMNS).repartition(*MACHINE_KEY).sortWithinPartitions(*MACHINE_KEY, "block")
    marked = ordered.mapInArrow(partial(_mark_stops, settings, periods, chosen), _MARKED)
    trusted = among_machines(key for key, its in periods.items() if any(period.kind == "normal" for period in its))
    age = F.row_number().over(Window.partitionBy(*KEY).orderBy(F.desc("block")))
    recent = spread(marked, *KEY).withColumn("age", age).where((F.col("age") <= last_blocks) | F.expr(trusted))
    return recent.groupBy(*KEY).applyInArrow(one_sensor, table.ddl)


def _context(machine: MachineKey, settings: Settings, periods: Periods) -> MachineContext:
    return MachineContext(*machine, settings, periods.get(machine, ()))


def _mark_stops(
    settings: Settings, periods: Periods, chosen: Collection[SensorKey] | None, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Stream blocks that are sorted by machine and time, and give those of the chosen sensors their stopped steps."""
    length = Grid.of(settings).steps_per_block
    rows = (row for batch in batches for row in zip(*batch.to_pydict().values(), strict=True))
    for machine, its_rows in groupby(rows, lambda row: row[:2]):
        monitor, previous = stop_monitor(_context(machine, settings, periods)), None
        for block, group in groupby(its_rows, lambda row: row[3]):
            present = sorted(group)
            means = {row[2]: decode(row[4], block * length, length).mean for row in present}
            off = np.zeros(length, bool)
            for due in blocks_up_to(previous, block):
                off = monitor.advance(due * length, length, means if due == block else {})
            previous = block
            if kept := [(*row, off.tobytes()) for row in present if chosen is None or row[:3] in chosen]:
                yield pa.record_batch(list(map(list, zip(*kept, strict=True))), names=[*_COLUMNS, "off"])
