"""Pipes that do not block, dying of a signal, and locks over NFS."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from fastEVE._cli.atomic_write import AtomicFile

fcntl = pytest.importorskip("fcntl")
COMMAND = [sys.executable, "-m", "fastEVE"]
TEXT = "".join(f"{x:.3f}\n" for x in np.random.default_rng(0).normal(size=50_000)).encode()


@pytest.mark.parametrize("command", ["stream", "estimate"])
def test_a_pause_is_not_the_end(command):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)
    with subprocess.Popen([*COMMAND, command], stdin=reading, stdout=subprocess.PIPE) as process:
        os.close(reading)
        with os.fdopen(writing, "wb") as pipe:
            for _ in range(2):
                pipe.write(TEXT)  # This returns once the command has read most of it.
                pipe.flush()
                time.sleep(0.5)
        assert b"100000" in process.stdout.read() and process.wait() == 0


def test_a_full_pipe_loses_no_line(tmp_path):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    (path := tmp_path / "x").write_bytes(TEXT)
    command = [*COMMAND, "stream", "--every", "25"]
    with path.open() as source, subprocess.Popen(command, stdin=source, stdout=writing) as process:
        os.close(writing)
        with os.fdopen(reading, "rb") as pipe:
            pipe.peek()
            time.sleep(0.5)
            assert [json.loads(line)["seen"] for line in pipe] == list(range(25, 50_001, 25))
    assert process.returncode == 0


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
@pytest.mark.parametrize("command", ["stream", "estimate"])
def test_the_command_dies_of_its_signal(command, name):
    number, pipes = (
        getattr(signal, name),
        dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
    )

    def as_from_a_terminal():
        signal.signal(number, signal.SIG_DFL)

    with subprocess.Popen([*COMMAND, command], preexec_fn=as_from_a_terminal, **pipes) as process:
        process.stdin.write(TEXT)
        process.stdin.flush()
        time.sleep(0.2)
        process.send_signal(number)
        assert process.wait(120) == -number and not process.stderr.read()
        assert (b'"seen"' in process.stdout.read()) == (command == "stream")


def test_a_checkpoint_is_locked_over_nfs(tmp_path, monkeypatch):
    flock = fcntl.flock

    def as_on_nfs(handle, operation):
        if fcntl.fcntl(handle, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "Bad file descriptor")
        flock(handle, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    (path := tmp_path / "state").write_bytes(b"old")
    first, second = AtomicFile(str(path)), AtomicFile(str(path))
    assert (first.claim(bytes), second.claim(bytes)) == (b"old", None)
    first.release()
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(OSError, match="read-only"):
        second.claim(bytes)
