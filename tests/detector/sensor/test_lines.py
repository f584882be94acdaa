import numpy as np
import pytest

from yasa_spark._detector.sensor.lines import fit_lines


def line(start, values):
    return fit_lines(start, values, np.ones(len(values), bool), [(0, len(values), 1.0)])[0]


def test_joined_lines_equal_the_line_through_all_their_steps():
    values = np.random.default_rng(0).standard_normal(500).cumsum()
    values[::7] = np.nan
    joined = line(10, values[:180]).joined(line(190, values[180:]))
    steps = np.flatnonzero(~np.isnan(values))
    (slope, intercept), (error,), *_ = np.polyfit(steps, values[steps], 1, full=True)
    assert (joined.slope, joined.intercept, joined.error) == pytest.approx((slope, intercept, error))
    assert (joined.start, joined.stop, joined.n) == (10, 510, len(steps))


def test_a_line_continues_along_a_ramp_but_not_over_a_step():
    ramp = 0.01 * np.arange(600) + np.random.default_rng(0).standard_normal(600)
    assert line(0, ramp[:300]).continues_into(line(300, ramp[300:]))
    assert not line(0, ramp[:300]).continues_into(line(300, ramp[300:] + 5))
