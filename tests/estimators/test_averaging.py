"""Every set of candidates against its plain version, and the ARMA fit on exact lag sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastEVE as fe
from fastEVE._estimators.averaging import averaged_curve
from fastEVE._estimators.candidates import candidates_of
from fastEVE._estimators.estimator import Estimator
from tests.estimators import plain_models
from tests.estimators.test_models import stepping


def ours(y, n, **options):
    with np.errstate(all="ignore"):
        return averaged_curve(
            candidates_of(Estimator.parse(**options), len(y)), y[None], np.array([n])
        )[0]


def results(curve):
    estimates = curve.gamma[0], curve.slope, curve.long_run, curve.curvature
    return np.array(estimates), np.array(
        [curve.variance_risk, curve.slope_risk, curve.long_run_risk]
    )


@pytest.mark.parametrize("method", ["eve", "gls"])
@pytest.mark.parametrize(
    ("options", "memory", "fewest", "terms"),
    [
        ({"memory": 3}, 3, 13, 2),
        ({"trend": True}, 0, 10, 3),
        ({"trend": True, "memory": 2}, 2, 12, 3),
        ({"trend": True, "K": "auto"}, 0, 4, 3),
    ],
    ids=str,
)
@pytest.mark.parametrize("drift", [0, 1])
def test_polynomials(options, memory, fewest, terms, method, drift):
    noise = "MA(1), 0.5" if memory else "independent"
    for x in stepping(noise, 4, n=1000)[0] + drift * 20 * np.sin(np.arange(1000) / 40):
        y = fe.lag_sums(x, Estimator.parse(**options).lags, circular=False) / 2000
        plain = plain_models.polynomials(y, 1000, memory, fewest, terms, method == "gls")
        estimates, risks = results(ours(y, 1000.0, method=method, **options))
        assert_allclose([*estimates, *risks], [*plain.estimates, *plain.risks], rtol=1e-7)


@pytest.mark.parametrize(
    "noise",
    ["independent", "MA(1), -0.5", "AR(1), 0.2", "AR(1), 0.8", "AR(2), 1.2 and -0.5", "mean of 10"],
)
def test_memory_auto(noise):
    """The two optimisers stop at slightly different places."""
    for x in stepping(noise, 3)[0]:
        y = fe.lag_sums(x, 40) / 10_000
        plain, (estimates, risks) = (
            plain_models.memory_auto(y, 5000),
            results(ours(y, 5000.0, memory="auto")),
        )
        errors = plain.estimates[0] * np.sqrt(plain.risks / 5000)
        assert (abs(estimates - plain.estimates)[:3] < 0.03 * errors).all()
        assert_allclose(risks, plain.risks, rtol=0.06)


def exact_means(numerator, denominator, K=40):
    response = lfilter(numerator, denominator, np.eye(1, 2000)[0])
    gamma = np.correlate(response, response, "full")[1999:] / (response @ response)
    return 1 - gamma[1 : K + 1] + 0.01 * np.arange(1, K + 1), gamma


@pytest.mark.parametrize(
    ("numerator", "denominator"),
    [
        ([1], [1, -0.85]),
        ([1, -0.5], [1, -0.8]),
        ([1], [1, -1.2, 0.5]),
        ([1], [1, -1.5, 1.0, -0.35]),
    ],
)
def test_a_decay_is_recovered_from_its_expected_lag_sums(numerator, denominator):
    y, gamma = exact_means(numerator, denominator)
    curve = ours(y, 1e9, memory="auto")
    assert_allclose([*curve.gamma, curve.slope], [*gamma[:41], 0.01], atol=1e-6)
    assert curve.long_run == pytest.approx(2 * gamma.sum() - 1)
    assert curve.memory == np.flatnonzero(abs(gamma[:41]) >= 0.01)[-1]
    assert not curve.at_memory_limit


@pytest.mark.parametrize(
    ("numerator", "denominator", "at_limit"),
    [
        ([1] * 29, [1], False),
        ([1] * 30, [1], True),
        ([1], [1, -0.9], False),
        ([1], [1, -0.92], True),
    ],
)
def test_a_memory_that_fills_three_quarters_of_the_lags_is_at_its_limit(
    numerator, denominator, at_limit
):
    assert (
        ours(exact_means(numerator, denominator)[0], 1e9, memory="auto").at_memory_limit == at_limit
    )


@pytest.mark.parametrize(
    ("numerator", "pole", "admitted"),
    [([1], 0.968, True), ([1], 0.974, False), ([1, -0.5], 0.94, True), ([1, -0.5], 0.95, False)],
)
def test_a_decay_too_slow_for_the_lags_is_ruled_out(numerator, pole, admitted):
    assert (
        ours(exact_means(numerator, [1, -pole])[0], 1e9, memory="auto").chi_squared < 1
    ) == admitted


@pytest.mark.parametrize(("gamma_1", "admitted"), [(-0.52, True), (-0.53, False)])
def test_a_long_run_variance_well_below_zero_is_ruled_out(gamma_1, admitted):
    assert (
        ours(np.append(1 - gamma_1, np.ones(39)), 1e9, memory="auto").chi_squared < 1
    ) == admitted
