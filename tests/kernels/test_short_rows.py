"""Batches of many short sequences have kernels of their own, which must change no bit."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from fastEVE._estimators.eve import weighted_variances
from fastEVE._sums import batch, sequences, short_rows
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ROWS = 301  # Many, and no whole number of vectors.


def in_records(x):
    """Put each row behind four bytes, so that the rows' stride is no multiple of eight."""
    records = np.zeros(len(x), [("label", "u4"), ("values", x.dtype, x.shape[1])])
    records["values"] = x
    return records["values"]


LAYOUTS = {
    "rows of packed records": in_records,
    "columns of packed records": lambda x: in_records(x.T).T,
    "rows": lambda x: x,
    "columns": np.asfortranarray,
    "every second column": lambda x: np.asfortranarray(x.repeat(2, axis=0))[::2],
    "part of wider rows": lambda x: np.pad(x, ((0, 0), (2, 1)))[:, 2:-1],
    "backward": lambda x: x[::-1, ::-1].copy()[::-1, ::-1],
    "backward columns": lambda x: np.asfortranarray(x[:, ::-1])[:, ::-1],
    "part of a cube": lambda x: np.pad(x.reshape(7, 43, -1), ((0, 0), (0, 1), (0, 0)))[:, :-1],
    "a cropped movie": lambda x: np.pad(x.T.reshape(-1, 7, 43).copy(), ((0, 0), (0, 0), (0, 2)))[
        ..., :-2
    ].transpose(1, 2, 0),
}


def results(x, **options):
    fit = fe.fit(x, **options)
    fields = fit.Y, fit.variance, fit.kurtosis, fit.stderr, fit.n, fit.missing, fit.note
    return fe.var(x, **options), *fields


def check_against_the_general_way(monkeypatch, x, **options):
    short = results(x, **options)
    with monkeypatch.context() as patch:
        patch.setattr(sequences, "MANY", np.inf)
        for ours, general in zip(short, results(x, **options), strict=True):
            assert_array_equal(ours, general)
    assert_array_equal(short[0], short[2])


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", ["f8", "f4", "u2", "i8"])
def test_every_layout(monkeypatch, rng, layout, dtype):
    for n in (20, 25, 131, 300, 1000):
        x = LAYOUTS[layout](rng.normal(1000, 100, (ROWS, n)).astype(dtype))
        check_against_the_general_way(monkeypatch, x)
        assert_array_equal(fe.var(x), fe.var(np.ascontiguousarray(x)))


@pytest.mark.parametrize("n", [25, 1000])
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("gap", [4, 12])
def test_a_stride_that_is_no_multiple_of_eight(rng, n, axis, gap):
    """Any eight bytes here are an ordinary number, so a misread does not give itself away."""
    count, width = (ROWS, n) if axis else (n, ROWS)
    stride = 8 * width + gap
    halves = rng.normal(1000, 100, count * stride // 4).view("u4")[1::2].copy()
    x = np.ndarray((count, width), float, halves, strides=(stride, 8))
    assert_array_equal(fe.var(x, axis=axis), fe.var(x.copy(), axis=axis))


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("K", [2, 5, 11, 23, 64])
def test_every_K_against_the_formula_and_one_row(monkeypatch, rng, layout, K):
    for n in (2 * K, 2 * K + 1, 2 * K + 7):
        x = LAYOUTS[layout](1e9 + rng.normal(size=(ROWS, n)) + 1e6 * (np.arange(n) > n // 2))
        check_against_the_general_way(monkeypatch, x, K=K)
        assert_allclose(fe.lag_sums(x, K)[-1], reference.lag_sums(x[-1], K), rtol=1e-12)
        assert fe.var(x, K=K)[:9].tolist() == [fe.var(row, K=K) for row in x[:9]]


@pytest.mark.parametrize("layout", ["rows", "columns"])
@pytest.mark.parametrize("share", [0.0005, 0.05])
@pytest.mark.parametrize("nan_policy", ["propagate", "omit"])
def test_unusual_rows_among_usual_ones(monkeypatch, rng, layout, share, nan_policy):
    x = rng.normal(size=(ROWS, 40))
    x[rng.random(x.shape) < share] = np.nan
    x[3, -1], x[4, 5:], x[9], x[10] = np.inf, np.nan, 7, np.arange(40) >= 20
    x[11], x[12] = np.sin(np.arange(40) * np.pi / 20), 1e160 * x[12]
    check_against_the_general_way(monkeypatch, LAYOUTS[layout](x), nan_policy=nan_policy)


@pytest.mark.parametrize("call", [fe.var, fe.fit])
def test_a_batch_with_many_gaps_tries_the_short_kernel_once(monkeypatch, rng, call):
    x, tries, kernel = rng.normal(size=(ROWS, 40)), [], short_rows.sum_side_by_side
    x[:, 7] = np.nan
    monkeypatch.setattr(short_rows, "sum_side_by_side", lambda *a: tries.append(kernel(*a)))
    call(x, nan_policy="omit", threads=1)
    assert len(tries) == 1


def test_offsets_with_short_long_and_gappy_members(monkeypatch, rng):
    lengths = np.append(rng.integers(15, 400, ROWS), [0, 2048, 2049, 9000, 20])
    offsets = np.append(0, np.cumsum(lengths))
    x = rng.normal(size=offsets[-1])
    x[::3001] = np.nan
    for options in ({}, {"memory": 2}, {"K": 5, "nan_policy": "omit"}):
        check_against_the_general_way(monkeypatch, x, offsets=offsets, **options)
    check_against_the_general_way(monkeypatch, x[:15_000], offsets=np.arange(0, 15_001, 50))


@pytest.mark.parametrize("rows", [0, 1, 31, 32, 7001])
def test_weighing_in_blocks_changes_no_bit(rng, rows):
    T, weights = rng.random((rows, 10)) + np.arange(10, 0, -1), fe.coefficients(10)
    expected = [np.cumsum(row * weights)[-1] for row in T]
    assert_array_equal(weighted_variances(T, 0.5, weights), expected)


def test_long_integers_keep_their_digits(rng):
    x = rng.integers(0, 99, (ROWS, 30))
    assert_array_equal(fe.var(x + 2**60), fe.var(x))


@pytest.mark.parametrize("options", [{}, {"axis": 0}, {"offsets": np.arange(0, 10**6 + 1, 25)}])
def test_plain_rows_need_no_table_and_little_memory(monkeypatch, rng, options):
    shape = {(): (40_000, 25), ("axis",): (25, 40_000), ("offsets",): -1}[tuple(options)]
    x = rng.normal(size=10**6).reshape(shape)
    expected, left, general = fe.var(x, threads=3, **options), [], batch._sum
    monkeypatch.setattr(
        batch, "_sum", lambda rows, **rest: left.append(len(rows)) or general(rows, **rest)
    )
    tracemalloc.start()
    found = fe.var(x, threads=1, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(found, expected)
    assert sum(left) == np.count_nonzero(found < 0) and peak < 8 * found.nbytes
