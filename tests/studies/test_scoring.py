import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score, f1_score

from yasa_spark._core.periods import Period
from yasa_spark._core.times import HOUR
from yasa_spark._core.verdicts import Verdict
from yasa_spark._studies.evaluate.confirmed import with_real_faults
from yasa_spark._studies.evaluate.scoring import figures, score_machine
from yasa_spark._studies.statistics import mann_whitney, mcnemar


def score(alarms, faults=(), excluded=(), judged=((0, 720),)):
    """Everything is in hours, within one month."""
    periods = [Period(a * HOUR, b * HOUR, "fault") for a, b in faults]
    periods += [Period(a * HOUR, b * HOUR, "exclude") for a, b in excluded]
    alarms, judged = (np.array(rows, np.int64).reshape(-1, 2) * HOUR for rows in (alarms, judged))
    return score_machine(alarms, judged, (0, 720 * HOUR), periods, HOUR)


def test_a_late_short_alarm_catches_the_fault_but_earns_only_its_own_time():
    found = figures([score([(109, 110), (300, 301)], faults=[(100, 110), (500, 510)])])
    assert (found["caught"], found["missed"], found["false_alarms"], found["median_delay_hours"]) == (1, 1, 1, 9)
    assert found["false_per_month"] == pytest.approx(720 / 700)
    assert (found["event_f1"], found["f1"]) == pytest.approx((0.5, 2 / 22))


def test_each_missed_fault_says_why_and_one_outside_the_data_is_left_out():
    faults = [(10, 20), (100, 110), (200, 210), (300, 310), (305, 315), (800, 810)]
    found = score([(90, 120), (210, 212)], faults, judged=[(48, 720)])
    assert [fault.outcome for fault in found.faults] == ["not_judged", "already_alarmed", "caught", "missed"]
    assert found.false_alarms == 1


def test_excluded_and_unjudged_time_is_not_healthy_time():
    found = figures([score([(250, 260)], excluded=[(240, 264)], judged=[(48, 720)])])
    assert (found["false_alarms"], found["healthy_days"]) == (0, 27)
    assert np.isnan(found["f1"]) and np.isnan(found["median_delay_hours"])


@pytest.mark.parametrize("seed", range(5))
def test_f1_and_kappa_are_scikit_learns_hour_by_hour(seed):
    alarms, faults = np.sort(np.random.default_rng(seed).choice(720, (2, 10), replace=False)).reshape(2, -1, 2)
    up, faulty = ([any(a <= hour < b for a, b in rows) for hour in range(720)] for rows in (alarms, faults))
    found = figures([score(alarms, faults.tolist())])
    assert (found["f1"], found["kappa"]) == pytest.approx((f1_score(faulty, up), cohen_kappa_score(faulty, up)))


def test_mcnemar_counts_only_the_disagreements():
    first, second = np.repeat([[True, True, False, False], [True, False, True, False]], [500, 9, 1, 30], axis=1)
    assert mcnemar(first, second) == (pytest.approx(2 * stats.binom.cdf(1, 10, 0.5)), True)
    assert mcnemar(first, first) == (1, False)


def test_mann_whitney_names_the_lower_sample_and_calls_equal_ones_a_tie():
    assert mann_whitney(np.arange(4.0), np.arange(4.0) + 10) == (pytest.approx(2 / 70), True)
    assert mann_whitney(np.ones(5), np.ones(5)) == (1, False)


def test_a_real_fault_ends_with_its_own_alarm_and_not_with_a_damage_that_is_up_beside_it():
    verdict = Verdict("real", start=50, end=None, effective=55)
    (fault,) = with_real_faults((), [verdict], np.array([[10, 900], [51, 60]]), 1000)
    assert (fault.start, fault.end) == (50, 60)
