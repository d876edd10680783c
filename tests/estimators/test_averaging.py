"""Every set of candidates against its plain version, and the ARMA fit on exact lag sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import fastEVE as fe
from fastEVE._estimators.arma import Arma
from fastEVE._estimators.averaging import averaged_curve
from fastEVE._estimators.candidates import CandidateSet
from fastEVE._estimators.curve import Curve
from fastEVE._estimators.lag_covariance import LagErrors, lag_covariance
from fastEVE._estimators.methods import parse_estimator
from tests.estimators import plain_models
from tests.estimators.test_models import stepping


def ours(y, n, **options):
    with np.errstate(all="ignore"):
        return parse_estimator(**options).curve(y[None], np.array([n]))[0]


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
        y = fe.lag_sums(x, parse_estimator(**options).options.lags, circular=False) / 2000
        plain = plain_models.polynomials(y, 1000, memory, fewest, terms, method == "gls")
        estimates, risks = results(ours(y, 1000.0, method=method, **options))
        assert_allclose([*estimates, *risks], [*plain.estimates, *plain.risks], rtol=1e-7)


@pytest.mark.parametrize(("curvature", "freedom"), [(0.01, 7), (-0.01, 8)])
def test_a_downward_curvature_is_one_more_degree_of_freedom(curvature, freedom):
    k = np.arange(1, 11)
    y = 1 + k + curvature * k**2
    assert ours(y, 1e4, trend=True).degrees_of_freedom == freedom
    assert ours(y, 1e4, trend=True, memory=2, K=10).degrees_of_freedom == freedom - 2


@pytest.mark.parametrize(
    "noise",
    ["independent", "MA(1), -0.5", "AR(1), 0.2", "AR(1), 0.8", "AR(2), 1.2 and -0.5", "mean of 10"],
)
@pytest.mark.slow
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


def test_the_scores_of_the_decays():
    y, n = fe.lag_sums(stepping("AR(2), 1.2 and -0.5", 1)[0][0], 40) / 10_000, np.array([5000.0])
    truth, arma = (
        ours(y, 5000.0, memory="auto"),
        Arma([(1, 0, 1), (1, 1, 1), (2, 1, 1), (2, 2, 1)], 30),
    )
    C = plain_models.covariance(truth.gamma, truth.slope, 0, 5000)
    with np.errstate(all="ignore"):
        assumed = Curve(truth.gamma[None], truth.slope[None], 40, None, None)
        found = arma.fit(y[None], n, LagErrors(C[None]), assumed).chi_squared[0]
    scores = found + 0.8 * np.log(5000) * arma.parameters
    plain = [plain_models.arma(y, 5000, C, 2, q, truth.gamma).score for q in (1, 2)]
    assert (abs(scores[2:4] - plain) < [0.005, 0.1]).all()


class Scripted:
    """A family of one candidate, whose variance goes through given values, round by round."""

    parameters = drift_terms = np.zeros(1)

    def __init__(self, gammas):
        self.gammas = list(gammas)

    def fit(self, Y, n, C, assumed):
        zero = np.zeros((1, 1))
        return Curve(
            np.array([[self.gammas.pop(0)]]), zero, 4, zero, zero, 0.0, 0, zero, zero, zero, 1
        )


@pytest.mark.parametrize(
    ("gammas", "unused", "unsettled"),
    [
        ([(1, 0), (1.4, 0), (9, 0), (9, 0)], 2, False),
        ([(1, 0), (1.1, 1), (1.1, 1), (9, 0)], 1, False),
        ([(1, 0), (0.7, 0), (2, 0), (2, 0)], 0, False),
        ([(1, 0), (2, 0), (4, 0), (8, 0)], 0, True),
    ],
)
def test_the_fit_is_repeated_until_it_agrees_with_its_covariance(gammas, unused, unsettled):
    family, pilot = Scripted(np.array(gammas, float)), Curve.line(np.ones(1), np.zeros(1), 4, None)
    curve = averaged_curve(
        CandidateSet([family], lambda n: 0, lambda Y: pilot, 4), np.ones((1, 4)), np.array([1e4])
    )
    assert (len(family.gammas), curve.at_memory_limit[0]) == (unused, unsettled)


def test_a_covariance_of_any_range_can_be_factorised():
    curve = Curve(np.array([[1e-9, 1e3, 1e3]]), np.array([1e9]), 40, None, None, np.array([1e9]))
    C = lag_covariance(curve, 40, np.array([1e4]), 0.01)
    assert np.isfinite(np.linalg.cholesky(C)).all()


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
    p = len(denominator) - 1
    assert curve.degrees_of_freedom == 40 - 2 - p - max(p - 1, 2 * len(numerator) - 3)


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
