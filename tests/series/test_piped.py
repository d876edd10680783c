"""A pipe is a file that arrives in pieces: `stream` reads what `estimate` does."""

import bz2
import gzip
import json
import lzma
import re
import sys
import time
import tracemalloc
from itertools import pairwise, repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastEVE as fe
from fastEVE._series.piped import PipeReader
from fastEVE._tables.log import Log
from fastEVE._tables.read_options import ReadOptions
from fastEVE._tables.source.pipe import Pipe
from tests.cli.test_stream import lines, start

X = np.random.default_rng(0).normal(20, 2, 300).round(3)


@st.composite
def delimited(draw):
    sep, keys = draw(st.sampled_from(",;\t")), draw(st.sampled_from(["ab", ["a", "#2"], "éÉ"]))
    mark = "." if sep == "," else draw(st.sampled_from(".,"))
    key = draw(st.sampled_from(["{}", '"{}"', "{} "]))
    rows = [[key.format(keys[i % 2]), str(i), str(x).replace(".", mark)] for i, x in enumerate(X)]
    odd = [
        *([keys[0], "1", missing] for missing in ("", "NA", "#N/A")),
        [keys[0], "#DIV/0!", "20"],
        [keys[0], '"two\nlines"', "21"],
        [f"#{keys[0]}", "1", "999"],
        ["# a remark"],
        [""],
        ["key", "i", "value"],
    ]
    for place, row in draw(
        st.lists(st.tuples(st.integers(9, 299), st.sampled_from(odd)), max_size=5)
    ):
        rows.insert(place, row)
    above = draw(st.sampled_from([[], [["A title"]], [["rate", "100"], ["gain", "2"], [""]]]))
    units = draw(st.sampled_from([[], [["", "(s)", "(mV)"]]]))
    total = draw(st.sampled_from([[], [["Total", "", "6000"]]]))
    table = [*above, ["key", "i", "value"], *units, *rows, *total]
    end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    text = "\n".join(map(sep.join, table)) + draw(st.sampled_from(["", "\n"]))
    return text.replace("\n", end).encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@st.composite
def json_lines(draw):
    records = [{"key": "ab"[i % 2], "in": {"value": x}} for i, x in enumerate(X.tolist())]
    odd = [
        {"key": "a"},
        {"key": "a", "in": {"value": float("nan")}},
        {"key": "b", "in": {"value": "21.5"}, "other": [1, {"x": "\ud83d"}]},
    ]
    for place, row in draw(
        st.lists(st.tuples(st.integers(9, 299), st.sampled_from(odd)), max_size=4)
    ):
        records.insert(place, row)
    return draw(st.sampled_from(["\n", "\r\n", "\n\n"])).join(map(json.dumps, records)).encode()


@settings(max_examples=60)
@given(st.one_of(delimited(), json_lines()), st.data())
@pytest.mark.slow
def test_a_table_cut_anywhere_reads_as_the_file_does(fasteve, monkeypatch, content, data):
    flags = ["-c", "value", *data.draw(st.sampled_from([[], ["--by", "key"]]))]
    whole = fasteve("estimate", *flags, stdin=content)
    cuts = sorted(data.draw(st.sets(st.integers(1, len(content) - 1), max_size=30)))
    pieces = [content[a:b] for a, b in pairwise([0, *cuts, len(content)])]
    with monkeypatch.context() as patch:
        patch.setattr("fastEVE._tables.text.decoding.CHUNK", 2999)
        patch.setattr(Pipe, "blocks", lambda _: [*zip(pieces, repeat(False)), (b"", True)])
        piped = fasteve("stream", *flags, stdin=content)
    assert (piped.status, whole.status) == (0, 0), piped.err + whole.err
    found = [(line["n"], line["missing"], line["sigma"]) for line in lines(piped)]
    assert found == list(map(pytest.approx, whole.table.select("n", "missing", "sigma").rows()))
    assert sorted(piped.err.splitlines()) == sorted(whole.err.splitlines())


@pytest.mark.parametrize(
    ("head", "form"),
    [("k,v\n", "a,{}\n"), ("Rate,5\n\nt,k,v\r", "1,a,{}\r"), ("", '{{"k": "a", "v": {}}}\n')],
)
def test_a_slow_writer_is_answered_line_by_line(head, form):
    with start("-c", "v", "--by", "k", "--every", 1) as process:
        process.stdin.write(head.encode())
        time.sleep(0.3)
        for count, x in enumerate(X[:3], 1):
            process.stdin.write(form.format(x).encode())
            assert json.loads(process.stdout.readline())["seen"] == count
        process.stdin.write(form.format(1).encode()[:-2])
        process.terminate()  # Half a line is no value.
        status = 1 if sys.platform == "win32" else -15  # There it is a kill.
        assert (process.wait(60), process.stdout.read()) == (status, b"")


def test_a_json_document_is_not_taken_for_one_record(fasteve):
    ran = fasteve("stream", "-c", "v", stdin=json.dumps([{"v": x} for x in X]).encode())
    assert (ran.status, "fasteve estimate" in ran.err) == (1, True)


@pytest.mark.parametrize("place", [200, 20_000])
@pytest.mark.parametrize(
    ("form", "fault", "words"),
    [
        ("a,{}", "a,x", '"x" in column'),
        ("a,{}", "a,1,2", "3 cells"),
        ("a,{}", 'a,"1', "never closed"),
        ('{{"k": "a", "v": {}}}', '{"v": true}', '"true" in column'),
        ('{{"k": "a", "v": {}}}', '{"v": 1,', "not valid JSON"),
    ],
)
def test_a_faulty_line_loses_nothing_before_it(fasteve, form, fault, words, place):
    rows = [form.format(x) for x in np.resize(X, place)]
    ran = fasteve("stream", "-c", 2, stdin="\n".join([*rows, fault, *rows]).encode())
    assert (ran.status, words in ran.err, lines(ran)[0]["n"]) == (1, True, place)
    assert re.search(f"line ({place + 1}|{place + 2}, column)", ran.err)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_pipe(fasteve, pack):
    packed = pack("\n".join(["v", *map(str, X)]).encode())
    assert lines(fasteve("stream", "-c", "v", stdin=packed))[0]["sigma"] == pytest.approx(fe.std(X))
    assert "cut short" in fasteve("stream", "-c", "v", stdin=packed[:-20]).err


def test_bare_numbers_below_titles_and_among_comments(fasteve):
    text = "Run 7\n# made today\nlevel\n" + "".join(f"{x} # fine\r" for x in X)
    (line,) = lines(fasteve("stream", "--skip", 1, stdin=text.encode("utf-16")))
    assert (line["n"], line["sigma"]) == (300, pytest.approx(fe.std(X)))


def test_keys_keep_the_spelling_of_earlier_checkpoints(fasteve):
    def keys(content):
        ran = fasteve("stream", "-c", "v", "--by", "k", stdin=content.encode())
        return [line["k"] for line in lines(ran)]

    assert keys("k,v\n,1\n 1.0 ,2\n1.0,3\n") == ["", "1.0"]
    assert keys('{"k": 1.0, "v": 1}\n{"v": 1}\n') == ["1.0", None]
    assert keys('{"k": 1, "v": 1}\n{"k": true, "v": 1}\n') == ["1", "true"]


def test_memory_does_not_grow_with_the_stream():
    class Endless:
        log, stopped = Log("stdin"), False

        def blocks(self):
            yield b"k,v\n", False
            while True:
                yield b"a,1.5\nb,2.5\n" * 10_000, False

    chunks, sizes = PipeReader(ReadOptions(), "v", ["k"], None, True).chunks(Endless()), []
    next(chunks)
    tracemalloc.start()
    for _ in range(2):
        assert all(len(next(chunks).values) == 20_000 for _ in range(20))
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < sizes[0] + 100_000
