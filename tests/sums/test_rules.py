"""Determinism, embedding and memory. Accuracy is in kernels/, and silence in cli/."""

import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastEVE as fe
from fastEVE._sums import thread_pool
from tests import reference
from tests.reference import python

CALLS = {
    "one": lambda x, **o: fe.var(x, **o),
    "rows": lambda x, **o: fe.var(x.reshape(1500, -1), K="auto", **o),
    "columns": lambda x, **o: fe.var(x.reshape(-1, 100), axis=0, K="tuned", **o),
    "short rows": lambda x, **o: fe.var(x.reshape(-1, 50), **o),
    "short columns": lambda x, **o: fe.fit(x.reshape(50, -1), axis=0, **o).stderr,
    "long columns": lambda x, **o: fe.var(x.reshape(-1, 5), axis=0, **o),
    "ragged": lambda x, **o: fe.fit(x, offsets=[0, 50, 1_100_000, 1_100_700, len(x)], **o).stderr,
    "fft": lambda x, **o: fe.lag_sums(x, 400, algorithm="fft", **o),
    "median": lambda x, **o: fe.var(x.reshape(30, -1), method="dk", **o),
    "outliers": lambda x, **o: fe.var(x + 50 * (x > 3.5), outliers="drop", **o),
    "rolling": lambda x, **o: fe.rolling_var(x, 500, step=7, **o),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_threads_change_no_bit(rng, call):
    x = rng.normal(size=1_500_000)
    for threads in (2, 3, 16):
        assert_array_equal(call(x, threads=threads), call(x, threads=1))


def test_eight_python_threads_at_once(rng):
    inputs = [rng.normal(size=600_000) for _ in range(8)]
    expected, barrier = [fe.var(x, threads=1) for x in inputs], threading.Barrier(8)

    def work(x):
        barrier.wait()
        return {fe.var(x, threads=4) for _ in range(20)}

    with ThreadPoolExecutor(8) as callers:
        assert list(callers.map(work, inputs)) == [{value} for value in expected]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_and_an_exiting_interpreter_still_work():
    code = """
        import atexit, os, threading, numpy as np, fastEVE as fe
        x = np.random.default_rng(0).normal(size=3_000_000)
        expected = fe.var(x, threads=2)
        if (child := os.fork()) == 0:
            os._exit(not (fe.var(x, threads=2) == expected and threading.active_count() == 2))
        print(os.waitpid(child, 0)[1])
        atexit.register(lambda: print(fe.var(x, threads=2) == expected))
    """
    assert python(code).split() == ["0", "True"]


def test_only_large_inputs_use_the_pool(rng, monkeypatch):
    used, real = [], thread_pool._pool
    monkeypatch.setattr(thread_pool, "_pool", lambda: used.append(1) or real())
    fe.var(rng.normal(size=(10, 1000)), threads=2)
    assert not used
    fe.var(rng.normal(size=2 * 10**6), threads=2)
    assert used


def test_a_failing_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        thread_pool.run(lambda task: 1 / task, [1, 2, 0, 3], 3)


def test_default_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 4, 5}, raising=False)
    monkeypatch.setattr(thread_pool, "cpu_quota", lambda: np.inf)
    for limit, expected in (("", 3), ("2", 2), ("8", 3)):
        monkeypatch.setenv("NUMBA_NUM_THREADS", limit)
        assert thread_pool.default_threads() == expected


def test_import_and_use_change_no_global_state():
    code = """
        import numba, numpy as np, os, sys, threading, warnings
        def state():
            return dict(os.environ), np.geterr(), list(warnings.filters), threading.active_count()
        before = state()
        import fastEVE as fe
        fe.var, fe.Accumulator, fe.rolling_var, fe.theory, fe.simulate
        heavy = {"polars", "pandas", "matplotlib", "dask", "rich"}
        print(state() == before, heavy & set(sys.modules))
    """
    assert python(code) == "True set()"


MEMORY = {
    "plain": lambda x: fe.var(x),
    "strided": lambda x: fe.fit(x[::-2], nan_policy="omit"),
    "columns": lambda x: fe.var(x.reshape(-1, 10), axis=0),
    "outliers": lambda x: fe.var(x, outliers="drop"),
    "stream": lambda x: fe.Accumulator().update(x),
    "fft": lambda x: fe.lag_sums(x, 500, algorithm="fft", threads=1),
}


@pytest.mark.parametrize("call", MEMORY.values(), ids=MEMORY)
@pytest.mark.parametrize("dtype", ["f8", "f4", "i2"])
def test_a_read_only_memory_map_is_not_copied(rng, tmp_path, call, dtype):
    np.tile((100 * rng.normal(size=10**5)).astype(dtype), 60).tofile(tmp_path / "x")
    x = np.memmap(tmp_path / "x", dtype, "r")
    call(x[:1000])
    tracemalloc.start()
    call(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (16e6 if call is MEMORY["fft"] else 2e6)


SCRIPT = (
    "import numpy as np, fastEVE as fe; print(fe.__file__, fe.var(np.sin(np.arange(999.0) ** "
    "2).astype('%s')))"
)


def expected_of(dtype):
    return pytest.approx(reference.var(np.sin(np.arange(999.0) ** 2).astype(dtype)), rel=1e-12)


@pytest.mark.slow
def test_eight_processes_on_a_cold_cache(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    dtypes = ["f8", "f4"] * 4
    started = [
        subprocess.Popen(
            [sys.executable, "-c", SCRIPT % dtype], env=environment, stdout=subprocess.PIPE
        )
        for dtype in dtypes
    ]
    assert [float(process.communicate()[0].split()[-1]) for process in started] == list(
        map(expected_of, dtypes)
    )
    assert list(tmp_path.rglob("*.kernel"))
    for dtype in dtypes[:2]:
        assert float(python(SCRIPT % dtype, env=environment).split()[-1]) == expected_of(dtype)


@pytest.mark.slow
def test_an_install_with_nowhere_to_cache(tmp_path):
    # Files stand where the cache folders would, which stops root as well.
    package = shutil.copytree(
        Path(fe.__file__).parent, tmp_path / "fastEVE", ignore=shutil.ignore_patterns("__pycache__")
    )
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {
        **os.environ,
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    where, found = python(SCRIPT % "f8", cwd=tmp_path, env=environment).rsplit(maxsplit=1)
    assert where == str(package / "__init__.py")
    assert float(found) == expected_of("f8")
    assert not list(tmp_path.rglob("*.kernel"))


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "300000 100000"}, 3),
        (
            "4:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, monkeypatch, groups, files, expected):
    for name, content in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content + "\n")
    quota = thread_pool.cpu_quota(tmp_path)
    monkeypatch.setattr(thread_pool, "cpu_quota", lambda: quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert thread_pool.default_threads() == expected


@pytest.mark.parametrize("threads", [1, 2])
def test_working_ahead_keeps_order_errors_and_cleanup(threads):
    made, closed = [], []

    def tasks():
        try:
            for number in range(5):
                made.append(threading.current_thread())
                yield number
            raise EOFError
        finally:
            closed.append(True)

    found = []
    with pytest.raises(EOFError):
        found.extend(thread_pool.ahead(tasks(), threads))
    assert found == [0, 1, 2, 3, 4]
    assert threads > 1 or set(made) == {threading.current_thread()}

    early = thread_pool.ahead(tasks(), threads)
    assert [next(early), next(early)] == [0, 1]
    early.close()
    assert closed == [True, True]
