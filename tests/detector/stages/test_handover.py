"""What a replay publishes when an earlier detector's rows run up to some time."""

import pandas as pd
import pytest

from tests.detector.rig import DAY, START, STEP, machine, series_of, span
from yasa_spark import Settings
from yasa_spark._core.results import REPLAYED_TABLES
from yasa_spark._detector.contract import MachineContext
from yasa_spark._detector.replay import blocks_of, replay_records, tables_of
from yasa_spark._detector.stages.handover import Handover
from yasa_spark._detector.stages.plan import MachinePlan

OLD = {"alarm_id": "old", "raised_ts": START + 5 * STEP, "shares": {"s0": 0.6, "s1": 0.4}, "reason": "As before."}


def at(day):
    return pd.Timestamp(START + round(day * DAY) * STEP, unit="us", tz="UTC")


def replayed(values, day, open_alarms):
    context = MachineContext("P", "M", Settings())
    blocks = blocks_of(context, series_of(values))
    handover = day and Handover(at(day).value // 1000, open_alarms)
    records = replay_records(MachinePlan(context, None, blocks[-1].block, handover=handover), blocks)
    return {name: table.to_pandas() for name, table in tables_of(records, REPLAYED_TABLES).items()}


def published(day=None, *open_alarms):
    """A machine with a fault from day 8 to 8.5."""
    values = machine(2, 10)
    values["s0"][span(8, 12)] += 40
    return replayed(values, day, open_alarms)


def with_two_faults(day, *open_alarms, days=22):
    """The bearing is damaged from day 14 to the end, and s1 is off from day 19 to 19.5."""
    values = machine(5, 22)
    values["bearing temperature"] = values.pop("s0")
    values["bearing temperature"][span(14, 999)] += 40
    values["s1"][span(19, 12)] += 15
    values = {name: own[: round(days * DAY)] for name, own in values.items()}
    return replayed(values, day, open_alarms)["alarms"].set_index("top_sensor", drop=False)


def old(name, sensor):
    return OLD | {"alarm_id": name, "shares": {sensor: 1.0}, "top_sensor": sensor}


@pytest.mark.parametrize("day", [7, 8.3])
def test_every_table_starts_at_the_handover_and_names_a_published_model(day):
    whole, later = published(), published(day)
    assert later["flags"].start_ts.min() == later["models"].valid_from.min() == at(day).floor("h")
    assert later["flags"].score.tolist() == whole["flags"][whole["flags"].start_ts >= at(day).floor("h")].score.tolist()
    assert set(later["flags"].model_id) <= set(later["models"].model_id)
    assert later["segments"].start_ts.min() == later["regimes"].start_ts.min() == at(day)


def test_an_open_alarm_is_continued_if_this_detector_has_one_up():
    (alarm,) = published(8.3, OLD)["alarms"].itertuples()
    assert (alarm.alarm_id, alarm.raised_ts, alarm.top_sensor) == ("old", at(5 / DAY), "s0")
    assert at(8.5) < alarm.cleared_ts < at(9)


@pytest.mark.parametrize("day", [7, 7.3])
def test_an_open_alarm_is_closed_if_this_detector_has_none(day):
    closed, own = published(day, OLD)["alarms"].sort_values("raised_ts").itertuples()
    assert (closed.alarm_id, closed.cleared_ts, closed.reason) == ("old", at(day), "As before.")
    assert own.raised_ts > at(8)


def test_an_alarm_that_only_this_detector_has_up_starts_at_the_handover():
    assert published(8.3)["alarms"].raised_ts.tolist() == [at(8.3)]


def test_each_old_alarm_goes_to_the_alarm_on_its_sensors_and_one_on_other_sensors_is_closed():
    alarms = with_two_faults(19.3, old("a", "s1"), old("b", "bearing temperature"), old("c", "s4"))
    assert alarms.alarm_id.to_dict() == {"s1": "a", "bearing temperature": "b", "s4": "c"}
    assert (alarms.ending["s1"], alarms.ending["s4"]) == ("recovered", "upgraded")
    bearing = alarms.loc["bearing temperature"]
    assert (bearing.category, bearing.damage_ts, bearing.is_provisional) == ("damage", at(19.3), True)


def test_alarms_that_span_the_handover_have_ids_of_their_own_wherever_the_replay_ends():
    whole, soon = (with_two_faults(19.25, days=days) for days in (22, 19.25))
    assert whole.raised_ts.tolist() == [at(19.25)] * 2 and whole.alarm_id.is_unique
    assert whole.alarm_id.to_dict() == soon.alarm_id.to_dict()


def test_two_old_alarms_on_one_sensor_do_not_share_an_heir():
    alarms = with_two_faults(19.3, old("a", "s1"), old("b", "s1")).set_index("alarm_id")
    assert alarms.index.is_unique and (alarms.ending["a"], alarms.ending["b"]) == ("recovered", "upgraded")


def test_flags_that_were_held_back_are_published_from_the_handover_on():
    values = machine(3, 10)
    values["ambient temperature"] = values.pop("s0")
    for day in (5, 8):
        values["ambient temperature"][span(day, 12)] += 15
    whole, later = (replayed(values, day, ())["held_back"] for day in (None, 8.25))
    assert whole.start_ts.min() < at(6) and later.start_ts.min() == at(8.25)
    assert later.end_ts.tolist() == whole.end_ts[whole.end_ts > at(8.25)].tolist()
