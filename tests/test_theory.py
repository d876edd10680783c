"""The formulas against the exact variance of the quadratic form."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE import simulate, theory
from tests.reference import form, form_variance, lag_sums

THETA = np.repeat([0.0, 2, -1, 3], [12, 14, 13, 12])
N, W, V = len(THETA), 38.0, 29.0


@pytest.mark.parametrize("circular", [True, False])
def test_moments_by_enumerating_every_outcome(circular):
    theta, p = np.array([0, 0, 1, 1, 1, -2, 0.5, 0]), 0.25
    scale = np.sqrt(p * (1 - p))
    outcomes = np.array(list(itertools.product([0, 1], repeat=8)))
    chances = (p**outcomes * (1 - p) ** (1 - outcomes)).prod(axis=1)
    sums = np.array([lag_sums(theta + 1.5 * (row - p) / scale, 7, circular) for row in outcomes])
    kappa3, kappa4 = (1 - 2 * p) / scale, 1 / scale**2 - 3
    cov = (
        theory.cov_T(theta, 7, 1.5, kappa4)
        if circular
        else theory.cov_S(theta, 7, 1.5, kappa4, kappa3)
    )
    assert_allclose((theory.mean_T if circular else theory.mean_S)(theta, 7, 1.5), chances @ sums)
    assert_allclose(cov, np.cov(sums.T, aweights=chances, bias=True), atol=1e-9)


@pytest.mark.parametrize("kappa4", [1, 3, 9])
@pytest.mark.parametrize("K", [2, 3, 6])
def test_risks_up_to_half_the_segment_length(K, kappa4):
    def exact(c, circular=True):
        return pytest.approx(N * form_variance(form(c, N, circular), THETA, 2, kappa4) / 16)

    assert theory.risk(K, W / N / 4, kappa4) == exact(fe.coefficients(K))
    assert theory.ms_risk(K, V / N / 4, N, kappa4) == exact(fe.coefficients(K), False)
    assert theory.gls_risk(K, W / N / 4, kappa4) == exact(fe.coefficients(K, W / N / 4))


@pytest.mark.parametrize("K", [2, 7, 12])
def test_theorem_3_and_the_bound_up_to_the_segment_length(K):
    c = fe.coefficients(K, 0.7)
    assert theory.exact_risk(c, THETA, 2, 6) == pytest.approx(
        N * form_variance(form(c, N), THETA, 2, 6) / 16
    )
    assert N * form_variance(form(fe.coefficients(K), N), THETA) <= theory.risk_bound(K, W / N)


def test_alternating_means_do_not_attain_the_bound():
    assert theory.exact_risk(fe.coefficients(10), simulate.alternating(240, 10)) == pytest.approx(
        3.405, abs=5e-4
    )
    assert theory.risk_bound(10, 0.4) == pytest.approx(4.813, abs=5e-4)


def g_exactly(L, lam):
    """The paper's recursion, which is sound in rational arithmetic."""
    before, D = Fraction(1), 1 + lam
    for _ in range(L - 1):
        before, D = D, (2 + lam) * D - before
    a, b, c = (1 - before / D) / lam, (D - 1) / (lam * D), (before / D + lam * L - 1) / lam**2
    return 2 + float(c / (a * c - b * b))


@pytest.mark.parametrize("L", [2, 10, 300, 2000])
@pytest.mark.parametrize("w", [Fraction(1, 2**30), Fraction(1, 4), Fraction(10**6)])
@pytest.mark.slow
def test_minimax_bounds(L, w):
    upper = min(g_exactly(L, 4 * w), theory.risk_bound(L, float(w)))
    assert_allclose(theory.minimax_bounds(L, float(w)), (g_exactly(L, 2 * w), upper), rtol=1e-9)
    assert_allclose(theory.minimax_bounds(L, 0), 2 + (4 * L + 2) / (L * (L - 1)))


def segmentations(n, L, circular):
    for count in range(n // L + 1):
        for cuts in itertools.combinations(range(n), count):
            lengths = np.diff([*cuts, cuts[0] + n]) if cuts else [n]
            if min(lengths) >= L and (circular or 0 in cuts):
                yield np.roll(
                    np.repeat(np.eye(len(lengths)), lengths, axis=1), cuts[0] if cuts else 0, axis=1
                )


@pytest.mark.parametrize("circular", [True, False])
@pytest.mark.parametrize(("n", "L"), [(6, 3), (8, 3), (10, 3), (9, 2)])
def test_unbiasedness_against_every_segmentation(rng, n, L, circular):
    conditions = np.array(
        [np.outer(a, b).ravel() for S in segmentations(n, L, circular) for a in S for b in S]
    )
    _, singular, basis = np.linalg.svd(np.unique(conditions, axis=0))
    rank = int((singular > 1e-9).sum())
    A = (rng.normal(size=n * n - rank) @ basis[rank:]).reshape(n, n)
    A /= np.trace(A)
    assert theory.is_unbiased(A, L, circular=circular)
    assert not theory.is_unbiased(1.001 * A, L, circular=circular)
    for condition in np.unique(conditions, axis=0):
        B = A + 1e-3 * condition.reshape(n, n)
        assert not theory.is_unbiased(B / np.trace(B), L, circular=circular)


def test_which_estimators_are_unbiased():
    eve, ms = (
        theory.quadratic_form(fe.coefficients(4), 30, circular=circular)
        for circular in (True, False)
    )
    assert_allclose(
        [eve, ms],
        [form(fe.coefficients(4), 30, circular) for circular in (True, False)],
        atol=1e-15,
    )
    assert [theory.is_unbiased(eve, 4), theory.is_unbiased(eve, 3)] == [True, False]
    assert [
        theory.is_unbiased(ms, 4, circular=False),
        theory.is_unbiased(ms, 3, circular=False),
    ] == [True, False]


def test_bad_arguments():
    for call, words in (
        (lambda: theory.risk(1, 0), "K"),
        (lambda: theory.risk(5, -1), "w"),
        (lambda: theory.risk(5, 0, 0.5), "kappa4"),
    ):
        with pytest.raises(ValueError, match=words):
            call()


def test_the_figure_of_bounds():
    ends = [line.get_ydata()[-1] for line in fe.plot.risk_bounds(10, Figure().subplots()).lines]
    assert_allclose((ends[3], min(ends[:2])), theory.minimax_bounds(10, 0.8))
