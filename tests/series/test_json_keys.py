"""JSON's keys and fields read alike, whatever stands beside them and wherever a chunk ends."""

import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

import fastEVE as fe
from fastEVE._series.stream_keys import stream_keys
from fastEVE._tables.log import Log
from fastEVE._tables.stored.late_fields import with_late_fields
from fastEVE._tables.table import Cells
from tests.cli.test_stream import lines, start

X = np.random.default_rng(0).normal(20, 2, 600).round(3)
SIGMA = pytest.approx(fe.std(X))
ONLY_PYTHON_READS = '{"k": "other", "v": Infinity}\n'


def records(keys, values=X):
    """Write JSON Lines whose keys, given as text, take turns."""
    return "".join(f'{{"k": {keys[i % len(keys)]}, "v": {x}}}\n' for i, x in enumerate(values))


def counts(ran):
    return {line["k"]: line["seen"] for line in lines(ran) if line["k"] != "other"}


@pytest.mark.parametrize("odd", ["", ONLY_PYTHON_READS])
@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        (["1", "2"], {"1": 300, "2": 300}),
        (["1", "2.5"], {"1": 300, "2.5": 300}),
        (["1.0", "2.5"], {"1.0": 300, "2.5": 300}),
        (["1", "1.0", "1e0"], {"1": 600}),
        (["1e-7", '"a"'], {"1e-07": 300, "a": 300}),
        (['"1"', '"1.0"'], {"1": 300, "1.0": 300}),
        (["9007199254740993", "9007199254740992"], {str(2**53 + 1): 300, str(2**53): 300}),
        (["true", "null"], {"true": 300, None: 300}),
    ],
)
def test_a_stream_spells_a_key_as_its_first_row_does(fasteve, keys, wanted, odd):
    ran = fasteve("stream", "-c", "v", "--by", "k", stdin=(records(keys) + odd).encode())
    assert counts(ran) == wanted


@pytest.mark.parametrize("columns", ["v", None])
@pytest.mark.parametrize("form", ["lines", "odd lines", "array"])
def test_a_file_spells_a_number_in_one_way(save, chunking, form, columns):
    text = records(["1", "1.0", "2.5", "1e-7"]) + '{"k": "a", "v": 1}\n'
    if form == "array":
        text = f"[{','.join(text.splitlines())}]"
    table = fe.estimate(
        save(text + ONLY_PYTHON_READS * (form == "odd lines")), by="k", columns=columns
    )
    assert table.select("k", "n").rows()[:3] == [("1", 300), ("2.5", 150), ("1e-7", 150)]


def resumed(fasteve, save, stored, text):
    """Feed a checkpoint that holds 50 values under a key."""
    streams = fe.Streams(nan_policy="omit").update([stored] * 50, X[:50])
    checkpoint = save(streams.to_bytes(), "k.ck")
    return counts(fasteve("stream", "-c", "v", "--by", "k", "--checkpoint", checkpoint, stdin=text))


@pytest.mark.parametrize(
    ("stored", "written"),
    [("1.0", "1"), ("1", "1.0"), ("1e-7", "1e-7"), ("1e-07", "0.0000001"), ("1e20", "1e20")],
)
def test_a_stored_number_goes_on_as_one_stream(fasteve, save, stored, written):
    assert resumed(fasteve, save, stored, records([written]).encode()) == {stored: 650}


@pytest.mark.parametrize(("stored", "written"), [('"a b"', b'"a b"'), ("caf\\xe9", b"caf\xe9")])
def test_stored_text_goes_on_as_one_stream(fasteve, save, stored, written):
    text = b"k,v\n" + b"".join(b"%s,%f\n" % (written, x) for x in X)
    assert resumed(fasteve, save, stored, text) == {stored: 650}


def test_text_that_looks_like_a_stored_number_is_a_key_of_its_own(fasteve, save):
    assert resumed(fasteve, save, "1.0", records(['"1"']).encode()) == {"1.0": 50, "1": 600}


@pytest.mark.parametrize(
    ("form", "column"),
    [
        ('{{"v": 0, "t": 1, "v": {}}}', "v"),
        ('{{"a": {{"v": 0, "v": {}}}}}', "a.v"),
        ('{{"a": {{"v": 0}}, "v": {}}}', "v"),
        ('{{"v": {}, "dev": 0, "name": "v"}}', "v"),
    ],
)
def test_of_two_equal_keys_the_last_counts(fasteve, save, form, column):
    text = "".join(form.format(x) + "\n" for x in X)
    assert fe.estimate(save(text), columns=column)["sigma"].item() == SIGMA
    assert lines(fasteve("stream", "-c", column, stdin=text.encode()))[0]["sigma"] == SIGMA


@pytest.mark.parametrize("nested", ["[]", '{"err": 1}'])
def test_an_array_or_object_in_a_values_place_is_missing(fasteve, save, nested):
    text = records(["1"]) + f'{{"k": 1, "v": {nested}}}\n'
    assert fe.estimate(save(text), columns="v").select("n", "missing").row(0) == (600, 1)
    assert lines(fasteve("stream", "-c", "v", stdin=text.encode()))[0]["missing"] == 1


@pytest.mark.parametrize("early", [600, 30_000])
@pytest.mark.parametrize(
    ("form", "name"), [({"v": 0}, "V"), ({"a": {"v": 0}}, "a.v"), ({"°C": 0}, "°C")]
)
def test_a_field_may_first_come_late(fasteve, early, form, name):
    late = "".join(json.dumps(form).replace(": 0", f": {x}") + "\n" for x in X)
    ran = fasteve("stream", "-c", name, stdin=('{"dev": 1}\n' * early + late).encode())
    assert [(x["n"], x["missing"], x["sigma"]) for x in lines(ran)] == [(600, early, SIGMA)]


def test_a_field_that_never_comes_is_an_error(fasteve):
    ran = fasteve("stream", "-c", "w", stdin=records(["1"]).encode())
    assert (ran.status, 'no column "w"; -c takes one of "k", "v"' in ran.err) == (1, True)


def test_the_wait_for_a_field_is_reported_once_and_bounded(monkeypatch):
    monkeypatch.setattr("fastEVE._tables.stored.late_fields._PATIENCE", -1)
    monkeypatch.setattr("fastEVE._tables.stored.late_fields.MOST_HELD", 20)
    chunks, log = iter([b'{"a": 1}\n', b""] * 9), Log("stdin")
    with_late_fields([{"a": 1}], chunks, ["v"], log)
    assert log.warnings == ['stdin: still waiting for a record with "v"; the first have "a"']
    assert len(list(chunks)) == 13


@pytest.mark.slow
def test_a_live_stream_waits_for_its_field():
    with start("-c", "v", "--every", 600) as process:
        process.stdin.write(b'{"dev": 1}\n' * 300)
        assert b"still waiting" in process.stderr.readline()
        process.stdin.write(records(["1"], X[:300]).encode())
        assert json.loads(process.stdout.readline())["n"] == 300
        process.stdin.close()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_a_closed_output_gets_a_message():
    command = f"echo 1 2 3 | '{sys.executable}' -m fastEVE stream >&-"
    ran = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    assert (ran.returncode, ran.stderr.count("\n"), "output is closed" in ran.stderr) == (
        1,
        1,
        True,
    )


SPELLINGS = ['"é/s😀"', r'"\u00e9\/s\ud83d\ude00"', r'"\u00E9/\u0073\uD83D\uDE00"']


@pytest.mark.parametrize("command", ["estimate", "stream"])
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "top", ["", "booting\n" * 200, '{"other": 1}\n' * 600], ids=["none", "banner", "late"]
)
@pytest.mark.parametrize("before", ["", f"{SPELLINGS[0]}: 99, "], ids=["once", "twice"])
def test_escaped_spellings_are_one_name(fasteve, rng, command, spelling, top, before):
    x = rng.normal(size=300)
    records = [f"{{{before}{spelling}: {value}}}\n" for value in x[:-1]]
    content = "".join([top, *records, f"{{{SPELLINGS[0]}: {x[-1]}}}\n"]).encode()
    flags = ["--skip-bad-lines"] * top.startswith("boot")
    ran = fasteve(command, "-c", "é/s😀", *flags, stdin=content)
    row = lines(ran)[-1] if command == "stream" else ran.table.row(0, named=True)
    assert (row["n"], row["sigma"]) == (300, pytest.approx(fe.std(x)))


def test_keys_are_trimmed_unless_a_checkpoint_has_them_padded(fasteve):
    content = "".join(json.dumps({"k": " a "[i % 2 :], "v": x}) + "\n" for i, x in enumerate(X))
    flags = "-c", "v", "--by", "k"
    (row,) = lines(fasteve("stream", *flags, stdin=content.encode()))
    assert (row["k"], row["sigma"]) == ("a", SIGMA)
    cells = Cells(lambda _: pl.Series([" a ", "a "]), 2, str, original=lambda *_: None)
    assert stream_keys({(" a ",)}, cells, [0], np.arange(2))[0].to_list() == [" a ", "a"]
