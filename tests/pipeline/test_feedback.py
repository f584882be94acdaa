"""The loop on real tables: be told, answer, run on. The output is scored to day 17, and one machine ends in a fault."""

import pandas as pd
import pytest

from tests.support import ODD_NAME, ORDER, assert_same, day, in_order, micros, read_table, results_at, small_fleet
from yasa_spark import Settings
from yasa_spark._cli.main import run_command
from yasa_spark._core.verdicts import verdicts_of
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import replay_machine, series_of
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.work import Recompute
from yasa_spark._present.views.query import run_query
from yasa_spark._storage.feedback import FEEDBACK, read_feedback
from yasa_spark._storage.host_lock import host_lock

NOTE = "it's ${x}; <b>fine</b> \\"


@pytest.fixture
def yasa(store, capsys):
    def call(command, *arguments, code=0):
        assert run_command([command, "--out", store.location, *arguments]) == code
        return "".join(capsys.readouterr())

    return call


def alarms_of(store):
    return read_table(store.location, "alarms").to_pandas().sort_values("raised_ts")


def in_one_replay(store):
    verdicts = verdicts_of(read_feedback(store))
    parts = [
        replay_machine(MachineContext(*machine, Settings(), verdicts=verdicts.get(machine, ())), series_of(rows))
        for machine, rows in small_fleet().groupby(["platform", "machine"])
    ]
    return {name: in_order(pd.concat([part[name].to_pandas() for part in parts]), name) for name in ORDER}


@pytest.mark.slow
def test_an_alarm_is_sent_once_and_ends_when_it_is_called_false(store, lake, yasa, hook):
    run_job(store, [lake], Settings(), until=micros(day(19.9)))
    before = alarms_of(store)
    (name,) = before.alarm_id[before.cleared_ts.isna()]
    hook.status = 503
    assert "status 503" in yasa("notify", "--url", hook.url, code=1)
    hook.status = 200
    yasa("notify", "--url", hook.url)
    assert "nothing new" in yasa("notify", "--url", hook.url)
    (message,) = hook.received
    assert ODD_NAME in message["title"] and name in message["message"]
    assert "s3cret" not in str(read_table(store.location, "notifications").to_pylist())

    with host_lock(store):
        yasa("feedback", name, "--verdict", "false", "--note", NOTE)
    assert [row.note for row in run_query(store, "SELECT * FROM verdicts ANTI JOIN open_alarms").collect()] == [NOTE]
    run_job(store, [lake], Settings())
    after = alarms_of(store)
    assert after.alarm_id.tolist() == before.alarm_id.tolist()
    assert after.iloc[-1].ending == "dismissed" and abs(after.iloc[-1].cleared_ts - day(19.9)) < pd.Timedelta("5min")
    assert_same(results_at(store.location), in_one_replay(store))
    yasa("notify", "--url", hook.url)
    assert "it was called false" in hook.received[1]["message"]


@pytest.mark.slow
def test_rows_from_sql_are_completed_once_and_bad_ones_are_passed_over(store, lake, yasa, caplog):
    name, machine = alarms_of(store)[["alarm_id", "machine"]].iloc[0]
    assert "The nearest is 'P-02/pump'" in yasa("feedback", "--machine", "pomp", "--maintenance", "2025-01-24", code=2)
    yasa("feedback", "--machine", "pump", "--maintenance", str(day(17.5)))
    rows = f"('{name}', 'Real'), ('no such', 'false')"
    store.spark.sql(f"INSERT INTO {store.sql_name(FEEDBACK)} (alarm_id, verdict) VALUES {rows}")
    run_job(store, [lake], Settings())
    assert "there is no alarm 'no such'" in caplog.text
    (real,) = (row for row in read_feedback(store) if row["verdict"] == "real")
    assert (real["machine"], real["effective_ts"]) == (machine, micros(day(17)))
    flags = read_table(store.location, "flags").to_pandas().query("machine == 'pump'")
    assert set(flags.status[flags.start_ts.between(day(17.5), day(19))]) <= {"learning", "off"}
    assert '"all": {"faults":1,"caught":1' in yasa("evaluate", "--json")


@pytest.mark.slow
def test_verdicts_and_work_orders_survive_a_recompute(store, lake, yasa, tmp_path):
    (tmp_path / "orders.csv").write_text("machine,date,note\npump,2025-01-01,old\npump,2025-01-24,new seal\n")
    assert "2 work order(s); 0 were known already. 1 lie" in yasa("feedback", "--work-orders", tmp_path / "orders.csv")
    assert "0 work order(s); 2 were known" in yasa("feedback", "--work-orders", tmp_path / "orders.csv")
    yasa("feedback", alarms_of(store).alarm_id.iloc[-1], "--verdict", "real")
    run_job(store, [lake], Settings())
    daily = results_at(store.location)
    assert "feedback" in set(daily["models"].cause)
    run_job(store, [lake], Settings(), recompute=Recompute())
    assert_same(results_at(store.location), daily)


@pytest.mark.slow
def test_a_verdict_that_is_withdrawn_before_new_readings_leaves_no_trace(store, lake, yasa, expected):
    run_job(store, [lake], Settings(), until=micros(day(19.9)))
    name = alarms_of(store).alarm_id.iloc[-1]
    yasa("feedback", name, "--verdict", "false")
    run_job(store, [lake], Settings(), until=micros(day(19.9)))
    assert alarms_of(store).ending.iloc[-1] == "dismissed"
    yasa("feedback", name, "--withdraw")
    run_job(store, [lake], Settings())
    assert_same(results_at(store.location), expected)


@pytest.mark.parametrize("arguments", [[], ["id"], ["id", "--verdict", "real", "--machine", "m"], ["--machine", "m"]])
def test_arguments_that_make_no_verdict_are_refused_before_spark_starts(arguments, capsys):
    assert run_command(["feedback", "--out", "unused", *arguments]) == 2
    assert "ALARM_ID --verdict real|false" in capsys.readouterr().err
