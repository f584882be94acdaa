"""Each kind of fault, and how the sensors' evidence becomes one alarm."""

import numpy as np
import pytest

from tests.detector.rig import DAY, START, STEP, machine, noise, period, run, span
from yasa_spark._core.settings.detection import AlarmSettings, DetectorSettings, Weight

pytestmark = pytest.mark.usefixtures("mature")
FAULTS = {
    "level_shift": lambda calm: calm + 8,
    "drift": lambda calm: calm + np.linspace(0, 12, len(calm)),
    "spike": lambda calm: calm + 15 * (np.arange(len(calm)) == 5),
    "more_noise": lambda calm: 5 * np.random.default_rng(0).standard_normal(len(calm)),
    "less_noise": lambda calm: calm / 12,
    "oscillation": lambda calm: calm + 8 * np.sin(np.arange(len(calm)) * 2 * np.pi / 7),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_each_kind_of_fault_is_one_alarm_and_is_named(kind):
    values, when = machine(3, 20), span(17, 24)
    values["s0"][when] = 100 + FAULTS[kind](values["s0"][when] - 100)
    result = run(values)
    (alarm,) = result.alarms.itertuples()
    assert 17 < alarm.raised_ts < 17.4
    assert alarm.top_sensor == "s0"
    assert sum(share for _, share in alarm.shares) == pytest.approx(1)
    flagged = result.windows(17, 24).query("is_anomaly")
    assert flagged.kind.mode()[0] == kind
    flag = flagged[flagged.kind == kind].iloc[-1]
    assert flag.score >= 0.5
    assert (flag.observed < flag.expected) == (kind == "less_noise")
    assert alarm.reason in set(flagged.reason)


def test_a_spike_in_one_of_many_readings_a_step_is_seen():
    values = np.random.default_rng(0).standard_normal(8 * DAY * 30)
    values[7 * DAY * 30 + 100] = 25
    result = run(None, series={"s0": (START + np.arange(len(values)) * (STEP // 30), values)})
    (flag,) = result.flags.query("is_anomaly").itertuples()
    assert (flag.kind, flag.observed) == ("spike", pytest.approx(25))
    assert len(result.alarms) == 1


def test_strong_evidence_raises_an_alarm_within_a_step():
    values = machine(3, 10)
    values["s0"][9 * DAY + 4 :] += 25
    assert run(values).alarms.raised_ts.tolist() == [pytest.approx(9 + 5 / DAY)]


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_every_kernel_finds_a_shift_either_way_and_nothing_else(kernel):
    values = machine(1, 14)
    values["s0"][span(9, 5)] += 10
    values["s0"][span(12, 5)] -= 10
    result = run(values, detector=DetectorSettings(kernel=kernel))
    assert result.alarms.raised_ts.round(1).tolist() == [9, 12]
    assert set(result.models.kernel) == {kernel}


def test_sensors_that_are_each_slightly_off_add_up():
    def alarms(sensors_off):
        values = machine(16, 14, follows=0.8)
        for number in range(sensors_off):
            values[f"s{number}"][span(12, 10)] += 1.5 * (-1) ** number
        return run(values).alarms

    assert alarms(1).empty
    (alarm,) = alarms(8).itertuples()
    assert 12 < alarm.raised_ts < 12.3
    assert sum(share for sensor, share in alarm.shares if int(sensor[1:]) < 8) > 0.8


def test_one_sensor_far_off_among_250_is_the_only_alarm():
    values = machine(250, 5)
    values["s77"][span(4.5, 4)] += 12
    (alarm,) = run(values, detector=DetectorSettings(learning="4d")).alarms.itertuples()
    assert alarm.shares[0][0] == "s77"
    assert alarm.shares[0][1] > 0.9


def test_a_fault_that_comes_and_goes_within_the_hour_is_one_alarm():
    values = machine(2, 12)
    for hour in range(0, 12, 2):
        values["s0"][span(10 + hour / 24, 0.5)] += 12
    assert len(run(values).alarms) == 1


def test_a_second_fault_is_not_hidden_by_an_alarm_that_is_up():
    values = machine(3, 12)
    values["s0"][span(10, 48)] += 12
    values["s1"][span(11, 24)] += 15
    first, second = run(values).alarms.itertuples()
    assert (first.top_sensor, second.top_sensor) == ("s0", "s1")
    assert 11 < second.raised_ts < 11.05 and np.isnan(first.cleared_ts)


def test_weights_mute_a_sensor_and_set_the_shares():
    values = machine(3, 10)
    values["s0"][span(7, 4)] += 12
    for name in ("s1", "s2"):
        values[name][span(9, 4)] += 12
    weights = (Weight("s0", 0, machine="M"), Weight("s0", 1), Weight("s1", 0, platform="other"), Weight("s2", 3))
    (alarm,) = run(values, alarm=AlarmSettings(weights=weights)).alarms.itertuples()
    assert alarm.raised_ts > 9
    assert dict(alarm.shares)["s2"] > 2 * dict(alarm.shares)["s1"] > 0


def test_the_budget_sets_how_often_a_rough_healthy_machine_alarms():
    rough = {f"s{seed}": np.random.default_rng(seed).standard_t(4, 90 * DAY) + noise(90, seed) for seed in range(3)}

    def alarms_a_month(budget):
        return len(run(rough, alarm=AlarmSettings(false_alarms_per_month=budget)).alarms.query("raised_ts > 30")) / 2

    strict, usual, loose = map(alarms_a_month, (0.1, 1, 30))
    assert strict <= usual <= 1
    assert usual < loose <= 30


def test_no_alarm_is_raised_inside_a_normal_period():
    values = machine(2, 8)
    values["s0"][span(6, 2)] += 30
    assert run(values, [period(0, 8, "normal")]).alarms.empty


def test_a_shift_that_begins_late_in_a_window_is_dated_from_that_window():
    values = machine(3, 10)
    values["s0"][9 * DAY + 10 :] += 25
    (alarm,) = run(values).alarms.itertuples()
    assert alarm.onset_ts == 9 < alarm.raised_ts and " is " in alarm.reason
