"""Lines and parabolas, against NumPy's polynomial fit and against dense GLS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastEVE._estimators import least_squares
from tests import reference


@pytest.mark.parametrize("degree", [1, 2])
def test_ols_with_shared_lags_and_with_each_sequences_own(rng, degree):
    Y, first, last = rng.normal(size=(3, 12)), np.array([1, 4, 9]), np.array([12, 8, 11])
    together = least_squares.ols(Y, first, last, degree).T
    for y, a, b, found in zip(Y, first.tolist(), last.tolist(), together, strict=True):
        expected = np.polyfit(np.arange(a, b + 1), y[a - 1 : b], degree)[::-1]
        assert_allclose(found, expected)
        assert_allclose(least_squares.ols(y[None], a, b, degree)[:, 0], expected)


@pytest.mark.parametrize(("first", "last"), [(1, 2), (1, 10), (4, 13), (30, 40)])
def test_the_intercepts_variances(first, last):
    d, k = least_squares.ols_weights(first, last)[0], np.arange(1, last + 1)
    expected = d @ d, d @ np.minimum.outer(k, k) @ d
    assert_allclose(least_squares.intercept_variances(first, last), expected)


@pytest.mark.parametrize("K", [2, 3, 10, 64, 65, 200])
@pytest.mark.parametrize("v", [0, 1e-9, 0.3, 1e4])
def test_gls_under_a_random_walk(rng, K, v):
    y, k = rng.normal(size=K), np.arange(1, K + 1)
    X, V = np.column_stack([k**0, k]), np.eye(K) + v * np.minimum.outer(k, k)
    coefficients, covariance, chi_squared = reference.gls(X, V, y)
    sines, walk = least_squares.to_sines(y[None]), np.array([v], float)
    assert_allclose(np.ravel(least_squares.gls_line(sines, walk)), coefficients)
    assert_allclose(least_squares.gls_weights(K, v) @ y, coefficients[0])
    assert_allclose(least_squares.gls_intercept_variance(K, walk), covariance[0, 0])
    assert_allclose((least_squares.gls_residuals(sines, walk) ** 2).sum(), chi_squared, atol=1e-12)
