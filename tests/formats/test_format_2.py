"""Outputs of release 0.2.0, each beside its `lake.parquet`. Never make one again.

`format-2` stops at 14:35 on day 27 with an alarm up on both machines. The bearing of `hot` is 35 degrees too hot from
day 26 to the lake's end. That of `recovers` is 4 too hot until day 28, and its filter pressure has a trend. There is a
real and a false verdict, maintenance, and two messages that went to SENT_TO.

`format-2-stray-time` has one row dated 2036, and was scored to it when the true readings ended on day 10. That ended
the alarm on a hot bearing. `yasa notify` then looked at it, and the alarm was called false.
"""

import shutil

import pandas as pd
import pytest

from tests.formats.test_upgrades import assert_final_rows_stay, assert_one_history, unpacked
from tests.support import day, read_table, results_at
from yasa_spark import Settings, register_views
from yasa_spark._core.results import RESULT_TABLES
from yasa_spark._core.times import DAY
from yasa_spark._pipeline.run import run_job
from yasa_spark._pipeline.status import read_status
from yasa_spark._present.notify.job import notify
from yasa_spark._present.notify.services import services
from yasa_spark._present.views.definitions import VIEWS
from yasa_spark._storage.locations import table_properties
from yasa_spark._storage.migrations import FORMAT_VERSION, VERSION_PROPERTY
from yasa_spark._storage.runs import RUNS

HANDOVER = day(27) + pd.Timedelta("14:35:00")
SENT_TO = "json://127.0.0.1:41443/hook"


def rows_of(store, name):
    return read_table(store.location, name).to_pandas()


def told(store, hook):
    """What the destination of the archives is sent now. Its port is not ours to listen on, so the hook stands in."""
    (destination,), before = services(hook.url, "URL 1"), len(hook.received)
    destination.names = services(SENT_TO, "URL 1")[0].names
    assert not notify(store, [destination], DAY, overdue_after=36_500 * DAY).failures
    return "\n".join(message["message"] for message in hook.received[before:])


@pytest.fixture(scope="module")
def upgraded(spark, tmp_path_factory):
    """The tables as they were, the store after one run to the lake's end, and that run."""
    store, inputs = unpacked(spark, tmp_path_factory.mktemp("format-2"), "format-2")
    before = results_at(store.location), rows_of(store, "feedback"), rows_of(store, "notifications")
    return *before, store, run_job(store, inputs, Settings())


def test_it_opens_whole_before_any_run(spark, tmp_path, hook):
    store, _ = unpacked(spark, tmp_path, "format-2")
    assert {machine["scored_to_ts"] for machine in read_status(store, 1).machines} == {HANDOVER}
    assert {view.name for view in VIEWS} <= set(register_views(spark, store.location))
    found = {view.name: spark.table(view.name).toPandas() for view in VIEWS}
    assert sorted(found["open_alarms"].machine) == ["hot", "recovers"]
    assert sorted(found["verdicts"].verdict) == ["false", "maintenance", "real"]
    assert found["trends"].sensor.tolist() == ["filter pressure"]
    assert found["machine_coverage"].watched_share.tolist() == [1, 1]
    assert "Alarm" not in told(store, hook)


def test_a_run_carries_on_and_final_rows_stay(upgraded):
    before, _, _, store, run = upgraded
    assert (run["outcome"], run["is_rebuild"]) == ("complete", False)
    after = results_at(store.location)
    assert_final_rows_stay(before, after)
    assert_one_history(after)
    assert after["flags"].end_ts.max() == day(34)
    assert "filter pressure" in set(rows_of(store, "slow_changes").sensor)
    for table in (*RESULT_TABLES, RUNS):
        assert set(read_table(store.location, table.name).column_names) == set(table.names)
        assert table_properties(store.spark, store.sql_name(table))[VERSION_PROPERTY] == str(FORMAT_VERSION)


def test_open_alarms_go_on_under_their_ids(upgraded):
    before, _, _, store, _ = upgraded
    was_up = before["alarms"][before["alarms"].cleared_ts.isna()].set_index("machine")
    after = rows_of(store, "alarms").set_index("alarm_id")
    hot, recovers = (after.loc[was_up.alarm_id[machine]] for machine in ("hot", "recovers"))
    assert [hot.raised_ts, recovers.raised_ts] == was_up.raised_ts.tolist()
    assert pd.isna(hot.cleared_ts) and (hot.category, hot.top_sensor) == ("damage", was_up.top_sensor["hot"])
    assert hot.damage_ts >= HANDOVER and hot["size"] == pytest.approx(35, abs=3)
    assert day(28) <= recovers.cleared_ts < day(29) and recovers.ending == "recovered"


def test_feedback_and_messages_survive_and_nothing_is_told_twice(upgraded, hook):
    before, feedback, sent, store, _ = upgraded
    in_order = (rows.sort_values("given_ts", ignore_index=True) for rows in (rows_of(store, "feedback"), feedback))
    pd.testing.assert_frame_equal(*in_order)
    text = told(store, hook)
    assert "Alarm cleared on P/recovers" in text and text.startswith("A change has become damage on P/hot")
    raised = [entry for entry in text.split("\n\n") if entry.startswith("Alarm on")]
    assert not any(name in entry for entry in raised for name in before["alarms"].alarm_id)
    assert told(store, hook) == ""
    events = sent[sent.event != "seen"]
    assert len(events) == len(events.merge(rows_of(store, "notifications"))) == 4


@pytest.mark.slow
def test_an_output_that_was_scored_to_a_stray_time_comes_back_to_the_present(spark, tmp_path, hook):
    store, inputs = unpacked(spark, tmp_path, "format-2-stray-time")
    (old,) = rows_of(store, "alarms").itertuples()
    assert (old.ending, rows_of(store, "feedback").effective_ts[0].year) == ("unwatched", 2036)

    run = run_job(store, inputs, Settings())

    assert "P/hot from 2036-02-07" in run["message"]
    after = results_at(store.location)
    assert_one_history(after)
    assert after["flags"].end_ts.max() == day(13)
    (acts_from,) = rows_of(store, "feedback").effective_ts
    assert abs(acts_from - day(10)) <= pd.Timedelta("2h")
    assert (after["alarms"].alarm_id[0], after["alarms"].cleared_ts[0]) == (old.alarm_id, acts_from)
    told(store, hook)
    assert rows_of(store, "notifications").query("event == 'seen'").event_ts.max() < day(13.1)


@pytest.mark.slow
def test_an_alarm_that_a_stray_time_ended_is_up_again_under_its_id_and_is_told(spark, tmp_path, hook):
    store, inputs = unpacked(spark, tmp_path, "format-2-stray-time")
    shutil.rmtree(tmp_path / "out/feedback")
    (old,) = rows_of(store, "alarms").itertuples()
    readings = pd.read_parquet(inputs[0])
    readings[~readings.ts.between(day(10), day(99))].to_parquet(inputs[0], index=False)
    run_job(store, inputs, Settings())
    (alarm,) = rows_of(store, "alarms").itertuples()
    assert (alarm.alarm_id, alarm.is_provisional) == (old.alarm_id, True)
    assert "Alarm on P/hot" in told(store, hook)
