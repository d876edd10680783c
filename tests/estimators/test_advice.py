"""Following the notes comes to an end, and a wrong end is not a confident one."""

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import fastEVE as fe
from bench.accuracy import large_jumps, random_steps, signals
from bench.accuracy.random_steps import covers, followed

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
STARTS = [
    *({"method": method} for method in ("eve", "gls", "robust", "auto")),
    *({"K": K} for K in (3, 25, "auto")),
    *({"memory": memory} for memory in (2, "auto")),
    {"trend": True, "K": "auto", "max_K": 15},
    {"outliers": "drop"},
    {"method": "auto", "K": 20},
]
TAPS = [
    np.ones(1),
    np.ones(4) / 2,
    *(t / np.linalg.norm(t) for t in large_jumps.RESPONSES.values()),
]


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([300, 5000]),
    st.sampled_from([signals.two_states, signals.random_levels]),
    st.sampled_from([0, 2, 4, 8, 50]),
    st.sampled_from([3, 10, 30, 300]),
    st.sampled_from([0, 0, 0.003]),
    st.integers(0, len(TAPS) - 1),
)
def test_the_advice_ends(seed, n, kind, size, dwell, spikes, taps):
    rng, taps = np.random.default_rng(seed), TAPS[taps]
    mean = scipy.signal.lfilter(taps / taps.sum(), 1, kind(size, dwell, 1, n, rng)[0])
    x = mean + signals.filtered(taps, 1, n, rng)[0] + 40 * (rng.random(n) < spikes)
    for start in STARTS:
        fit, methods = followed(x, **start)
        assert len(set(methods)) == len(methods), start
        assert "try " not in (fit.note or "")
        if "no method suits" in (fit.note or ""):
            assert covers(fit), start


@pytest.mark.parametrize("response", large_jumps.RESPONSES)
def test_it_leads_to_the_answer_from_large_jumps(response):
    for mean in ("two states 8, dwell 100", "two states 20, dwell 30", "levels 8, dwell 30"):
        assert large_jumps.endings(large_jumps.draw_filtered(mean, response, 10)) == (1, 0, 0)
    dense = large_jumps.draw_filtered("two states 10, dwell 10", response, 20)
    assert large_jumps.endings(dense)[1] <= 0.1


@pytest.mark.parametrize("start", ["eve", "robust"])
def test_it_leads_from_a_chirp_to_the_automatic_method(start):
    ends = [followed(x, method=start) for x in random_steps.draw("Doppler", "Gaussian", 20)]
    assert np.mean([fit.method == "auto" and abs(fit.sigma - 1) < 0.08 for fit, _ in ends]) >= 0.85


@pytest.mark.parametrize("n", [2000, 20_000])
def test_dense_steps_are_not_silently_taken_for_noise(n, rng):
    x = large_jumps.three_channels(20, n, rng) + rng.normal(size=(20, n))
    fit = fe.fit(x, method="auto")
    assert fit.note.astype(bool).mean() >= 0.9 and covers(fit).all()
    ends = [followed(row)[0] for row in x]
    assert np.mean([bool(end.note and covers(end)) for end in ends]) >= 0.9
    assert np.median([end.sigma for end in ends]) < 1.25


@pytest.mark.parametrize(("size", "dwell", "n"), [(1, 10, 20_000), (1.5, 5, 4000), (2, 10, 4000)])
def test_small_dense_steps_are_right_or_noted(size, dwell, n, rng):
    x = signals.random_levels(size, dwell, 40, n, rng) + rng.normal(size=(40, n))
    fit = fe.fit(x, method="auto")
    assert np.mean(fit.note.astype(bool) | (abs(fit.sigma - 1) < 0.1)) >= 0.85
    assert abs(np.median(fit.sigma) - 1) < 0.05


@pytest.mark.parametrize("n", [2000, 20_000])
@pytest.mark.parametrize("tails", "GE")
def test_noise_with_the_variogram_of_such_steps_is_noise(n, tails, rng):
    slow = signals.filtered(0.19**0.5 * 0.9 ** np.arange(100), 100, n, rng, tails)
    fit = fe.fit(slow + rng.normal(size=slow.shape), method="auto")
    takes_steps = [
        "clipped" in model or "steps" in (note or "")
        for model, note in zip(fit.model, fit.note, strict=True)
    ]
    assert np.mean(takes_steps) <= 0.03


@pytest.mark.parametrize("name", ["AR(1), 0.5", "AR(1), 0.8", "mean of 4"])
@pytest.mark.parametrize("tails", "GE")
def test_filtered_noise_is_not_taken_for_dense_steps(name, tails, rng):
    x = signals.filtered(signals.FILTERS[name][0], 40, 5000, rng, tails)
    assert fe.fit(x, method="auto").note.astype(bool).mean() <= 0.1


@pytest.mark.parametrize("dwell", [9, 40])
@pytest.mark.parametrize("taps", [[1.0], [0.7, 0.25, 0.05]], ids=str)
def test_the_short_levels_of_a_nanopore_read_are_no_outliers(dwell, taps, rng):
    reads = scipy.signal.lfilter(taps, 1, signals.random_levels(12, dwell, 40, 3000, rng))
    reads += rng.standard_t(8, reads.shape)
    for options in ({}, {"K": "auto"}, {"method": "auto"}):
        assert not any("outliers" in (note or "") for note in fe.fit(reads, **options).note)
