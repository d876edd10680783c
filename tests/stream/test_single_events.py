"""One value or one row at a time gives what a whole chunk gives."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("kind", [int, bool, np.int16, np.uint64, np.float32])
def test_single_numbers_of_any_type(kind, rng):
    values = [kind(value) for value in rng.integers(0, 5, 60)]
    stream, window = fe.Accumulator(), fe.RollingWindow(40)
    found = np.concatenate([window.update(value) for value in values if stream.update(value)])
    assert_allclose(found, fe.rolling_var(np.array(values, float), 40), rtol=1e-12)
    assert stream.var() == pytest.approx(fe.var(np.array(values, float)), rel=1e-12)


@pytest.mark.parametrize("stream", [fe.Accumulator(), fe.RollingWindow(40)], ids=repr)
def test_single_values_that_are_refused(stream):
    with pytest.raises(ValueError, match="2..53"):
        stream.update(2**53 + 1)
    with pytest.raises(TypeError, match="timedelta"):
        stream.update(np.timedelta64(3))
    assert stream.seen == 0


@pytest.mark.parametrize("window", [30, 200, 600])
@pytest.mark.parametrize("nan_policy", ["omit", "propagate"])
@pytest.mark.parametrize("options", [{}, {"memory": 3}, {"K": "auto"}, {"method": "ms"}], ids=str)
def test_a_window_with_gaps_and_constant_stretches(window, nan_policy, options, rng):
    x = rng.normal(size=1500)
    x[250:900], x[[950, 1000]], x[1100:1120] = 2.5, np.inf, np.nan
    options = {**options, "nan_policy": nan_policy}
    stream = fe.RollingWindow(window, **options)
    found = np.concatenate([stream.update(value) for value in x.tolist()])
    assert_allclose(found, fe.rolling_var(x, window, **options), atol=1e-11)
    assert_allclose(stream.var(), found[-1], atol=1e-11)


def test_a_single_gap_is_refused_if_asked():
    with pytest.raises(ValueError, match="1 missing value"):
        fe.RollingWindow(40, nan_policy="raise").update(np.nan)


@pytest.mark.parametrize("window", [None, 25])
@pytest.mark.parametrize("size", [1, 7])
def test_a_few_rows_among_many_keys(window, size, rng):
    keys = np.append(np.arange(1000), rng.integers(995, 1010, 700))
    x = rng.normal(size=len(keys))
    few = fe.Streams(window).update(keys[:1000].tolist(), x[:1000])
    for start in range(1000, len(keys), size):
        few.update(keys[start : start + size], x[start : start + size])
    whole = fe.Streams(window).update(keys, x)
    assert few.keys == whole.keys
    assert_array_equal(few.seen, whole.seen)
    assert_allclose(few.var(), whole.var(), atol=1e-12)


@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32, pl.Int64, pl.UInt8, pl.Int128])
def test_a_polars_series_with_and_without_a_null(dtype, rng):
    values = rng.integers(0, 100, 200).tolist()
    assert fe.var(pl.Series(values).cast(dtype)) == fe.var(np.array(values))
    gappy = pl.Series([*values, None]).cast(dtype)
    assert fe.var(gappy, nan_policy="omit") == pytest.approx(fe.var(np.array(values)), rel=1e-12)
    with pytest.warns(RuntimeWarning, match="missing values"):
        assert np.isnan(fe.var(gappy))
