"""A bad line is an error that names its place and the flag, or under the flag is left out."""

import json
import re

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastEVE as fe
from fastEVE._series.piped import PipeReader
from fastEVE._tables.log import Log
from fastEVE._tables.read_options import ReadOptions
from tests.cli.test_stream import lines, start

FLAG = "--skip-bad-lines"
X = np.random.default_rng(0).normal(20, 2, 300).round(3)
SIGMA = pytest.approx(fe.std(X))
ZEROS = b"\0" * 40
FORMS = {  # The header, a row, the flags, and bad lines.
    "csv": (
        b"t,k,v\n",
        b"%d,a,%.3f\n",
        ["-c", "v"],
        [b"17,a", b"Battery low", b"1,a,2,a,3", b"17,zz,ERR", ZEROS, ZEROS + b"1,a,99", b'1,"a'],
    ),
    "quoted": (b'"t","k","v"\n', b'"%d","a",%.3f\n', ["-c", "v"], [b'"1', b'"17","a', b"\xff\x01"]),
    "blanks": (b"t v\n", b"%d %.3f\n", ["-c", "v"], [b"17", b"link is down", b"1 2.3.4", ZEROS]),
    "json": (
        b"",
        b'{"t": %d, "k": "a", "v": %.3f}\n',
        ["-c", "v"],
        [b'{"t": 1, "v": 2', b'{"v":', b"Battery low", b'{"v": "ERR"}', ZEROS, b"[" * 3000],
    ),
    "bare": (b"", b"%.0a%.3f\n", [], [b"battery at 12 V", b"1.2.3", ZEROS, b"\xff 7"]),
}
CASES = [(form, bad) for form, (*_, bads) in FORMS.items() for bad in bads]
each_case = pytest.mark.parametrize(("form", "bad"), CASES, ids=lambda case: repr(case)[:20])


def log_with(form, bad_at, values=X):
    """Write a log with bad lines before some of its rows."""
    header, row, *_ = FORMS[form]
    rows = [row % (i, x) for i, x in enumerate(values)]
    for place, bad in sorted(bad_at.items(), reverse=True):
        rows.insert(place, bad + b"\n")
    return header + b"".join(rows)


def result(ran, command):
    row = lines(ran)[-1] if command == "stream" else ran.table.row(-1, named=True)
    return ran.status, row["n"], row["missing"], row["sigma"]


@pytest.mark.parametrize("command", ["stream", "estimate"])
@each_case
def test_the_error_gives_the_line_and_the_flag(fasteve, command, form, bad):
    header, _, flags, _ = FORMS[form]
    ran = fasteve(command, *flags, stdin=log_with(form, {200: bad}))
    assert ran.status == 1
    assert re.search(rf"error: stdin, line {201 + bool(header)}\b.*{FLAG}", ran.err)
    if command == "stream":
        assert lines(ran)[-1]["n"] == 200


@pytest.mark.parametrize("command", ["stream", "estimate"])
@pytest.mark.parametrize("places", [[200], [1, 5, 6, 50, 299, 300]], ids=["one", "many"])
@each_case
def test_a_bad_line_is_left_out_and_is_no_missing_value(fasteve, command, form, bad, places):
    text = log_with(form, dict.fromkeys(places, bad))
    ran = fasteve(command, *FORMS[form][2], FLAG, stdin=text)
    assert result(ran, command) == (0, 300, 0, SIGMA)
    assert re.search(rf"left out {len(places)} bad lines? in all\n$", ran.err)


@pytest.mark.parametrize("command", ["stream", "estimate"])
@pytest.mark.parametrize(
    ("form", "bad"),
    [("json", b'"v": 2.5}'), ("json", b"Starting"), ("csv", ZEROS), ("bare", ZEROS)],
)
def test_the_first_line_may_be_bad(fasteve, command, form, bad):
    text, flags = bad + b"\n" + log_with(form, {}), FORMS[form][2]
    assert re.search(rf"line 1\b.*{FLAG}", fasteve(command, *flags, stdin=text).err)
    assert result(fasteve(command, *flags, FLAG, stdin=text), command) == (0, 300, 0, SIGMA)


class _Arriving:
    """A pipe that gives its bytes in chosen pieces."""

    stopped = False

    def __init__(self, text, cuts):
        self.log = Log("stdin")
        self._pieces = [text[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)]

    def blocks(self):
        yield from ((piece, False) for piece in self._pieces)
        yield b"", True


@settings(max_examples=40)
@given(st.data())
def test_the_chunks_do_not_matter(data):
    form = data.draw(st.sampled_from(list(FORMS)))
    _, _, flags, bads = FORMS[form]
    values = np.resize(X, 9000)  # Past the top, which is gathered whole.
    bad_at = data.draw(st.dictionaries(st.integers(8950, 9000), st.sampled_from(bads), max_size=9))
    text = log_with(form, bad_at, values)
    cuts = sorted(data.draw(st.sets(st.integers(len(text) - 2000, len(text)), max_size=9)))
    pipe = _Arriving(text, cuts)
    reader = PipeReader(ReadOptions(), "v" if flags else None, [], None, True, skip_bad_lines=True)
    found = np.concatenate([chunk.values for chunk in reader.chunks(pipe)])
    assert (found.tolist(), pipe.log.bad_lines) == (values.tolist(), len(bad_at))


@pytest.mark.parametrize("form", FORMS)
def test_a_replay_is_exact(fasteve, form):
    _, _, flags, bads = FORMS[form]
    bad_at = dict(zip(range(20, 300, 45), bads, strict=False))
    early = log_with(form, {at: bad for at, bad in bad_at.items() if at < 150}, X[:150])
    fasteve("stream", *flags, FLAG, "--checkpoint", "c", stdin=early)
    ran = fasteve(
        "stream", *flags, FLAG, "--checkpoint", "c", "--replay", stdin=log_with(form, bad_at)
    )
    assert result(ran, "stream") == (0, 300, 0, SIGMA)


@pytest.mark.parametrize("command", ["stream", "estimate"])
@pytest.mark.parametrize("form", FORMS)
def test_warnings_stay_few(fasteve, command, form):
    _, _, flags, bads = FORMS[form]
    bad_at = {place: bads[place % 2] for place in range(100, 30_000, 3)}
    ran = fasteve(command, *flags, FLAG, stdin=log_with(form, bad_at, np.resize(X, 30_000)))
    assert result(ran, command)[:3] == (0, 30_000, 0)
    assert ran.err.count("\n") <= 7
    assert f"{len(bad_at):,} bad lines in all" in ran.err


@pytest.mark.parametrize("command", ["stream", "estimate"])
@pytest.mark.parametrize("form", FORMS)
def test_mostly_bad_lines_are_still_an_error(fasteve, command, form):
    _, _, flags, bads = FORMS[form]
    flags = flags or ["-c", "1"] * (command == "estimate")
    ran = fasteve(command, *flags, FLAG, stdin=log_with(form, {}) + (bads[0] + b"\n") * 301)
    assert (ran.status, "301 of 601 lines cannot be read" in ran.err) == (1, True)


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_row_is_left_out_of_every_column_and_leaves_no_key(save, chunking, form):
    word = {"csv": b"17,zz,ERR", "json": b'{"t": 17, "k": "zz", "v": "ERR"}'}[form]
    path = save(log_with(form, {0: word, 90: b"17,a", 200: word}))
    with pytest.warns(RuntimeWarning, match="left out") as caught:
        table = fe.estimate(path, by="k", skip_bad_lines=True)
    assert table.select("column", "k", "n").rows() == [("t", "a", 300), ("v", "a", 300)]
    assert "3 bad lines in all" in str(caught[-1].message)


def test_a_column_of_words_makes_no_line_bad(fasteve):
    ran = fasteve("estimate", FLAG, stdin=log_with("csv", {}))
    assert (result(ran, "estimate"), "bad line" in ran.err) == ((0, 300, 0, SIGMA), False)


def test_a_cell_with_line_breaks_is_no_bad_line(fasteve):
    text = log_with("csv", {}).replace(b"100,a,", b'100,"two\nlines",')
    ran = fasteve("estimate", "-c", "v", FLAG, stdin=text)
    assert (result(ran, "estimate"), ran.err) == ((0, 300, 0, SIGMA), "")


@pytest.mark.parametrize("bad", ["2024-01-0", "24-01-01 00:10:00x", "ERR"])
def test_a_garbled_time(fasteve, bad):
    rows = [f"2024-01-01 {i // 60:02}:{i % 60:02}:00,{x}" for i, x in enumerate(X)]
    text = "\n".join(["time,v", *rows[:99], f"{bad},999", *rows[99:]]).encode()
    assert re.search(f"line 101.*{FLAG}", fasteve("estimate", "--time", "time", stdin=text).err)
    ran = fasteve("estimate", "--time", "time", FLAG, stdin=text)
    assert result(ran, "estimate") == (0, 300, 0, SIGMA)


def test_a_series_in_each_row(fasteve):
    good = ",".join(map(str, X))
    text = "\n".join([f"a,{good}", f"b,{good}", f"c,{good},ERR", f"d,{good},1", f"e,{good},2"])
    ran = fasteve("estimate", "--rows", FLAG, stdin=text.replace(",ERR", "x").encode())
    assert ran.table["column"].to_list() == ["a", "b", "d", "e"]


def test_a_dataframe():
    frame = pl.DataFrame({"v": ["ERR", *map(str, X)]})
    with pytest.warns(RuntimeWarning, match="left out"):
        assert fe.estimate(frame, skip_bad_lines=True)["sigma"].item() == SIGMA


@pytest.mark.parametrize("command", ["stream", "estimate"])
def test_a_line_that_does_not_decode_or_has_no_end(fasteve, monkeypatch, command):
    text = log_with("csv", {200: b"1,a?,99"}).decode().encode("utf-16")
    ran = fasteve(command, "-c", "v", FLAG, stdin=text.replace(b"?\0", b"\0\xd8"))
    assert result(ran, command) == (0, 300, 0, SIGMA)
    ran = fasteve(command, "-c", "v", FLAG, stdin=log_with("csv", {200: b"1" * 2**25}))
    assert result(ran, command) == (0, 300, 0, SIGMA)


def test_scan_advises_the_flag_too(fasteve):
    rows = "".join(f"1\t{i}\t{x}\n" for i, x in enumerate(X))
    ran = fasteve("scan", stdin=f"Chr\tPosition\tLRR\n{rows}1\t7\0\t1\n".encode())
    assert "line 302" in ran.err and FLAG in ran.err


@pytest.mark.slow
def test_a_live_stream_goes_on_and_gives_the_count_when_stopped():
    with start("-c", "v", FLAG, "--every", 300) as process:
        process.stdin.write(log_with("csv", {150: ZEROS}))
        assert json.loads(process.stdout.readline())["sigma"] == SIGMA
        process.terminate()
        assert process.stderr.read().endswith(b"left out 1 bad line in all\n")
