import numpy as np
import pytest
from sklearn.svm import OneClassSVM

from yasa_spark._detector.sensor.svm import fit_boundary

POINTS = np.round(np.random.default_rng(0).standard_normal((4, 300)) * 256) / 256


def test_the_kernel_sum_is_that_of_scikit_learn():
    boundary = fit_boundary(POINTS, "rbf", 0.1, 0.2)
    svm = OneClassSVM(nu=0.1, gamma=0.2).fit(POINTS.T)
    kernel_sum = np.exp(-0.2 * boundary.raw_score(2 * POINTS) ** 2)
    np.testing.assert_allclose(kernel_sum, svm.score_samples(2 * POINTS.T) / svm.dual_coef_.sum(), rtol=1e-4)


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_distance_is_in_deviations_and_does_not_saturate(kernel):
    radii = np.array([8.0, 20, 100, 1000])
    distance = fit_boundary(POINTS, kernel, 0.05, 0.1).distance(np.outer([0, -1, 0, 0], radii))
    assert (np.diff(distance) > 0).all()
    np.testing.assert_allclose(distance[0], radii[0], rtol=0.3)


@pytest.mark.parametrize("kernel", ["rbf", "poly"])
def test_a_point_gets_the_same_bits_in_any_batch(kernel):
    boundary = fit_boundary(POINTS, kernel, 0.2, 0.1)
    points = 3 * np.random.default_rng(1).standard_normal((4, 1000))
    whole = boundary.distance(points)
    for size in (1, 2, 7, 333):
        assert boundary.distance(points[:, 5 : 5 + size]).tobytes() == whole[5 : 5 + size].tobytes()


def test_constant_training_data_does_not_flag_itself():
    assert fit_boundary(np.zeros((4, 50)), "rbf", 0.05, 0.1).distance(np.zeros((4, 3))).max() < 0.1


def test_the_public_estimator_stands_in_for_the_direct_call(monkeypatch):
    direct = fit_boundary(POINTS, "poly", 0.1, 0.2)
    monkeypatch.setattr("sklearn.svm._libsvm", None)
    public = fit_boundary(POINTS, "poly", 0.1, 0.2)
    assert (public.vectors.tolist(), public.weights.tolist()) == (direct.vectors.tolist(), direct.weights.tolist())
