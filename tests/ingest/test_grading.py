import numpy as np
import pytest

from yasa_spark._core.times import SECOND
from yasa_spark._ingest.grading.grades import Grader
from yasa_spark._ingest.grading.profile import series_profile

NOISE = np.random.default_rng(0).normal(size=5000)
STEPS = np.arange(5000)


def grade(seconds, values, run=10_000):
    grader = Grader()
    for start in range(0, len(values), run):
        grader.add(np.asarray(seconds[start : start + run]) * SECOND, np.asarray(values[start : start + run], float))
    return grader.grade()


@pytest.mark.parametrize("run", [1, 7, 10_000])
def test_a_grade_counts_gaps_bad_and_frozen_readings_however_they_arrive(run):
    seconds = np.r_[0:500:5, 1000:1500:5]
    values = np.r_[NOISE[:100], np.full(20, np.nan), np.full(45, 3.0), NOISE[:35]]
    found = grade(seconds, values, run)
    assert (found["n"], found["cadence_seconds"], found["gaps"], found["longest_gap_seconds"]) == (200, 5, 1, 505)
    assert found["coverage"] == pytest.approx(1 - 500 / 1495)
    assert (found["bad_share"], found["frozen_share"], found["is_discrete"]) == (0.1, 0.25, False)


def test_a_single_bad_reading_and_a_switch_are_graded():
    found = grade([0], [np.nan])
    assert (found["cadence_seconds"], found["frozen_share"], found["profile"]) == (None, None, "faulty")
    assert grade([0, 1, 2], [0, 1, 0])["is_discrete"]


def test_a_gauge_that_never_moves_is_faulty_but_a_valve_is_not():
    assert [grade(range(50), [value] * 50)["profile"] for value in (38.2, 1)] == ["faulty", "homogeneous"]


@pytest.mark.parametrize(
    "profile, values",
    [
        ("homogeneous", np.sin(STEPS / 40) + 0.03 * NOISE),
        ("homogeneous", np.round(3 * np.sin(STEPS / 40) + 0.2 * NOISE)),
        ("homogeneous", np.ones(5000)),
        ("noisy", NOISE),
        ("multi-modal", STEPS // 1000 % 3 * 8 + NOISE),
        ("multi-modal", (100 + NOISE) * (STEPS > 1500)),
        ("faulty", NOISE + 40 * (STEPS % 50 == 0)),
        ("faulty", np.where(STEPS > 2500, 0.1, NOISE)),
        ("faulty", np.where(STEPS % 3, NOISE, np.nan)),
        ("faulty", np.r_[NOISE, 1e42]),
    ],
)
def test_series_get_the_papers_profiles_in_any_unit(profile, values):
    assert series_profile(values) == series_profile(values * 1e5 + 1e9) == profile
