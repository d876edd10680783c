"""The compiled rules for K give what their plain definitions do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal

import fastEVE as fe
from fastEVE._estimators.choose_k import chosen_lines
from fastEVE._estimators.least_squares import ols
from tests import reference
from tests.estimators.plain_choose_k import auto_curve, tuned_K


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


def posterior_as_documented(y, v):
    """Return the posterior of L, from the joint density of all the y_k under a very wide prior."""
    k, weights = np.arange(1, len(y) + 1), []
    for L in k[1:]:
        X, V = (
            np.column_stack([k**0, np.minimum(k, L)]),
            np.eye(len(y)) + v * np.minimum.outer(k, k),
        )
        (_, b), covariance, _ = reference.gls(X[:L], V[:L, :L], y[:L])
        prior = (max(b, 0) ** 2 + covariance[1, 1] + 0.2) ** -0.25 / L * np.exp(-4.5 * (L == 2))
        prior *= np.exp(-5 * min(b, 0) ** 2 / (2 * covariance[1, 1]))
        ramps = np.maximum(k[:, None] - k[L - 1 :], 0)
        V += 1e6 * X @ X.T + (12 + b**2) * np.outer(ramps[:, 0], ramps[:, 0])
        tails = {0: np.exp(-6), 0.06 * (12 + max(y[1] - y[0], 0) ** 2): len(y) > L}
        densities = [
            odds * multivariate_normal(cov=V + q * ramps[:, 1:] @ ramps[:, 1:].T).pdf(y)
            for q, odds in tails.items()
        ]
        weights.append(prior * sum(densities))
    return np.array(weights) / sum(weights)


def test_auto_as_the_manual_states_it(rng):
    Y, n = lag_means(rng, 14)
    for y, found in zip(Y[:24], auto_curve(Y, n).variance, strict=False):
        s = max(min(2 * y[0] - y[1], y[0]), 2 * y[0] / 600**0.5)
        v = 4 * max(y[1] - y[0], 0) / s
        posterior, bends = posterior_as_documented((y - y[0]) * 600**0.5 / s, v), range(2, 15)
        slope = posterior @ [reference.gls_weights(L, v / 2)[1] @ y[:L] for L in bends]
        lines = [
            (reference.line(y[:L])[0], reference.gls_weights(L, 2 * max(slope, 0) / s)[0] @ y[:L])
            for L in bends
        ]
        share = np.minimum((np.array(bends) - 2) / 10, 1)
        assert found == pytest.approx(
            posterior @ np.vecdot(lines, np.transpose([1 - share, share])), abs=1e-4 * s
        )


@pytest.mark.parametrize("lags", [6, 20, 45])
def test_tuned(rng, lags):
    Y, n = lag_means(rng, lags)
    (intercept, slope, _, K), plain = chosen_lines("tuned", Y, n).T, tuned_K(Y)
    assert_array_equal([K, plain], [list(map(reference.tuned_K, Y))] * 2)
    assert_allclose([intercept, slope], ols(Y, 1, plain), atol=1e-10)
