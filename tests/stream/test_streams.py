import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe
from bench.accuracy import large_jumps
from tests.cli.test_stream import lines

pytestmark = pytest.mark.filterwarnings(
    "ignore:the variance estimate is negative", "ignore:the result is NaN"
)
OPTIONS = [
    {},
    {"K": [3, 7]},
    {"method": "ms", "memory": 1},
    {"method": "robust", "outliers": "drop"},
    {"window": 20},
    {"window": 61, "K": "auto"},
    {"window": 150, "method": "dk"},
    {"window": 150, "outliers": "drop"},
    {"window": 2000, "method": "robust"},
]


def alone(x, window=None, **options):
    if window:
        return fe.fit([x[-window:], np.zeros(window)], **options), 0
    return fe.Accumulator(**options).update(x).fit(), ()


@given(st.sampled_from(OPTIONS), st.lists(st.sampled_from([0, 1, 30, 900]), max_size=6), st.data())
def test_each_key_is_a_stream_of_its_own(options, sizes, data):
    rng = np.random.default_rng(len(sizes))
    keys = np.minimum(rng.zipf(1.5, 300 + sum(sizes)), 12) * 2**45
    x = rng.standard_t(2, len(keys))
    x[rng.random(len(x)) < 0.03] = np.nan
    options = {**options, "nan_policy": "omit"}
    streams = fe.Streams(**options)
    for rows in np.split(np.arange(len(x)), np.cumsum(sizes, dtype=int)):
        streams.update(keys[rows], x[rows])
        if data.draw(st.booleans()):
            streams = pickle.loads(pickle.dumps(streams))
    assert streams.keys == [*dict.fromkeys(keys.tolist())]
    found = streams.fit()
    assert_allclose(streams.var(), found.variance, atol=1e-12)
    assert_array_equal([streams.n, streams.missing], [found.n, found.missing])
    for row, key in enumerate(streams.keys):
        expected, place = alone(x[keys == key], **options)
        assert streams.seen[row] == np.sum(keys == key)
        for name in ("variance", "n", "missing", "outliers", "stderr"):
            wanted = np.asarray(getattr(expected, name))[place]
            assert_allclose(getattr(found, name)[row], wanted, 1e-8, 1e-12, err_msg=name)


NAMES = ["north", "", "süd", "north", "n", "a longer name", "n"]
NUMBERS = [5, -1, 0, 5, 100, 7, 100]
COLUMNS = [
    *(
        (keys, make)
        for keys in (NAMES, NUMBERS)
        for make in (
            list,
            tuple,
            np.array,
            lambda keys: np.repeat(keys, 2)[::2],
            lambda keys: np.array(keys).astype(np.array(keys).dtype.newbyteorder()),
            lambda keys: list(np.array(keys)),
            lambda keys: np.array(keys, object),
            pd.Series,
            pd.Index,
            pd.array,
            pd.Categorical,
            lambda keys: pd.Series(keys, range(len(keys), 0, -1), "category"),
            pl.Series,
        )
    ),
    (NAMES, lambda keys: np.array(keys, "T")),
    (NAMES, lambda keys: pl.Series(keys, dtype=pl.Categorical)),
    (NUMBERS, lambda keys: np.array(keys, np.int8)),
    ([2**64 - 1, 1, 0, 2**64 - 1, 2, 3, 2], lambda keys: np.array(keys, np.uint64)),
]


@pytest.mark.parametrize(("keys", "make"), COLUMNS)
def test_a_key_is_the_same_from_any_library(keys, make):
    streams = fe.Streams().update([keys[5]], [0])
    streams.update(make(keys[:2]), [1, 2]).update(make(keys), pl.Series(range(7)))
    assert streams.keys == [keys[i] for i in (5, 0, 1, 2, 4)]
    assert {type(key) for key in streams.keys} == {type(keys[0])}
    assert streams.update(keys[:1], [0]).seen.tolist() == [2, 4, 2, 1, 2]


def test_keys_of_different_kinds_stay_apart():
    streams = fe.Streams().update([1, "1"], [0, 0]).update(np.array([-1]), [0])
    streams.update(np.array([2**64 - 1], np.uint64), [0])
    assert fe.Streams.from_bytes(streams.to_bytes()).keys == [1, "1", -1, 2**64 - 1]


@pytest.mark.parametrize("window", [None, 50])
@pytest.mark.parametrize(
    ("keys", "values", "words"),
    [
        (["a", "new"], [1], "2 keys for 1 values"),
        (["new", None], [1, 2], "key is missing"),
        (["new", np.nan], [1, 2], "key is missing"),
        (["new", pd.NA], [1, 2], "key is missing"),
        (pd.Series([8, None]), [1, 2], "key is missing"),
        (pd.Series(["new", None], dtype="string"), [1, 2], "key is missing"),
        (pl.Series(["new", None]), [1, 2], "key is missing"),
        (np.ma.array([8, 9], mask=[0, 1]), [1, 2], "key is missing"),
        (["new", 1.5], [1, 2], "integers or strings, not float"),
        (np.array([8.0, 9.0]), [1, 2], "integers or strings.*float64"),
        ([True, False], [1, 2], "not bool"),
        (["new", [1]], [1, 2], "integers or strings"),
        ("ab", [1, 2], "must be a column"),
        (np.zeros((2, 1), int), [1, 2], "must be a column"),
        (["new"], 1.0, "one column"),
        (["new"], ["1"], "real numbers"),
        (["new"], [np.nan], "nan_policy"),
        (np.array([7, 8, 9]), [1, 2, 3], "key 9 is past the limit of 3 keys"),
        (pl.Series(["a", "b", "c"]), [1, 2, 3], "key 'c' is past the limit"),
    ],
)
def test_a_refused_batch_changes_nothing(monkeypatch, window, keys, values, words):
    monkeypatch.setattr("fastEVE._stream.key_index.MOST_KEYS", 3)
    streams = fe.Streams(window, nan_policy="raise").update(["a", 7], [1, 2])
    before = streams.to_bytes()
    with pytest.raises((ValueError, TypeError), match=words):
        streams.update(keys, values)
    assert streams.to_bytes() == before
    assert streams.update(np.array([9, 7, 9]), [1, 2, 3]).seen.tolist() == [1, 2, 2]


@pytest.mark.parametrize("options", [{}, {"window": 100}, {"outliers": "drop"}])
def test_asking_for_some_keys_and_removing_them(rng, options):
    keys, x = np.tile(["a", "b", "c"], 200), rng.normal(size=600)
    streams = fe.Streams(**options).update(keys, x)
    sigmas = streams.std()
    assert_array_equal(streams.std(["c", "a", "c"]), sigmas[[2, 0, 2]])
    assert streams.std("b") == sigmas[1] == pytest.approx(streams.fit("b").sigma)
    for call in (streams.std, streams.remove):
        with pytest.raises(KeyError, match="no stream with the key 'z'"):
            call(["a", "z"])
    assert (streams.remove(["a"]).keys, len(streams), "a" in streams) == (["b", "c"], 2, False)
    assert_array_equal(streams.std(), sigmas[1:])
    assert streams.update(keys[:3], x[:3]).seen.tolist() == [201, 201, 1]
    assert streams.remove(streams.keys).std().shape == streams.fit().sigma.shape == (0,)


def test_a_missing_value_spoils_its_key_alone(rng):
    x = pd.Series(rng.normal(size=200)).mask(np.arange(200) == 5)
    with pytest.warns(RuntimeWarning, match="NaN for 1 of 2 keys"):
        assert np.isnan(fe.Streams().update(np.arange(200) % 2, x).std()).tolist() == [False, True]


def test_a_key_with_few_values_takes_little_room():
    keys = np.append(np.zeros(10**6, int), np.arange(20_000))
    streams = fe.Streams(10**6).update(keys, np.zeros(len(keys)))
    assert streams._state.store._buffers.nbytes < 3 * 8 * len(keys)


def test_threads_may_share_them(rng):
    streams, x = fe.Streams(), rng.normal(size=3000)
    with ThreadPoolExecutor(8) as callers:
        list(callers.map(lambda i: streams.update(np.arange(3000) % 3 + i, x).std(), range(100)))
    assert sorted(streams.seen.tolist()) == [1000] * 2 + [2000] * 2 + [3000] * 98


@pytest.mark.parametrize("keys", [["1", "b"], [1, 2]])
def test_the_command_and_the_library_continue_each_other(fasteve, save, keys):
    path = save(fe.Streams(30, nan_policy="omit").update(keys, [1, 2]).to_bytes())
    flags, rows = ["stream", "-c", "v", "--checkpoint", path], b"k,v\n1,0.5\n3,0.5\n"
    assert "--by" in fasteve(*flags, stdin=rows).err
    found = lines(fasteve(*flags, "--by", "k", stdin=rows))
    assert [(line["k"], line["seen"]) for line in found] == [("1", 2), (str(keys[1]), 1), ("3", 1)]
    streams = fe.Streams.from_bytes(path.read_bytes())
    assert streams.keys == [*keys, type(keys[0])(3)]
    path.write_bytes(streams.update(keys[:1], [0]).to_bytes())
    assert lines(fasteve(*flags, stdin=rows))[0]["seen"] == 4


def test_a_window_has_the_values_at_hand_and_so_the_notes_of_an_array(rng):
    x = large_jumps.three_channels(1, 5000, rng)[0] + rng.normal(size=5000)
    note = fe.Streams(5000, method="auto").update([1] * 5000, x).fit(1).note
    assert note == fe.fit(x, method="auto").note and "window" not in note
