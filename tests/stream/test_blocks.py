"""Accumulators that drop spikes or clip differences."""

import pickle
import re
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import blocks
from bench.accuracy.any_mean import error
from bench.accuracy.random_steps import covers
from tests.cli.test_stream import lines
from tests.stream import plain_blocks

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
DROP, ROBUST = {"outliers": "drop"}, {"method": "robust"}
BOTH = DROP | ROBUST
NOISES = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "heavy": lambda rng, n: rng.standard_t(2, n),
    "rare counts": lambda rng, n: rng.poisson(0.02, n) * 1.0,
    "louder": lambda rng, n: rng.normal(size=n) * 50.0 ** (np.arange(n) // 300 % 3),
}


def rough(seed, n, noise="Gaussian", gaps=0.0):
    rng = np.random.default_rng(seed)
    x = NOISES[noise](rng, n) + 200 * (np.cumsum(rng.random(n) < 0.01) % 2)
    x += rng.normal(0, 100, n) * (rng.random(n) < 0.03)
    return np.where(rng.random(n) < gaps, np.nan, x)


def fit_of(x, **options):
    return fe.Accumulator(shape=x.shape[:-1], **options).update(x).fit()


signals = st.builds(
    rough,
    st.integers(0, 999),
    st.sampled_from([127, 128, 129, 130, 131, 258, 700, 4500]),
    st.sampled_from([*NOISES]),
    st.sampled_from([0, 0, 0.1]),
)


@given(signals, st.sampled_from([2, 10, 23]), st.sampled_from([DROP, ROBUST, BOTH]))
def test_the_sums_are_those_of_the_plain_rule(x, K, options):
    clips = "method" in options
    fit = fit_of(x, **{"method": "ms", **options}, K=K, nan_policy="omit")
    T, n = plain_blocks.lag_sums(x, K, drops="outliers" in options, clip=6 if clips else np.inf)
    assert (fit.n, fit.missing, fit.outliers) == (n, np.isnan(x).sum(), np.isfinite(x).sum() - n)
    assert_allclose(fit.Y, T / (2 * (n - clips * np.arange(1, K + 1))), rtol=1e-11)


@given(signals, st.sampled_from([DROP, ROBUST, BOTH, DROP | {"K": 150}]), st.data())
def test_chunks_checkpoints_and_questions_change_no_bit(x, options, data):
    stream = fe.Accumulator(**options, nan_policy="omit")
    whole = fe.Accumulator(**options, nan_policy="omit").update(x)
    for chunk in np.split(x, sorted(data.draw(st.lists(st.integers(0, len(x)), max_size=8)))):
        stream.update(chunk).var()
        stream = pickle.loads(pickle.dumps(stream))
    assert stream.to_bytes() == whole.to_bytes()
    assert stream.seen == len(x) == stream.n + stream.missing + stream.fit().outliers


@pytest.mark.parametrize("options", [{"K": [2, 7]}, {"memory": 2}, {"K": "auto"}, {"trend": True}])
def test_dropping_goes_with_any_model(options):
    x = rough(0, 3000)
    expected = fe.var(plain_blocks.judged(x, True)[0], **options)
    assert_allclose(fe.Accumulator(**DROP, **options).update(x).var(), expected)


def test_a_method_of_one_lag_keeps_the_last_value(rng):
    assert fit_of(rng.normal(size=300), **DROP, method="rice").n == 300


@pytest.mark.parametrize("place", [0, 1, 127, 128, 129, 255, 256, 258, 259])
@pytest.mark.parametrize("height", [50, 1e200])
def test_a_spike_goes_wherever_it_lies(rng, place, height):
    x = rng.normal(size=260)
    expected = fe.std(x)
    x[place] = height
    for options in (DROP, BOTH):
        fit = fit_of(x, **options)
        assert fit.sigma == pytest.approx(expected, rel=0.04) and 1 <= fit.outliers <= 2
    assert fit_of(x, **ROBUST).sigma == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("sizes", [[1] * 3000, [5, 2995], [2995, 5], [700, 0, 129, 130, 2041]])
@pytest.mark.parametrize("options", [DROP, ROBUST, BOTH])
def test_merging(rng, sizes, options):
    x = rng.normal(size=(2, 3000)) + 300 * (np.arange(3000) % 700 == 3)
    if "method" in options:
        x += 300 * (np.arange(3000) >= sizes[0])  # A jump at the seam.
    x[0, 1000] = np.nan
    options = {**options, "shape": 2, "nan_policy": "omit"}
    parts = [fe.Accumulator(**options).update(c) for c in np.hsplit(x, np.cumsum(sizes)[:-1])]
    merged, whole = reduce(fe.Accumulator.merge, parts), fe.Accumulator(**options).update(x)
    assert (merged.seen, merged.missing.tolist()) == (3000, [1, 0])
    assert_allclose(merged.std(), whole.std(), rtol=0.02)
    assert parts[0].seen == sizes[0]
    if max(sizes[1:]) < 128:
        assert merged.to_bytes() == whole.to_bytes()


def test_a_merged_stream_goes_on_with_the_later_sigma(rng):
    """A block with hardly a step borrows the last sigma, by which alone 50 is a spike."""
    loud, quiet = (fe.Accumulator(**DROP).update(s * rng.normal(size=258)) for s in (100, 1))
    merged = loud.merge(quiet).update(50.0 * (np.arange(300) == 60))
    assert merged.fit().outliers == 1


def test_a_spike_whose_only_large_step_crosses_the_seam_of_two_blocks(rng):
    x = rng.uniform(-1.7, 1.7, 400)
    x[128:] += 310
    x[128:131] = 300, 305, 310
    assert fit_of(x, **DROP).n == len(plain_blocks.judged(x, True)[0]) == 399


@pytest.mark.parametrize("scale", [1e-140, 1e140])
def test_the_units_do_not_matter(scale):
    x = rough(1, 2000)
    for options in (DROP, BOTH):
        found = fe.Accumulator(**options).update(x * scale).std()
        assert found / scale == pytest.approx(fit_of(x, **options).sigma)


def test_odd_values_do_no_harm():
    for x in (np.zeros(400), np.tile([1e308, -1e308], 200), np.tile([0, 5e-324], 200)):
        assert fe.Accumulator(**BOTH).update(x).seen == 400
    assert fit_of(np.zeros(400), **BOTH).sigma == 0
    assert [fe.Accumulator(**BOTH).update([1, 9][:n]).n for n in range(3)] == [0, 1, 2]


@pytest.mark.parametrize("signal", blocks.FAULTS)
def test_spikes_and_shifts(signal):
    assert error(fit_of(blocks.draw(signal, 100), **BOTH).sigma) < 2


@pytest.mark.parametrize(
    ("signal", "most"),
    [("flat", 1.6), ("levels 8, dwell 10", 4.6), ("loud last fifth", 3), ("exponential", 3.6)],
)
def test_clipping_by_blocks(signal, most):
    assert error(fit_of(blocks.draw(signal, 200), **ROBUST).sigma) < most


@pytest.mark.parametrize("rate", [0.01, 0.1, 3])
def test_counts_are_no_spikes(rng, rate):
    x = rng.poisson(rate, (50, 5000))
    fit = fit_of(x, **BOTH)
    assert_allclose(fit.sigma, fe.std(x, **ROBUST), rtol=0.01)
    assert not any(fit.note)


@pytest.mark.parametrize("share", [0.0005, 0.002, 0.01, 0.05, 0.1])
@pytest.mark.parametrize("n", [5000, 50_000])
def test_a_plain_accumulator_notes_spikes_however_many(rng, share, n):
    x = rng.normal(size=(40, n)) + 300 * (rng.random((40, n)) < share)
    x[:, 999] = 300
    assert np.mean(['outliers="drop"' in (note or "") for note in fit_of(x).note]) >= 0.95


@pytest.mark.parametrize("name", [*fe.simulate.SCENARIOS])
def test_but_not_sound_noise(name):
    notes = fit_of(fe.simulate.scenario(name, replicates=300, seed=0)).note
    assert np.mean(["outliers" in (note or "") for note in notes]) <= 0.02


def test_clipped_spikes_are_noted_once_they_matter(rng):
    for share, noted in ((0.001, False), (0.02, True)):
        x = rng.normal(size=(20, 5000)) + 300 * (rng.random((20, 5000)) < share)
        for fit in (fit_of(x, **ROBUST), fe.fit(x, **ROBUST)):
            assert ['outliers="drop"' in (note or "") for note in fit.note] == [noted] * 20


@pytest.mark.parametrize("taps", [1, 4])
@pytest.mark.parametrize("start", [{}, DROP, ROBUST, {"method": "auto"}])
def test_a_stream_can_take_its_advice_and_it_ends(taps, start):
    for seed in range(6):
        x, options, tried = np.convolve(rough(seed, 5000), np.ones(taps), "valid"), dict(start), []
        while advice := re.search(r'try (\w+)="(\w+)', (fit := fit_of(x, **options)).note or ""):
            assert options not in tried
            tried.append(dict(options))
            options[advice[1]] = advice[2]
        assert fit.note or abs(fit.sigma / taps**0.5 - 1) < 0.1 or covers(fit, taps**0.5)


def test_the_command(fasteve, tmp_path):
    x = rough(3, 1000)
    words = [f"{value!r}\n".encode() for value in x.tolist()]
    flags = ["stream", "--drop-outliers", "--method", "robust", "--every", 150]
    whole = lines(fasteve(*flags, stdin=b"".join(words)))
    fit = fit_of(x, **BOTH)
    assert [*whole[-1]][-2:] == ["note", "outliers"]
    assert [whole[-1][name] for name in ("sigma", "n", "outliers")] == [
        fit.sigma,
        fit.n,
        fit.outliers,
    ]
    fasteve(*flags, "--checkpoint", "c", stdin=b"".join(words[:450]))
    other = fasteve("stream", "--checkpoint", "c", "--replay", stdin=b"".join(words[1:]))
    assert "are not those" in other.err
    rest = fasteve("stream", "--checkpoint", "c", "--replay", "--every", 150, stdin=b"".join(words))
    assert lines(rest) == whole[3:]
    assert_array_equal(fe.Accumulator.from_bytes((tmp_path / "c").read_bytes()).std(), fit.sigma)
