from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastEVE as fe

pytestmark = pytest.mark.filterwarnings("ignore:the variance estimate is negative")
sizes = st.lists(st.sampled_from([0, 1, 1, 2, 5, 9, 10, 11, 23, 2060]), max_size=12).map(
    lambda s: [*s, 30, 1, 30]
)
options = st.fixed_dictionaries(
    {
        "K": st.sampled_from([2, 10, 13, [3, 7], "tuned", "auto"]),
        "method": st.sampled_from(["eve", "ms", "gls", "rice"]),
    }
)


def assert_same_fit(found, expected):
    for name in ("variance", "K", "n", "missing", "Y", "W", "kurtosis", "stderr", "p_value"):
        tolerance = 1e-12 if name in ("variance", "Y") else 1e-8
        assert_allclose(
            getattr(found, name),
            getattr(expected, name),
            rtol=tolerance,
            atol=tolerance,
            err_msg=name,
        )


@given(sizes, options, st.sampled_from([(), (3,), (2, 2)]), st.randoms(use_true_random=False))
def test_any_chunking_and_any_order_of_merging(sizes, options, shape, random):
    rng = np.random.default_rng(sum(sizes))
    x = 1e9 + rng.normal(size=(*shape, sum(sizes)))
    x[rng.random(x.shape) < 0.1] = np.nan
    chunks, options = np.split(x, np.cumsum(sizes)[:-1], axis=-1), {**options, "nan_policy": "omit"}
    fed = reduce(fe.Accumulator.update, chunks, fe.Accumulator(shape=shape, **options))
    parts = [fe.Accumulator(shape=shape, **options).update(chunk) for chunk in chunks]
    while parts[1:]:
        i = random.randrange(len(parts) - 1)
        parts[i : i + 2] = [parts[i].merge(parts[i + 1])]
    for found in (fed, parts[0]):
        assert_same_fit(found.fit(), fe.fit(x, **options))
        assert_allclose(found.std(), fe.std(x, **options), rtol=1e-11)
        assert found.seen == x.shape[-1]


def test_single_values_and_asking_at_any_time(rng):
    x, stream = rng.normal(size=30), fe.Accumulator()
    for n, value in enumerate(x.tolist()):
        assert stream.n == n
        assert_allclose(
            [stream.var(), stream.fit().variance], fe.var(x[:n]) if n >= 20 else np.nan, atol=1e-12
        )
        stream.update(value)


def test_channels_take_steps_and_frames(rng):
    x = rng.normal(size=(2, 50))
    stream = fe.Accumulator(shape=2).update(x[:, 0]).update(pd.DataFrame(x[:, 1:].T))
    assert_allclose(stream.var(), fe.var(x))


def test_merging_leaves_both_parts_alone(rng):
    a, b = (fe.Accumulator().update(rng.normal(size=40)) for _ in range(2))
    before = a.to_bytes(), b.to_bytes()
    assert a.merge(b).update(1.0).n == 81
    assert (a.to_bytes(), b.to_bytes()) == before
    with pytest.raises(ValueError, match="K=10.*K=5"):
        a.merge(fe.Accumulator(K=5))


@pytest.mark.parametrize("make", [fe.Accumulator, lambda **o: fe.RollingWindow(30, **o)])
@pytest.mark.parametrize(
    "chunk", [np.array([1.0, 2.0, np.nan]), ["a"], np.ones((2, 5)), [1j], np.array([2**60])]
)
def test_a_refused_chunk_changes_nothing(rng, make, chunk):
    stream = make(nan_policy="raise")
    stream.update(rng.normal(size=40))
    before = stream.to_bytes()
    with pytest.raises((ValueError, TypeError)):
        stream.update(chunk)
    assert stream.to_bytes() == before


@pytest.mark.parametrize("options", [{"method": "mad"}, {"method": "dk"}])
def test_what_lag_sums_cannot_give_is_refused(options):
    with pytest.raises(ValueError, match="all the values at once"):
        fe.Accumulator(**options)


def test_a_missing_value_propagates_in_its_channel_alone(rng):
    x = rng.normal(size=(2, 60))
    x[1, 5] = np.nan
    assert np.isnan(fe.Accumulator(shape=(2,)).update(x).var()).tolist() == [False, True]


def test_small_terms_survive_beside_a_huge_sum():
    stream = fe.Accumulator(K=2, method="ms").update([1e8, 0.0])
    for _ in range(20_000):
        stream.update(np.array([0.5, 0.0]))  # Each adds a quarter of the sum's last place.
    assert stream.fit().Y[0] * 2 * stream.n == pytest.approx(1e16 + 10_000, abs=4)


def test_threads_may_share_one(rng):
    stream, chunk = fe.Accumulator(), rng.normal(size=3000)
    with ThreadPoolExecutor(8) as callers:
        list(callers.map(stream.update, [chunk] * 400))
    assert (stream.n, stream.var()) == (1_200_000, pytest.approx(fe.var(chunk), rel=1e-12))
