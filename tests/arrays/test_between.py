"""`cov`, `corr` and `whiteness_test`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from tests import reference


def plain_cov(x, K=10):
    gaps = [x - np.roll(x, -k, 1) for k in range(1, K + 1)]
    return sum(d * gap @ gap.T for d, gap in zip(fe.coefficients(K), gaps, strict=True)) / (
        2 * x.shape[1]
    )


def plain_whiteness(x, m):
    Y, k = reference.Y(x, m + 2), np.arange(1, m + 3)
    s, b = reference.line(Y)
    A = np.column_stack([-np.eye(m), m + 2 - k[:m], k[:m] - m - 1])
    C = A @ (np.eye(m + 2) + 4 * max(0, b / s) * np.minimum.outer(k, k)) @ A.T
    return len(x) * (A @ Y / s) @ np.linalg.solve(C, A @ Y / s)


@pytest.fixture
def x(rng):
    mixed = rng.normal(size=(4, 4)) @ rng.normal(size=(4, 600))
    return np.round(64 * mixed) / 64 + np.repeat(rng.integers(-5, 5, (4, 6)), 100, axis=1)


@pytest.mark.parametrize("K", [2, 3, 10, 17])
@pytest.mark.parametrize("copies", [1, 120])
def test_cov_is_exact_also_at_an_offset(x, K, copies):
    x = np.tile(x, copies)
    found = fe.cov(x + 1e9, K=K)
    assert_allclose(found, plain_cov(x, K), atol=1e-11)
    assert_array_equal(found, found.T)
    assert_array_equal(found.diagonal(), fe.var(x + 1e9, K=K))
    assert_array_equal(found, fe.cov((x + 1e9).T.copy(), K=K, axis=0, threads=1))
    assert_allclose(fe.cov((64 * x).astype(int) + 2**62, K=K), 64**2 * found, atol=1e-7)


def test_corr_and_frames(x):
    expected = plain_cov(x) / np.outer(fe.std(x), fe.std(x))
    assert_allclose(fe.corr(list(x)), expected)
    labelled = fe.corr(pd.DataFrame(x.T, columns=list("abcd")).assign(text="t"))
    assert labelled.loc["a", "c"] == pytest.approx(expected[0, 2]) and labelled.loc["b", "b"] == 1
    assert fe.cov(pl.DataFrame(x.T, list("abcd")))["c"][0] == fe.cov(x)[0, 2]
    assert fe.cov(x[0]).shape == (1, 1)
    assert np.isnan(fe.corr([x[0], np.ones(600)])).tolist() == [[False, True], [True, True]]


def test_missing_values(x):
    x[1] = x[1] * 1e8 + 1e12
    x[1, 50] = x[2, [0, 50, 300]] = np.nan
    assert_array_equal(np.isnan(fe.cov(x)), np.logical_or.outer(*[[0, 1, 1, 0]] * 2))
    found = fe.cov(x, nan_policy="omit")
    for i, j in np.ndindex(4, 4):
        pair = x[[i, j]]
        expected = plain_cov(pair[:, np.isfinite(pair).all(axis=0)])[0, 1]
        assert found[i, j] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(ValueError, match="4 missing values"):
        fe.cov(x, nan_policy="raise")


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ([np.ones(30), np.ones(40)], {}, "one length"),
        (np.ones((2, 2, 30)), {}, "side by side"),
        (np.ones((50, 3)), {}, "axis=0"),
        (np.ones((2, 50)), {"K": "auto"}, "K must be an integer"),
    ],
)
def test_refusals(given, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fe.cov(given, **options)


@pytest.mark.parametrize("lags", [1, 2, 5, 30])
def test_whiteness_against_its_formula(x, lags):
    found, expected = fe.whiteness_test(x, lags), [plain_whiteness(row, lags) for row in x]
    assert_allclose(found.statistic, expected, rtol=1e-9)
    assert_allclose(found.p_value, scipy.stats.chi2.sf(expected, lags), rtol=1e-9)
    assert fe.whiteness_test(x[2], lags).p_value == pytest.approx(found.p_value[2], rel=1e-12)


def test_whiteness_keeps_its_level_under_jumps_and_has_power():
    x = fe.simulate.scenario("S2-T", replicates=4000, seed=1)
    assert 0.04 < (fe.whiteness_test(x).p_value < 0.05).mean() < 0.065
    assert (fe.whiteness_test(x[:, 1:] + 0.4 * x[:, :-1]).p_value < 0.05).mean() > 0.99


def test_against_the_authors_packages(shared):
    first, second = (pl.read_csv(shared / f"labor/lp{i}.csv") for i in (1, 2))
    labor = first[:131].select("DUR", "NDUR").hstack(second[160:291].select("BUS", "NFBUS", "NFC"))
    expected = pl.read_csv(shared / "expected/labor_covariance.tsv", separator="\t")
    for K in (2, 10):
        assert_allclose(fe.cov(labor, K=K), expected.filter(K=K).drop("K", "series"), rtol=1e-10)

    father = pd.read_csv(shared / "penncnv/father.txt", sep="\t", dtype={"Chr": str})
    father = father.sort_values(["Position", "Name"]).groupby("Chr")
    series = labor.to_dict() | {
        f"father {name}": rows.filter(like="Log R").iloc[:, 0] for name, rows in father
    }
    for name, _, lags, *result in pl.read_csv(
        shared / "expected/whiteness.tsv", separator="\t"
    ).rows():
        assert_allclose(fe.whiteness_test(series[name], lags, nan_policy="omit"), result, rtol=1e-8)
