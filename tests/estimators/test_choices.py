"""GLS, the automatic K and outlier dropping, by their errors in simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastEVE as fe
from fastEVE import simulate
from fastEVE._estimators.outliers import without_spikes
from fastEVE._sums.sequences import Sequences
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")


def mse(x, **options):
    return ((fe.std(x, **options) - 1) ** 2).mean(axis=0)


@pytest.mark.parametrize("name", simulate.SCENARIOS)
@pytest.mark.slow
def test_gls_and_auto_on_the_papers_scenarios(name):
    x = simulate.scenario(name, replicates=8000, seed=5)
    assert mse(x, method="gls") <= 1.05 * mse(x)
    assert mse(x, K="auto") <= (0.9 if name in ("S1-G", "S2-G") else 1.03) * mse(x, K="tuned")


def test_gls_wins_on_long_segments_with_large_jumps():
    x = simulate.alternating(1000, 50, 10) + simulate.noise("G", (2000, 1000), seed=1)
    assert mse(x, method="gls") < 0.85 * mse(x)


@pytest.mark.parametrize("length", [3, 4])
@pytest.mark.parametrize(("n", "jump"), [(1200, 2), (360, 1.5), (1200, 7), (6000, 0.8)])
def test_auto_on_short_segments(length, n, jump):
    x = simulate.alternating(n, length, jump) + simulate.noise("G", (2000, n), seed=2)
    assert mse(x, K="auto") <= 1.3 * mse(x, K=range(2, 21)).min()
    assert np.median(fe.fit(x, K="auto").K) == length


@pytest.mark.parametrize("max_K", [2, 3, 20, 400])
@pytest.mark.parametrize("jump", [0, 3, 1e6])
def test_auto_stays_sound_at_extremes(max_K, jump):
    x = simulate.alternating(4000, 500, jump) + simulate.noise("G", (50, 4000), seed=3)
    error = np.sqrt(((fe.var(x, K="auto", max_K=max_K) - 1) ** 2).mean())
    assert error < 2 * np.sqrt(fe.theory.risk(2, 8 * jump**2 / 4000) / 4000)


@pytest.mark.parametrize(("length", "jump"), [(1000, 0), (10, 2), (3, 40), (4, 1e4)])
def test_clean_signals_lose_next_to_nothing(length, jump):
    x = simulate.alternating(120_000, length, jump) + simulate.noise("G", 120_000, seed=4)
    found = fe.fit(x, K=3, outliers="drop")
    assert found.outliers <= 1
    assert found.sigma == pytest.approx(fe.std(x, K=3), rel=0.002)


@pytest.mark.parametrize("share", [0.0005, 0.02])
def test_spikes_are_dropped_and_counted(rng, share):
    x = simulate.steps(600_000, 300, seed=1) + rng.normal(size=600_000)
    places = np.append(rng.choice(599_990, int(share * len(x)), replace=False) + 5, [0, -1])
    x[places] += rng.choice([-40, 40], len(places))
    found = fe.fit(x, outliers="drop")
    assert found.sigma == pytest.approx(1, abs=0.01 if share < 0.01 else 0.05)
    assert found.outliers == pytest.approx(len(places), rel=0.005)
    assert found.n + found.outliers == len(x)


def test_a_short_real_segment_stays_and_a_short_sequence_shows_its_spike(rng):
    x = rng.normal(size=30)
    x[10:13] += 50
    x[22] = 1e9
    assert fe.var(x, K=3, outliers="drop") == pytest.approx(fe.var(np.delete(x, 22), K=3))


@settings(max_examples=40)
@given(
    st.integers(0, 2**32),
    st.sampled_from([60, 2048, 2051, 5000, 300_000]),
    st.sampled_from(["eve", "ms", "mad"]),
)
def test_dropping_equals_deleting(seed, n, method):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n) + 30 * (rng.random(n) < 0.02)
    x[rng.random(n) < 0.1] = np.nan
    clean = reference.usable(x)
    clean = clean[
        ~reference.spikes(clean, without_spikes(Sequences.from_array(x), 1).table["limit"][0])
    ]
    found = fe.fit(x, method=method, outliers="drop", nan_policy="omit")
    assert (found.n, found.variance) == (
        len(clean),
        pytest.approx(fe.var(clean, method=method), rel=1e-11),
    )


def test_coarsely_rounded_noise_is_not_taken_for_spikes(rng):
    x = rng.normal(0, 0.28, 20_000).round()
    assert fe.fit(x, outliers="drop").outliers == 0
