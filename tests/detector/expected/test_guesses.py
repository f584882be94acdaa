"""A guess about a tag needs evidence, and lasts no longer than that."""

import numpy as np
import pytest

from tests.detector.rig import DAY, load, loaded, machine, noise, period, run, span

DAYS = 30
TIME = np.arange(DAYS * DAY) / DAY


def statuses(tag, since=3):
    return run(loaded(3, load(DAYS)) | {"tag": tag}).windows(since, 999, "tag").status


@pytest.mark.parametrize("level", [340, 359])
def test_a_hot_tag_that_reads_zero_once_is_judged_again(level):
    tag = level + noise(DAYS) / 4
    tag[10 * DAY] = 0
    assert set(statuses(tag, 10.1 if level == 340 else 12.1)) == {"scored"}


def test_an_angle_that_stops_wrapping_or_leaves_the_circle_is_judged():
    turning = (40 * load(DAYS, 3, 2)) % 360
    for later, judged_from in ((100 + noise(DAYS), 23), (400 + noise(DAYS), 6.1)):
        found = run({"tag": np.where(TIME < 6, turning, later)})
        assert found.windows(3, 48, "tag").reason.str.contains("Taken for an angle").all()
        assert "context" not in set(found.windows(judged_from, 999, "tag").status)


def test_smooth_wear_is_no_counter():
    assert "context" not in set(statuses(50.5 + 0.3 * (TIME - 4).clip(0)))


def test_a_counter_that_begins_to_wander_is_judged():
    found = statuses(np.where(TIME < 20, 0.5 + TIME, 20.5 + noise(DAYS)))
    assert set(found[: 16 * 24]) == {"context"} and "context" not in set(found[18 * 24 :])


@pytest.mark.parametrize(
    "tag",
    [
        np.random.default_rng(0).poisson(9, len(TIME)) * (TIME % 7 < 2) * 1.0,
        72.3 + 2.8 * (TIME // 8),
        np.minimum(2950 + 40 * load(DAYS) + noise(DAYS), 3000),
        np.where(TIME < 10, 3000 + 20 * noise(DAYS), 3000),
    ],
    ids=["count at rest", "set point", "speed at its cap", "speed held"],
)
def test_a_tag_that_holds_its_value_by_nature_is_not_frozen(tag):
    assert "sensor_fault" not in set(statuses(tag))


def test_a_sensor_that_came_after_the_trusted_period_says_that_it_cannot_learn():
    values = machine(3, 8)
    values["s1"][span(0, 4 * 24)] = np.nan
    result = run(values, [period(0, 3, "normal")])
    assert result.windows(4, 96, "s1").reason.str.startswith("It will never be judged").all()
    assert result.windows(0, 48).reason.isna().all()
