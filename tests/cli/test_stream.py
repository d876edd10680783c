import json
import signal
import subprocess
import sys

import numpy as np
import pytest

import fastEVE as fe

X = np.random.default_rng(0).normal(size=250)
WORDS = [f"{x!r}\n".encode() for x in X.tolist()]


@pytest.fixture(autouse=True)
def restore_signals():
    before = {stop: signal.getsignal(stop) for stop in (signal.SIGINT, signal.SIGTERM)}
    yield
    for stop, handler in before.items():
        signal.signal(stop, handler)


def lines(ran):
    return [json.loads(line) for line in ran.out.splitlines()]


def start(*flags):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(
        [sys.executable, "-m", "fastEVE", "stream", *map(str, flags)], bufsize=0, **pipes
    )


@pytest.mark.parametrize("K", [10, "tuned"])
@pytest.mark.parametrize("window", [None, 150])
def test_lines(fasteve, K, window):
    ran = fasteve(
        "stream",
        "--every",
        100,
        "-K",
        K,
        *(["--window", window] if window else []),
        stdin=b"NA " + b"".join(WORDS),
    )
    for line, seen in zip(lines(ran), (100, 200, 251), strict=True):
        fit = fe.fit(np.append(np.nan, X)[:seen][-(window or seen) :], K=K, nan_policy="omit")
        assert line == pytest.approx(
            {
                "seen": seen,
                "n": fit.n,
                "missing": fit.missing,
                "K": fit.K,
                "variance": fit.variance,
                "sigma": fit.sigma,
            }
        )


def test_too_few_values_are_null_and_the_last_line_is_not_repeated(fasteve):
    assert [line["sigma"] for line in lines(fasteve("stream", "--every", 2, stdin=b"1 2 3 4"))] == [
        None,
        None,
    ]
    assert lines(fasteve("stream"))[0]["seen"] == 0


@pytest.mark.parametrize("token", ["x", "1,234"])
def test_a_stray_token_loses_nothing_before_it(fasteve, tmp_path, token):
    ran = fasteve(
        "stream", "--checkpoint", "c", stdin=b"".join([*WORDS[:40], token.encode() + b"\n", *WORDS])
    )
    assert (ran.status, f'line 41: "{token}"' in ran.err) == (1, True)
    assert lines(ran)[0]["seen"] == fe.Accumulator.from_bytes((tmp_path / "c").read_bytes()).n == 40


@pytest.mark.parametrize("flags", [[], ["--window", 120]])
@pytest.mark.parametrize("replay", [False, True])
def test_a_restart_after_kill_9(fasteve, tmp_path, flags, replay):
    flags = ["--checkpoint", tmp_path / "c", "--every", 100, *flags]
    with start(*flags, "-K", 7) as process:
        process.stdin.write(b"".join(WORDS[:130]) + b"0.")
        assert json.loads(process.stdout.readline())["seen"] == 100  # While the pipe is still open.
        process.kill()
    ran = fasteve(
        "stream", *flags, *["--replay"] * replay, stdin=b"".join(WORDS[0 if replay else 100 :])
    )
    assert [line["seen"] for line in lines(ran)] == [200, 250]
    assert lines(ran)[-1]["variance"] == pytest.approx(
        fe.var(X[-120:] if "--window" in flags else X, K=7)
    )


def test_checkpoints_that_do_not_fit_are_left_alone(fasteve, save):
    data = fe.Accumulator(K=5, nan_policy="omit").update(X).to_bytes()
    for content, flags, status, words in (
        (data, ["-K", 6], 2, "K=5"),
        (data, ["--window", 50], 2, "window"),
        (data[:-1], [], 1, "cut short"),
        (data, ["--replay"], 1, "247 short"),
    ):
        ran = fasteve("stream", "--checkpoint", path := save(content), *flags, stdin=b"1 2 3")
        assert (ran.status, words in ran.err, path.read_bytes()) == (status, True, content)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("ending", ["interrupt", "closed pipe"])
def test_quiet_endings(ending):
    with start("--every", 100) as process:
        process.stdin.write(b"".join(WORDS[:100]))
        process.stdout.readline()
        if ending == "interrupt":
            process.send_signal(signal.SIGINT)
        else:
            process.stdout.close()
            process.stdin.write(b"".join(WORDS))
        assert (process.wait(60), process.stderr.read()) == (
            130 if ending == "interrupt" else 0,
            b"",
        )
