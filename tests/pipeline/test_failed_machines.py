"""One machine's failure is its own, and later runs mend it."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from tests.support import (
    assert_same,
    day,
    hot_bearing,
    micros,
    results_at,
    results_without_spark,
    write_lake,
)
from yasa_spark import Settings
from yasa_spark._pipeline.contexts import Contexts
from yasa_spark._pipeline.failures import is_due_again
from yasa_spark._pipeline.local_status import read_local_status
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.status import read_status
from yasa_spark._storage.store import Store


def without_a_budget():
    """Settings that only the alarm stage cannot work with. They are changed after their checks."""
    settings = deepcopy(Settings())
    object.__setattr__(settings.alarm, "time_share", None)
    return settings


# What makes a stage raise inside Spark's workers, where no patch reaches.
BROKEN = {"machine": {"tags": None}, "alarms": {"settings": without_a_budget()}}


def test_tries_grow_apart_and_one_that_a_killed_run_missed_is_made_up_for():
    assert [run for run in range(11, 100) if is_due_again(10, run - 1, run)] == [11, 12, 14, 18, 26, 42, 74]
    assert is_due_again(10, 17, 19)


@pytest.mark.slow
def test_failed_machines_say_so_and_keep_their_alarms_until_a_later_run_mends_them(spark, tmp_path, monkeypatch):
    readings = pd.concat(map(hot_bearing, ("alarms", "machine", "sound")))
    store, inputs = Store(spark, str(tmp_path / "out")), [write_lake(readings, tmp_path / "lake.parquet")]
    run_job(store, inputs, Settings(), until=micros(day(9.5)))
    raised = results_at(store.location)["alarms"]
    assert raised.cleared_ts.tolist() == [None] * 3 and (raised.raised_ts > day(9)).all()

    with monkeypatch.context() as patch:
        real = Contexts.of
        patch.setattr(Contexts, "of", lambda self, key: replace(real(self, key), **BROKEN.get(key[1], {})))
        run = run_job(store, inputs, Settings())

    assert (run["outcome"], run["n_failures"], run["n_failed_sensors"]) == ("complete_with_errors", 2, 6)
    assert "2 machine(s) failed" in run["message"] and "P/alarms (TypeError" in run["message"]
    tables, expected = results_at(store.location), results_without_spark(readings, Settings())
    flags = tables["flags"]
    assert (flags.status == "error").equals((flags.machine != "sound") & (flags.start_ts >= day(9)))
    assert flags.score[flags.status == "error"].isna().all() and flags.reason[flags.status == "error"].notna().all()
    assert tables["alarms"][:2].equals(raised[:2])
    assert_same(
        *(
            {name: rows.query("machine == 'sound'").reset_index(drop=True) for name, rows in each.items()}
            for each in (tables, expected)
        )
    )
    status = read_local_status(Path(store.location), 5)
    assert status == read_status(store, 5)
    assert [(row["machine"], row["part"], row["since_ts"]) for row in status.failures] == [
        ("alarms", "alarms", day(9)),
        ("machine", "machine", day(9)),
    ]
    assert [row["judged"] for row in status.machines] == ["72%", "72%", "100%"]
    assert status.machines[0]["not_judged"].startswith("analysis failed 28% (TypeError")

    run = run_job(store, inputs, Settings())

    assert (run["outcome"], run["n_machines"], run["message"]) == ("complete", 2, None)
    assert run["coverage"] == "Judged 100% of the machines' last 7 days."
    assert_same(results_at(store.location), expected)
