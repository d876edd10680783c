"""method="auto" in the containers that cannot keep all their values."""

import json

import dask.array as da
import numpy as np
import pytest
import scipy.signal
from numpy.testing import assert_allclose

import fastEVE as fe
from bench.accuracy.containers import SIGNALS
from tests.stream.test_checkpoint import FIXTURES

N = 32_768
FILTERED = next(iter(SIGNALS.values()))


@pytest.mark.parametrize("signal", SIGNALS)
def test_every_container_is_within_3_percent(signal, fasteve):
    x = SIGNALS[signal](60, N)
    streamed = fe.Accumulator(shape=len(x), method="auto").update(x).fit()
    lazy = fe.std(da.from_array(x, chunks=(-1, 5000)), method="auto").compute()
    for sigma in (streamed.sigma, lazy):
        assert np.sqrt(np.mean((sigma - 1) ** 2)) < 0.03
    low, high = streamed.ci()
    assert np.mean((low < 1) & (high > 1)) >= 0.9
    assert not streamed.note.any()

    keyed = fe.Streams(method="auto").update(np.tile([0, 1, 2], N), x[:3].T.ravel())
    assert_allclose(keyed.std(), streamed.sigma[:3], 1e-7)
    ran = fasteve("stream", "--method", "auto", stdin=" ".join(map(repr, x[0].tolist())).encode())
    assert json.loads(ran.out)["sigma"] == pytest.approx(streamed.sigma[0])


@pytest.mark.parametrize("outliers", ["keep", "drop"])
def test_the_chunks_do_not_matter(outliers, rng):
    (x,) = FILTERED(1, 9000)
    x[rng.integers(0, 9000, 40)] = np.nan
    options = {"method": "auto", "nan_policy": "omit", "outliers": outliers}
    whole, stream = fe.Accumulator(**options).update(x).fit(), fe.Accumulator(**options)
    for chunk in np.split(x, np.sort([*rng.integers(0, 9000, 30), *range(1330, 1360)])):
        stream = fe.Accumulator.from_bytes(stream.update(chunk).to_bytes())
    found = stream.fit()
    assert (found.n, found.missing, found.model) == (whole.n, whole.missing, whole.model)
    assert_allclose([found.variance, found.stderr], [whole.variance, whole.stderr], 1e-7)


def test_one_block_has_the_fit_of_an_array():
    (x,) = FILTERED(1, 1300)
    found, expected = fe.Accumulator(method="auto").update(x).fit(), fe.fit(x, method="auto")
    assert (found.n, found.model) == (expected.n, expected.model)
    assert_allclose([found.variance, found.stderr], [expected.variance, expected.stderr])


def test_the_state_does_not_grow(rng):
    stream = fe.Accumulator(method="auto")
    assert max(len(stream.update(rng.normal(size=997)).to_bytes()) for _ in range(200)) < 14_000


def test_dense_steps_under_correlated_noise_are_noted(rng):
    noise = fe.simulate.noise("G", (10, N + 1), seed=1)
    x = noise[:, 1:] + noise[:, :-1] + 4 * (np.cumsum(rng.random((10, N)) < 0.1, axis=1) % 2)
    found = fe.Accumulator(shape=10, method="auto").update(x).fit()
    assert (found.note.astype(bool) | (abs(found.sigma / 2**0.5 - 1) < 0.1)).all()


@pytest.mark.parametrize("cut", [5, 700, 1400, 9000, N - 3])
def test_merged_parts_are_near_the_whole(cut):
    (x,) = FILTERED(1, N)
    early, late = (fe.Accumulator(method="auto").update(part) for part in np.split(x, [cut]))
    merged = early.merge(late)
    assert merged.seen == N
    assert merged.std() == pytest.approx(fe.Accumulator(method="auto").update(x).std(), 0.01)


@pytest.mark.parametrize("window", [None, 2000])
def test_n_is_that_of_the_fit(window):
    streams = fe.Streams(window, method="auto").update([0] * 5000, FILTERED(1, 5000)[0])
    assert streams.n[0] == streams.fit().n[0] < 0.99 * (window or 5000)


def test_glitches_in_earlier_blocks_are_noted(rng):
    x = np.append(np.where(rng.random(N) < 0.005, -127, 4.5), np.full(2000, 4.5))
    assert "a few values dominate" in fe.Accumulator(method="auto").update(x).fit().note


@pytest.mark.parametrize(("length", "times"), [(200, 10), (50, 30)])
def test_a_noisy_stretch_in_an_earlier_block_is_seen(length, times, rng):
    x = scipy.signal.lfilter([0.75**0.5], [1, -0.5], rng.normal(size=(20, 12_000)))
    x[:, 2200 : 2200 + length] *= times
    found = fe.Accumulator(shape=20, method="auto").update(x).fit()
    assert all("uneven" in model for model in found.model)
    assert np.mean(found.note.astype(bool) | (abs(found.sigma / x.std(axis=1) - 1) < 0.15)) >= 0.9


@pytest.mark.parametrize("kind", ["merged", "version 4"])
def test_a_replay_checks_a_state_with_other_blocks(kind, fasteve, save):
    x = (np.sin(np.arange(3000.0) ** 2) * 2**0.5).round(3)
    if kind == "merged":
        early, late = (
            fe.Accumulator(method="auto", nan_policy="omit").update(part)
            for part in np.split(x, [1400])
        )
        state, flags = early.merge(late).to_bytes(), []
    else:
        state = fe.Streams.from_bytes((FIXTURES / "streams-auto-v4.bin").read_bytes())
        state, flags = state.select(["even"]).to_bytes(), ["--by", "key"]
    for times, status in ((1, 0), (2, 1)):
        text = "key,v\n" + "".join(f"even,{value}\n" for value in times * x)
        ran = fasteve(
            "stream",
            "-c",
            "v",
            *flags,
            "--checkpoint",
            save(state),
            "--replay",
            stdin=text.encode(),
        )
        assert ran.status == status and ("are not those" in ran.err) == bool(status), ran.err
