"""method="robust": against a plain version, on the signals that it is for, and the way to it."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import any_mean, random_steps, signals
from fastEVE._estimators.findings import Finding
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore:the .*variance estimate is negative")


def plain_fit(x, variance, K):
    n, k = len(x), np.arange(1, K + 1)
    y = np.array([np.minimum((x[lag:] - x[:-lag]) ** 2, 36 * variance).mean() / 2 for lag in k])
    s = max(min(2 * y[0] - y[1], y[0]), 2 * y[0] / n**0.5)
    V = (np.eye(K) + 3 * 4 * max(y[1] - y[0], 0) / s * np.minimum.outer(k, k)) * s**2 / n
    intercepts, scores = [], []
    for rho in (0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 1):
        b, _, misfit = reference.gls(np.column_stack([k**0, np.cumsum(rho ** (k - 1))]), V, y)
        intercepts.append(b[0])
        scores.append(misfit + 6 * (rho < 1))
    return np.average(intercepts, weights=np.exp((min(scores) - np.array(scores)) / 2))


def plain(x, K=10):
    half = [(j + (j + 1) * 0.6180339887498949 % 1) / 128 for j in range(64)]
    places = [int(share * (len(x) - 1)) for share in (*half, *(1 - h for h in half))]
    sizes = sorted(size for size in np.abs(np.diff(x))[places] if size)
    first = (1.48 * sizes[len(sizes) // 2]) ** 2 / 2
    return plain_fit(x, max(plain_fit(x, first, K), first / 4), K)


@pytest.fixture
def x():
    return random_steps.draw("levels 8, dwell 10", "Gaussian", 1, 9000)[0]


@pytest.mark.parametrize("K", [3, 5, 10, 23])
@pytest.mark.parametrize("n", [46, 700, 9000])
def test_against_the_plain_version(x, rng, n, K):
    for values in (x[:n], np.round(x[:n] / 4), rng.poisson(0.2, n).astype(float)):
        assert fe.var(values, method="robust", K=K) == pytest.approx(plain(values, K), abs=1e-9)


@pytest.mark.parametrize("n", [500, 9000, 1_100_000])
@pytest.mark.filterwarnings("ignore:.*takes the noise for independent")
def test_every_way_in_gives_the_same(x, rng, n):
    x = np.resize(x, n)
    expected = fe.var(x, method="robust")
    gappy = np.insert(x, rng.integers(0, n, 3), [np.nan, np.inf, -np.inf])
    found = [
        fe.var(gappy, method="robust", nan_policy="omit"),
        fe.var(x[::-1], method="robust"),
        fe.var(1e6 - 8 * x, method="robust") / 64,
        *fe.var(np.column_stack([x] * 5), method="robust", axis=0),
    ]
    assert_allclose(found, expected, rtol=1e-7)
    assert (
        fe.fit(x, method="robust").variance == fe.var([x[:30], x], method="robust")[1] == expected
    )
    assert fe.long_run_var(x, method="robust") == expected


@pytest.mark.parametrize("mean", random_steps.TRIAL)
def test_the_errors_and_the_intervals(mean):
    for noise, trial in zip(random_steps.NOISES, random_steps.TRIAL[mean], strict=True):
        fit = fe.fit(random_steps.draw(mean, noise, 100), method="robust")
        assert any_mean.error(fit.sigma) < 1.45 * trial, noise  # 1.25, and the error of 100 runs.
        if mean not in ("Doppler", "Piece-Regular", "0.1% spikes of 30"):
            assert random_steps.covers(fit).mean() >= 0.85, noise


def test_values_whose_differences_are_mostly_zero(rng):
    rounded = [np.round((offset + rng.normal(size=5000)) / 3) for offset in (0, 0.7, 1.5)]
    for values in (rng.poisson(0.1, 5000), rng.poisson(0.002, 5000), *rounded):
        fit = fe.fit(values, method="robust")
        assert (fit.sigma, fit.note) == (pytest.approx(values.std(), rel=0.06), None)
    assert fe.var(np.full(50, 3.0), method="robust") == 0


@pytest.mark.parametrize("name", ["MA(1), -0.5", "AR(1), 0.2", "AR(1), 0.8", "mean of 4"])
@pytest.mark.slow
def test_correlated_noise_gets_a_note_and_is_not_sent_here(rng, name):
    x = signals.steps(40, 5000, 40, 60, 3, rng)
    x += signals.filtered(signals.FILTERS[name][0], 40, 5000, rng)
    notes = fe.fit(x, method="robust").note
    assert np.mean(["correlated" in (note or "") and '"auto"' in note for note in notes]) >= 0.9
    assert random_steps.sent_to_robust(x) <= 0.05


@pytest.mark.parametrize("mean", signals.RANDOM_STEPS)
def test_the_notes_lead_here_from_steps(mean):
    assert random_steps.ends_well(random_steps.draw(mean, "Gaussian", 20, 20_000)) >= 0.85


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, 'short steps, which pass for noise and make sigma too high: try method="auto"'),
        ({"K": "auto"}, 'try method="auto", without `K`'),
        ({"memory": "auto"}, 'try method="auto", without `memory`'),
    ],
)
def test_the_words_for_steps(x, options, words):
    assert words in fe.fit(x, **options).note
    assert words in fe.Accumulator(**options).update(x).fit().note


@pytest.mark.parametrize(
    "mean", ["two states 8, dwell 10", "levels 3, dwell 5", "levels 8, dwell 30"]
)
def test_steps_do_not_excuse_correlated_noise(mean, rng):
    noise = signals.filtered(signals.autoregressive(0.5), 40, 5000, rng)
    notes = fe.fit(signals.RANDOM_STEPS[mean](40, 5000, rng) + noise, method="robust").note
    assert all(
        "correlated, or the mean has a season" in note and '"auto"' in note for note in notes
    )


@pytest.mark.parametrize(("size", "dwell"), [(3, 10), (8, 10), (20, 30)])
def test_levels_that_walk_are_no_correlation(size, dwell, rng):
    shape = (30, 20_000)
    steps = rng.normal(0, size, shape) * (rng.random(shape) < 1 / dwell)
    fit = fe.fit(steps.cumsum(axis=1) + rng.normal(size=shape), method="robust")
    assert any_mean.error(fit.sigma) < 4 and fit.note.astype(bool).mean() <= 0.1


@pytest.mark.parametrize("rate", [0.003, 0.0003])
def test_a_spike_among_rare_counts_is_clipped(rate, rng):
    counts = rng.poisson(rate, (20, round(300 / rate)))
    truth = counts.std(axis=1)
    counts[:, 777] = 1000
    for method in ("robust", "auto"):
        assert_allclose(fe.std(counts, method=method), truth, rtol=0.03)


@pytest.mark.parametrize("period", [16, 24, 40, 100, 288])
def test_a_season_in_correlated_noise_is_not_taken_for_steps(period, rng):
    noise = signals.filtered(signals.autoregressive(0.5), 5, 2048, rng)
    x = 10 * np.sin(2 * np.pi * np.arange(2048) / period) + noise
    assert random_steps.sent_to_robust(x) == 0


@pytest.mark.parametrize(("height", "noted"), [(60, True), (10, False)])
def test_many_tall_peaks_get_a_note(rng, height, noted):
    peak = height * np.exp(-(np.arange(-9, 10) ** 2) / 8)
    x = np.convolve(np.arange(20_000) % 300 == 150, peak, "same") + rng.normal(size=20_000)
    fit = fe.fit(x, method="robust")
    assert (fit.sigma > 1.15) == noted == ("too tall and too many" in (fit.note or ""))


def test_a_scan_pools_and_speaks_of_no_season(fasteve, x, rng):
    def scanned(values, *flags):
        rows = "".join(f"{1 + i // 4500},{i + 1},{value}\n" for i, value in enumerate(values))
        return fasteve("scan", *flags, stdin=f"Chr,Position,LRR\n{rows}".encode()).table

    table = scanned(x, "--method", "robust")
    assert table["sigma"].to_list() == pytest.approx([1, 1, 1], abs=0.08)
    assert table["note"].is_null().all() and "--method auto" in scanned(x)["note"][-1]
    wavy = np.convolve(rng.normal(size=9001), [1, 1], "valid")
    for flags in ([], ["--method", "robust"]):
        assert "correlated" in (note := scanned(wavy, *flags)["note"][-1]) and "season" not in note


def test_the_plot_follows_the_points(x):
    fit = fe.fit(x, method="robust")
    points, curve, _ = fit.plot(Figure().subplots()).lines
    assert curve.get_ydata()[0] == fit.variance
    assert_allclose(np.interp(*points.get_data()[:1], *curve.get_data()), fit.Y, rtol=0.03)


def test_refusals(x):
    for options in (
        {"K": "auto"},
        {"K": [5, 9]},
        {"memory": 1},
        {"memory": "auto"},
        {"trend": True},
    ):
        with pytest.raises(ValueError, match=f"'robust'.*leave out {next(iter(options))}="):
            fe.var(x, method="robust", **options)
    with pytest.raises(ValueError, match="method='robust' needs all the values"):
        fe.var(da.from_array(x), method="robust")


OPTIONS = [
    *({"method": method} for method in ("eve", "ms", "gls", "auto", "robust")),
    *({"K": K} for K in (2, "auto", "tuned")),
    *({"memory": memory} for memory in (1, "auto")),
    {"trend": True},
    {"trend": True, "K": "auto"},
    {"outliers": "drop"},
]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([30, 100, 1000]), st.sampled_from([0.5, 0.95]))
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_an_interval_holds_its_own_estimate(options, seed, n, level):
    rng, time = np.random.default_rng(seed), np.arange(n)
    shapes = [0 * time, time // 50, time, np.sin(time / 3), time % 2, rng.normal(size=n).cumsum()]
    x = [size * shape + rng.normal(size=n) for shape in shapes for size in (0.3, 3, 300)]
    fit = fe.fit(x, **options)
    long_run = np.sqrt(np.maximum(fit.long_run_variance, 0))
    for (low, high), sigma in ((fit.ci(level), fit.sigma), (fit.long_run_ci(level), long_run)):
        assert_array_equal((low > sigma) | (high < sigma), False)
    assert np.isfinite(fit.ci(level)).all()


def test_a_staircase_whose_interval_ended_below_its_estimate():
    fit = fe.fit(np.repeat(np.arange(20.0), 50) * 3 + np.random.default_rng(156).normal(size=1000))
    assert fit.ci()[0] < fit.sigma <= fit.ci()[1]


@pytest.mark.parametrize("method", ["eve", "ms", "auto", "robust"])
def test_only_a_flat_mean_is_called_flat(rng, method):
    time, noise = np.arange(300), rng.normal(size=(60, 300))
    means = [0, 3 * (time >= 150), time / 30, rng.normal(size=noise.shape).cumsum(axis=1)]
    flat, *moving = (
        np.mean([name.startswith("flat") for name in fe.fit(mean + noise, method=method).model])
        for mean in means
    )
    assert flat >= 0.9 and max(moving) <= 0.1


def test_steps_that_overlap_are_found(rng):
    channels = (np.cumsum(rng.random((3, 10, 20_000)) < 0.15, axis=-1) % 2).sum(axis=0)
    fit = fe.fit(6 * channels + rng.normal(size=channels.shape), method="robust")
    assert fit.sigma.mean() > 1.15 and (fit._results["finding"] == Finding.STEPS).all()
    assert (fit.ci()[0] == 0).all()
