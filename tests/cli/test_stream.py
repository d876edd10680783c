import json
import os
import re
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import fastEVE as fe

X = np.random.default_rng(0).normal(size=250)
WORDS = [f"{x!r}\n".encode() for x in X.tolist()]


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
                "ci_low": fit.ci()[0],
                "ci_high": fit.ci()[1],
                "note": None,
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
    # The checkpoint cannot know whether its last line was printed, so a replay may repeat it.
    assert [line["seen"] for line in lines(ran)] in ([200, 250], [100] * replay + [200, 250])
    assert lines(ran)[-1]["variance"] == pytest.approx(
        fe.var(X[-120:] if "--window" in flags else X, K=7)
    )


@pytest.mark.parametrize("flags", [[], ["--window", 40]])
def test_a_replay_loses_no_line(fasteve, tmp_path, flags):
    """The pipe of the output fills up, so the process is killed in the middle of printing."""
    rows = "k,v\n" + "".join(f"s{i % 100},{X[i * i % 249]:.3f}\n" for i in range(50_000))
    (source := tmp_path / "rows.csv").write_text(rows)
    flags = ["stream", "-c", "v", "--by", "k", "--every", "25", *map(str, flags)]
    expected = {
        (line["k"], line["seen"]): line for line in lines(fasteve(*flags, stdin=rows.encode()))
    }
    flags += ["--checkpoint", str(tmp_path / "c")]
    command = [sys.executable, "-m", "fastEVE", *flags]
    with (
        source.open() as file,
        subprocess.Popen(command, stdin=file, stdout=subprocess.PIPE) as run,
    ):
        printed = [json.loads(run.stdout.readline()) for _ in range(300)]
        run.kill()
        printed += map(json.loads, run.stdout.read().split(b"\n")[:-1])
    assert len(printed) < len(expected) == 2000
    printed += lines(fasteve(*flags, "--replay", stdin=rows.encode()))
    assert {(line["k"], line["seen"]) for line in printed} == set(expected)
    for line in printed:
        assert line == pytest.approx(expected[line["k"], line["seen"]])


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


@pytest.mark.parametrize("ending", ["closed pipe", "interrupt"][: 1 if os.name == "nt" else 2])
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
            -signal.SIGINT if ending == "interrupt" else 0,
            b"",
        )


PAIRS = [("ab"[i % 2], x * (1 + i % 2)) for i, x in enumerate(X.tolist())]
FORMS = {
    "csv": ("k,v\n", "{0},{1!r}", "v", "k"),
    "quoted": ('"k";"v"\r\n', '"{0}";{1!r}\r', "2", "k"),
    "bare": ("", "{0}  {1!r}", "2", "1"),
    "json": ("", '{{"k": "{0}", "in": {{"v": {1!r}}}}}', "in.v", "k"),
}


def keyed(form, pairs=PAIRS):
    head, line, *_ = FORMS[form]
    return (head + "".join(line.format(*pair) + "\n" for pair in pairs)).encode()


@pytest.mark.parametrize("form", FORMS)
def test_columns_and_keys(fasteve, form):
    *_, column, key = FORMS[form]
    (line,) = lines(fasteve("stream", "-c", column, stdin=keyed(form)))
    assert (line["n"], line["sigma"]) == (250, pytest.approx(fe.std([x for _, x in PAIRS])))
    found = lines(fasteve("stream", "-c", column, "--by", key, "--every", 100, stdin=keyed(form)))
    assert [(line[key], line["seen"]) for line in found] == [
        ("a", 100),
        ("b", 100),
        ("a", 125),
        ("b", 125),
    ]
    assert found[-1]["sigma"] == pytest.approx(2 * fe.std(X[1::2]))


@pytest.mark.parametrize("flags", [[], ["--window", 60], ["--memory", "auto"]], ids=str)
def test_keys_have_checkpoints_and_replays(fasteve, tmp_path, flags):
    whole = lines(fasteve("stream", "-c", "v", "--by", "k", *flags, stdin=keyed("csv")))
    for replay, rest in ((["--replay"], PAIRS), ([], PAIRS[101:])):
        (tmp_path / "c").unlink(missing_ok=True)
        fasteve(
            "stream",
            "-c",
            "v",
            "--by",
            "k",
            "--checkpoint",
            "c",
            *flags,
            stdin=keyed("csv", PAIRS[:101]),
        )
        ran = fasteve("stream", "-c", "v", "--checkpoint", "c", *replay, stdin=keyed("csv", rest))
        assert lines(ran) == list(map(pytest.approx, whole))


def test_the_limit_on_keys_loses_nothing_before_it(fasteve, monkeypatch):
    monkeypatch.setattr("fastEVE._stream.key_index.MOST_KEYS", 2)
    ran = fasteve("stream", "-c", "v", "--by", "k", stdin=keyed("csv") + b"c,1\na,1\n")
    assert (ran.status, "limit" in ran.err, [line["n"] for line in lines(ran)]) == (
        1,
        True,
        [125] * 2,
    )


@pytest.mark.parametrize(
    ("content", "flags", "status", "words"),
    [
        ("value\n" + "1 2 3 4 5 6\n6 5 4 3 2 1\n" * 5, "", 0, 'took "value" for a header\n$'),
        ("".join(f"{1e9 + i} {i % 3}\n" for i in range(30)), "", 0, "columns.*-c"),
        ("0,504\n1,498\n", "", 1, "--decimal.*-c"),
        ("a,b\n1,2\n1,2\n1,2\n3\n", "-c b", 1, "line 5: the line has 1 cell"),
        ("a,b\n1,2\n", "-c z", 1, 'no column "z"'),
        ('{"a": 1, "b": 2}\n', "", 1, 'JSON Lines.*-c from "a", "b"'),
        ('{"a": 1}\n', "-c z", 1, 'no column "z"'),
        ('{"a": 1}\n{"a": x}\n', "", 1, "line 2, column 7: this is not valid JSON"),
        ("1\n", "--by k", 1, "needs -c"),
    ],
)
def test_what_is_said_of_the_lines(fasteve, content, flags, status, words):
    ran = fasteve("stream", *flags.split(), stdin=content.encode())
    assert ran.status == status and re.search(words, ran.err), ran.err


@pytest.mark.parametrize("flags", [[], ["--window", 120]])
def test_a_replay_of_other_values_is_refused(fasteve, tmp_path, flags):
    fasteve("stream", "--checkpoint", "c", *flags, stdin=b"".join(WORDS[:200]))
    before, swapped = (
        (tmp_path / "c").read_bytes(),
        [*WORDS[:140], WORDS[141], WORDS[140], *WORDS[142:]],
    )
    ran = fasteve("stream", "--checkpoint", "c", "--replay", stdin=b"".join(swapped))
    assert (ran.status, ran.out, "are not those" in ran.err) == (1, "", True)
    assert (tmp_path / "c").read_bytes() == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs locks")
@pytest.mark.parametrize("begun", [False, True])
def test_a_checkpoint_has_one_user_and_a_kill_leaves_nothing(fasteve, tmp_path, begun):
    if begun:
        fasteve("stream", "--checkpoint", "c")
    with start("--checkpoint", tmp_path / "c", "--every", 50) as first:
        for turn in range(2):
            first.stdin.write(b"".join(WORDS[:50]))
            assert json.loads(first.stdout.readline())["seen"] == 50 * (turn + 1)
            second = fasteve("stream", "--checkpoint", "c", stdin=b"1")
            assert (second.status, second.out, "another fasteve stream" in second.err) == (
                1,
                "",
                True,
            )
        first.kill()
    (tmp_path / ".c.fasteve-draft").write_bytes(b"half" * 999)  # As a kill within a save leaves.
    assert lines(fasteve("stream", "--checkpoint", "c", stdin=b"1"))[0]["seen"] == 101
    assert [path.name for path in tmp_path.iterdir()] == ["c"]
    assert fe.Accumulator.from_bytes((tmp_path / "c").read_bytes()).n == 101


@pytest.mark.parametrize(
    ("name", "flags", "sigma"),
    [
        ("stream_header.txt", [], 1.211556),
        ("stream_epoch_value.txt", ["-c", 2], 1.211556),
        ("stream_index_value.csv", ["-c", 2], 4.795484),
        ("named.jsonl", [], 1.211556),
    ],
)
def test_the_reported_streams(fasteve, shared, name, flags, sigma):
    ran = fasteve("stream", *flags, stdin=(shared / "reports/series" / name).read_bytes())
    assert round(lines(ran)[0]["sigma"], 6) == sigma


def test_kernels_compile_while_the_pipe_is_open(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with start("--every", 100) as process:
        (watchdog := threading.Timer(120, process.stdin.close)).start()
        process.stdin.write(b"".join(WORDS[:100]))
        assert json.loads(process.stdout.readline())["seen"] == 100 and not process.stdin.closed
        watchdog.cancel()


def test_a_reader_of_the_checkpoint_does_not_end_the_stream(tmp_path):
    with start("--checkpoint", path := tmp_path / "c", "--every", 50) as process:

        def seen_after(start):
            process.stdin.write(b"".join(WORDS[start : start + 50]))
            return json.loads(process.stdout.readline())["seen"]

        assert seen_after(0) == 50
        with path.open("rb") as reader:
            assert (seen_after(50), seen_after(100)) == (100, 150)
            assert fe.Accumulator.from_bytes(reader.read()).n == 50
        process.stdin.close()
        assert process.wait(120) == 0
    assert fe.Accumulator.from_bytes(path.read_bytes()).n == 150
    assert list(tmp_path.iterdir()) == [path]
