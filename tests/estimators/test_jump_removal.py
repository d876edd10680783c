"""method="auto" on plain jumps: the kernel against a plain version, its errors, and its report."""

import re
import tracemalloc

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import any_mean, large_jumps, random_steps, signals
from fastEVE._estimators.jump_removal import _limits
from fastEVE._estimators.screening import Screening
from fastEVE._kernels.jump_removal import cut_out_jumps
from fastEVE._sums.sequences import Sequences
from tests.estimators import plain_automatic, plain_jump_removal

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
AUTO = {"method": "auto"}


@pytest.fixture
def x():
    return large_jumps.draw_filtered("levels 8, dwell 100", "Bessel, 0.1", 1)[0]


def kinds(n, rng):
    time, white = np.arange(n), rng.normal(size=n)
    levels = signals.random_levels(20, 80, 1, n, rng)[0]
    for mean in ("two states 8, dwell 30", "two states 10, dwell 10", "levels 8, dwell 100"):
        for response in large_jumps.RESPONSES:
            yield large_jumps.draw_filtered(mean, response, 1, n)[0]
    yield white
    yield levels + rng.exponential(size=n) + 0.3 * time
    yield levels + white * (1 + 4 * (time % 1000 > 600))
    yield levels + white + 40 * (rng.random(n) < 0.01) * rng.choice([-1, 1], n)
    yield levels + white + 10 * np.sin(time / 4)
    yield signals.two_states(8, 10, 1, n, rng)[0] + white
    yield rng.poisson(2 + signals.two_states(98, 60, 1, n, rng)[0]).astype(float)
    yield levels + white + 90 * np.isin(time, [0, 9, 10, 10, n - 1]) + 50 * (time == 10)
    yield rng.poisson(0.01, n) + 1000.0 * (time == n // 2)


@pytest.mark.parametrize("n", [3, 21, 64, 129, 700, 2050, 9000])
def test_the_kernel_against_the_plain_version(n, rng):
    batch = list(kinds(n, rng))
    _, values, found = cut_out_jumps(Sequences.from_list(batch).table, _limits())
    for own, ours, jumps in zip(
        batch, np.split(values, found["n"].cumsum()), found["jumps"], strict=False
    ):
        expected, expected_jumps = plain_jump_removal.levelled(own)
        assert jumps == expected_jumps
        assert_allclose(ours, expected, atol=1e-8)
    assert n < 700 or np.count_nonzero(found["jumps"]) >= 14


def test_the_fit_is_that_of_the_levelled_values(x):
    values, jumps = plain_jump_removal.levelled(x)
    fit = fe.fit(x, **AUTO)
    assert_allclose(fit.Y, plain_automatic.interior_sums(values, 40)[0], rtol=1e-9)
    expected = fe.fit(values, **AUTO)
    assert expected.outliers == 0
    assert fit.variance == pytest.approx(expected.variance, rel=1e-6)
    assert (fit.n, fit.missing, fit.outliers) == (len(values), 0, len(x) - len(values))
    assert fit.model.startswith("jumps")
    assert fit.model.endswith(f"; {jumps} jumps cut out, {fit.outliers:,} values left out")
    assert fe.var(x, **AUTO) == fit.variance == fe.var([x[:99], x], **AUTO)[1]
    assert fe.long_run_var(x, **AUTO) == fit.long_run_variance
    points, _, _, curve = fit.plot(Figure().subplots()).lines
    assert_array_equal(points.get_ydata(), fit.Y)
    assert_allclose(curve.get_ydata(), fit.Y, rtol=0.05)


def test_W_and_its_test_speak_of_the_given_sequence(rng):
    for mean, W in (("two states 20, dwell 300", 400 / 300), ("two states 8, dwell 100", 0.64)):
        fit = fe.fit(large_jumps.draw_filtered(mean, "Bessel, 0.1", 20), **AUTO)
        assert fit.W.mean() == pytest.approx(20_000 * W, rel=0.15) and fit.p_value.max() < 1e-9
    fit = fe.fit(rng.normal(size=(50, 5000)) + 30 * (np.arange(5000) % 900 == 7), **AUTO)
    assert (fit.outliers >= 6).all() and np.mean(fit.p_value < 0.05) < 0.15
    assert np.mean([name.startswith("flat") for name in fit.model]) > 0.8


@pytest.mark.parametrize("height", [40, 1000])
def test_spikes_are_no_part_of_W(height, rng):
    mean = 2.4 * (np.arange(3000) // 200 % 2)
    x = mean + rng.normal(size=(40, 3000)) + height * np.isin(np.arange(3000), [500, 1700])
    fit = fe.fit(x, **AUTO)
    assert np.median(fit.W) == pytest.approx(np.sum(np.diff(mean) ** 2), rel=0.25)
    assert fit.p_value.max() < 0.01 and (fit.outliers >= 2).all()


@pytest.mark.parametrize("places", [[0], [1], [5], [38], [45], [-20], [-2], [-1], [0, 1]], ids=str)
def test_a_sentinel_is_left_out_wherever_it_lies(places, rng):
    x = rng.normal(size=(10, 5000))
    x[:, places] = -9999
    fit = fe.fit(x, **AUTO)
    assert_allclose(fit.sigma, 1, atol=0.04)
    assert (fit.outliers >= len(places)).all() and not fit.note.any()


def test_the_ends_of_a_steep_ramp_are_no_spikes(rng):
    x = 50.0 * np.arange(2000) + rng.normal(size=2000)
    assert cut_out_jumps(Sequences.from_array(x).table, _limits())[2]["spikeless"] == 2000


def test_both_of_two_unequal_spikes_in_a_row_go(rng):
    x = rng.normal(size=3000)
    x[1000:1002] = 100, 300
    fit = fe.fit(x, **AUTO)
    assert (fit.sigma, fit.outliers) == (pytest.approx(1, abs=0.05), 2)


def test_regular_steps_that_stay_in_part_are_noted(rng):
    x = np.repeat(10 * rng.normal(size=(10, 4000)), 5, axis=1) + rng.normal(size=(10, 20_000))
    assert all("steps" in note for note in fe.fit(x, **AUTO).note)


@pytest.mark.parametrize(("share", "is_noted"), [(0.2, False), (0.4, True)])
def test_to_leave_out_much_of_a_sequence_is_noted(share, is_noted, rng):
    time = np.arange(4000)
    sawtooth = 200.0 * (time % 50) * (abs(time - 2000) < 2000 * share)
    fit = fe.fit(sawtooth * rng.uniform(0.5, 1, 80).repeat(50) + rng.normal(size=4000), **AUTO)
    assert fit.outliers == pytest.approx(4000 * share, rel=0.1)
    assert ("was taken for jumps" in (fit.note or "")) == is_noted


@pytest.mark.parametrize("n", [20_000, 200_000])
def test_every_way_in_gives_the_same(n, rng):
    x = large_jumps.draw_filtered("two states 8, dwell 100", "AR(1), 0.5", 1, n)[0]
    expected = fe.fit(x, **AUTO, threads=1)
    gappy = np.insert(x, rng.integers(0, n, 3000), np.nan)
    omitting = fe.fit(gappy, **AUTO, nan_policy="omit")
    assert (omitting.n, omitting.missing, omitting.model) == (expected.n, 3000, expected.model)
    found = [
        omitting.variance,
        fe.var(x[::-1], **AUTO),
        fe.var(1e9 - 1e3 * x, **AUTO) / 1e6,
        *fe.var(np.column_stack([x] * 3), **AUTO, axis=0),
    ]
    assert_allclose(found, expected.variance, rtol=1e-6)
    assert fe.var(x, **AUTO, threads=3) == expected.variance == pytest.approx(1, abs=0.06)


def test_memory_does_not_grow_with_the_length(rng):
    x = np.tile(rng.normal(size=10**5) + 50 * (np.arange(10**5) // 999 % 2), 100).astype("f4")
    fe.std(x, **AUTO, threads=1)  # Compiling would count too.
    tracemalloc.start()
    assert fe.std(x, **AUTO, threads=1) == pytest.approx(1, abs=0.02)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8e6


def test_every_part_of_a_very_long_sequence_counts(rng):
    """Parts are added 64 at a time. These are 70, and the last six are the noisiest."""
    part = rng.normal(size=2**16) + 50 * (np.arange(2**16) // 999 % 2)
    x = np.outer([1] * 64 + [2] * 6, part).astype("f4").ravel()
    fit = fe.fit(x, **AUTO)
    assert fit.n > 0.99 * len(x) and fit.n + fit.outliers == len(x)
    assert fit.variance == pytest.approx((64 + 6 * 4) / 70, rel=0.03)


def test_the_long_run_interval_allows_for_the_joins():
    fit = fe.fit(large_jumps.draw_filtered("two states 20, dwell 30", "AR(1), 0.5", 60), **AUTO)
    low, high = fit.long_run_ci()
    assert np.mean((low < 3**0.5) & (high > 3**0.5)) >= 0.9 and np.median(high / low) < 1.7


def test_two_tests_for_jumps_share_the_level(rng):
    """One tests what was cut out and one the rest, so the smaller p-value is doubled."""
    fit = fe.fit(rng.normal(size=(400, 2000)) + 30 * (np.arange(2000) % 500 == 250), **AUTO)
    assert np.mean(fit.p_value < 0.3) < 0.3 and np.median(fit.p_value) > 0.55


def test_where_it_gains_nothing_the_plain_fit_stands(rng, monkeypatch):
    batches = [fe.simulate.scenario(name, replicates=40, seed=3) for name in fe.simulate.SCENARIOS]
    batches += [any_mean.draw("wave, period 12, amplitude 5", "Mean of 4", 40)]
    batches += [signals.filtered(signals.autoregressive(0.6), 40, 5000, rng, "E")]
    batches += [rng.normal(size=(40, 5000)) * np.where(np.arange(5000) < 4000, 1, 5)]
    for batch in batches:
        fit = fe.fit(batch, **AUTO)
        stands = np.array([not re.search(" out|robust", name) for name in fit.model])
        assert stands.mean() >= 0.9 and not fit.outliers[stands].any()
        with monkeypatch.context() as patch:
            patch.setattr(Screening, "may_have_jumps", property(lambda s: s.has_tails & False))
            unlevelled = fe.var(batch, **AUTO)
        assert_allclose(fit.variance[stands], unlevelled[stands], rtol=1e-7)


def test_loud_stretches_are_no_jumps(rng):
    noise = signals.filtered(signals.autoregressive(0.5), 20, 5000, rng)
    noise *= np.where(np.arange(5000) < 4000, 1, 5)
    fit = fe.fit(noise + signals.random_levels(50, 300, 20, 5000, rng), **AUTO)
    assert any_mean.error(fit.sigma / noise.std(axis=1)) < 8


# The errors that a short trial of this rule reached, by mean and then by noise.
FILTERED = {
    "two states 3, dwell 100": (1.5, 6.1, 1.4),
    "two states 8, dwell 100": (0.8, 2.0, 0.7),
    "two states 8, dwell 30": (2.2, 1.5, 4.0),
    "two states 20, dwell 30": (2.0, 4.7, 2.4),
    "two states 100, dwell 1,000": (0.6, 1.4, 0.8),
    "levels 8, dwell 30": (2.6, 1.8, 3.0),
}
ROUGH = {
    "0.1% spikes of 30": (1.0, 2.8, 1.7),
    "jumps on a ramp of 0.3 a value": (1.2, 2.9, 17),
    "jumps on a sine of 10, period 24": (3.7, 4.7, 68),
    "Bumps": (9.3, 8.2, 3.9),
    "Doppler": (4.6, 16, 6.3),
    "Piece-Regular": (1.9, 5.2, 28),
}


@pytest.mark.parametrize("mean", FILTERED)
def test_jumps_behind_a_filter(mean):
    for response, trial in zip(large_jumps.RESPONSES, FILTERED[mean], strict=True):
        fit = fe.fit(large_jumps.draw_filtered(mean, response, 50), **AUTO)
        assert any_mean.error(fit.sigma) < 1.2 * max(1.25 * trial, 2), response  # Chance adds 20%.
        assert fit.note.astype(bool).mean() <= 0.1, response
        assert "states 3" in mean or random_steps.covers(fit).mean() >= 0.85, response


@pytest.mark.parametrize("mean", ROUGH)
def test_rough_means(mean):
    for noise, trial in zip(large_jumps.NOISES, ROUGH[mean], strict=True):
        fit = fe.fit(large_jumps.draw_rough(mean, noise, 60), **AUTO)
        assert any_mean.error(fit.sigma) < 1.2 * max(1.25 * trial, 2), noise
        assert random_steps.covers(fit).mean() >= 0.85, noise


def test_the_tables_count_what_is_left_out(fasteve, x):
    rows = "".join(f"{1 + i // 10_000},{i + 1},{value}\n" for i, value in enumerate(x))
    text = f"Chr,Position,LRR\n{rows}".encode()
    table = fasteve("scan", "--method", "auto", stdin=text).table
    assert (table["n"] + table["outliers"]).to_list() == [10_000, 10_000, 20_000]
    assert table["outliers"][2] == table["outliers"][:2].sum() > 0
    assert table["sigma"].to_list() == pytest.approx([1, 1, 1], abs=0.07)
    assert table["sd"][2] == pytest.approx(x.std(ddof=1))
    row = fasteve("estimate", "-c", "LRR", "--method", "auto", stdin=text).table.row(0, named=True)
    assert (row["sigma"], row["model"]) == (
        pytest.approx(fe.std(x, **AUTO)),
        fe.fit(x, **AUTO).model,
    )


def test_real_recordings(shared):
    def read(name):
        return np.loadtxt(shared / f"traces/{name}.csv.gz", delimiter=",", skiprows=1, usecols=0)

    for name, truth in (("one_channel", 0.2407), ("nanopore", 6.73)):
        for fit in (fe.fit(read(name), **AUTO), random_steps.followed(read(name))[0]):
            assert (fit.sigma, fit.note) == (pytest.approx(truth, rel=0.08), None)
    for fit in (
        fe.fit(read("three_channels"), **AUTO),
        random_steps.followed(read("three_channels"))[0],
    ):
        assert fit.note and random_steps.covers(fit, 0.2769)
    assert 0.13 < fe.std(read("patch"), **AUTO) < 0.19
    for options in (AUTO, {"memory": "auto"}):
        assert np.nanmax(abs(fe.fit(read("patch"), **options).acf)) == 1


def test_steps_without_noise_do_not_defeat_it():
    fit = fe.fit(np.repeat([0.0, 5, 2], 100), **AUTO)
    assert fit.sigma < 1e-6 and fit.ci()[1] < 0.3 and "no method" not in fit.note
