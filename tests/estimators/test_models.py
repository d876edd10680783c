"""Correlated noise and drift: the formulas, the errors, and what is refused."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import signals
from tests import reference

MODELS = [
    {"memory": 3},
    {"memory": 2, "method": "gls"},
    {"memory": 1, "method": "ms", "K": [5, 9]},
    {"memory": "auto"},
    {"trend": True},
    {"trend": True, "K": "auto"},
    {"trend": True, "memory": 2},
]


def stepping(name, rows, seed=0, kind="G", n=5000):
    rng, response = np.random.default_rng(seed), (signals.FILTERS | signals.MORE_FILTERS)[name][0]
    x = signals.steps(rows, n, n // 125, 60, 3, rng) + signals.filtered(
        response, rows, n, rng, kind
    )
    return x, abs(response.sum())


def error(variance, sigma=1):
    return 100 * np.sqrt(np.mean((np.sqrt(variance) / sigma - 1) ** 2))


def covers(interval, truth=1):
    return np.mean((interval[0] < truth) & (truth < interval[1]))


@pytest.mark.parametrize(
    ("memory", "trend", "K"), [(1, False, None), (4, False, 6), (0, True, None), (2, True, 9)]
)
def test_fixed_weights_against_a_polynomial_fit(memory, trend, K):
    x, lags = stepping("mean of 4", 1, n=1000)[0][0], K or memory + 10
    k = np.arange(1, lags + 1)
    Y = reference.lag_sums(x, lags, not trend) / (2 * (1000 - trend * k))
    curve = np.polynomial.Polynomial.fit(k[memory:], Y[memory:], 1 + trend)
    gamma = curve(np.arange(memory + 1)) - np.append(0, Y[:memory])
    options = {"memory": memory, "trend": trend, "K": K}
    found = fe.fit(x, **options)
    assert (found.K, found.memory, found.variance) == (lags, memory, fe.var(x, **options))
    assert_allclose([*found.Y, *found.acf * found.variance], [*Y, *gamma], rtol=1e-9)
    assert found.long_run_variance == fe.long_run_var(x, **options)
    assert found.long_run_variance == pytest.approx(2 * gamma.sum() - gamma[0])


def test_no_memory_is_the_plain_fit():
    found = fe.fit(x := fe.simulate.scenario("S2-G", seed=1))
    assert (found.memory, found.acf.tolist(), found.note) == (0, [1], None)
    assert found.long_run_variance == fe.long_run_var(x, memory=0) == found.variance
    assert found.long_run_ci(0.9) == found.ci(0.9)


# The errors of sigma and of the long-run sigma that a simpler rule reaches.
TRIAL = [(1.0, 1.7), (1.3, 1.6), (1.2, 6.3), (1.5, 1.5), (1.3, 2.9), (1.9, 4.1), (5.0, 9.6)]


@pytest.mark.parametrize(("name", "trial"), list(zip(signals.FILTERS, TRIAL, strict=True)))
@pytest.mark.slow
def test_the_search_for_the_memory(name, trial):
    x, long_run = stepping(name, 1000)
    found = fe.fit(x, memory="auto")
    assert error(found.variance) < 1.2 * trial[0]
    assert error(found.long_run_variance, long_run) < 1.2 * trial[1]
    for fit in (found, fe.fit(stepping(name, 1000, 1, "T")[0], memory="auto")):
        assert 0.91 <= covers(fit.ci()) <= 0.975
        assert covers(fit.long_run_ci(), long_run) >= 0.88
        assert np.mean([note is not None for note in fit.note]) < 0.02
    if "AR" not in name:
        assert np.median(found.memory) == signals.FILTERS[name][1]


@pytest.mark.parametrize("name", ["AR(1), 0.8", "AR(2), 1.2 and -0.5", "MA(1), -0.5"])
def test_a_long_sequence_pins_the_correlation_down(name):
    x, long_run = stepping(name, 1, n=2_000_000)
    response = (signals.FILTERS | signals.MORE_FILTERS)[name][0]
    found = fe.fit(x[0], memory="auto")
    assert_allclose(found.acf, np.correlate(response, response, "full")[299:340], atol=0.006)
    assert_allclose([found.sigma, found.long_run_variance**0.5], [1, long_run], rtol=0.015)


@pytest.mark.parametrize("method", ["eve", "gls"])
@pytest.mark.slow
def test_a_given_memory_is_unbiased_and_covers(method):
    x, long_run = stepping("mean of 4", 6000, n=2000)  # GLS covers 96.5%: that takes many to tell.
    found = fe.fit(x, memory=3, method=method)
    assert_allclose(found.acf.mean(axis=0), [1, 0.75, 0.5, 0.25], atol=0.01)
    assert found.variance.mean() == pytest.approx(1, abs=0.01)
    assert 0.93 < covers(found.ci()) < 0.97 and 0.93 < covers(found.long_run_ci(), long_run) < 0.97
    flat = signals.filtered(signals.FILTERS["mean of 4"][0], 1500, 2000, np.random.default_rng(0))
    assert 0.02 < (fe.fit(flat, memory=3, method=method).p_value < 0.05).mean() < 0.07


@pytest.mark.parametrize("name", signals.drifts(1))
def test_drifts(name, rng):
    x = signals.drifts(2000)[name] + signals.steps(1500, 2000, 20, 20, 3, rng)
    x += rng.normal(size=x.shape)
    found = fe.fit(x, trend=True)
    assert error(found.variance) < 2.5 and 0.93 <= covers(found.ci()) <= 0.97
    assert error(fe.var(x, trend=True, K="auto")) < 2.7


def test_a_short_season_takes_few_lags(rng):
    x = 3 * np.sin(np.arange(2000) * np.pi / 12) + rng.normal(size=(200, 2000))
    found = fe.fit(x, trend=True, K="auto")
    assert found.K.max() <= 6 and error(found.variance) < 6


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_every_way_gives_the_same(options, fasteve):
    x = stepping("MA(1), 0.5", 3, n=1500)[0]
    x[1, 700] = np.nan
    options = {**options, "nan_policy": "omit"}
    found = fe.fit(x, **options)
    assert_array_equal(found.variance, fe.var(x, threads=1, **options))
    assert_array_equal(found.variance[1], fe.var(x[1], **options))
    assert_allclose(fe.var(1e-80 * (x + 1e3), **options), 1e-160 * found.variance, rtol=1e-7)
    lazy = da.from_array(x, chunks=(2, 130))
    assert_allclose(fe.var(lazy, **options).compute(), found.variance, rtol=1e-8)
    assert_allclose(
        fe.long_run_var(lazy, **{"memory": 0, **options}).compute(),
        found.long_run_variance,
        rtol=1e-8,
    )
    early, late = (fe.Accumulator(shape=3, **options).update(part) for part in np.hsplit(x, [20]))
    streamed = pickle.loads(pickle.dumps(early)).merge(late).fit()
    for name in ("variance", "stderr", "acf", "long_run_variance", "K", "memory"):
        assert_allclose(getattr(streamed, name), getattr(found, name), rtol=1e-7, atol=1e-10)

    flags = [f"--{name}={value}" for name, value in options.items() if name in ("memory", "method")]
    flags += ["--trend"] * ("trend" in options)
    flags += ["-K", ",".join(map(str, np.ravel(options["K"])))] if "K" in options else []
    table = fasteve("estimate", *flags, stdin=pl.DataFrame(x.T).write_csv().encode()).table
    assert_allclose(table["ci_low"], found.ci()[0].ravel())
    if options.get("memory"):
        assert table.columns[-4:] == ["file", "memory", "acf1", "long_run_sigma"]
        assert_allclose(table["acf1"], found.acf[..., 1].ravel())
        assert_allclose(table["long_run_sigma"] ** 2, found.long_run_variance.ravel())


@pytest.mark.parametrize("options", [o for o in MODELS if o.get("memory") != "auto"], ids=str)
def test_rolling(options):
    x = stepping("MA(1), 0.5", 1, n=1000)[0][0]
    x[300] = np.nan
    options = {**options, "nan_policy": "omit"}
    expected = fe.var([x[start : start + 400] for start in range(0, 601, 100)], **options)
    assert_allclose(fe.rolling_var(x, 400, step=100, **options), expected, rtol=1e-7)
    window = fe.RollingWindow(400, step=100, **options)
    assert_allclose(window.update(x), expected, rtol=1e-7)
    assert_array_equal(window.fit().ci(), fe.fit(x[600:], **options).ci())


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_constant_short_and_spoiled_sequences(options, rng):
    rows = [np.ones(200), rng.normal(size=5), np.append(rng.normal(size=199), np.nan)]
    with pytest.warns(RuntimeWarning, match="too short"):
        found = fe.fit(rows, **options)
    assert not found.variance[0].any() and not found.long_run_variance[0].any()
    assert np.isnan([found.variance[1:], found.long_run_variance[1:], found.stderr[1:]]).all()
    assert [np.ravel(note)[0] and np.ravel(note)[0][:9] for note in found.note] == [
        None,
        "too short",
        None,
    ]


def test_frames_get_the_new_fields():
    x = stepping("AR(1), 0.5", 2, n=2000)[0]
    for frame in (pd.DataFrame(x.T, columns=["a", "b"]), pl.DataFrame(x.T, ["a", "b"])):
        assert 'method="auto"' in np.ravel(fe.fit(frame).note["b"])[0]
        assert np.ravel(fe.long_run_var(frame)["b"])[0] == fe.long_run_var(x[1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"memory": 2, "K": "auto"}, "K='auto' cannot go with memory=2"),
        ({"memory": "auto", "K": "tuned"}, "K='tuned' cannot go with memory"),
        ({"memory": "auto", "trend": True}, "trend cannot go with memory='auto'"),
        ({"trend": True, "K": "tuned"}, "tuned.*trend"),
        ({"memory": 1, "method": "mad"}, "mad.*memory=1"),
        ({"trend": True, "method": "rice"}, "rice.*trend"),
        ({"memory": 9, "K": 10}, "memory=9 needs K of at least 11"),
        ({"trend": True, "K": 2}, "trend=True needs K of at least 3"),
        ({"memory": "auto", "max_K": 50}, "max_K"),
        ({"memory": -1}, "memory must be at least 0"),
        ({"memory": True}, "memory must be an integer"),
        ({"memory": "long"}, "'long'"),
        ({"memory": 10**9}, "memory=.*limit"),
        ({"trend": "yes"}, "trend must be True or False"),
    ],
)
def test_refusals(rng, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fe.var(rng.normal(size=200), **options)


def test_the_plot_shows_the_curve_and_the_correlations():
    found = fe.fit(stepping("mean of 4", 1)[0][0], memory=3)
    ax = found.plot(Figure().subplots())
    assert_allclose(ax.lines[-1].get_ydata()[:3], found.Y[:3])
    assert_allclose(
        [end[1] for _, end in ax.child_axes[0].collections[0].get_segments()], found.acf
    )


def test_a_real_amplifier(shared, rng):
    flat = np.loadtxt(shared / "instrument/model_cell.csv", delimiter=",", skiprows=1).T
    x = np.tile(flat / flat.std(axis=1, keepdims=True), (20, 1))
    assert error(fe.var(x + signals.steps(*x.shape, 20, 80, 4, rng), memory="auto")) < 7
