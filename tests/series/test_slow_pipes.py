"""The same bytes give the same answer, whether they come at once or slowly."""

import json
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import fastEVE as fe
from fastEVE._tables.source.pipe import Pipe
from tests.cli.test_stream import lines, start

X = np.random.default_rng(0).normal(20, 2, 150).round(3)
SKIP = "--skip-bad-lines"


def rows(form, count=30):
    return "".join(form.format(i=i, x=x, k="ab"[i % 2]) + "\n" for i, x in enumerate(X[:count]))


RECORDS = '{{"t": {i}, "k": "{k}", "v": {x}}}'
MESSAGES = "".join(f"[{i / 10}] loaded part {i}\n" for i in range(200))
# The text, the flags, and how many of X it holds.
CASES = {
    "cut to one cell": ("0.5\n" + rows("{i},{x}"), f"-c 2 {SKIP}", 30),
    "cut to two cells": ("7,0.5\n" + rows("{i},{x},1"), f"-c 2 {SKIP}", 30),
    "cut, with no flag": ("7,0.5\n" + rows("{i},{x},1"), "-c 2", 30),
    "cut in a time": ("00 12\n" + rows("2026-01-01 10:00:{i};{x}", 150), f"-c 2 {SKIP}", 150),
    "noise on the line": ("\0\xff\n" + rows("{i},{x}"), f"-c 2 {SKIP}", 30),
    "a longer first row": ("t,v\n0,1,2\n" + rows("{i},{x}"), f"-c v {SKIP}", 30),
    "a shorter first row": ("t,v,w\n0,1\n" + rows("{i},{x},2"), f"-c v {SKIP}", 30),
    "a message for a first row": ("t;v\nnot ready, 3 left\n" + rows("{i};{x}"), f"-c v {SKIP}", 30),
    "a point before commas": (
        "t;v\n0;1.5\n" + rows("{i};{x}").replace(".", ","),
        f"-c v {SKIP}",
        30,
    ),
    "a comma in doubt": ("t;v\n" + rows("{i};{x}").replace(".", ","), "-c v", 30),
    "settings": ("Rate,5\nGain,2\nMode,1\nBits,8\n\nt,v\n" + rows("{i},{x}"), "-c 2", 30),
    "a banner": ("Logger v 1.2\nready\n" + rows(RECORDS), f"-c v {SKIP}", 30),
    "a cut record": ('0, "v": 1}\n' + rows(RECORDS), f"-c v {SKIP}", 30),
    "messages": (MESSAGES + rows(RECORDS, 150) * 2, f"-c v {SKIP}", 300),
}


@pytest.fixture
def slowly(fasteve, monkeypatch):
    """Run the command on a writer that pauses for ten seconds after each piece."""

    def run(flags, pieces, ends=True):
        clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)

        def blocks(_):
            for piece in pieces:
                yield piece, False
                clock.now += 10
                yield b"", False
            assert ends, "it still waits"
            yield b"", True

        with monkeypatch.context() as patch:
            patch.setattr("fastEVE._series.first_lines.time", clock)
            patch.setattr(Pipe, "blocks", blocks)
            return fasteve("stream", *flags)

    return run


@pytest.mark.parametrize("case", CASES)
def test_both_speeds(fasteve, slowly, tmp_path, case):
    text, flags, count = CASES[case]
    content, flags = text.encode("latin-1"), [*flags.split(), "--every", 1]
    fast = fasteve("stream", *flags, stdin=content)
    assert lines(fast)[-1]["sigma"] == pytest.approx(fe.std(np.resize(X, count))), fast.err
    pieces = [content[:2], *content[2:].splitlines(keepends=True)]
    slow = slowly([*flags, "--checkpoint", "c"], pieces)
    assert (slow.status, slow.out) == (0, fast.out), slow.err
    assert fe.Accumulator.from_bytes((tmp_path / "c").read_bytes()).seen == count
    assert slowly([*flags, "--checkpoint", "c", "--replay"], pieces).status == 0


def test_a_misread_row_leaves_nothing_in_a_checkpoint(fasteve, slowly, tmp_path):
    flags = ["-c", 2, "--by", 1, "--every", 1, "--checkpoint", "c", SKIP]
    fasteve("stream", *flags, stdin=rows("{k},{x},1").encode())
    ran = slowly(flags, ("7,0.5\n" + rows("{k},{x},1")).encode().splitlines(keepends=True))
    streams = fe.Streams.from_bytes((tmp_path / "c").read_bytes())
    assert (streams.keys, streams.seen.tolist()) == (["a", "b"], [30, 30])
    assert "read again" in ran.err


@pytest.mark.parametrize(
    ("text", "words"),
    [("a,b\n" + rows("{i},{x}", 3), 'no column "v"'), ("t,v\n1,2\n2,x\n", '"x" in column')],
)
def test_a_plain_fault_does_not_wait_for_the_end(slowly, text, words):
    ran = slowly(["-c", "v"], text.encode().splitlines(keepends=True), ends=False)
    assert (ran.status, words in ran.err) == (1, True)


def test_a_long_wait_is_explained(slowly):
    ran = slowly(["-c", "v"], [b"starting\n", b"t,v\n1,2\n"])
    assert 'still waiting for lines that can be read; so far, there is no column "v"' in ran.err
    assert (ran.status, lines(ran)[0]["n"]) == (0, 1)


def test_records_below_messages_are_read_from_a_file_too(fasteve):
    ran = fasteve("estimate", "-c", "v", SKIP, stdin=CASES["messages"][0].encode())
    assert (ran.table["n"].item(), "200 bad lines" in ran.err) == (300, True)


def test_a_table_with_a_few_records_below_it_is_a_table(fasteve):
    text = "t,v\n" + rows("{i},{x}") + rows(RECORDS, 2)
    assert lines(fasteve("stream", "-c", "v", SKIP, stdin=text.encode()))[0]["n"] == 30


@pytest.mark.parametrize(
    ("text", "kind"), [("t,k,v\n" + rows("{i},{k},{x}", 25), str), (rows(RECORDS, 25), int)]
)
def test_kept_fields(fasteve, text, kind):
    def kept(*flags, stdin=text):
        ran = fasteve("stream", "-c", "v", "--keep", "t", *flags, stdin=stdin.encode())
        return [line["t"] for line in lines(ran)]

    assert (
        kept("--every", 10) == kept("--every", 10, "--checkpoint", "a") == [*map(kind, (9, 19, 24))]
    )
    assert kept("--by", "k", "--every", 10, "--checkpoint", "c") == [*map(kind, (18, 19, 24, 23))]
    assert kept("--checkpoint", "c", stdin="") == [*map(kind, (24, 23))]
    fasteve("stream", "-c", "v", "--checkpoint", "d", stdin=text.encode())
    assert kept("--checkpoint", "d", "--replay") == [kind(24)]


def test_a_kept_field_may_be_absent_or_have_one_of_our_names(fasteve):
    text = '{"v": 1, "n": "x", "at": 1.5}\n{"v": 2.0, "at": NaN}\nbroken\n'
    flags = ["-c", "v", "--every", 1, SKIP, "--keep", "n", "--keep", "at", "--keep", "v"]
    found = lines(fasteve("stream", *flags, stdin=text.encode()))
    assert [[*line.items()][-3:] for line in found] == [
        [("keep_n", "x"), ("at", 1.5), ("v", 1)],
        [("keep_n", None), ("at", None), ("v", 2.0)],
    ]
    assert '"z"; --keep' in fasteve("stream", "-c", "v", "--keep", "z", stdin=b"t,v\n1,2\n").err
    assert "--keep needs -c" in fasteve("stream", "--keep", "t", stdin=b"1\n").err


@pytest.mark.parametrize("command", ["stream", "estimate"])
def test_a_closed_standard_error_loses_no_result(command):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        [sys.executable, "-m", "fastEVE", command, "-c", "v", SKIP], **pipes
    ) as p:
        p.stderr.close()
        p.stdin.write(("t,v\n" + rows("{i},{x}") + "broken\n").encode())
        p.stdin.close()
        assert (f"{fe.std(X[:30]):.4f}"[:-1] in p.stdout.read().decode(), p.wait(60)) == (True, 0)


def test_a_real_pipe_that_starts_in_mid_line():
    with start("-c", 2, SKIP, "--every", 1) as process:
        process.stdin.write(b"7,0.5\n")
        assert json.loads(process.stdout.readline())["seen"] == 1
        out, _ = process.communicate(rows("{i},{x},1").encode(), 60)
    assert json.loads(out.splitlines()[-1])["sigma"] == pytest.approx(fe.std(X[:30]))
