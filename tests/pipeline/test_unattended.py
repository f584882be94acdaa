"""What `yasa notify` says of a real output when nobody is looking."""

import os
import tempfile
import time
from pathlib import Path

import pytest

from tests.servers import PostOffice
from tests.support import day, micros, outcomes, small_fleet, write_lake
from yasa_spark import Settings
from yasa_spark._cli.main import run_command
from yasa_spark._core.errors import BusyError
from yasa_spark._pipeline.run import run_job
from yasa_spark._storage import lease, runs
from yasa_spark._storage.host_lock import host_lock
from yasa_spark._storage.store import Store


def events(hook):
    found = [(event["event"], event["machine"]) for post in hook.received for event in post["events"]]
    hook.received.clear()
    return found


@pytest.mark.slow
def test_a_lost_input_and_a_blind_machine_are_told_to_their_crew_and_stop_the_heartbeat(
    store, hook, other_hook, tmp_path, capsys
):
    def notify(*more, code=0):
        to = "--webhook", hook.address, "--heartbeat", other_hook.address
        assert run_command(["notify", "--out", store.location, *to, *more]) == code
        return events(hook), len(other_hook.requests)

    assert run_command(["run", str(tmp_path / "lake.parquet"), "--out", store.location]) == 2
    assert notify("--machine", "pump") == ([("run_failed", None)], 0)

    readings = small_fleet()
    is_stuck = (readings.machine == "pump") & (readings.ts >= day(18))
    stuck = readings.value.mask(is_stuck).groupby([readings.machine, readings.sensor]).ffill()
    run_job(
        store,
        [write_lake(readings.assign(value=stuck.where(is_stuck, readings.value)), tmp_path / "lake.parquet")],
        Settings(),
    )
    assert outcomes(store.location) == ["complete", "failed", "complete"]
    hook.status = 500
    assert notify("--machine", "pump", code=1) == ([], 0)
    hook.status = 200
    assert notify("--machine", "pump") == ([("unwatched", "pump"), ("run_recovered", None)], 1)
    told, pings = notify("--platform", "P-01", "--overdue-after", "1s")
    assert ([event for event, _ in told], pings) == (["run_overdue", "raised"], 1)
    assert notify("--machine", "pomp", code=2) == ([], 1) and "The nearest is 'pump'" in capsys.readouterr().err


@pytest.mark.slow
def test_old_versions_do_not_stop_messages_and_a_refused_mailbox_alone_gets_its_news_later(store, lake, capsys):
    run_job(store, [lake], Settings(), until=micros(day(19.9)))
    for file in Path(store.location).glob("*/_delta_log/*.json"):
        os.utime(file, (time.time() - 9 * 86400 + int(file.stem),) * 2)
    store.spark.sql(f"ALTER TABLE delta.`{store.location}/alarms` SET TBLPROPERTIES ('owner.team' = 'lake')")
    with PostOffice() as office:
        command = ["notify", "--out", store.location, "--url", f"{office.url}&to=a@plant.example,b@plant.example"]
        office.refused = {"b@plant.example": "452 Mailbox full"}
        assert (run_command(command), office.delivered) == (1, ["a@plant.example"])
        assert "b@plant.example was refused" in capsys.readouterr().err
        office.refused, history = {}, runs.read_history(store)
        with host_lock(store):
            lease.claim(Store(store.spark, store.location), history, lease.new_run(history))
            assert (run_command(command), office.delivered[1:]) == (0, ["b@plant.example"])
        assert run_command(command) == 0 and capsys.readouterr().out.count("Runs are failing") == 2


def test_a_run_with_another_temporary_folder_or_an_unseen_lock_is_not_dead(store, lake, tmp_path, monkeypatch):
    with host_lock(store), monkeypatch.context() as patch, pytest.raises(BusyError, match="on this host"):
        patch.setattr(tempfile, "tempdir", str(tmp_path))
        run_job(store, [lake], Settings())
    history = runs.read_history(store)
    lease.claim(Store(store.spark, store.location), history, lease.new_run(history, lock_scope="a container"))
    with pytest.raises(BusyError, match="last alive"):
        run_job(store, [lake], Settings())
