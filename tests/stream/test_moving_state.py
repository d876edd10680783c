"""Streams that are split, moved, merged and interrupted."""

import itertools
import json
import sys

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastEVE as fe

EXACT = [{}, {"K": [3, 6]}, {"memory": 2}, {"window": 150}, {"window": 400, "method": "auto"}]
BY_BLOCKS = [{"method": "auto"}, {"method": "robust", "outliers": "drop"}]


@pytest.fixture
def rows(rng):
    keys = np.append(rng.integers(0, 6, 12_000), rng.integers(3, 9, 12_000))
    return keys, rng.normal(size=len(keys)) * (1 + keys)


@pytest.mark.parametrize("options", EXACT + BY_BLOCKS, ids=str)
def test_shards_that_move_give_the_results_of_one(options, rows):
    keys, values = rows
    whole = fe.Streams(**options).update(keys, values)
    first = fe.Streams(**options).update(keys[:13_000], values[:13_000])
    shards = []
    for shard in (0, 1):
        moved = first.select([key for key in first.keys if key % 2 == shard]).to_bytes()
        own = np.flatnonzero(keys[13_000:] % 2 == shard) + 13_000
        shards.append(fe.Streams.from_bytes(moved).update(keys[own], values[own]))
    assert_allclose(shards[0].merge(shards[1]).var(whole.keys), whole.var(), 1e-7)
    assert first.seen.sum() == 13_000


@pytest.mark.parametrize("cut", [0, 7, 13_000, 23_900])
@pytest.mark.parametrize("options", EXACT + BY_BLOCKS, ids=str)
def test_a_key_in_both_goes_on(options, cut, rows):
    keys, values = rows
    whole = fe.Streams(**options).update(keys, values)
    early = fe.Streams(**options).update(keys[:cut], values[:cut])
    late = fe.Streams(**options).update(keys[cut:], values[cut:])
    before = early.to_bytes(), late.to_bytes()
    merged = early.merge(late)
    assert merged.keys == whole.keys
    assert_array_equal(merged.seen, whole.seen)
    assert_allclose(merged.var(), whole.var(), 1e-9 if options in EXACT else 0.05)
    merged.update(keys, values)
    assert (early.to_bytes(), late.to_bytes()) == before


def test_other_options_do_not_merge():
    with pytest.raises(ValueError, match="K=5"):
        fe.Streams().merge(fe.Streams(K=5))
    with pytest.raises(TypeError, match="not with Accumulator"):
        fe.Streams().merge(fe.Accumulator())


@pytest.mark.parametrize("flags", [[], ["--method", "auto"], ["--memory", 1, "--drop-outliers"]])
def test_the_table_has_the_lines_of_the_command(flags, rows, fasteve, tmp_path):
    text = "k,v\nshort,1\n" + "".join(f"s{k},{v}\n" for k, v in zip(*rows, strict=True))
    path = tmp_path / "state"
    ran = fasteve(
        "stream", "-c", "v", "--by", "k", "--checkpoint", path, *flags, stdin=text.encode()
    )
    table = fe.Streams.from_bytes(path.read_bytes()).table()
    assert table.columns[0] == "key"
    for row, line in zip(table.rename({"key": "k"}).to_dicts(), ran.out.splitlines(), strict=True):
        row["note"] = row["note"] and row["note"].replace("method='auto'", "--method auto")
        assert row == pytest.approx(json.loads(line))


@pytest.mark.parametrize("stream", [fe.Accumulator(), fe.RollingWindow(50), fe.Streams()], ids=repr)
def test_metadata_are_saved(stream):
    stream.metadata = {"offset": np.int64(812), "parts": {"a": [1.5, None]}}
    stream.metadata["more"] = "é"
    expected = {"offset": 812, "parts": {"a": [1.5, None]}, "more": "é"}
    assert type(stream).from_bytes(stream.to_bytes()).metadata == expected
    assert fe.Streams.from_bytes(stream.to_bytes()).metadata == expected
    for wrong in ([1], {1: 2}, {"a": {3}}, {"a": float("nan")}):
        with pytest.raises((TypeError, ValueError), match="metadata must be"):
            stream.metadata = wrong
    assert stream.metadata == expected


def test_metadata_go_with_the_keys():
    early, late = fe.Streams().update([1], [0]), fe.Streams()
    early.metadata, late.metadata = {"offset": 1, "site": ["a"]}, {"offset": 2}
    early.select([1]).metadata["site"].append("b")
    assert early.merge(late).metadata == {"offset": 2, "site": ["a"]}


@pytest.mark.parametrize("as_mask", [np.array, list, pl.Series])
def test_a_mask_is_honoured(as_mask, rng):
    streams = fe.Streams().update([0] * 50 + [1] * 50 + [2] * 5, rng.normal(size=105))
    assert_array_equal(streams.std(as_mask([False, True, False])), streams.std([1]))
    assert streams.select(as_mask([True, False, True])).keys == [0, 2]
    with pytest.raises(ValueError, match="mask"):
        streams.remove(as_mask([True, False]))
    assert streams.remove(as_mask((streams.seen < 20).tolist())).keys == [0, 1]


@pytest.mark.parametrize("odd", [1.0, True, np.timedelta64(1, "s")], ids=repr)
def test_a_key_of_a_wrong_type_is_refused_in_any_order(odd):
    for known, keys in itertools.product(([], [1]), ([1, odd], [odd, 1], [odd, odd])):
        streams = fe.Streams().update(known, known)
        before = streams.to_bytes()
        with pytest.raises(TypeError, match="key"):
            streams.update(keys, [1, 2])
        assert streams.to_bytes() == before


def test_wide_integers_and_dictionaries_are_keys():
    assert fe.Streams().update(pl.Series([2**70, 3], dtype=pl.Int128), [1, 2]).keys == [2**70, 3]
    for keys in (
        pa.DictionaryArray.from_arrays([2, 0], ["a", "unused", "c"]),
        pl.Series(["c", "a"], dtype=pl.Enum(["a", "unused", "c"])),
    ):
        assert fe.Streams().update(keys, [1, 2]).keys == ["c", "a"]


def interrupted(call, line):
    """Raise KeyboardInterrupt at a line of the code that holds state. Tell whether it came."""
    count = itertools.count()

    def trace(frame, event, _):
        if not any(part in frame.f_code.co_filename for part in ("_stream", "_sums")):
            return None
        if event == "line" and "streams.py" not in frame.f_code.co_filename and next(count) == line:
            raise KeyboardInterrupt
        return trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    except KeyboardInterrupt:
        return True
    finally:
        sys.settrace(previous)
    return False


@pytest.mark.parametrize("options", [{}, {"window": 50}, *BY_BLOCKS], ids=str)
def test_an_interruption_leaves_a_sound_object(options, rng):
    values = rng.normal(size=3000)
    keys = np.repeat(["a", "b", "new", "newer"], [1500, 30, 1400, 70])
    start = fe.Streams(**options).update(keys[1400:1530], values[:130]).to_bytes()
    fe.Streams.from_bytes(start).update(keys, values)
    for line in itertools.count():
        streams = fe.Streams.from_bytes(start)
        if not interrupted(lambda streams=streams: streams.update(keys, values), line):
            break
        opened = fe.Streams.from_bytes(streams.to_bytes())
        assert opened.keys == streams.keys
        assert_array_equal(opened.update(keys, values).seen, streams.update(keys, values).seen)
        assert opened.to_bytes() == streams.to_bytes()
    assert line > 20
