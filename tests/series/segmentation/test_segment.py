from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from yasa_spark import segment
from yasa_spark._core.errors import InputError
from yasa_spark._core.settings.segmentation import SegmentationSettings
from yasa_spark._series.segmentation import segmenter

pytestmark = pytest.mark.filterwarnings("error")

LEVELS = [0.0, 8.0, 2.0, 14.0, 7.0]
METHODS = ["yasa", "none", "bottom_up", "top_down", "adaptive_top_down", "swab"]
T = np.arange(2000.0)


def noise(length, correlation=0.0, seed=0):
    shocks = np.random.default_rng(seed).normal(size=length + 200)
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[200:]


def five_levels(length=400, correlation=0.0, seed=0):
    return np.repeat(LEVELS, length) + noise(5 * length, correlation, seed)


def stops(values, **options):
    return [found.stop for found in segment(values, **options)]


@pytest.mark.parametrize("length", [30, 60, 300, 20_000])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.9, 0.95])
def test_stationary_noise_stays_whole(length, correlation):
    whole = [len(segment(noise(length, correlation, seed))) == 1 for seed in range(60)]
    assert np.mean(whole) >= 0.9


@pytest.mark.parametrize("length", [100, 4000])
@pytest.mark.parametrize("correlation", [0, 0.5, 0.9, 0.95])
def test_five_clear_levels_give_five_or_six_segments_in_the_right_places(length, correlation):
    found = [np.array(stops(five_levels(length, correlation, seed))) for seed in range(20)]
    truth = length * np.arange(1, 6)[:, None]
    assert np.mean([len(cuts) in (5, 6) and np.abs(cuts - truth).min(axis=1).max() <= 3 for cuts in found]) >= 0.9


def test_many_changes_do_not_hide_one_another():
    assert len(segment(np.arange(20_000) // 100 % 2 * 8.0 + noise(20_000))) in range(200, 204)


def test_a_noisy_ramp_is_one_line_and_a_noisy_curve_is_not():
    assert len(segment(T / 100 + noise(2000))) == 1
    assert len(segment((T / 500) ** 2 + noise(2000))) > 1


@pytest.mark.parametrize("split", ["best_fit", "largest_residual"])
@pytest.mark.parametrize(("scale", "offset"), [(1e5, 0), (1e-5, 0), (1, 1e9), (-3.7, 273.15), (1e-200, 0), (1e200, 0)])
def test_units_and_offset_change_nothing(scale, offset, split):
    for values in (five_levels(correlation=0.8), np.round(five_levels()), np.repeat(LEVELS, 50), np.abs(T - 700)):
        if split == "best_fit" or values[0] != 700:
            assert stops(values * scale + offset, split=split) == stops(values, split=split)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.full(500, 3.3), [500]),
        (np.zeros(500), [500]),
        (T * 0.1 + 1e9, [2000]),
        ((T * 0.1 + 1000).astype(np.float32), [2000]),
        (np.abs(T - 700), [700, 2000]),
        (np.repeat([0, 1, 2, 3, 4], 100), [100, 200, 300, 400, 500]),
        ([0] * 10 + [5] * 10, [10, 20]),
        (np.round(T / 40), [2000]),
        (np.round(0.2 * noise(2000)), [2000]),
        (np.round(0.5 * noise(2000, 0.95)), [2000]),
        (np.round(np.repeat([0, 4, 1], 300) + 0.3 * noise(900)), [300, 600, 900]),
        ([], []),
        ([1], [1]),
        ([1, 9], [2]),
        ([None, np.nan], [2]),
    ],
)
def test_clean_quantised_and_tiny_series_are_cut_where_a_person_would(values, expected):
    assert stops(values) == expected


def test_an_interpolated_series_is_cut_at_its_bends_and_not_at_every_archived_point():
    archived = np.abs(T[::20] - 700) + 0.3 * noise(100)
    assert stops(np.interp(T[:1981], T[::20], archived)) == [pytest.approx(700, abs=1), 1981]


def test_the_zigzag_of_a_compressed_series_counts_as_its_noise():
    archived = np.repeat([0.0, 12.0], 50) + noise(100)
    assert len(segment(np.interp(T, T[::20], archived))) in (2, 3)
    assert stops(np.repeat(archived, 20)) == [1000, 2000]


@pytest.mark.parametrize("absurd", [1e42, -1.7e308])
def test_an_absurd_value_is_fenced_in_and_hides_no_change(absurd):
    values = five_levels()
    values[1000] = absurd
    found = segment(values)
    assert {400, 800, 1200, 1600} <= {piece.stop for piece in found}
    assert [piece.n for piece in found if not 0.8 < piece.rmse < 1.2] == [8]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_segments_cover_any_series_exactly_and_respect_the_least_length(method, seed):
    random = np.random.default_rng(seed)
    values = five_levels(int(random.integers(1, 200)), seed=seed)
    values[random.random(len(values)) < 0.2] = random.choice([np.nan, np.inf, 1e42])
    found = segment(values, method=method, min_length=11, significance=0.2)
    assert [piece.start for piece in found] == [0] + [piece.stop for piece in found[:-1]]
    assert found[-1].stop == len(values)
    assert [piece.n for piece in found] == [np.isfinite(values[piece.start : piece.stop]).sum() for piece in found]
    assert len(found) == 1 or min(piece.n for piece in found) >= 11


@pytest.mark.parametrize("method", ["yasa", "none", "swab"])
def test_each_segment_carries_its_least_squares_line(method):
    times = np.cumsum(np.random.default_rng(0).uniform(1, 9, 2000)) + 1e9
    values = five_levels() + 0.001 * times
    values[::7] = np.nan
    for piece in segment(values, times=times, method=method):
        x, y = times[piece.start : piece.stop] - times[piece.start], values[piece.start : piece.stop]
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        line = np.polyfit(x, y, 1)
        rmse = np.std(y - np.polyval(line, x))
        assert (piece.slope, piece.intercept, piece.rmse) == pytest.approx((*line, rmse), rel=1e-6)


@pytest.mark.parametrize("count", [12, 150])
def test_parts_between_gaps_are_cut_as_if_each_were_alone(count):
    random = np.random.default_rng(count)
    parts = [random.normal(size=n) + 9 * (np.arange(n) // 70 % 2) for n in random.integers(1, 500, count)]
    parts = [part * 10.0 ** random.integers(-6, 9) for part in parts]
    parts[1], parts[2] = np.round(parts[1] / np.ptp(parts[1]) * 5), np.r_[parts[2], 1e30, parts[3]]
    times = np.concatenate([1000.0 * place + np.arange(len(part)) for place, part in enumerate(parts)])

    def described(segments):
        return [(piece.n, piece.slope, piece.rmse, piece.p_value) for piece in segments]

    together = segment(np.concatenate(parts), times=times, max_gap=1)
    assert described(together) == described(piece for part in parts for piece in segment(part))
    assert len(together) > 2 * count


def test_a_long_run_of_missing_values_is_a_segment_of_its_own():
    values = noise(1000)
    values[:3] = values[100:110] = values[400:600] = values[950:] = np.nan
    assert [(piece.stop, piece.n) for piece in segment(values)] == [(400, 387), (600, 0), (950, 350), (1000, 0)]
    assert stops(values, max_gap=500) == [1000]
    assert stops(values, max_gap=5) == [100, 110, 400, 600, 950, 1000]


@pytest.mark.parametrize("max_gap", [None, 3600, "1h", timedelta(hours=1), np.timedelta64(1, "h")])
def test_a_gap_in_the_times_is_never_bridged_and_slopes_are_per_second(max_gap):
    times = pd.date_range("2024-03-30", periods=400, freq="min", tz="Europe/Oslo").delete(range(100, 300))
    found = segment(np.r_[0:100, 300:400], times=times, max_gap=max_gap)
    assert [(piece.stop, piece.slope) for piece in found] == [(stop, pytest.approx(1 / 60)) for stop in (100, 200)]


def test_depth_and_significance_bound_the_splitting():
    assert [len(segment(five_levels(), max_depth=depth)) for depth in (0, 1)] == [1, 2]
    assert len(segment(five_levels(), max_depth=2)) <= 4
    counts = [len(segment(noise(2000), significance=significance)) for significance in (0.01, 1)]
    assert counts[0] == 1 and counts[1] > 100


def test_the_papers_rule_ends_when_the_largest_residual_is_at_an_edge():
    values = np.r_[50.0, 50.0, noise(200)]
    assert min(np.diff([0, *stops(values, split="largest_residual")])) >= 8


def test_lists_series_and_masked_arrays_agree_and_are_left_unchanged(monkeypatch):
    values = np.round(five_levels(50) * 10)
    values[17] = np.nan
    kept, expected = values.copy(), segment(values)
    listed = [None if np.isnan(value) else int(value) for value in values]
    masked = np.ma.array(np.nan_to_num(values).astype(int), mask=np.isnan(values))
    for given in (listed, masked, pd.Series(listed, dtype="Int64"), pd.Series(values, index=range(250, 0, -1))):
        assert segment(given) == expected
    assert [each.stop for each in segmenter(SegmentationSettings())(values)] == [each.stop for each in expected]
    monkeypatch.setattr("yasa_spark._series.segmentation.compiled.kernel", lambda: None)
    assert segmenter(SegmentationSettings())(values) == expected
    np.testing.assert_array_equal(values, kept)


def test_changes_in_a_very_long_series_are_placed_exactly():
    cuts = [0, 300, 400_000, 400_040, 999_000, 1_000_000]
    values = np.concatenate([np.full(b - a, level) for level, (a, b) in zip(LEVELS, pairwise(cuts), strict=True)])
    assert stops(100 * values + noise(1_000_000)) == cuts[1:]


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (["a", "b"], {}, "values must be a sequence of numbers"),
        (np.zeros((5, 2)), {}, "one column at a time"),
        (3.0, {}, "one series"),
        (np.ones(3, complex), {}, "real numbers"),
        (T, {"significance": 2}, "^significance must be between 0 and 1"),
        (T, {"significance": "low"}, "significance must be a number"),
        (T, {"min_length": 0}, "^min_length must be 1 or more"),
        (T, {"min_length": 2.5}, "whole number"),
        (T, {"max_depth": -1}, "^max_depth"),
        (T, {"split": "middle"}, "best_fit, largest_residual"),
        (T, {"method": "pelt"}, "one of yasa"),
        (T, {"max_gap": 0}, "above 0"),
        (T, {"max_gap": "1h"}, "no times"),
        (T, {"times": T[1:]}, "one time for each value"),
        (T, {"times": T[::-1]}, "Sort the series"),
        ([1, 2], {"times": [0, np.nan]}, "missing"),
        ([1, 2], {"times": ["monday", "tuesday"]}, "Parse text first"),
    ],
)
def test_a_bad_argument_is_named(values, options, message):
    with pytest.raises(InputError, match=message):
        segment(values, **options)
