"""The demo: generated readings in, and the alarms set beside what was planted."""

import logging
from collections.abc import Iterator

import pandas as pd
from pyspark.sql import Row
from pyspark.sql import functions as F

from yasa_spark._core.errors import InputError
from yasa_spark._core.results import ALARMS
from yasa_spark._core.schema import MACHINE_KEY, Table
from yasa_spark._core.settings import Settings
from yasa_spark._core.times import format_time, parse_duration
from yasa_spark._ingest.tables import READINGS, SENSORS
from yasa_spark._pipeline.run import run_job
from yasa_spark._storage.rows import frame_of
from yasa_spark._storage.runs import RUNS
from yasa_spark._storage.store import Store
from yasa_spark._studies.synthetic import Fleet, GeneratedMachine, demo_fleet

_log = logging.getLogger(__name__)

CAUGHT, AGAIN, MISSED, FALSE = "caught", "same fault", "missed", "false alarm"

# The demo's lake has a name of its own, so that it can never be taken for a user's readings or replace them.
_LAKE = Table("demo_lake", "Generated readings", READINGS.columns[:5])


def run_demo(store: Store) -> pd.DataFrame:
    """One row for each alarm, and for each planted fault that raised none."""
    fleet, settings = demo_fleet(), Settings()
    if not store.exists(_LAKE):
        if store.exists(RUNS) or store.exists(READINGS):
            raise InputError(f"{store.location} holds real tables. Give the demo another folder with --out.")
        store.claim([_LAKE, SENSORS])
    if not store.exists(RUNS):
        readings = fleet.readings()
        _log.info(f"Generating {len(fleet.machines)} machines: {len(readings):,} readings")
        store.replace(_LAKE, store.spark.createDataFrame(readings, _LAKE.ddl))
        write_units(store, fleet)
    run_job(store, [store.path(_LAKE)], settings)
    wanted = *MACHINE_KEY, F.unix_micros("raised_ts"), "category", "reason"
    alarms = store.read(ALARMS).orderBy("raised_ts").select(*wanted).collect()
    window = parse_duration(settings.window)
    rows = [
        row
        for machine in fleet.machines
        for row in _side_by_side(
            machine, [alarm for alarm in alarms if alarm[:2] == (machine.platform, machine.name)], window
        )
    ]
    return pd.DataFrame(
        rows, columns=["machine", "planted", "from (UTC)", "alarm raised", "category", "verdict", "why"]
    )


def write_units(store: Store, fleet: Fleet) -> None:
    """A lake has no units, so they go to the sensors table, where a run looks for them."""
    store.replace(SENSORS, frame_of(store, fleet.units(), SENSORS))


def _side_by_side(machine: GeneratedMachine, alarms: list[Row], window: int) -> Iterator[tuple[str, ...]]:
    name, unseen = f"{machine.platform}/{machine.name}", list(machine.faults)
    for _, _, raised, category, reason in alarms:
        fault = next((fault for fault in machine.faults if fault.start <= raised < fault.end + window), None)
        if fault is None:
            yield name, "", "", format_time(raised), category or "", FALSE, reason
        else:
            yield (
                name,
                fault.kind,
                format_time(fault.start),
                format_time(raised),
                category or "",
                CAUGHT if fault in unseen else AGAIN,
                reason,
            )
            unseen = [other for other in unseen if other != fault]
    for fault in unseen:
        yield name, fault.kind, format_time(fault.start), "", "", MISSED, ""
