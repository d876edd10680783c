"""No input is overwritten, no finished work is lost, and nothing stays behind."""

import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from fastEVE._cli.atomic_write import write_whole
from fastEVE._report.jobs import FileJob
from tests.reference import python
from tests.samples import cohort, text, wide

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, limits and /proc")
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs links and /dev/fd")
TIDY = text(wide())
COMMAND = [sys.executable, "-m", "fastEVE"]


@pytest.mark.parametrize(
    "call",
    [
        "scan d -o d/B.txt",
        "estimate d -o d/B.txt",
        "scan d -o link.txt",
        "scan d -o hard.txt",
        "scan linked -o d/B.txt",
        "scan --list list.txt -o d/B.txt",
        "scan --list list.txt -o list.txt",
        "scan d/A.txt --map link.txt -o d/B.txt",
        "scan d --plot figure.png",
        "scan - -o d/B.txt",
    ],
)
@needs_posix
def test_no_output_replaces_an_input(fasteve, save, tmp_path, call):
    files = [save(TIDY, "d/A.txt"), save(TIDY, "d/B.txt"), save("d\n", "list.txt")]
    for name, target in {"link.txt": "d/B.txt", "figure.png": "d/B.txt", "linked": "d"}.items():
        Path(name).symlink_to(target)
    Path("hard.txt").hardlink_to("d/B.txt")
    ran = fasteve(*call.split(), stdin=TIDY.encode())
    assert (ran.status, "would overwrite an input" in ran.err) == (2, True)
    assert [path.read_text() for path in files] == [TIDY, TIDY, "d\n"]


@pytest.mark.parametrize("call", ["scan - -o", "stream --checkpoint"])
def test_nor_one_that_is_redirected(save, call):
    with (path := save(TIDY)).open() as stdin:
        done = subprocess.run([*COMMAND, *call.split(), path], stdin=stdin, capture_output=True)
    assert (done.returncode, path.read_text()) == (2, TIDY)


@pytest.mark.parametrize("command", ["scan", "scan --summary", "estimate -c 4"])
def test_earlier_results_in_a_folder_are_replaced_or_skipped(fasteve, save, command):
    save(TIDY, "d/A.txt")
    for name in ("o.tsv", "o.csv", "o.json", "o.parquet") * 2:
        plot = ["--plot", "d/p.png"] if name == "o.tsv" else []
        assert fasteve(*command.split(), "d", "-o", f"d/{name}", *plot).status == 0
    assert fasteve(*command.split(), "d").out == Path("d/o.tsv").read_text()


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that this process reads."""
    names, run = [], FileJob.run
    monkeypatch.setattr(FileJob, "run", lambda job, *rest: names.append(rest[1]) or run(job, *rest))
    return names


def fill(save, count):
    for i in range(count):
        save(text(wide(cohort(seed=i))), f"d/{i}.txt")


def test_resume_reads_only_what_is_new(fasteve, save, reads, monkeypatch):
    def again(*flags):
        reads.clear()
        ran = fasteve("scan", "d", "--summary", "-o", "d/o.tsv", "--resume", *flags)
        read = sorted(Path(name).as_posix() for name in reads)
        plain = fasteve("scan", "d", "--summary", *flags)
        assert Path("d/o.tsv").read_text() == plain.out and ran.status == plain.status
        return read

    fill(save, 3)
    assert (len(again()), again()) == (3, [])
    save(TIDY, "d/new.txt"), save(TIDY, "d/1.txt"), save("", "d/bad.txt")
    assert (again(), again()) == (["d/1.txt", "d/bad.txt", "d/new.txt"], ["d/bad.txt"])
    assert len(again("-K", 5)) == 5
    monkeypatch.setattr("fastEVE._report.resume._program", lambda: "the next version")
    assert len(again("-K", 5)) == 5
    Path("d/.o.tsv.fasteve-resume").write_bytes(b"damaged" * 999)
    assert len(again("-K", 5)) == 5
    assert fasteve("scan", "d", "--resume").status == 2


@pytest.mark.slow
def test_resume_on_a_cluster(fasteve, save, reads, cluster):
    fill(save, 4)
    fasteve("scan", "d", "-o", "a.tsv", "--resume", "--scheduler", cluster.scheduler.address)
    first = Path("a.tsv").read_text()
    fasteve("scan", "d", "-o", "a.tsv", "--resume")
    assert not reads and first == Path("a.tsv").read_text() == fasteve("scan", "d").out


def recorded():
    try:
        with closing(sqlite3.connect("file:.o.tsv.fasteve-resume?mode=rw", uri=True)) as database:
            return database.execute("SELECT count(*) FROM files").fetchone()[0]
    except sqlite3.Error:
        return 0


@pytest.mark.slow
def test_resume_after_kills_at_random_moments(fasteve, save, reads, rng):
    fill(save, 300)
    expected, call = fasteve("scan", "d").out, ["scan", "d", "-o", "o.tsv", "--resume"]
    for _ in range(4):
        goal = recorded() + rng.integers(1, 30)
        with subprocess.Popen([*COMMAND, *call], stderr=subprocess.DEVNULL) as process:
            while recorded() < goal and process.poll() is None:
                time.sleep(0.005)
            time.sleep(rng.uniform(0, 0.02))
            process.kill()
    done = recorded()
    reads.clear()
    assert fasteve(*call).status == 0 and Path("o.tsv").read_text() == expected
    assert len(reads) == 300 - done < 297


@pytest.mark.parametrize("stop", ["SIGTERM", "SIGHUP", "SIGKILL"])
@needs_linux
def test_a_killed_pipe_leaves_no_copy(tmp_path, stop):
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        [*COMMAND, "scan", "-"], stdin=subprocess.PIPE, env=environment
    ) as process:
        process.stdin.write(TIDY.encode() * 400)  # This returns once most of it has been copied.
        assert any(
            str(tmp_path) in str(fd.readlink()) for fd in Path(f"/proc/{process.pid}/fd").iterdir()
        )
        process.send_signal(getattr(signal, stop))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@needs_linux
def test_a_full_disk_is_named(fasteve, save, tmp_path):
    fasteve("scan", save(TIDY))  # The kernels are cached before files are capped.
    code = """
        import resource, signal, sys
        from fastEVE._cli.main import main
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))
        sys.stderr = sys.stdout
        for suffix in ("parquet", "csv", "json", "tsv"):
            main(["scan", "in.txt", "-o", f"o.{suffix}"])
        main(["scan", "-"])
    """
    *outputs, piped = python(
        code, input=TIDY, env={**os.environ, "TMPDIR": str(tmp_path)}
    ).splitlines()
    assert [line.split(": ")[2:4] for line in outputs] == [
        [f"o.{suffix}", "cannot be written"] for suffix in ("parquet", "csv", "json", "tsv")
    ]
    assert f"the temporary folder {tmp_path} cannot" in piped
    assert [path.name for path in tmp_path.iterdir()] == ["in.txt"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, "scan", "in.txt"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr.count("\n"), "standard output" in done.stderr) == (
        1,
        1,
        True,
    )


@needs_linux
def test_sizes_past_the_limits_are_refused_before_they_are_allocated(save):
    code = """
        import contextlib, io, re, resource, sys
        import numpy as np, fastEVE as fe
        from fastEVE._cli.main import main
        from fastEVE._stream.checkpoint import pack
        x = np.zeros(300_000)
        fe.var(x), fe.estimate, fe.RollingWindow
        used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
        resource.setrlimit(resource.RLIMIT_AS, (1024 * used + 2**29,) * 2)
        accumulator = {"K": 10**7, "shape": [10**6], "method": "eve", "nan_policy": "omit"}
        window = {"window": 10**8, "K": 10, "method": "eve", "nan_policy": "omit"}
        stored = b"".join(pack("RollingWindow", window, [np.array([10**9])]))
        for call in (
            lambda: fe.var([x], K=10**8),
            lambda: fe.var(x, K="auto", max_K=10**9),
            lambda: fe.var(x, K=range(2, 10**9)),
            lambda: fe.fit(x, K=10**5),
            lambda: fe.var(x, memory=5, K=10**5),
            lambda: fe.lag_sums([x], 10**9),
            lambda: fe.coefficients(10**9),
            lambda: fe.whiteness_test(x, 10**5),
            lambda: fe.cov(x.reshape(1, -1), K=10**5),
            lambda: fe.rolling_var(x, 10**5, K="auto", max_K=10**4),
            lambda: fe.Accumulator(K=10**5),
            lambda: fe.Accumulator(shape=10**9),
            lambda: fe.RollingWindow(10**12),
            lambda: fe.Accumulator.from_bytes(b"".join(pack("Accumulator", accumulator, []))),
            lambda: fe.RollingWindow.from_bytes(stored),
            lambda: fe.Streams.from_bytes(stored),
        ):
            try:
                call()
            except ValueError as error:
                print(error)
        sys.stderr = sys.stdout
        for call in f"estimate -K {10**8}", f"scan --max-K {10**9}", f"stream --window {10**12}":
            main(call.split())
    """
    said = python(code, input="").splitlines()
    assert len(said) == 19
    assert all("limit" in line or "more arrays than it has" in line for line in said), said


MAP = "Name\tChr\tPosition\nrs1\t1\t5\n"


@pytest.mark.parametrize(
    ("arguments", "content"),
    [("in.txt --map -", MAP), ("--list -", "in.txt\n"), ("in.txt -", "no table at all\n")],
    ids=["map", "list", "a table that fails"],
)
@pytest.mark.parametrize(
    "substituted",
    [False, pytest.param(True, marks=needs_posix)],
    ids=["stdin", "process substitution"],
)
def test_no_piped_input_is_replaced(fasteve, save, arguments, content, substituted):
    save(TIDY)
    precious, (reading, writing) = save(content, "precious.txt"), os.pipe()
    os.write(writing, content.encode())
    os.close(writing)
    words = [f"/dev/fd/{reading}" if substituted and w == "-" else w for w in arguments.split()]
    ran = fasteve("scan", *words, "-o", precious, stdin=content.encode())
    os.close(reading)
    assert "would overwrite an input" in ran.err and precious.read_text() == content


def test_an_unreadable_subfolder_costs_only_itself(fasteve, save, monkeypatch):
    folder = save(TIDY, "cohort/a.txt").parent
    (folder / "locked").mkdir()
    scandir = os.scandir

    def refusing(path):
        if Path(path).name == "locked":
            raise PermissionError
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refusing)
    ran = fasteve("scan", "cohort")
    assert ran.status == 1 and str(Path("cohort/locked")) in ran.err
    assert str(Path("cohort/a.txt")) in ran.out


def test_an_error_keeps_the_warnings_before_it(fasteve, save):
    path = save("a,b\n1,2\n")
    ran = fasteve("estimate", path, "--sheet", "s", "-c", "absent")
    assert ran.status == 1 and "--sheet does not apply" in ran.err and "absent" in ran.err


@pytest.mark.slow
def test_a_record_that_is_damaged_anywhere_is_rebuilt(fasteve, save, tmp_path):
    command = (
        "estimate",
        save("".join(f"{i * i % 7}\n" for i in range(50))),
        "-o",
        "o.tsv",
        "--resume",
    )
    fasteve(*command)
    record, expected = tmp_path / ".o.tsv.fasteve-resume", (tmp_path / "o.tsv").read_bytes()
    sound = record.read_bytes()
    for place in [*range(16, 110), *[i for i, byte in enumerate(sound) if byte][100::9]]:
        record.write_bytes(sound[:place] + bytes([sound[place] ^ 0xA5]) + sound[place + 1 :])
        ran = fasteve(*command)
        assert (ran.status, ran.err) == (0, ""), place
        assert (tmp_path / "o.tsv").read_bytes() == expected


def test_a_failed_write_leaves_no_draft(tmp_path):
    def content():
        yield b"half"
        raise OSError(28, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        write_whole(str(tmp_path / "o.tsv"), content())
    assert not list(tmp_path.iterdir())
