"""The compiled twins of the rules for K give what their definitions do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from fastEVE._estimators.choose_k import auto_curve, tuned_K
from fastEVE._estimators.choose_k_compiled import chosen_lines
from fastEVE._estimators.least_squares import ols
from tests import reference


def lag_means(rng, lags, n=600):
    shapes = [(n, 0), (2, 2), (3, 0.7), (4, 2), (10, 2), (15, 0.5), (50, 10), (7, 30)]
    means = np.array([fe.simulate.alternating(n, *shape) for shape in shapes * 5])
    return fe.lag_sums(means + rng.normal(size=means.shape), lags) / (2 * n), np.full(40, float(n))


@pytest.mark.parametrize("lags", [2, 3, 4, 20, 45])
def test_auto(rng, lags):
    Y, n = lag_means(rng, lags)
    plain = auto_curve(Y, n)
    expected = plain.variance, plain.slope, plain.variance_risk, plain.K
    assert_allclose(chosen_lines("auto", Y, n).T, expected, rtol=1e-7)


@pytest.mark.parametrize("lags", [6, 20, 45])
def test_tuned(rng, lags):
    Y, n = lag_means(rng, lags)
    (intercept, slope, _, K), plain = chosen_lines("tuned", Y, n).T, tuned_K(Y)
    assert_array_equal([K, plain], [list(map(reference.tuned_K, Y))] * 2)
    assert_allclose([intercept, slope], ols(Y, 1, plain), atol=1e-10)
