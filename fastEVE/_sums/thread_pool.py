"""A thread pool that many callers can share and that survives a fork."""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar

Task = TypeVar("Task")

_MOST_THREADS = 256  # The pool starts a thread only when it has no idle one.
# A forked child inherits the parent's pool but none of its threads, so each process has its own.
_pools: dict[int, ThreadPoolExecutor] = {}

# Work on large matrices holds this. On Windows, NumPy's OpenBLAS hangs or crashes if one thread is
# in `eigh` while another also uses OpenBLAS's own threads.
matrix_lock: AbstractContextManager[Any] = RLock() if sys.platform == "win32" else nullcontext()


def _quota_in(folder: Path) -> float:
    """Return how many processors one control group allows, in either version's files."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # Without a quota, the file says "max".
            quota, period = map(
                int, " ".join((folder / name).read_text() for name in names).split()
            )
            if quota > 0 and period > 0:
                return quota / period
    return math.inf


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """Return the tightest CPU quota of this process's control groups and their parents."""
    try:
        entries = [
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()
        ]
    except OSError:
        return math.inf
    quotas = [math.inf]
    for _, controllers, path in (entry for entry in entries if len(entry) == 3):
        if not controllers or "cpu" in controllers.split(","):
            # In a container the group's own folder may be mounted as the top one.
            group = Path(path.lstrip("/"))
            for mount in {controllers, "cpu" if controllers else ""}:
                top = root / "sys/fs/cgroup" / mount
                quotas += [_quota_in(top / folder) for folder in (group, *group.parents)]
    return min(quotas)


def default_threads() -> int:
    """Count the processors that this process may use, up to its quota and NUMBA_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    usable = math.ceil(min(len(affinity(0)) if affinity else os.cpu_count() or 1, cpu_quota()))
    limit = os.environ.get("NUMBA_NUM_THREADS", "")
    return max(1, min(usable, int(limit))) if limit.isdecimal() else usable


def _pool() -> ThreadPoolExecutor:
    pid = os.getpid()
    pool = _pools.get(pid)
    if pool is None:
        _pools.clear()
        pool = _pools[pid] = ThreadPoolExecutor(_MOST_THREADS, "fastEVE")
    return pool


def run(work: Callable[[Task], None], tasks: Sequence[Task], threads: int) -> None:
    """Do every task, on the calling thread and up to `threads - 1` others.

    The caller works too and never waits for a helper that has not started, so a busy or closed
    pool delays nothing.
    """
    if min(threads, len(tasks)) <= 1:
        for task in tasks:
            work(task)
        return
    waiting = deque(tasks)

    def drain() -> None:
        try:
            while True:
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                work(task)
        finally:
            waiting.clear()

    helpers: list[Future[None]] = []
    try:
        for _ in range(min(threads, len(tasks)) - 1):
            try:
                helpers.append(_pool().submit(drain))
            except RuntimeError:  # The interpreter is shutting down, or is out of threads.
                break
        drain()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def ahead(tasks: Generator[Task, None, None], threads: int) -> Generator[Task, None, None]:
    """Yield the tasks, making the next on another thread while the caller works on one.

    That starts when the second is asked for, since many callers need only the first.
    """
    coming: Future[Task | None] | None = None
    try:
        task = next(tasks, None)
        while task is not None:
            yield task
            task = coming.result() if coming and not coming.cancel() else next(tasks, None)
            coming = None
            if threads > 1 and task is not None:
                with suppress(RuntimeError):  # As in `run`.
                    coming = _pool().submit(next, tasks, None)
    finally:
        if coming and not coming.cancel():
            wait([coming])
        tasks.close()
