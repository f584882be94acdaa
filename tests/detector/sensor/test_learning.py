"""What is learnt, what is not, and when a new state becomes normal."""

import numpy as np
import pytest

from tests.detector.rig import DAY, START, STEP, load, loaded, machine, period, run, span
from yasa_spark._core.settings.detection import DetectorSettings
from yasa_spark._detector.contract import Tuning

pytestmark = pytest.mark.usefixtures("mature")


def with_regimes(sensors, plan, ramp=1, lift=0):
    """``plan`` has a load for each day."""
    load = np.convolve(np.pad(np.repeat(plan, DAY), (ramp - 1, 0), "edge"), np.ones(ramp) / ramp, "valid")
    values = machine(sensors, len(plan))
    return {name: lift + own + (14 + 3 * number) * load for number, (name, own) in enumerate(values.items())}


LOAD_AS_DAMAGE = pytest.mark.xfail(reason="Unnamed tags that rise by half at a new load read as damage", strict=True)
SLOW_RETURN = pytest.mark.xfail(reason="A ramp across two loads raises a joint alarm for some hours", strict=True)


@pytest.mark.parametrize(
    ("ramp", "lift"),
    [(1, 900), pytest.param(18, 900, marks=SLOW_RETURN), *(pytest.param(n, 0, marks=LOAD_AS_DAMAGE) for n in (1, 18))],
)
def test_going_back_to_a_known_regime_raises_no_alarm(ramp, lift):
    result = run(with_regimes(6, [0] * 5 + [1] * 5 + [2] * 5 + [0, 2, 1, 0, 1, 2, 2, 0], ramp, lift))
    assert (result.alarms.raised_ts < 6).all()
    late = result.segments.query("sensor == 's0' and start_ts > 14.9 and n > 150")
    assert late.regime.tolist() == [0, 2, 1, 0, 1, 2, 0]
    stretches = result.regimes.query("start_ts > 14.9 and end_ts - start_ts > 0.5")
    assert stretches.regime.tolist() == [0, 2, 1, 0, 1, 2, 0]


@pytest.mark.parametrize(("adoption", "days"), [(None, 3), ("6d", 6), ("12h", 0.5)])
def test_a_new_state_raises_one_alarm_and_is_adopted_after_the_stated_time(adoption, days):
    values = machine(3, 18)
    values["s0"][8 * DAY :] += 14
    result = run(values, detector=DetectorSettings(adoption=adoption))
    (alarm,) = result.alarms.itertuples()
    (model,) = result.models.query("sensor == 's0' and cause == 'adoption'").itertuples()
    assert 8 < alarm.raised_ts < 8.05
    assert 8 + days - 0.05 <= model.valid_from <= 9 + days
    assert model.valid_from <= alarm.cleared_ts < model.valid_from + 0.3
    assert alarm.ending == "settled"
    settled = result.windows(16, 48)
    assert not settled.is_anomaly.any() and settled.expected.mean() == pytest.approx(114, abs=0.5)


def test_lasting_noise_is_adopted_too():
    values = machine(1, 24)
    values["s0"][12 * DAY :] = 100 + 6 * (values["s0"][12 * DAY :] - 100)
    result = run(values)
    assert result.alarms.ending[0] == "settled" and len(result.alarms) <= 2 and result.alarms.cleared_ts.max() < 19
    assert not result.windows(19, 120).is_anomaly.any()


def test_a_fault_that_returns_is_alarmed_again():
    values = machine(2, 30)
    for day in (8, 16, 24):
        values["s0"][span(day, 18)] += 9
    assert run(values).alarms.raised_ts.round().tolist() == [8, 16, 24]


@pytest.mark.parametrize("kind", ["exclude", "fault"])
def test_marked_periods_are_never_learnt(kind):
    result = run(with_regimes(1, [1] + [0] * 7 + [1] * 8), [period(0, 1.125, kind), period(8, 16, kind)])
    assert result.models.trained_from.min() >= 1.125
    assert result.models.trained_to.max() <= 8
    assert result.windows(8.1, 180).is_anomaly.all()


def test_with_a_normal_period_nothing_else_is_ever_learnt():
    result = run(with_regimes(2, [1] + [0] * 4 + [1] * 12), [period(1.5, 2.25, "normal")])
    assert result.models.valid_from.tolist() == [2.25, 2.25]
    assert (result.windows(0, 54).status == "learning").all()
    (alarm,) = result.alarms.itertuples()
    assert 5 < alarm.raised_ts < 5.05
    assert alarm.ending == "standing" and result.windows(16, 24).is_anomaly.all()


@pytest.mark.parametrize("hours", [1, 2])
def test_a_reference_of_a_window_or_two_still_finds_a_gross_fault(hours):
    values = machine(3, 2)
    values["s0"][DAY:] += 100
    assert run(values, [period(0, hours / 24, "normal")]).alarms.raised_ts.round(1).tolist() == [1]


@pytest.mark.parametrize(("per_day", "kind"), [(0.15, "level_shift"), (0.5, "drift")])
def test_a_drift_of_months_is_reported_a_few_times_and_not_learnt_away(per_day, kind):
    """The kind is told from the last 120 windows, in which the slower drift moves by less than the noise."""
    values = loaded(4, load(120))
    values["s1"][30 * DAY :] += per_day * np.arange(90 * DAY) / DAY
    result = run(values)
    assert set(result.alarms.top_sensor) == {"s1"} and len(result.alarms) <= 4
    assert 30 < result.alarms.raised_ts.min() < 30 + 5 / per_day
    assert result.flags.query("sensor == 's1' and is_anomaly").kind.iloc[:24].mode()[0] == kind


@pytest.mark.parametrize("amplitude", [2, 20])
def test_a_daily_cycle_is_normal_and_hides_nothing(amplitude):
    values = with_regimes(3, [0] * 30)
    for own in values.values():
        own += amplitude * np.sin(2 * np.pi * np.arange(len(own)) / DAY)
    values["s0"][span(25.7, 3)] += 6
    result = run(values)
    assert result.alarms.raised_ts.round(1).tolist() == [25.7]
    assert np.ptp(result.windows(28, 24).expected) == pytest.approx(2 * amplitude, abs=1.5)


def test_a_level_that_belongs_to_another_regime_is_an_alarm():
    values = with_regimes(6, [0] * 6 + [1] * 6 + [0, 1] * 5 + [0] * 3)
    values["s0"][span(23.3, 8)] += 14
    alarms = run(values).alarms.query("raised_ts > 12")
    assert alarms.top_sensor.tolist() == ["s0"]
    assert 23.3 < alarms.raised_ts.iloc[0] < 23.35


def test_a_tuning_holds_from_the_next_review_even_if_nothing_more_is_learnt():
    tunings = {"s0": [Tuning(START + 10 * DAY * STEP, 0.2, 0.3)]}
    models = run(machine(1, 20), [period(0, 3, "normal")], tunings=tunings).models
    assert (models.gamma == 0.3).tolist() == (models.valid_from >= 10).tolist()
    assert models.gamma.iloc[-1] == 0.3
