import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fastEVE as fe
from fastEVE._estimators.curve import Curve
from fastEVE._estimators.intervals import standard_errors
from fastEVE._estimators.kurtosis import Kurtosis
from tests import reference


def test_fields_against_their_formulas():
    x = fe.simulate.scenario("S2-T", seed=3)
    found, y = fe.fit(x), reference.Y(x, 10)
    variance, slope = reference.line(y)
    kurtosis = reference.line(reference.lag_sums(x, 10, power=4) / 1000)[0] / (2 * variance**2) - 3
    stderr = variance * math.sqrt(fe.theory.risk(10, 2 * slope / variance, kurtosis) / 1000)
    z = slope / (y.mean() / math.sqrt(1000 * 82.5))
    expected = [variance, variance**0.5, 2000 * slope, kurtosis, stderr, math.erfc(z / 2**0.5) / 2]
    assert_allclose(
        [found.variance, found.sigma, found.W, found.kurtosis, found.stderr, found.p_value],
        expected,
        rtol=1e-9,
    )
    assert_allclose(found.Y, y)
    assert_allclose(
        found.ci(0.9), found.sigma * np.exp(np.array([-1, 1]) * 1.6448536 * stderr / 2 / variance)
    )
    assert (found.K, found.n, found.missing, found.outliers) == (10, 1000, 0, 0)
    assert "sigma=" in repr(found)
    with pytest.raises(ValueError, match="level"):
        found.ci(95)


@pytest.mark.parametrize("name", fe.simulate.SCENARIOS)
def test_coverage_size_and_power(name):
    found = fe.fit(fe.simulate.scenario(name, replicates=4000, seed=11))
    low, high = found.ci()
    assert 0.93 <= ((low < 1) & (high > 1)).mean() <= 0.97
    rejected = (found.p_value < 0.05).mean()
    assert 0.04 <= rejected <= 0.065 if name.startswith("S1") else rejected >= 0.95


@pytest.mark.parametrize("K", ["tuned", "auto"])
def test_the_test_keeps_its_level_under_a_rule_and_sees_short_segments(K):
    x = fe.simulate.scenario("S1-G", replicates=4000, seed=11)
    assert 0.035 <= (fe.fit(x, K=K).p_value < 0.05).mean() <= 0.06
    assert (fe.fit(x + fe.simulate.alternating(1000, 4), K=K).p_value < 0.05).all()


@pytest.mark.parametrize(("method", "W"), [("eve", 400), ("gls", 400), ("ms", 396)])
def test_W_is_the_sum_of_squared_jumps(method, W):
    found = fe.fit(fe.simulate.scenario("S3-G", replicates=4000, seed=1), method=method)
    assert found.W.mean() == pytest.approx(W, abs=1.2)


@pytest.mark.parametrize("K", ["tuned", "auto"])
def test_under_a_rule_the_test_splits_its_level_between_ten_lags_and_two(K):
    x = fe.simulate.noise("G", (50, 1000), seed=2)
    expected = np.minimum(fe.fit(x).p_value / 0.9, fe.fit(x, K=2).p_value / 0.1)
    assert_allclose(fe.fit(x, K=K).p_value, np.minimum(expected, 1))


def test_without_the_wrap_the_test_allows_for_the_lost_pairs():
    x = fe.simulate.noise("G", 100, seed=3)
    y = reference.Y(x, 10, circular=False)
    expected = fe.theory.mean_S(np.zeros(100), 10) / 200
    z = (reference.line(y)[1] / y.mean() - reference.line(expected)[1]) * math.sqrt(100 * 82.5)
    assert fe.fit(x, method="ms").p_value == pytest.approx(math.erfc(z / 2**0.5) / 2)


def test_standard_errors_under_a_memory_against_their_formula():
    one = np.ones(1)
    curve = Curve(np.array([[2.0, 1.0]]), one, 11, 5 * one, 4 * one, long_run_risk=30 * one)
    for estimate, shrunk, excess in ((7, 6, 3), (0.5, -1, 2), (0.5, 2, 0)):
        found = standard_errors(curve, 100 * one, one, Kurtosis(estimate * one, shrunk * one, 0))[
            :2
        ]
        risks = np.array([5 + 1.5 * excess, 30 + 1.5 * excess * 2**2])
        assert_allclose(np.ravel(found), 2 * np.sqrt(risks / 100))


def test_the_error_of_gls_is_its_exact_risk():
    found = fe.fit(fe.simulate.scenario("S3-G", 100_000, seed=1), method="gls", K=5)
    risk = fe.theory.gls_risk(5, found.W / (found.n * found.variance), found.kurtosis)
    assert found.stderr == pytest.approx(found.variance * math.sqrt(risk / found.n), rel=1e-4)


def test_a_batch_pads_and_blanks(rng):
    rows = [rng.normal(size=100), rng.normal(size=30), np.append(rng.normal(size=99), np.nan)]
    found = fe.fit(rows, K="tuned")
    assert np.isfinite(found.Y).sum(axis=1).tolist() == [20, 15, 0]
    assert found.missing.tolist() == [0, 0, 1]
    assert np.isnan([found.K[2], found.W[2], found.p_value[2], found.ci()[0][2]]).all()
    assert found.stderr[1] == pytest.approx(fe.fit(rows[1], K="tuned").stderr)
    assert len(fe.fit(rows[0], K="auto", max_K=8).Y) == 8


@pytest.mark.parametrize("method", ["rice", "dk", "mad"])
def test_what_a_method_cannot_give_is_nan(rng, method):
    found = fe.fit(x := rng.normal(size=100), method=method)
    assert found.sigma == fe.std(x, method=method)
    assert np.isnan([found.K, found.W, found.stderr, found.p_value, *found.ci()]).all()
    with pytest.raises(ValueError, match="no line"):
        found.plot()


def test_the_plot_shows_the_points_the_line_and_K():
    found = fe.fit(fe.simulate.scenario("S3-G", replicates=2, seed=1), K="tuned")
    used, beyond, line, mark = found.plot(Figure().subplots(), index=1).lines
    assert_allclose([*used.get_ydata(), *beyond.get_ydata()], found.Y[1])
    assert_allclose(line.get_ydata(), found.variance[1] + np.array([0, 10]) * found.W[1] / 2000)
    assert mark.get_xdata()[0] == found.K[1] == 10
    with pytest.raises(ValueError, match="index"):
        found.plot()


def test_large_jumps_do_not_blow_up_the_error_bar_but_a_spike_does():
    x = fe.simulate.noise("G", (2000, 1000), seed=1)
    found = fe.fit(x + fe.simulate.alternating(1000, 250, 25))
    assert np.quantile(found.stderr, 0.1) / found.variance.std() > 0.75
    assert np.quantile(found.stderr, 0.9) / found.variance.std() < 1.4
    x[:, 500] = 20
    assert np.median(fe.fit(x).stderr) > 5 * np.median(fe.fit(x[:, :500]).stderr)
