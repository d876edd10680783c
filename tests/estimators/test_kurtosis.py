"""The kurtosis and its errors, against simulation and against plain fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE._estimators.curve import Curve
from fastEVE._estimators.kurtosis import (
    cumulant_variance,
    kurtosis_beside_drift,
    kurtosis_beside_jumps,
)
from tests import reference


def means(x, K, circular=True):
    """Return Y and F for each row, per pair."""
    gaps = [x - np.roll(x, k, 1) if circular else x[:, k:] - x[:, :-k] for k in range(1, K + 1)]
    return [np.transpose([((gap * gap) ** p).mean(axis=1) / 2 for gap in gaps]) for p in (1, 2)]


def beside_jumps(x, W, memory=0, K=10, acf=(1,)):
    n, ones = np.full(len(x), float(x.shape[1])), np.ones(len(x))
    curve = Curve(np.outer(ones, acf), W / (2 * n), np.full(len(x), K), None, ones)
    curve.memory = np.full(len(x), memory)
    return kurtosis_beside_jumps(means(x, K)[1], n, curve, W * ones)


@pytest.mark.parametrize(("kind", "kappa4"), [("G", 3), ("E", 9)])
@pytest.mark.parametrize("options", [{}, {"memory": 2}, {"trend": True}], ids=str)
def test_it_is_unbiased(kind, kappa4, options):
    x = fe.simulate.noise(kind, (100, 20_000), seed=1) + fe.simulate.alternating(20_000, 100)
    x += 0.3 * np.arange(20_000) * ("trend" in options)
    assert fe.fit(x, **options).kurtosis.mean() == pytest.approx(kappa4, rel=0.02)


@pytest.mark.parametrize(("memory", "K"), [(0, 10), (5, 15)])
def test_the_error_that_jumps_give_it(rng, memory, K):
    x = fe.simulate.alternating(1000, 100, 20) + rng.normal(size=(1500, 1000))
    found = beside_jumps(x, 10 * 20**2, memory, K)
    assert found.jump_error.mean() == pytest.approx(found.estimate.std(), rel=0.07)


def test_shrinking_beside_jumps(rng):
    x = fe.simulate.alternating(1000, 100, 8) + rng.standard_t(5, (300, 1000)) * 0.6**0.5
    estimate, shrunk, error = beside_jumps(x, 640)
    reach = 2 * np.maximum(error - 1, 0)
    assert_allclose(shrunk, np.clip(np.clip(estimate, 3, 9), estimate - reach, estimate + reach))
    estimate, shrunk, error = beside_jumps(x, 640, 2, 40, acf=(1, 0.5))
    assert_allclose(estimate + 3, np.polyfit(np.arange(3, 13), means(x, 12)[1].T[2:], 1)[1])
    assert_allclose(shrunk, 3 + np.maximum(estimate - 3, 0) / (1 + (1.5 * 1.5 * error) ** 2 / 4))


@pytest.mark.parametrize(("ramp", "k"), [(0, 3), (0.1, 4), (0.5, 4), (2, 8), (20, 5)])
def test_the_weights_under_drift_follow_the_errors_of_the_cumulant(rng, ramp, k):
    Y, F = means(ramp * np.arange(1000) + rng.normal(size=(1500, 1000)), k, circular=False)
    ratio = (F - 6 * Y**2)[:, -1].var() / cumulant_variance((ramp * k) ** 2 / 2, k, 1000)
    assert ratio == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("memory", "K"), [(0, 10), (2, 9), (0, 3)])
@pytest.mark.parametrize("jump", [5, 50])
def test_beside_drift_against_a_weighted_fit(rng, memory, K, jump):
    x = (
        1.5 * np.arange(1000)
        + fe.simulate.alternating(1000, 50, jump)
        + rng.standard_t(6, (1, 1000))
    )
    (Y, F), k, variance, curvature = means(x, 10, False), np.arange(memory + 1.0, K + 1), 1.5, 1.1
    drift, cumulant = curvature * k**2 / variance, ((F - 6 * Y**2) / variance**2)[0, memory:K]
    V = np.diag(108 + 288 * drift + 256 * drift**3 * k / 1000) / 1000
    b, covariance, misfit = reference.gls(np.column_stack([k**0, k, k**4]), V, cumulant)
    error = covariance[0, 0] * max(1, misfit / max(len(k) - 3, 1))

    one = np.ones(1, int)
    curve = Curve(np.array([[variance]]), None, K * one, None, None, curvature * one, memory * one)
    with np.errstate(all="ignore"):
        found = kurtosis_beside_drift(F, Y, 1000.0 * one, curve)
    assert_allclose(np.ravel(found[:2]), [3 + b[0], 3 + b[0] / (1 + error / 4)])
