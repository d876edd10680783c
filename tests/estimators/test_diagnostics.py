"""Each finding against a plain version of its test, and on both sides of its limits."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastEVE as fe
from fastEVE._estimators import misfit
from fastEVE._estimators.curve import Curve
from fastEVE._estimators.eve import ols_curve
from fastEVE._estimators.findings import Finding
from fastEVE._estimators.kurtosis import Kurtosis
from fastEVE._estimators.methods import parse_estimator
from tests import reference
from tests.estimators import plain_models

pytestmark = pytest.mark.filterwarnings("ignore:.*encountered in")
k = np.arange(1.0, 11)


def test_the_normal_deviate_of_a_chi_squared():
    freedom = np.array([3, 8, 30])
    assert_allclose(
        misfit.chi_squared_z(stats.chi2.isf(stats.norm.sf(3.5), freedom), freedom),
        3.5,
        atol=0.08,
    )


def departure(y, k, n, variance, slope, shape):
    """Return a line's chi-squared, and the z of a further term."""
    V = (
        (
            np.eye(len(k))
            + 2 * 4 * max(slope, 0) / variance * np.minimum.outer(k - k[0] + 1, k - k[0] + 1)
        )
        * variance**2
        / n
    )
    b, covariance, _ = reference.gls(np.column_stack([k**0, k, shape]), V, y)
    return reference.gls(np.column_stack([k**0, k]), V, y)[2], b[2] / covariance[2, 2] ** 0.5


def drifts(y, k, n, inflation, Y_1):
    _, slope, intercept = np.polyfit(k, y, 2)
    variance = max(intercept, 2 * Y_1 / n**0.5)
    large = intercept - np.polyfit(k, y, 1)[1] > 0.05 * variance
    return large and departure(y, k, n, variance, slope, k**2)[1] > 3.5 * inflation**0.5


def plain_finding(y, n, kurtosis):
    inflation, (intercept, slope) = np.clip(kurtosis / 3, 1, 8), reference.line(y)
    if drifts(y, k, n, inflation, y[0]):
        return Finding.DRIFT
    variance = plain_models.floor(intercept, y, n)
    chi_squared, z = departure(y, k, n, variance, slope, k == 1)
    cube_root = ((chi_squared / inflation / 8) ** (1 / 3) - 1 + 1 / 36) * 6
    large = abs(y - intercept - slope * k).max() > 0.05 * variance
    return Finding.BEND if large and max(cube_root, abs(z) / inflation**0.5) > 3.5 else Finding.NONE


def near_the_limits(rng, count=600):
    n = rng.choice([50.0, 1000.0, 1e5], count)
    size = np.maximum(n**-0.5, 0.015)[:, None] * rng.choice([0, 1, 2, 5], (3, count, 1))
    shapes = rng.normal(size=(count, 10)), 3 * rng.normal(size=(count, 1)) * (k == 1), k**2 / 20
    Y = 1 + rng.choice([0, 0.05, 1], (count, 1)) * k + sum(map(np.multiply, size, shapes))
    return np.abs(Y), n, rng.choice([2.0, 3.0, 6.0, 20.0, 100.0], count)


def test_a_line(rng):
    Y, n, kurtosis = near_the_limits(rng)
    found = misfit.diagnose_line(Y, Y, n, ols_curve(Y, 10), Kurtosis(None, kurtosis, None))
    assert_array_equal(found, list(map(plain_finding, Y, n, kurtosis)))
    assert np.bincount(found).min() > 25


def finding(Y, gamma, *, n=1e4, kurtosis=3.0, unwrapped=None, trend=False, **fields):
    fields = {
        "slope": 0.0,
        "K": 10,
        "variance_risk": 0,
        "long_run": 2 * sum(gamma) - gamma[0],
    } | fields
    fields = {
        "curvature": 0.0,
        "memory": len(gamma) - 1,
        "chi_squared": 0.0,
        "degrees_of_freedom": 8,
    } | fields
    curve = Curve(np.array([gamma]), **{name: np.array([x]) for name, x in fields.items()})
    estimator, Y = parse_estimator(10, memory=len(gamma) - 1, trend=trend), np.array([Y])
    unwrapped, tails = (
        Y if unwrapped is None else unwrapped[None],
        Kurtosis(np.array([3.0]), np.array([kurtosis]), 0),
    )
    fitted = SimpleNamespace(
        curve=curve, Y=Y, non_circular=unwrapped, F=6 * Y**2, n=np.array([n]), lags=10
    )
    return estimator.diagnostics.findings(estimator.options, fitted, tails, None).item()


@pytest.mark.parametrize(
    ("gamma", "impossible"),
    [([1, -0.49], False), ([1, -0.51], True), ([1, -1.09, 0.8], False), ([1, -1.11, 0.8], True)],
)
def test_an_impossible_correlation(gamma, impossible):
    Y = 1 - np.pad(gamma[1:], (0, 11 - len(gamma)))
    assert finding(Y, gamma) == (Finding.IMPOSSIBLE_CORRELATION if impossible else Finding.NONE)


@pytest.mark.parametrize(
    ("chi_squared", "off", "kurtosis", "bends"),
    [(32, 0.06, 3, True), (29, 0.06, 3, False), (32, 0.04, 3, False), (58, 0.06, 6, False)],
)
def test_a_misfit_past_the_memory(chi_squared, off, kurtosis, bends):
    Y = 1 - 0.3 * (k == 1) + 0.02 * k + off * (k == 6)
    assert (
        finding(Y, [1, 0.3], slope=0.02, chi_squared=chi_squared, kurtosis=kurtosis)
        == Finding.BEND * bends
    )


@pytest.mark.parametrize("curvature", [-0.0029, -0.0031])
def test_a_parabola_that_bends_downward(curvature):
    found = finding(
        1 + 0.1 * k + curvature * k**2,
        [1],
        trend=True,
        slope=0.1,
        curvature=curvature,
        chi_squared=99,
    )
    assert found == Finding.BEND * (-curvature * 10**2 / 6 > 0.05)


@pytest.mark.parametrize(("shift", "bends"), [(0.045, False), (0.055, True)])
def test_a_parabola_that_a_waves_next_term_would_move(shift, bends):
    X = np.vander(k, 3, True)
    b = reference.gls(X, plain_models.covariance(np.eye(1, 11)[0], 0, 0, 1e8), k**4)[0]
    Y = 1 + 0.001 * k**2 + shift * (k**4 - X @ b) / b[0] * -1
    assert abs(Y - 1 - 0.001 * k**2).max() < 0.05
    assert (
        finding(Y, [1], n=1e8, trend=True, curvature=0.001, chi_squared=99) == Finding.BEND * bends
    )


def test_a_parabola_past_a_memory_is_judged_by_its_own_lags():
    Y = 1 + 0.1 * k - 0.0036 * k**2 - 0.3 * (k == 1)
    fields = {"trend": True, "slope": 0.1, "chi_squared": 99}
    assert finding(Y, [1, 0.3], curvature=-0.0036, **fields) == Finding.NONE
    assert finding(Y - 0.0002 * k**2, [1, 0.3], curvature=-0.0038, **fields) == Finding.BEND


@pytest.mark.parametrize(("changing", "is_code"), [(0.15, False), (0.3, True)])
def test_beside_values_that_seldom_change_a_repeated_one_is_a_flat_segment(rng, changing, is_code):
    x = np.cumsum(rng.random(2000) < changing) % 3 * 1.0
    x[500:520], x[0] = 99, -1
    assert ("occurs 20 times" in (fe.fit(x).note or "")) == is_code


@pytest.mark.parametrize("gamma", [[1, 0.5], [1, -0.5]])
def test_drift_under_a_memory_allows_for_the_spectrums_peak(gamma):
    Y, peak = 1 - gamma[1] * (k == 1), max(1 + 2 * gamma[1] ** 2, 1 + 2 * gamma[1])
    curves = [Y + curvature * k**2 for curvature in np.geomspace(0.002, 0.02, 40)]
    expected = [drifts(y[1:], k[1:], 2000, peak**2, y[0]) for y in curves]
    assert [finding(Y, gamma, n=2000.0, unwrapped=y) == Finding.DRIFT for y in curves] == expected
    assert 0 < sum(expected) < 40


@pytest.mark.parametrize(
    ("kurtosis", "error", "n", "dominate"),
    [
        (22, 0, 99, False),
        (24, 0, 99, True),
        (-18, 0, 99, True),
        (26, 1, 99, False),
        (28, 1, 99, True),
        (65, 0, 1000, False),
        (66, 0, 1000, True),
    ],
)
def test_a_few_values_dominate(kurtosis, error, n, dominate):
    assert misfit.few_values_dominate(Kurtosis(None, np.array(kurtosis), error), n) == dominate


@pytest.mark.parametrize(
    ("distance", "repeats", "n", "is_code"),
    [
        (6.5, 3, 600, True),
        (20, 3, 46_000, True),
        (5.5, 9, 600, False),
        (50, 2, 600, False),
        (20, 3, 50_000, False),
    ],
)
@pytest.mark.parametrize("side", [-1, 1])
def test_a_code_is_far_off_repeated_and_weighty(distance, repeats, n, is_code, side):
    x = np.resize([0.0, 1.0, 2.0, 1.0], n) * 1.0  # Steps of 1, which is more than its sigma.
    x[20 : 20 + 40 * repeats : 40] = 1 + side * (1 + distance)
    assert (f"occurs {repeats} times" in (fe.fit(x, K=2).note or "")) == is_code
