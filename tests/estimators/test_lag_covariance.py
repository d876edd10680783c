"""The covariance of the Y_k, against the exact moments of Gaussian quadratic forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import fastEVE as fe
from fastEVE._estimators.curve import Curve
from fastEVE._estimators.lag_covariance import NestedModels, lag_covariance
from tests import reference

N, K = 400, 5
NOISES = {"white": [1.0], "MA(1)": [1.25, -0.5], "mean of 3": [3.0, 2.0, 1.0]}


def exact(theta, gamma, circular):
    """Return what the mean adds to n Cov(Y), and what the noise gives alone."""
    scales = 1 if circular else N / (N - np.arange(1, K + 1))
    forms = [reference.form(weights, N, circular) for weights in np.eye(K) * scales]
    lags = np.minimum(np.arange(N), N - np.arange(N)) if circular else np.arange(N)
    Gamma = toeplitz(np.pad(gamma, (0, N))[lags])
    pulled, coloured = np.array(forms) @ theta, np.array(forms) @ Gamma
    return 4 * N * pulled @ Gamma @ pulled.T, 2 * N * np.einsum("jab,kba->jk", coloured, coloured)


def ours(gamma, slope=0.0, curvature=0.0, white_share=0.0):
    curve = Curve(np.array([gamma]), np.array([slope]), K, None, None, np.array([curvature]))
    return lag_covariance(curve, K, np.array([float(N)]), white_share)[0]


@pytest.mark.parametrize("gamma", NOISES.values(), ids=NOISES)
def test_noise_and_jumps(gamma):
    from_mean, from_noise = exact(fe.simulate.alternating(N, 50, 6), gamma, True)
    assert_allclose(ours(gamma), from_noise)
    assert_allclose(ours(gamma, slope=8 * 36 / (2 * N)), from_noise + from_mean)


@pytest.mark.parametrize("gamma", NOISES.values(), ids=NOISES)
def test_what_a_ramp_adds_at_the_ends(gamma):
    """The formula takes the noise at an end to have its long-run variance, which fits late lags."""
    from_mean = exact(3.0 * np.arange(N), gamma, False)[0]
    found = ours(gamma, curvature=3**2 / 2) - ours(gamma)
    if len(gamma) == 1:
        assert_allclose(found, from_mean, rtol=0.03)
    k = np.arange(1, K + 1)
    steps = [np.diff(np.diag(matrix) / k**2)[-1] for matrix in (found, from_mean)]
    assert steps[0] == pytest.approx(steps[1], rel=0.08)


def test_the_white_share_and_what_cannot_be():
    assert_allclose(ours([2.0, 1.0], white_share=0.25), ours([2.0, 0.75]))
    assert_allclose(ours([1.0], slope=-1, curvature=-1), ours([1.0]))
    assert np.linalg.eigvalsh(ours([1.0, 3.0], white_share=0.01)).min() > 0


def test_nested_models_against_a_gls_fit_of_each(rng):
    X, C, y = rng.normal(size=(K, 3)), ours([3.0, 2.0, 1.0], 0.1), rng.normal(size=K)
    models = NestedModels(X)
    (G,), (z,) = models.decompose(y[None], C[None])
    for j in (1, 2, 3):
        coefficients, covariance, chi_squared = reference.gls(X[:, :j], C, y)
        loadings = (models.pseudoinverse @ G)[:j, :j]
        assert_allclose([*loadings @ z[:j], z[j:] @ z[j:]], [*coefficients, chi_squared])
        assert_allclose(loadings @ loadings.T, covariance)
