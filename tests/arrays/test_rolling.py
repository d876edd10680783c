import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe

lenient = pytest.mark.filterwarnings(
    "ignore:the variance estimate is negative", "ignore:the result is NaN"
)
options = st.fixed_dictionaries(
    {
        "K": st.sampled_from([2, 10, 10, [3, 9], "tuned", "auto"]),
        "method": st.sampled_from(["eve", "eve", "ms", "gls", "rice"]),
        "nan_policy": st.sampled_from(["omit", "propagate"]),
    }
)


@lenient
@given(
    st.integers(0, 99),
    st.sampled_from([20, 21, 53, 1100]),
    st.sampled_from([1, 1, 2, 33, 1500]),
    st.sampled_from([0, 0.002, 0.3]),
    options,
)
def test_each_window_equals_var(seed, window, step, gaps, options):
    rng = np.random.default_rng(seed)
    x = 1e9 + rng.normal(size=window + int(rng.choice([0, 90, 6000])))
    x[rng.random(len(x)) < gaps] = np.nan
    expected = fe.var(sliding_window_view(x, window)[::step], **options)
    assert_allclose(fe.rolling_var(x, window, step=step, **options), expected, atol=1e-9, rtol=0)

    stream, found = fe.RollingWindow(window, step=step, **options), []
    for turn, chunk in enumerate(np.split(x, np.sort(rng.integers(0, len(x), 9)))):
        found.append(stream.update(chunk))
        stream.var()
        if turn % 3 == 0:
            stream = fe.RollingWindow.from_bytes(stream.to_bytes())
    assert_allclose(np.concatenate(found), expected, atol=1e-9, rtol=0)
    assert_allclose(stream.var(), fe.var(x[-window:], **options), atol=1e-9, rtol=0)


@lenient
@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in ("robust", "auto", "dk", "mad", "eve", "ms")),
        {"memory": "auto"},
        {"memory": 1},
        {"K": [3, 9], "outliers": "drop"},
        {"method": "robust", "outliers": "drop"},
    ],
    ids=str,
)
@pytest.mark.parametrize(("window", "step"), [(200, 7), (600, 3), (150, 400)])
def test_a_window_takes_every_option(rng, options, window, step):
    x = rng.normal(size=1000) + 50 * (rng.random(1000) < 0.005) + 20 * (np.arange(1000) // 300)
    x[620] = np.nan
    options = {**options, "nan_policy": "omit"}
    expected = fe.var(sliding_window_view(x, window)[::step], **options)
    assert_allclose(fe.rolling_var(x, window, step=step, **options), expected, 1e-7, 1e-9)
    stream = fe.RollingWindow(window, step=step, **options)
    found = [stream.update(x[:100]), stream.update(x[100:540])]
    stream = fe.RollingWindow.from_bytes(stream.to_bytes())
    found += [*map(stream.update, x[540:640]), stream.update(x[640:])]
    assert_allclose(np.concatenate(found), expected, 1e-7, 1e-9)
    last = fe.fit(x[-window:], **options)
    assert_allclose([stream.var(), stream.fit().variance], [last.variance] * 2, 1e-7)
    assert_array_equal(stream.fit().note, last.note)


@pytest.mark.filterwarnings("ignore:the squared differences overflow")
@pytest.mark.parametrize("spike", [1e9, 1e200, np.nan])
def test_a_spike_leaves_no_trace(rng, spike):
    x = rng.normal(size=200_000)
    clean = fe.rolling_var(x, 300)
    assert_allclose(clean[::997], fe.var(sliding_window_view(x, 300)[::997]))
    x[70_000] = spike
    found = fe.rolling_var(x, 300)
    touched = np.arange(70_000 - 299, 70_001)
    assert_allclose(np.delete(found, touched), np.delete(clean, touched), atol=1e-13, rtol=0)
    assert not (found[touched] < 1e9).any()


def test_noiseless_windows_are_zero_without_a_warning():
    x = np.tile(np.repeat([0.1, 0.7], 30), 20)
    assert (fe.rolling_std(x, 120) < 1e-7).all()


@lenient
def test_shapes(rng):
    x = rng.normal(size=(60, 3))
    each = np.array([fe.rolling_std(column, 40, step=5) for column in x.T])
    assert_array_equal(fe.rolling_std(x, 40, step=5, axis=0), each.T)
    assert fe.rolling_var(x, 40, step=5, axis=0, K=[2, 3]).shape == (5, 3, 2)
    frame = fe.rolling_std(pd.DataFrame(x, columns=list("abc")), 40, step=5)
    assert frame["b"].to_dict() == dict(zip(range(39, 60, 5), each[1], strict=True))
    assert_array_equal(fe.rolling_std(pl.DataFrame(x), 40, step=5).to_numpy(), each.T)
    assert [len(part) for part in fe.rolling_var([x[:, 0], x[:9, 1], x[:41, 2]], 40)] == [21, 0, 2]


@pytest.mark.parametrize(
    ("window", "options", "words"),
    [
        (19, {}, "window=19 is too short"),
        (61, {}, "at least 61"),
        (30, {"step": 0}, "step"),
        (30, {"outliers": "cut"}, "outliers"),
    ],
)
def test_refusals(window, options, words):
    with pytest.raises(ValueError, match=words):
        fe.rolling_var(np.zeros(60), window, **options)
