"""Keyed lines, as whole processes: through a pipe to `stream`, and from a file to `estimate`."""

import io
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from ..measure import Row, Scale, agree, race, within
from .processes import python

_PEER = "a Polars script: read, and std by key"
_SCRIPT = """import sys, polars as pl
read = pl.read_csv if sys.argv[1].endswith(".csv") else pl.read_ndjson
print(read(sys.argv[1]).group_by("sensor").agg(pl.col("value").std()))
"""


def _write(path: Path, rows: int, keys: int) -> Path:
    values = pl.Series(np.random.default_rng(0).normal(20, 1, rows).round(4))
    frame = pl.select(sensor=pl.format("sensor{}", pl.int_range(rows) % keys), value=values)
    frame.write_csv(path) if path.suffix == ".csv" else frame.write_ndjson(path)
    return path


def _stream(path: Path, *flags: object) -> bytes:
    """Send a file through a real pipe, with `cat` where there is one."""
    copy = "import shutil, sys; shutil.copyfileobj(open(sys.argv[1], 'rb'), sys.stdout.buffer)"
    writer = ["cat", path] if shutil.which("cat") else [sys.executable, "-c", copy, path]
    command = [sys.executable, "-m", "fastEVE", "stream", "-c", "value", "--by", "sensor"]
    with subprocess.Popen(writer, stdout=subprocess.PIPE) as source:
        command += map(str, flags)
        return subprocess.run(command, stdin=source.stdout, capture_output=True, check=True).stdout


def _saved_stream(path: Path) -> None:
    _stream(path, "--every", 50, "--checkpoint", checkpoint := path.with_suffix(".state"))
    checkpoint.unlink()


def _seconds_a_line(path: Path, lines: int) -> float:
    """Continue a checkpoint of all a file's keys, and wait for the answer to each new row."""
    _stream(path, "--checkpoint", checkpoint := path.with_suffix(".slow"))
    flags = ["-c", "value", "--every", "1", "--checkpoint", checkpoint]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-m", "fastEVE", "stream", *flags], **pipes) as process:
        process.stdin.write(b"sensor,value\n")
        answers = io.BufferedReader(process.stdout)

        def answered() -> None:
            process.stdin.write(b"sensor1,20.5\n")
            answers.readline()

        seconds = race({"line": answered}, lines)["line"]
        process.stdin.close()
        answers.read()
    return seconds


def keyed_lines(scale: Scale) -> Iterator[Row]:
    rows, rounds = scale(10_000_000), min(scale.rounds, 5)
    estimate = partial(python, "-m", "fastEVE", "estimate", "--by", "sensor")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, suffix, target in (("CSV", "csv", 4), ("JSON Lines", "jsonl", 3)):
            path = _write(folder / f"a.{suffix}", rows, 100)
            agree(json.loads(_stream(path).splitlines()[0])["sigma"], 1, 0.1)
            calls = {"ours": partial(_stream, path), _PEER: partial(python, "-c", _SCRIPT, path)}
            seconds = race(calls | {"estimate": partial(estimate, path)}, rounds)
            yield within(f"stream --by, 1e7 lines of {kind}, 100 keys", seconds, _PEER, target)
        yield within("estimate --by, the same JSON Lines", seconds, _PEER, 2, "estimate")

        few, many = (
            partial(_saved_stream, _write(folder / f"{keys}.csv", 200 * scale(keys), scale(keys)))
            for keys in (2000, 20_000)
        )
        seconds = race({"ours": many, "2,000 keys": few}, min(rounds, 3))
        work = "stream --every 50 --checkpoint, 20,000 keys of 200 lines"
        yield within(work, seconds, "2,000 keys", 12)

        slow = _write(folder / "slow.csv", 30 * scale(10_000), scale(10_000))
        work = "stream --every 1 --checkpoint, 10,000 keys"
        yield Row(
            work, "a row to its answer", 1000 * _seconds_a_line(slow, 5 * scale.rounds), "ms", 30
        )

        large = _write(folder / "b.csv", 10 * rows, 100)
        calls = {"ours": partial(estimate, large), "1e7 rows": partial(estimate, folder / "a.csv")}
        yield within("estimate --by, 1e8 rows of CSV", race(calls, min(rounds, 3)), "1e7 rows", 12)
