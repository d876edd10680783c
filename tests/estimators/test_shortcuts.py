"""Each shortcut of method="auto" against the full search, and its near misses."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import signals
from fastEVE._estimators import jump_removal
from fastEVE._estimators.methods import any_mean, automatic
from fastEVE._sums import thread_pool

ROWS, N = 100, 5000
TIME = np.arange(N)


def noise(correlation, rng):
    return signals.filtered(signals.autoregressive(correlation), ROWS, N, rng)


def rows_given_to(monkeypatch, module, name, x):
    """Count the sequences that reach a step of the method."""
    step, counts = getattr(module, name), []
    with monkeypatch.context() as patched:
        patched.setattr(module, name, lambda *given: counts.append(len(given[0])) or step(*given))
        fe.fit(x, method="auto")
    return sum(counts)


@pytest.mark.parametrize("correlation", [0, 0.4, 0.6, 0.75, -0.5])
@pytest.mark.parametrize("jump", [0, 2])
def test_simple_noise_gets_the_result_of_the_search_without_it(correlation, jump, rng, monkeypatch):
    x = noise(correlation, rng) + jump * (TIME // 250 % 2)
    assert rows_given_to(monkeypatch, any_mean, "any_mean_curve", x) < 0.25 * ROWS
    quick = fe.fit(x, method="auto")
    monkeypatch.setattr(any_mean, "simple_curves", lambda Y, n, price: (None, None))
    full = fe.fit(x, method="auto")
    assert (np.abs(quick.variance - full.variance) < full.stderr).all()
    assert 0.75 < np.median(quick.stderr / full.stderr) < 1.05  # The search allows for a drift.
    assert np.mean(np.abs(quick.variance - 1) < 2 * quick.stderr) >= 0.88
    assert_allclose(np.median(quick.long_run_variance / full.long_run_variance), 1, atol=0.02)
    assert_allclose(np.median(quick.acf - full.acf, axis=0), 0, atol=0.01)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: noise(0.15, rng),
        lambda rng: noise(0.9, rng),
        lambda rng: noise(0.7, rng) + noise(0, rng),
        lambda rng: (white := noise(0, rng)) + np.roll(white, 1, axis=1),
        lambda rng: noise(0, rng) + 0.05 * TIME,
        lambda rng: noise(0, rng) + 0.5 * np.sin(TIME / 2),
        lambda rng: noise(0, rng) + TIME // 10 % 2,
    ],
    ids=["faint", "slow", "plus white", "MA(1)", "drift", "season", "short segments"],
)
def test_near_misses_get_the_search(make, rng, monkeypatch):
    assert rows_given_to(monkeypatch, any_mean, "any_mean_curve", make(rng)) >= 0.95 * ROWS


def test_jumps_and_cycles_are_sought_only_where_the_sums_allow_them(rng, monkeypatch):
    def searched(x):
        steps = (jump_removal, "sums_without_jumps"), (automatic, "largest_cycles")
        return [rows_given_to(monkeypatch, *step, x) / ROWS for step in steps]

    assert max(searched(noise(0, rng))) <= 0.06
    assert searched(noise(0.6, rng))[0] <= 0.1
    assert searched(noise(0.6, rng) + 20 * (TIME > 777))[0] == 1
    assert searched(noise(0, rng) + 20 * (TIME == 777))[0] == 1
    assert searched(noise(0, rng) + 0.5 * np.sin(TIME / 30))[1] == 1


def test_neither_threads_nor_neighbours_change_a_bit(rng):
    x = np.vstack(
        [noise(rho, rng) + jump * (TIME > 777) for rho in (0, 0.6, 0.9) for jump in (0, 30)]
    )
    x = rng.permutation(x)[:, :1500]
    one, two = (fe.fit(x, method="auto", threads=threads) for threads in (1, 2))
    assert_array_equal([one.variance, one.stderr], [two.variance, two.stderr])
    assert_allclose([fe.var(row, method="auto") for row in x[:20]], one.variance[:20], rtol=1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda x: fe.fit(np.tile(x, (20, 1)), method="auto", threads=2),
        lambda x: fe.var(x[0], method="auto", K=61),
        lambda x: fe.whiteness_test(x, 47),
        lambda x: fe.Accumulator(method="auto").update(x[0]).fit(),
    ],
)
def test_eigenvectors_of_large_matrices_are_found_under_the_lock(call, rng, monkeypatch):
    lock, eigh, held = threading.RLock(), np.linalg.eigh, []

    def watched(matrices):
        held.append(lock._is_owned())
        return eigh(matrices)

    monkeypatch.setattr(thread_pool, "matrix_lock", lock)
    monkeypatch.setattr(np.linalg, "eigh", watched)
    call(noise(0.9, rng)[:30] + np.sin(TIME / 2))
    assert held and all(held)
