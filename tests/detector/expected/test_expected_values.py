"""Each sensor is judged against what the others predict."""

import numpy as np
import pytest

from tests.detector.rig import DAY, HOUR, load, loaded, machine, noise, run, span
from yasa_spark._core.settings.detection import ContextTag, DetectorSettings
from yasa_spark._core.tags import TagFacts
from yasa_spark._detector import constants
from yasa_spark._detector.expected.gaussian import Moments, Regression


def test_leaving_sensors_out_equals_a_ridge_regression_on_the_rest():
    rng = np.random.default_rng(0)
    features = rng.standard_normal((10, 10)) @ rng.standard_normal((10, 500))
    regression = Regression(Moments.of(features), 5, np.ones(10, bool), windows=1e9)
    points, rest = regression.standardise(features), [2, 3, 6, 7, 8, 9]
    found = regression.given(points, np.array([2]))
    gram = regression.correlation[np.ix_(rest, rest)] + constants.RIDGE * np.eye(6)
    weights = np.linalg.solve(gram, regression.correlation[rest, 0])
    np.testing.assert_allclose(found.residual[0], points[0] - weights @ points[rest], atol=1e-9)


@pytest.mark.parametrize("lag", [0, 1.5])
def test_a_fault_within_the_range_of_the_load_is_found_and_worded(lag):
    values, fault = loaded(6, load(30), lag=lag), span(25.25, 48)
    healthy = values["s2"].copy()
    values["s2"][fault] += 9
    assert values["s2"][fault].max() < healthy.max()
    result = run(values, tags={"s2": TagFacts("°C")})
    (alarm,) = result.alarms.itertuples()
    assert alarm.onset_ts == 25.25 and alarm.raised_ts < 25.3 and alarm.shares[0][1] > 0.8
    assert alarm.reason.startswith("s2 is ") and " °C above the " in alarm.reason
    assert alarm.reason.endswith(" °C expected, since 29 October 06:00 UTC.")
    flags = result.windows(25.5, 24, "s2")
    assert (flags.observed - flags.expected).mean() == pytest.approx(9, abs=1)
    assert (flags.observed > flags.expected_high).all()
    before = result.windows(20, 24, "s2")
    np.testing.assert_allclose(before.expected, healthy[span(20, 24)].reshape(-1, HOUR).mean(axis=1), atol=3)
    assert not result.flags.query("sensor != 's2'").is_anomaly.any()


@pytest.mark.parametrize("reading", [np.nan, 100.5, 1e42, "far off"])
def test_a_bad_predictor_puts_no_neighbour_in_alarm_and_hides_no_fault(reading):
    values, broken = loaded(7, load(30), lag=1), span(20, 5 * 24)
    values["s0"][broken] = values["s0"][broken] + 60 if reading == "far off" else reading
    values["s3"][span(22, 12)] += 12
    result = run(values)
    assert result.alarms.top_sensor.tolist() == ["s0"] * (reading == "far off") + ["s3"]
    assert not result.flags.query("sensor not in ('s0', 's3')").is_anomaly.any()


def test_a_sensor_that_joins_late_disturbs_nothing_and_is_learnt():
    values = loaded(5, load(50))
    values["s4"][: 10 * DAY] = np.nan
    values["s4"][span(46, 12)] += 20
    alarms = run(values).alarms
    assert set(alarms.top_sensor) == {"s4"} and alarms.raised_ts.between(46, 46.5).all() and alarms.raised_ts[0] < 46.05


def test_siblings_do_not_explain_away_a_fault_that_they_share():
    demand = load(30)
    values = loaded(5, demand) | {
        f"phase{n}": 90 + 9 * demand + noise(30, 7) + 0.2 * noise(30, 8 + n) for n in range(3)
    }
    for n in range(3):
        values[f"phase{n}"][span(25, 24)] += 10
    (alarm,) = run(values).alarms.itertuples()
    assert 25 < alarm.raised_ts < 25.2
    assert sum(share for sensor, share in alarm.shares if sensor.startswith("phase")) > 0.9


@pytest.mark.parametrize("day", [4, 25])
def test_a_load_never_seen_before_raises_no_alarm_and_widens_the_range(day):
    demand = load(day + 8)
    demand[day * DAY :] += np.minimum(np.arange(8 * DAY) / HOUR, 8)
    result = run(loaded(6, demand + 0.01 * demand**2, lag=1))
    assert result.alarms.empty
    flag, usual = result.windows(day + 0.5, 1, "s1").iloc[0], result.windows(day - 1, 1, "s1").iloc[0]
    assert "outside the conditions seen so far" in flag.reason and usual.reason is None
    assert flag.expected_high - flag.expected_low > 1.5 * (usual.expected_high - usual.expected_low)


def test_a_first_summer_raises_no_alarm():
    days = np.arange(240 * DAY) / DAY
    weather = 15 - 10 * np.cos(2 * np.pi * days / 365) + 3 * np.sin(2 * np.pi * days) + 2 * load(240, 1, 60)
    values = loaded(5, load(240), lag=1)
    for name in ("s1", "s2", "s3"):
        values[name] += 0.7 * weather
    result = run(values | {"air": weather + 0.2 * noise(240, 9)})
    assert result.alarms.empty
    assert run({"air temperature": weather}).flags.is_anomaly.mean() < 0.02


def test_a_context_tag_is_not_judged_and_still_explains():
    values = loaded(2, load(20))
    values["s0"][span(12, 12)] += 30
    values["s1"][span(17, 12)] += 12
    result = run(values, detector=DetectorSettings(context=(ContextTag("s0"), ContextTag("s1", machine="other"))))
    assert set(result.windows(0, 480).status) == {"context"}
    assert result.alarms.raised_ts.iloc[-1] == pytest.approx(17, abs=0.2) and set(result.alarms.top_sensor) == {"s1"}


@pytest.mark.parametrize(
    ("word", "tag"),
    [
        ("counter", 5000 + np.floor(np.arange(60 * DAY) / HOUR)),
        ("counter", np.cumsum((10 + load(60)).reshape(60, DAY), axis=1).ravel()),
        ("angle", (300 + 60 * load(60, 3, 12)) % 360),
    ],
    ids=["running hours", "daily total", "direction"],
)
def test_counters_and_angles_are_named_and_do_no_harm(word, tag):
    for others in ({}, loaded(4, load(60) / 2)):
        result = run(others | {"tag": tag})
        assert result.alarms.empty
        flags = result.windows(10, 50 * 24, "tag")
        assert set(flags.status) == {"context"} and flags.reason.str.contains(word).all()


def test_a_large_machine_is_predicted_in_groups_and_takes_in_new_sensors(monkeypatch):
    monkeypatch.setattr(constants, "GROUP_SENSORS", 5)
    values = loaded(12, load(20)) | {"late": machine(1, 20, seed=3)["s0"]}
    for name in ("s10", "s11", "late"):
        values[name][: 5 * DAY] = np.nan
    values["s7"][span(15, 12)] += 9
    values["late"][span(18, 12)] += 12
    assert run(values).alarms.top_sensor.tolist() == ["s7", "late"]


def test_sensors_that_step_for_good_are_each_reported_once_and_blur_no_other():
    values = loaded(8, load(110))
    for place, day in enumerate((40, 48, 56, 64)):
        values[f"s{place}"][day * DAY :] += 30
    values["s7"][span(100, 24)] += 6
    result = run(values)
    assert result.alarms.query("raised_ts > 14").top_sensor.tolist() == ["s0", "s1", "s2", "s3", "s7"]
    early, late = (result.windows(day, 120, "s7").eval("expected_high - expected_low").median() for day in (30, 94))
    assert late < 1.2 * early


def test_the_repair_of_a_fault_that_lasted_weeks_is_no_event():
    values = loaded(8, load(110))
    values["s2"][70 * DAY : 84 * DAY] += 30
    assert run(values).alarms.query("raised_ts > 14").raised_ts.round().tolist() == [70]
