"""The demo: generated readings in, and the alarms set beside what was planted."""

import pandas as pd

from yasa_spark._errors import InputError
from yasa_spark._ingest.tables import READINGS
from yasa_spark._job.inputs import Say
from yasa_spark._job.run import run_job
from yasa_spark._results import ALARMS
from yasa_spark._schema import MACHINE_KEY, Table
from yasa_spark._settings import Settings
from yasa_spark._synthetic import demo_fleet
from yasa_spark._tables.runs import RUNS
from yasa_spark._tables.store import Store

# The demo's lake has a name of its own, so that it can never be taken for a user's readings or replace them.
_LAKE = Table("demo_lake", "Generated readings", READINGS.columns[:5])


def run_demo(store: Store, say: Say) -> pd.DataFrame:
    """One row for each planted fault and each alarm that belongs to none."""
    fleet, settings = demo_fleet(), Settings()
    if not store.exists(_LAKE):
        if store.exists(RUNS) or store.exists(READINGS):
            raise InputError(f"{store.location} holds real tables. Give the demo another folder with --out.")
        store.claim([_LAKE])
    if not store.exists(RUNS):
        readings = fleet.readings()
        say(f"Generating {len(fleet.machines)} machines: {len(readings):,} readings")
        store.replace(_LAKE, store.spark.createDataFrame(readings, _LAKE.ddl))
    run_job(store, [store.path(_LAKE)], settings, say=say)
    alarms = store.read(ALARMS).select(*MACHINE_KEY, "raised_ts", "reason").toArrow().to_pandas()
    return _side_by_side(fleet.faults(), alarms.sort_values("raised_ts"), pd.Timedelta(settings.window))


def _side_by_side(faults: pd.DataFrame, alarms: pd.DataFrame, window: pd.Timedelta) -> pd.DataFrame:
    rows, unmatched = [], alarms
    for fault in faults.itertuples():
        on_machine = (unmatched.platform == fault.platform) & (unmatched.machine == fault.machine)
        during = unmatched[on_machine & unmatched.raised_ts.between(fault.start_ts, fault.end_ts + window)].head(1)
        unmatched = unmatched.drop(during.index)
        found = (during.raised_ts.iloc[0], during.reason.iloc[0]) if len(during) else (None, "MISSED")
        rows.append((f"{fault.platform}/{fault.machine}", fault.kind, fault.start_ts, *found))
    rows += [(f"{a.platform}/{a.machine}", None, None, a.raised_ts, a.reason) for a in unmatched.itertuples()]
    return pd.DataFrame(rows, columns=["machine", "planted", "from (UTC)", "alarm raised", "why"])
