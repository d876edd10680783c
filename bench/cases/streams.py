"""Streams, rolling windows and memory maps."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd

import fastEVE as fe

from .. import peers
from ..measure import Row, Scale, agree, race, within
from .engine import normal, var


def _fed(chunks: Iterable[np.ndarray]) -> float:
    stream = fe.Accumulator()
    for chunk in chunks:
        stream.update(chunk)
    return stream.var()


def _one_by_one(update: Callable[[float], object], values: list[float]) -> None:
    for value in values:
        update(value)


def streams(scale: Scale) -> Iterator[Row]:
    rows, peer = normal(scale(2500), 4096), "the same chunks as one batch"
    x, chunks = rows.ravel(), list(rows)
    agree(_fed(chunks), var(x), 1e-12)
    seconds = race({"ours": partial(_fed, chunks), peer: partial(var, rows)}, 2 * scale.rounds)
    yield within("Accumulator, chunks of 4,096", seconds, peer, 2)

    # A repeated chunk rounds the same way every time, and its circle's estimate is the whole's.
    chunk = rows[0] + 1000
    drift = abs(_fed(repeat(chunk, scale(10**9 // 4096 + 1))) / peers.rolled(chunk) - 1)
    yield Row("Accumulator after 1e9 values", "the exact estimate", drift, "relative error", 1e-12)

    x, peer = x[: scale(10_000_000)], "pandas rolling().var()"
    for window in (100, scale(100_000, 200)):
        ours = partial(fe.rolling_var, x, window, threads=1)
        agree(ours()[-1], peers.rolled(x[-window:]))
        seconds = race({"ours": ours, peer: pd.Series(x).rolling(window).var}, min(scale.rounds, 7))
        yield within(f"rolling_var, n = 1e7, window {window:,}", seconds, peer, 1)

    x, peer = x[: scale(1_000_000, 2000)], "K = 10"
    rolling = partial(fe.rolling_var, x, 1000, threads=1)
    seconds = race({"ours": partial(rolling, K="auto"), peer: rolling}, min(scale.rounds, 5))
    yield within('rolling_var, n = 1e6, K="auto"', seconds, peer, 25)

    values, peer = x[:2000].tolist(), "Accumulator.update of one"
    updates = {"ours": fe.RollingWindow(1000).update, peer: fe.Accumulator().update}
    seconds = race(
        {name: partial(_one_by_one, update, values) for name, update in updates.items()},
        2 * scale.rounds,
    )
    yield within("RollingWindow.update of one value", seconds, peer, 4)


def mapped(scale: Scale) -> Iterator[Row]:
    chunk = normal(scale(2**22))
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "values")).open("wb") as out:
            out.writelines(repeat(chunk.data, 64))
        x, expected = np.memmap(path, float, "r"), fe.var(chunk)
        tracemalloc.start()  # It sees the allocations of NumPy and of Numba.
        agree(fe.var(x), expected)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        del x
    yield Row("a 2 GB memory-mapped sequence", "peak heap", peak / 1e6, "MB", 100)
