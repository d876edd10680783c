"""method="auto": its sums and weights against plain versions, its errors, and its interface."""

import json

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

import fastEVE as fe
from bench.accuracy import any_mean, signals
from fastEVE._estimators.ar_spectrum import ArSpectrum
from fastEVE._estimators.methods.any_mean import any_mean_curve
from tests.estimators import plain_automatic

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
TIME = np.arange(3000)


@pytest.fixture
def x(rng):
    noise = signals.filtered(signals.FILTERS["mean of 4"][0], 1, 3000, rng)[0]
    return noise + 8 * np.sin(TIME / 4) + 6 * (TIME // 300 % 2)


@pytest.mark.parametrize(("n", "K"), [(20, 5), (100, 12), (3000, 40)])
def test_the_lag_sums_are_those_of_the_interiors_products(x, n, K):
    expected, _ = plain_automatic.interior_sums(x[:n], K)
    assert_allclose(fe.fit(x[:n], method="auto").Y, expected, rtol=1e-9)


def test_the_own_spectrum_weighs_as_the_integral_over_its_autoregression(x):
    Y, omega = fe.fit(x, method="auto", K=8).Y, np.pi * (np.arange(20_000) + 0.5) / 20_000
    own = ArSpectrum.of(Y[None], np.array([3000.0]))
    c = np.diff([Y[0], 0, *Y], 2) + own.ridge[0] * np.eye(8)[0]
    a = np.linalg.solve(toeplitz(c[:-1]), c[1:])
    response = 1 - np.exp(-1j * np.outer(omega, np.arange(1, 8))) @ a
    spectrum = (c[0] - a @ c[1:]) / abs(response) ** 2 / (2 - 2 * np.cos(omega))
    terms = (1 - np.cos(np.outer(np.arange(1, 9), omega))) * spectrum
    white = own.whitener[0].T @ terms
    assert_allclose(2 * white @ white.T / len(omega), np.eye(8), atol=1e-6)


@pytest.mark.parametrize(
    ("mean", "noise", "n"),
    [
        ("flat", "Gaussian", 60),
        ("a jump of 2.5 every 4", "Exponential", 300),
        ("wave, period 24, amplitude 10", "Mean of 4", 160),
        pytest.param("Blocks", "Mean of 4", 2048, marks=pytest.mark.slow),
        pytest.param("HeaviSine", "AR(1), 0.5", 2048, marks=pytest.mark.slow),
        pytest.param("wave, period 24, amplitude 10", "Mean of 4", 2048, marks=pytest.mark.slow),
        pytest.param("random walk, steps of 0.5", "Gaussian", 2048, marks=pytest.mark.slow),
    ],
)
def test_the_estimate_and_its_risk_are_those_of_the_plain_rule(mean, noise, n):
    """An ARMA fit may have two optima, and on rare sequences the two optimisers part."""
    x = any_mean.draw(mean, noise, 2)[0, :n]
    variance, stderr = plain_automatic.automatic(x)
    if n < 2048:  # The longer ones have jumps to remove, or a shortcut.
        assert fe.var(x, method="auto") == pytest.approx(variance, abs=0.05 * stderr)
    Y, count = plain_automatic.interior_sums(x, np.clip(n // 8, 5, 40))
    curve = any_mean_curve(Y[None] / Y[0], np.array([1.0 * count]))
    assert Y[0] * curve.variance == pytest.approx(variance, abs=0.05 * stderr)
    found = Y[0] * curve.variance * np.sqrt(curve.variance_risk / count)
    assert found == pytest.approx(stderr, rel=0.05)


# The errors that a short trial of this rule reached, by mean and then by noise.
TRIAL = {
    "flat": (1.6, 3.8, 3.0, 2.4),
    "Blocks": (3.3, 5.7, 13, 7.5),
    "a jump of 2.5 every 4": (1.8, 3.9, 3.0, 2.7),
    "HeaviSine": (1.8, 3.9, 4.4, 2.7),
    "wave, period 288, amplitude 20": (2.4, 4.3, 11, 5.1),
    "wave, period 12, amplitude 5": (1.8, 3.9, 4.0, 3.4),
    "a walk's running sum, steps of 0.1": (2.1, 3.9, 11, 4.5),
}


@pytest.mark.parametrize("mean", TRIAL)
@pytest.mark.slow
def test_any_mean_under_any_noise(mean):
    for noise, trial in zip(any_mean.NOISES, TRIAL[mean], strict=True):
        fit = fe.fit(any_mean.draw(mean, noise, 200), method="auto")
        covers, noted, silent = any_mean.shares(fit)
        assert any_mean.error(fit.sigma) < 1.25 * trial, noise
        assert covers >= 0.88 and noted <= 0.05 and silent <= 0.1, noise


@pytest.mark.parametrize(
    "season",
    [
        lambda t: 2.5 * (t // 10 % 2),
        lambda t: 10.0 * (t % 24 < 9),
        lambda t: sum(
            size * np.sin(2 * np.pi * j * t / 48 + j) for j, size in enumerate((0, 20, 8, 3))
        ),
    ],
    ids=["regular jumps", "square wave", "three harmonics"],
)
def test_a_season_with_harmonics_stays_harmless_on_a_long_sequence(season, rng):
    fit = fe.fit(season(np.arange(50_000)) + rng.normal(size=(10, 50_000)), method="auto")
    assert any_mean.error(fit.sigma) < 4 and not fit.note.astype(bool).any()


@pytest.mark.parametrize("options", [{"method": "auto"}, {"memory": "auto"}], ids=str)
def test_a_real_amplifier(shared, rng, options):
    flat = np.loadtxt(shared / "instrument/model_cell.csv", delimiter=",", skiprows=1).T
    x = np.tile(flat / flat.std(axis=1, keepdims=True), (30, 1))
    fit = fe.fit(x + signals.steps(*x.shape, 20, 80, 4, rng), **options)
    assert any_mean.error(fit.sigma) < 7 and any_mean.shares(fit)[0] >= 0.88


def test_the_model_is_named(rng, x):
    white = rng.normal(size=3000)
    with pytest.warns(RuntimeWarning, match="needs 20 values"):
        fit = fe.fit([white, white + 3 * (TIME // 50 % 7), x, white[:19]], method="auto")
    assert [name and name.split("; ")[1] for name in fit.model] == [
        "independent noise",
        "independent noise",
        "correlated to lag 3",
        None,
    ]
    assert fit.model[0].startswith("flat") and "jumps" in fit.model[1] and "season" in fit.model[2]
    assert fit.long_run_variance[2] == pytest.approx(4, rel=0.25)
    alone = fe.fit(x, method="auto").long_run_variance
    assert (
        alone == fe.long_run_var(x, method="auto") == pytest.approx(fit.long_run_variance[2], 1e-10)
    )
    assert fe.fit(white, method="dk").model is None


def test_every_way_in_gives_the_same(x):
    x[[0, 5, 1500, 2990]] = np.nan
    options = {"method": "auto", "nan_policy": "omit"}
    expected = fe.fit(x[~np.isnan(x)], method="auto")
    stream = fe.Accumulator(**options)
    for chunk in np.split(x[:2000], [3, 50, 700]):
        stream.update(chunk)
    stream = fe.Accumulator.from_bytes(stream.to_bytes())
    stream = stream.merge(fe.Accumulator(**options).update(x[2000:]))
    found = [
        fe.var(x, **options),
        fe.var(x[::-1], **options),
        fe.var([x[:50], x], **options)[1],
    ]
    assert_allclose(found, expected.variance, rtol=1e-7)
    by_blocks = [stream.var(), fe.var(da.from_array(x, chunks=70), **options).compute()]
    assert_allclose(by_blocks, expected.variance, atol=expected.stderr / 2)
    assert stream.fit().stderr == pytest.approx(expected.stderr, rel=0.25)
    assert fe.var(1e9 + 1e3 * x, **options) == pytest.approx(1e6 * expected.variance, rel=1e-6)


def test_the_commands(fasteve, x):
    text = "model,value\n" + "".join(f"a,{value}\n" for value in x)
    expected, flags = fe.fit(x, method="auto"), ("--method", "auto", "--by", "model")
    row = fasteve("estimate", *flags, stdin=text.encode()).table.row(0, named=True)
    line = json.loads(fasteve("stream", *flags, "-c", "value", stdin=text.encode()).out)
    streamed = fe.Accumulator(method="auto").update(x).fit()
    for found, fit in ((row, expected), (line, streamed)):
        assert [*found][-5:] == ["memory", "acf1", "long_run_sigma", "model", "by_model"]
        assert found["sigma"] == pytest.approx(fit.sigma, rel=1e-5)
        assert found["model"] == fit.model


def test_a_scan_pools_long_and_short_chromosomes(tmp_path, rng):
    lengths = {"1": 5000, "2": 3000, "3": 100}
    rows = [f"{c},{i + 1},{rng.normal() / 5}\n" for c, n in lengths.items() for i in range(n)]
    (tmp_path / "s.csv").write_text("Chr,Position,LRR\n" + "".join(rows))
    table = fe.scan(tmp_path, method="auto")
    assert table["K"].to_list() == [40, 40, 12, 40] and table["n"][3] == 8000
    assert table["sigma"][3] == pytest.approx(0.2, rel=0.03)
    assert fe.scan(tmp_path, method="auto", summary=True).columns[-2:] == ["model", "verdict"]


@pytest.mark.parametrize(
    "options",
    [{"memory": 3}, {"memory": "auto"}, {"trend": True}, {"K": "auto"}, {"K": [9]}, {"max_K": 9}],
    ids=str,
)
@pytest.mark.parametrize("function", [fe.var, fe.long_run_var])
def test_what_would_choose_in_its_place_is_refused(function, options, x):
    with pytest.raises(ValueError, match=f"method='auto'.*leave out {next(iter(options))}="):
        function(x, method="auto", **options)


def test_other_refusals(x):
    for options in ({"K": "auto"}, {"trend": True}, {"method": "dk"}, {"K": 5}):
        with pytest.raises(ValueError, match=f"cannot with {next(iter(options))}=") as caught:
            fe.long_run_var(x, **options)
        assert "memory" not in str(caught.value)


def test_no_signal_breaks_the_linear_algebra(rng):
    shapes = [TIME, TIME**5.0, np.sin(TIME), TIME % 2, TIME == 0, TIME > 9, np.exp(-TIME / 9)]
    batch = [
        (scale * shape + noise * rng.normal(size=3000))[:n]
        for shape in shapes
        for scale, noise in ((1, 0), (1e9, 1), (1e-100, 0), (30, 1))
        for n in (20, 90, 3000)
    ]
    fit = fe.fit(batch, method="auto")
    assert np.isfinite(fit.variance).all() and not (fit.ci()[0] > fit.ci()[1]).any()
