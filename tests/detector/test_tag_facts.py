"""What a tag map says overrules the detector's guesses. Times are days."""

import numpy as np
import pandas as pd
import pytest

from tests.detector.damage.test_damage import BEARING, WINDING, pump, time_of
from tests.detector.rig import DAY, START, STEP, noise, run, span
from yasa_spark import load_settings
from yasa_spark._core.tags import TagFacts
from yasa_spark._core.verdicts import Verdict
from yasa_spark._detector.contract import Amendment, MachineContext
from yasa_spark._detector.damage.terms import Terms


def at(day):
    return START + round(day * DAY) * STEP


def raised(result):
    return [(alarm.top_sensor, round(alarm.raised_ts), alarm.category) for alarm in result.alarms.itertuples()]


@pytest.mark.parametrize(("harmful", "days"), [(None, [16]), ("low", [19]), ("both", [16, 19]), ("none", [])])
def test_a_harmless_side_is_flagged_and_raises_nothing(harmful, days):
    values = pump(22)
    values[BEARING][span(16, 12)] += 5
    values[BEARING][span(19, 12)] -= 5
    result = run(values, tags={BEARING: TagFacts(harmful=harmful)})
    assert raised(result) == [(BEARING, day, "change") for day in days]
    assert result.windows(16, 12, BEARING).is_anomaly.all() and result.windows(19, 12, BEARING).is_anomaly.all()


@pytest.mark.parametrize("sensor", ["pressure", "flow"])
def test_a_tag_whose_low_side_is_harmful_is_damaged_by_a_fall_and_not_by_a_rise(sensor):
    values = pump(28)
    size = 0.4 * values[sensor].mean()
    values[sensor][span(15, 24)] += size
    values[sensor][20 * DAY :] -= size
    result = run(values, tags={sensor: TagFacts(harmful="low")})
    (alarm,) = result.alarms.itertuples()
    assert raised(result) == [(sensor, 20, "damage")] and alarm.ending is None and "below" in alarm.condition
    assert alarm.size == pytest.approx(-size, rel=0.1)


@pytest.mark.parametrize(("least", "found"), [(8, [(BEARING, 19, "damage")]), (30, [])])
def test_less_than_the_least_change_is_flagged_and_is_neither_a_change_nor_damage(least, found):
    values = pump(22)
    values[BEARING][span(16, 24)] += 5
    values[BEARING][19 * DAY :] += 25
    result = run(values, tags={BEARING: TagFacts(min_change=least)})
    assert raised(result) == found and result.windows(16, 24, BEARING).is_anomaly.all()


@pytest.mark.parametrize(("least", "found"), [(None, []), (0, [(BEARING, 16, "change")])])
def test_under_a_degree_of_heat_raises_nothing_unless_a_smaller_change_is_stated(least, found):
    values = pump(19)
    values[BEARING] = 60 + 0.04 * noise(19)
    values[BEARING][span(16, 24)] += 0.6
    assert raised(run(values, tags={BEARING: TagFacts(min_change=least)})) == found


def test_a_stated_kind_replaces_the_guess():
    values = pump(6)
    values["rising"], values["valve"] = 50 + time_of(values), np.full(6 * DAY, 2.5)
    kinds = {"rising": "measurement", "flow": "counter", "power": "angle", "speed": "context", "valve": "switch"}
    guessed, stated = run(values), run(values, tags={name: TagFacts(kind=kind) for name, kind in kinds.items()})
    statuses = [[set(each.windows(5, 24, name).status) for name in kinds] for each in (guessed, stated)]
    assert statuses == [[{"context"}] + [{"scored"}] * 4, [{"scored"}] + [{"context"}] * 3 + [{"scored"}]]
    assert "angle" in stated.windows(5, 1, "power").reason.item()


def test_sensors_of_one_part_do_not_vouch_for_each_other():
    values = pump(24)
    shared = 0.7 * noise(24, 77, 0.97)
    part = {f"seal {name}": 30 + shared + 0.4 * noise(24, 80 + place, 0.97) for place, name in enumerate("abcd")}
    for own in part.values():
        own[19 * DAY :] += 9
    result = run(values | part, tags=dict.fromkeys(part, TagFacts(part="Seal")))
    (alarm,) = result.alarms.itertuples()
    assert (alarm.category, alarm.part) == ("damage", "Seal") and alarm.reason.endswith(" Part: Seal.")
    assert alarm.size == pytest.approx(9, abs=3)
    context = MachineContext("P", "M", load_settings(), tags={"a": TagFacts(part="Seal"), "c": TagFacts(part="seal")})
    assert Terms.of(context, ["a", "b", "c", "d"]).parts.tolist() == [0, 1, 0, 2]


def test_work_on_one_part_ends_its_alarm_and_leaves_the_rest_watched():
    values = pump(32)
    values[BEARING][16 * DAY :] += np.where(time_of(values) < 22, 30, 4)[16 * DAY :]
    values["vibration"][18 * DAY :] *= 4
    values[WINDING][span(22.5, 12)] += 6
    values[BEARING][span(29, 24)] += 4
    result = run(values, verdicts=[Verdict("maintenance", at(22), None, at(21), None, (BEARING,))])
    assert [(one.top_sensor, int(one.raised_ts), one.ending) for one in result.alarms.itertuples()] == [
        (BEARING, 16, "maintained"),
        ("vibration", 18, None),
        (WINDING, 22, "recovered"),
        (BEARING, 29, "recovered"),
    ]
    assert set(result.windows(22, 24, WINDING).status) == {"scored"} != set(result.windows(22, 24, BEARING).status)


@pytest.mark.parametrize(
    ("settings", "tags"),
    [
        ({}, {BEARING: TagFacts(harmful="none")}),
        ({}, {BEARING: TagFacts(min_change=9)}),
        (
            {
                "alarm": {"weights": [{"sensor": BEARING, "weight": 0}], "false_alarms_per_month": 3},
                "detector": {"kernel": "poly", "nu": 0.2, "adoption": "1d", "learning": "5d", "max_hold": "1h"},
                "segmentation": {"method": "bottom_up"},
                "running": {"conditions": [{"sensor": "speed", "above": 100}], "start_up": "1h"},
            },
            {},
        ),
    ],
)
def test_an_amendment_changes_nothing_before_its_time_and_alarms_follow_it_at_once(settings, tags):
    values = pump(19)
    values[BEARING][span(16.1, 3)] += 6
    values[BEARING][span(16.6, 3)] += 6
    before, after = run(values), run(values, amendments=(Amendment(at(16.5), load_settings(**settings), tags),))
    assert len(before.alarms) == 2
    pd.testing.assert_frame_equal(after.alarms, before.alarms[:1])
    pasts = (
        each.flags.query("end_ts <= 16.5").set_index(["sensor", "start_ts"]).sort_index() for each in (before, after)
    )
    pd.testing.assert_frame_equal(*pasts)
    assert set(after.windows(18, 24, "flow").status) == {"scored"}
