"""Every path to the lag sums against the plain formula."""

import functools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from fastEVE._kernels.fft import transform_size
from fastEVE._kernels.source import BLOCK
from fastEVE._sums.schedule import SPAN
from tests import reference

DTYPES = [
    "f8",
    "f4",
    "f2",
    "i8",
    "u8",
    "i4",
    "u4",
    "i2",
    "u2",
    "i1",
    "u1",
    "?",
    ">f8",
    ">f4",
    ">i8",
    ">i2",
]
seeds = st.integers(0, 2**32)
lengths = st.one_of(
    st.integers(1, 70),
    st.builds(lambda b, d: b * BLOCK + d, st.integers(1, 3), st.integers(-17, 17)),
)


def values(seed, shape, dtype):
    x = np.random.default_rng(seed).uniform(0, 100, shape)
    return (x > 50 if dtype == "?" else x - 50 * (np.dtype(dtype).kind != "u")).astype(dtype)


def check(found, expected, algorithm):
    if algorithm == "fft":
        assert_allclose(found, expected, rtol=0, atol=1e-9 * expected.max())
    else:
        assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("algorithm", ["direct", "fft"])
@given(
    seeds,
    lengths,
    st.integers(1, 45),
    st.sampled_from(DTYPES),
    st.sampled_from([1, 1, 2, 3, -1, -2]),
    st.booleans(),
)
def test_one_sequence(algorithm, seed, n, K, dtype, stride, circular):
    x = values(seed, (n + K) * abs(stride), dtype)[::stride]
    found = fe.lag_sums(x, K, circular=circular, algorithm=algorithm)
    check(found, reference.lag_sums(x, K, circular), algorithm)


@pytest.mark.parametrize("algorithm", ["direct", "fft"])
@given(seeds, lengths, st.integers(1, 25), st.sampled_from([0.001, 0.1, 0.9, 0.995]), st.booleans())
def test_gaps_are_closed(algorithm, seed, n, K, share, circular):
    rng = np.random.default_rng(seed)
    x = np.where(
        rng.random(n + K) < share,
        rng.choice([np.nan, np.inf, -np.inf], n + K),
        rng.normal(size=n + K),
    )
    x[rng.choice(n + K, K + 1, replace=False)] = rng.normal(size=K + 1)
    found = fe.lag_sums(x, K, circular=circular, algorithm=algorithm, nan_policy="omit")
    check(found, reference.lag_sums(reference.usable(x), K, circular), algorithm)


@given(
    seeds,
    lengths,
    st.sampled_from([1, 2, 3, 4, 5, 8, 9, 63, 64, 65, 131]),
    st.sampled_from(DTYPES),
    st.integers(0, 2),
    st.booleans(),
)
def test_columns_give_the_bits_of_rows(seed, n, columns, dtype, margin, gaps):
    x = values(seed, (n + 30, columns + margin), dtype)[:, :columns]
    if gaps and x.dtype.kind == "f":
        x[5::17, ::3] = np.nan
    found = fe.lag_sums(x, 12, axis=0, nan_policy="omit")
    assert_array_equal(found, fe.lag_sums(x.T.copy(), 12, nan_policy="omit"))
    check(found[-1], reference.lag_sums(reference.usable(x[:, -1]), 12), "direct")


@pytest.mark.parametrize("algorithm", ["direct", "fft"])
@pytest.mark.parametrize("circular", [True, False])
@pytest.mark.slow
def test_pieces_find_their_history_across_long_gaps(rng, algorithm, circular):
    x = rng.normal(size=5 * SPAN + 77)
    x[:5000] = x[SPAN - 9 : 3 * SPAN + 40] = x[-3000:] = np.nan
    x[2 * SPAN] = 4.0
    found = fe.lag_sums(x, 7, circular=circular, algorithm=algorithm, nan_policy="omit")
    check(found, reference.lag_sums(reference.usable(x), 7, circular), algorithm)


@pytest.mark.parametrize("algorithm", ["direct", "fft"])
@pytest.mark.parametrize("circular", [True, False])
@pytest.mark.parametrize(
    ("n", "K"),
    [(1501, 1500), (2 * BLOCK + 1, BLOCK + 3), (transform_size(300) - 300, 300), (20_011, 300)],
)
def test_large_K(rng, n, K, circular, algorithm):
    x = rng.normal(size=n)
    check(
        fe.lag_sums(x, K, circular=circular, algorithm=algorithm),
        reference.lag_sums(x, K, circular),
        algorithm,
    )


@pytest.mark.parametrize("algorithm", ["direct", "fft"])
@pytest.mark.parametrize("jump", [0, 1e6])
def test_accuracy_at_a_large_offset_and_large_jumps(rng, algorithm, jump):
    x = 1e9 + jump * np.repeat([0, 1, -1, 2, 0], 60_001) + rng.normal(size=300_005)
    check(fe.lag_sums(x, 12, algorithm=algorithm), reference.lag_sums(x, 12), algorithm)


@pytest.mark.parametrize(
    ("dtype", "offset"), [("i8", 2**62), ("i8", -(2**62)), ("u8", 2**64 - 200), (">i8", 2**60)]
)
def test_integers_beyond_float64_keep_their_digits(rng, dtype, offset):
    small = rng.integers(0, 100, (50, 9))
    x = (small.astype(object) + offset).astype(dtype)
    assert_array_equal(fe.lag_sums(x, 5, axis=0), fe.lag_sums(small, 5, axis=0))
    assert fe.var(x[:, 0]) == fe.var(small[:, 0])


def test_integers_do_not_overflow():
    for dtype in ("i1", "u1", "i4", "i8", "u8"):
        x = np.array([np.iinfo(dtype).min, np.iinfo(dtype).max] * 20, dtype)
        check(fe.lag_sums(x, 1), reference.lag_sums(x, 1), "direct")


def test_unaligned_and_broadcast_input(rng):
    record = np.zeros(500, [("flag", "u1"), ("value", "f8")])
    record["value"] = x = rng.normal(size=500)
    assert fe.var(record["value"]) == fe.var(x)
    assert_array_equal(fe.var(np.broadcast_to(x, (3, 500))), [fe.var(x)] * 3)
    assert fe.var(np.broadcast_to(1.5, 100)) == 0


def test_a_ragged_batch_mixes_the_algorithms(rng):
    rows = [rng.normal(size=n) for n in (700, 60_000, 900)]
    for found, x in zip(fe.lag_sums(rows, 600), rows, strict=True):
        check(found, fe.lag_sums(x, 600, algorithm="direct"), "fft")


def _merged(x):
    parts = [fe.Accumulator().update(part) for part in np.split(x, 128)]
    return functools.reduce(fe.Accumulator.merge, parts).fit().Y[0] * 2 * len(x)


FIRST_SUMS = {
    "batch": lambda x: fe.lag_sums(np.array([x, x]), 10)[0, 0],
    "columns": lambda x: fe.lag_sums(np.column_stack([x] * 8), 10, axis=0)[0, 0],
    "one array": lambda x: fe.jit.lag_sums(x, 10)[0],
    "stream": lambda x: fe.Accumulator().update(x).fit().Y[0] * 2 * len(x),
    "merged streams": _merged,
}


@pytest.mark.parametrize("first_sum", FIRST_SUMS.values(), ids=FIRST_SUMS)
def test_small_blocks_after_a_huge_one_are_not_lost(first_sum):
    """Each block adds 0.5 to a sum whose last place is 8. Plain addition would lose all 128."""
    x = np.arange(2**18) % 2 / 64
    x[100] = 2.0**27
    exact = math.fsum((x - np.roll(x, 1)) ** 2)
    assert abs(first_sum(x) - exact) <= 2 * np.spacing(exact)
