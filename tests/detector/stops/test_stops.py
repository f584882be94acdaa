import numpy as np
import pytest

from tests.detector.rig import DAY, load, machine, run, span
from yasa_spark._core.settings.detection import RunningCondition, RunningSettings

pytestmark = pytest.mark.usefixtures("mature")


def stopping(values, day, hours, coast=1, rest=0.03):
    """Every sensor coasts down over ``coast`` steps, and back up likewise."""
    running = np.ones(len(values["s0"]))
    running[span(day, hours)] = 0
    running = np.convolve(np.pad(running, (coast - 1, 0), "edge"), np.ones(coast) / coast, "valid")
    return {name: own * (rest + (1 - rest) * running) for name, own in values.items()}


@pytest.mark.parametrize("coast", [1, 6, 18])
def test_a_detected_stop_is_off_and_neither_alarmed_nor_learnt(coast):
    result = run(stopping(machine(5, 16), 6, 5 * 24, coast))
    assert result.alarms.empty
    assert (result.windows(6.1, 5 * 24 - 1).status == "off").all()
    assert (result.windows(11.25, 96).status == "scored").all()
    assert {len(regimes) for regimes in result.models.regimes} == {1}
    assert result.regimes.state.tolist()[-2:] == ["off", "running"]


def test_a_configured_condition_and_margin_are_followed():
    running = RunningSettings((RunningCondition("s0", 90), RunningCondition("absent", 1, machine="M")), start_up="5h")
    result = run(stopping(machine(2, 8), 5, 12, coast=6, rest=0.7), running=running)
    assert result.alarms.empty
    assert result.windows(4.9, 24).status.value_counts()["off"] == pytest.approx(12 + 5, abs=2)


def test_a_condition_for_another_machine_is_ignored():
    running = RunningSettings((RunningCondition("s0", 1000, machine="other"),))
    assert "off" not in set(run(machine(2, 3), running=running).flags.status)


def test_detection_can_be_switched_off():
    result = run(stopping(machine(5, 8), 6, 12), running=RunningSettings(detect=False))
    assert result.alarms.raised_ts.round().tolist() == [6]


@pytest.mark.parametrize("sensors", [3, 8])
def test_two_pressures_that_collapse_are_a_fault_and_not_a_stop(sensors):
    values = machine(sensors, 8)
    for name in ("s0", "s1"):
        values[name][6 * DAY :] *= 0.01
    result = run(values)
    assert result.alarms.raised_ts.round(1).tolist() == [6]
    assert "off" not in set(result.flags.status)


def test_a_sensor_that_freezes_during_a_stop_is_no_alarm_after_the_restart():
    values = stopping(machine(6, 10), 6, 12, coast=6)
    values["s1"][span(6.3, 30)] = values["s1"][span(6.3, 30)][0]
    result = run(values)
    assert set(result.windows(6.75, 12, "s1").kind) == {"frozen"}
    assert result.alarms.empty


def test_a_trip_is_a_stop_while_the_speed_is_silent_and_most_sensors_stay_put():
    values, trip = machine(12, 8), span(6, 4)
    values["s0"][trip] = np.nan
    values["s0"][trip.start] = 0.2
    for name, share in (("s1", 0.3), ("s2", 0.6), ("s3", 1.8), ("s4", 0.7)):
        values[name][trip] *= share
    result = run(values)
    assert set(result.windows(6, 4, "s8").status) == {"off"} and set(result.windows(6.4, 8).status) == {"scored"}
    assert result.alarms.empty


def test_a_machine_with_a_restless_load_is_off_while_its_speed_and_currents_rest():
    values, idle = machine(30, 10), span(8, 6)
    for name in ("s1", "s2", "s3", "s4"):
        values[name] = 100 * np.exp(load(10) / 2) + values[name] / 10
    for name in ("s0", "s1", "s2", "s3", "s4"):
        values[name][idle] *= 0.01
    result = run(values)
    assert set(result.windows(8, 6, "s9").status) == {"off"} and result.alarms.query("7 < raised_ts < 9").empty
