import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from tests import reference

METHODS = ["eve", "ms", "gls", "rice", "dk", "mad"]
seeds = st.integers(0, 2**32)
quietly = pytest.mark.filterwarnings("ignore:the variance estimate is negative")


def signal(seed, n):
    rng = np.random.default_rng(seed)
    return np.repeat(rng.normal(0, 3, n // 25 + 1), 25)[:n] + rng.normal(size=n)


@quietly
@pytest.mark.parametrize("method", METHODS)
@given(
    seeds,
    st.lists(st.integers(30, 300), min_size=1, max_size=4),
    st.sampled_from([2, 3, 7, 10, 15, "tuned"]),
)
def test_each_method_on_a_ragged_batch(method, seed, lengths, K):
    rows = [signal(seed + i, n) for i, n in enumerate(lengths)]
    found = fe.var(rows, K=K, method=method)
    assert_allclose(found, [reference.var(x, K, method) for x in rows], atol=1e-10, rtol=1e-10)
    assert_array_equal(
        found, fe.var(np.concatenate(rows), offsets=np.cumsum([0, *lengths]), K=K, method=method)
    )
    assert found[0] == fe.var(rows[0], K=K, method=method)


@quietly
@given(
    seeds,
    st.integers(40, 3000),
    st.sampled_from([2, 10, 17, "tuned", "auto"]),
    st.integers(0, 3000),
)
def test_invariances(seed, n, K, turn):
    x = signal(seed, n)
    same = pytest.approx(fe.var(x, K=K), abs=1e-9)
    assert fe.var(np.roll(x, turn), K=K) == same
    assert fe.var(x[::-1], K=K) == same
    assert fe.var(x + 1000, K=K) == same
    for c in (-3, 1e-100, 1e100):
        assert fe.var(c * x, K=K) / c**2 == same


@given(seeds, st.integers(2, 20), st.sampled_from(["eve", "ms", "gls"]))
def test_a_noiseless_step_signal_gives_zero_and_no_warning(seed, K, method):
    x = fe.simulate.steps(600, 12, min_length=K, jump=1e3, seed=seed)
    assert 0 <= fe.var(x, K=K, method=method) <= 1e-12 * reference.Y(x, K).max()


@pytest.mark.parametrize("K", ["tuned", "auto"])
def test_rules_on_noiseless_signals(K):
    assert fe.var(np.ones(100), K=K) == 0
    assert fe.var(fe.simulate.alternating(700, 7), K=K) == pytest.approx(
        0, abs=1e-3 if K == "auto" else 1e-12
    )


def test_shapes(rng):
    x = rng.normal(size=(3, 60, 4))
    assert type(fe.var(x[0, :, 0])) is type(fe.std(list(x[0, :, 0]))) is float
    assert_allclose(fe.var(x, axis=1), np.apply_along_axis(reference.var, 1, x))
    assert_array_equal(fe.var(x, axis=-2, K=[10, 4])[..., 1], fe.var(x, axis=1, K=4))
    assert fe.var(x[0, :, 0], K=np.array([5])).shape == (1,)
    assert fe.lag_sums(x, 7, axis=1).shape == (3, 4, 7)
    assert_array_equal(fe.var(x[0].tolist(), axis=0), fe.var(x[0], axis=0))
    for options in ({}, {"K": "auto"}, {"method": "mad"}, {"outliers": "drop"}):
        assert (
            fe.var(np.empty((0, 50)), **options).shape
            == fe.fit(np.empty((0, 50)), **options).W.shape
            == (0,)
        )


def test_data_frames(rng):
    x = rng.normal(size=(80, 2))
    data = {"a": x[:, 0], "label": ["t"] * 80, "b": x[:, 1].astype("f4")}
    expected = [fe.std(data[name]) for name in "ab"]
    assert fe.std(pd.DataFrame(data)).to_dict() == dict(zip("ab", expected, strict=True))
    assert fe.std(pl.DataFrame(data)).to_dicts() == [dict(zip("ab", expected, strict=True))]
    assert fe.std(pd.DataFrame(data), K=[5, 10]).loc["b", 10] == expected[1]
    assert fe.std(pl.DataFrame(data), K=[5, 10])["b"][1] == expected[1]
    assert fe.fit(pd.DataFrame(data)).sigma["a"] == pytest.approx(expected[0])
    assert fe.lag_sums(pd.DataFrame(data), 3).shape == (2, 3)


@pytest.mark.parametrize(
    "make",
    [
        lambda v: np.ma.masked_equal([-1 if i is None else i for i in v], -1),
        lambda v: pd.Series(v, dtype="Int64"),
        lambda v: pd.Series(v, dtype=float),
        lambda v: pd.DataFrame({"a": pd.array(v, dtype="Float32")}),
        lambda v: pl.Series(v),
        lambda v: pl.DataFrame({"a": v}),
    ],
)
def test_masks_and_nulls_are_missing(rng, make):
    values = rng.integers(0, 50, 60).tolist()
    gappy = make([*values[:9], None, *values[9:]])
    assert np.asarray(fe.var(gappy, nan_policy="omit")).item() == fe.var(values)
    with pytest.warns(RuntimeWarning, match='nan_policy="omit"'):
        assert np.isnan(np.asarray(fe.var(gappy)).item())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gap", [np.nan, -np.inf])
def test_nan_policy(rng, method, gap):
    x = rng.normal(size=(2, 100))
    x[1, 40] = gap
    before = x.copy()
    assert np.isnan(fe.var(x, method=method)).tolist() == [False, True]
    assert np.isnan(fe.std(x[1], method=method))
    assert fe.var(x, method=method, nan_policy="omit")[1] == pytest.approx(
        reference.var(reference.usable(x[1]), 10, method)
    )
    with pytest.raises(ValueError, match="1 missing value"):
        fe.var(x[1], method=method, nan_policy="raise")
    assert_array_equal(x, before)


def test_a_negative_estimate_warns_once_at_the_callers_line():
    x = np.tile(np.sin(np.arange(400) / 20), (3, 1))
    for function, check in ((fe.var, np.less), (fe.std, np.equal)):
        with pytest.warns(RuntimeWarning, match="negative.*3 of 3.*a trend") as caught:
            assert check(function(x), 0).all()
        assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(("K", "enough"), [(10, 20), ("tuned", 12), ("auto", 4)])
@quietly
def test_short_sequences(rng, K, enough):
    x = rng.normal(size=enough)
    with pytest.raises(ValueError, match=f"at least {enough} values.*axis=0"):
        fe.var(np.tile(x[1:], (50, 1)), K=K)
    with pytest.warns(RuntimeWarning, match="3 of 4 sequences, too short") as caught:
        found = fe.var([x[1:], x, [], x * np.nan], K=K, nan_policy="omit")
    assert np.isnan(found).tolist() == [True, False, True, True]
    assert sum("short for" in str(warning.message) for warning in caught) == 1


@pytest.mark.parametrize("options", [{}, {"K": "auto"}, {"method": "rice"}, {"method": "mad"}])
def test_overflow_is_reported(rng, options):
    with pytest.warns(RuntimeWarning, match="overflow"):
        assert np.isnan(fe.var(1e200 * rng.normal(size=100), **options))


def test_offsets_that_leave_values_out_warn(rng):
    x = rng.normal(size=100)
    with pytest.warns(RuntimeWarning, match="40 of 100 values are in no sequence"):
        assert fe.var(x, offsets=[30, 90]) == [fe.var(x[30:90])]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"x": np.ones(50, complex)}, TypeError, "complex"),
        ({"x": ["a"] * 50}, TypeError, "text"),
        ({"x": [object()] * 50}, TypeError, "object"),
        ({"x": pd.Series(["1"] * 50)}, TypeError, "object|text"),
        ({"x": pd.DataFrame({"a": ["1"] * 50})}, TypeError, "no numeric column"),
        ({"x": iter(range(50))}, TypeError, "iterator"),
        ({"x": 3.0}, ValueError, "single number"),
        ({"x": [np.ones(50), np.ones((2, 50))]}, ValueError, "ragged"),
        ({"K": 2.5}, TypeError, "K must be an integer"),
        ({"K": True}, TypeError, "K must be an integer"),
        ({"K": 1}, ValueError, "K must be at least 2"),
        ({"K": []}, ValueError, "empty"),
        ({"K": "best"}, ValueError, "'best'"),
        ({"K": "tuned", "max_K": 5}, ValueError, "max_K"),
        ({"method": "EVE"}, ValueError, "method"),
        ({"nan_policy": "skip"}, ValueError, "nan_policy"),
        ({"outliers": True}, ValueError, "outliers"),
        ({"threads": 0}, ValueError, "threads"),
        ({"axis": 1}, ValueError, "axis"),
        ({"offsets": [0, 51]}, ValueError, "offsets"),
        ({"offsets": [0, 30, 20, 50]}, ValueError, "offsets"),
        ({"offsets": [0.0, 50.0]}, TypeError, "offsets"),
        ({"ddof": 1}, TypeError, "ddof"),
    ],
)
def test_refusals(rng, options, error, words):
    with pytest.raises(error, match=words):
        fe.var(**{"x": rng.normal(size=50), **options})


@pytest.mark.parametrize(("K", "w"), [(2, 0), (10, 0), (10, 0.3), (3, 1e-9), (40, 50)])
def test_coefficients(K, w):
    d = fe.coefficients(K, w)
    assert_allclose(d, reference.gls_weights(K, w)[0], atol=1e-10)
    assert d is fe.coefficients(K, w)
    with pytest.raises(ValueError, match="WRITEABLE"):
        d.flags.writeable = True


def test_a_fit_pickles(rng):
    found = fe.fit(rng.normal(size=(2, 99)), K=[4, 5])
    assert_array_equal(pickle.loads(pickle.dumps(found)).ci(), found.ci())


@pytest.mark.parametrize("dtypes", [["f8", "i2", "f4"], ["f8", ">f4"]])
def test_a_long_list_of_mixed_arrays(rng, dtypes):
    rows = [
        (9 * rng.normal(size=200 + i)).astype(dtypes[i % len(dtypes)])[:: 1 + i % 2]
        for i in range(80)
    ]
    assert_array_equal(fe.var(rows), list(map(fe.var, rows)))


@pytest.mark.parametrize("n", [2048, 2049, 2**18 + 1, 2**20, 2**20 + 1])
def test_one_sequence_gives_the_same_bits_by_every_way(rng, n):
    x = rng.normal(size=n)
    assert fe.var(x) == fe.var([x])[0] == fe.fit(x).variance
    rows = x[: n // 64 * 64].reshape(64, -1)
    assert_array_equal(fe.fit(rows, K=3).variance, fe.var(rows, K=3))


def test_a_data_frame_honours_axis(rng):
    x = rng.normal(size=(30, 40))
    table, frame = pd.DataFrame(x, index=range(100, 130)).assign(text="t"), pl.DataFrame(x)
    for axis in (1, "columns"):
        assert fe.var(table, axis=axis).equals(pd.Series(fe.var(x), table.index))
    assert fe.std(frame, axis=1).to_list() == fe.std(x).tolist()
    assert fe.var(frame, axis=1, K=[3, 4])["4"].to_list() == fe.var(x, K=4).tolist()
    assert fe.var(table, axis=0).equals(fe.var(table)) and len(fe.var(table)) == 40
    assert_allclose(fe.rolling_var(table, 38, axis=1), fe.rolling_var(x, 38))
    assert_allclose(fe.cov(table, axis=1), fe.cov(x))
    for function in (fe.var, fe.fit, fe.cov, lambda *a, **o: fe.rolling_var(*a, 25, **o)):
        with pytest.raises(ValueError, match="axis"):
            function(table, axis=7)


@pytest.mark.parametrize("step", [1, 3])
def test_any_byte_but_zero_is_true(rng, step):
    truth = (rng.random(600) < 0.4)[::step]
    odd = np.repeat(truth * rng.integers(1, 256, len(truth)), step).astype("u1").view(bool)[::step]
    assert fe.var(odd) == fe.var([odd])[0] == fe.var(truth.astype(float))
    assert fe.Accumulator().update(odd).var() == pytest.approx(fe.var(odd))
    assert fe.jit.var(odd) == pytest.approx(fe.var(odd))


@pytest.mark.parametrize(("dtype", "offset"), [("int64", -(2**62)), ("uint64", 2**63 + 5)])
def test_large_integers_keep_their_digits_beside_a_gap(rng, dtype, offset):
    small = rng.integers(0, 50, 60)
    values, expected = [None, *(offset + int(i) for i in small)], fe.var(small)
    masked = np.ma.array([0, *values[1:]], dtype, mask=np.arange(61) == 0)
    name = dtype.replace("ui", "UI").replace("int", "Int")
    for gappy in (
        masked,
        list(masked),
        pd.Series(values, dtype=name),
        pl.Series(values, dtype=getattr(pl, name)),
    ):
        assert fe.var(gappy, nan_policy="omit") == expected
        with pytest.raises(ValueError, match="2\\*\\*53"):
            fe.Accumulator(nan_policy="omit").update(gappy)
    both = np.ma.stack([masked, masked - masked.min()])
    assert_array_equal(fe.var(both.T, axis=0, nan_policy="omit"), [expected] * 2)
    assert_array_equal(
        fe.var(both.ravel(), offsets=[0, 61, 122], nan_policy="omit"), [expected] * 2
    )


def test_masks_hold_in_nested_lists(rng):
    masked = np.ma.masked_greater(np.append(rng.normal(size=60), 999), 99)
    assert_array_equal(
        fe.var([[masked, masked]] * 2, nan_policy="omit"), np.full((2, 2), fe.var(masked[:60]))
    )
    with pytest.warns(RuntimeWarning, match='nan_policy="omit"'):
        assert np.isnan(fe.var([[masked], [masked]])).all()


@pytest.mark.parametrize("K", [None, 4, "auto"])
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2"])
def test_a_shortcut_gives_the_bits_of_the_long_way(rng, K, dtype):
    x = (50 * (rng.normal(size=1000) + np.arange(1000) // 100 % 2)).astype(dtype)
    assert fe.var(x, K=K) == fe.var(pd.Series(x), K=K) == fe.var(x, K=K, axis=0)
    short, long = fe.fit(x, K=K), fe.fit(x, K=K, axis=0)
    for name in [*(name for name in short.__dataclass_fields__ if name[0] != "_"), "ci"]:
        own, other = getattr(short, name), getattr(long, name)
        assert type(own) is type(other)
        np.testing.assert_equal(*((own(), other()) if name == "ci" else (own, other)))
