"""Streams, rolling windows and memory maps."""

import tempfile
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

import fastEVE as fe

from .. import peers
from ..measure import Row, Scale, agree, race, within
from .engine import normal, var


def _fed(chunks: Iterable[np.ndarray], **options: str) -> float:
    stream = fe.Accumulator(**options)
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


def single_events(scale: Scale) -> Iterator[Row]:
    """Each is set against the plainest call of its kind."""
    x = normal(scale(2000, 400))
    floats, gappy = x.tolist(), np.where(np.arange(len(x)) % 100, x, np.nan).tolist()
    short, series = x[:200], pl.Series(x[:200])
    calls = {"ours": partial(fe.std, series), "a NumPy array": partial(fe.std, short)}
    yield within(
        "std of a Polars Series of 200", race(calls, scale.rounds, 200), "a NumPy array", 4
    )

    def fed(stream: fe.Accumulator | fe.RollingWindow, values: list) -> Callable[[], None]:
        return partial(_one_by_one, stream.update, values)

    calls = {
        "ours": fed(fe.Accumulator(), [*range(len(x))]),
        "a float": fed(fe.Accumulator(), floats),
    }
    yield within("one integer into an Accumulator", race(calls, scale.rounds), "a float", 2)

    window = partial(fe.RollingWindow, 200)
    peer = "noise, at the defaults"
    calls = {
        "constant input": fed(window(), [1.0] * len(x)),
        "memory=3": fed(window(memory=3), floats),
        "1% of NaN, omitted": fed(window(nan_policy="omit"), gappy),
    }
    seconds = race({**calls, peer: fed(window(), floats)}, scale.rounds)
    for name, target in zip(calls, (1.5, 1.5, 3), strict=True):
        yield within(f"one value into RollingWindow(200), {name}", seconds, peer, target, name)

    def one_row(count: int) -> Callable[[], object]:
        return partial(fe.Streams().update(np.arange(count), np.zeros(count)).update, [0], [1.0])

    calls = {"ours": one_row(scale(100_000)), "one key": one_row(1)}
    yield within(
        "one row into Streams of 100,000 keys", race(calls, scale.rounds, 200), "one key", 1.2
    )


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


def blocks(scale: Scale) -> Iterator[Row]:
    x, peer = normal(scale(10_000_000)), "a plain one"
    faults = np.random.default_rng(0).random((2, len(x))) < 0.01
    rough = x + 300 * (faults[0] + np.cumsum(faults[1]) % 2)
    drop, robust = {"outliers": "drop"}, {"method": "robust"}
    kinds = {peer: {}, "drops": drop, "clips": robust, "does both": drop | robust}
    for name, values, names in (
        ("", x, [*kinds][1:]),
        (", 1% spikes and shifts", rough, ["does both"]),
    ):
        calls = {kind: partial(_fed, [values], **kinds[kind]) for kind in (peer, *names)}
        seconds = race(calls, scale.rounds)
        for kind in names:
            yield within(f"an Accumulator that {kind}, n = 1e7{name}", seconds, peer, 4, kind)


def _heap_of(make: Callable[[], object]) -> int:
    """Return the bytes that an object holds."""
    make()
    tracemalloc.start()
    held = make()
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    del held
    return size


def keyed(scale: Scale) -> Iterator[Row]:
    count, rng = scale(10_000, 20), np.random.default_rng(0)
    keys, batches = rng.integers(0, count, 10 * count), normal(30, 10 * count)
    names = np.array([f"sensor-{key}" for key in range(count)])[keys]
    frame, peer = pl.DataFrame({"key": keys, "value": batches[0]}), "Polars group_by().std()"

    def filled(column: object, window: int | None = None) -> fe.Streams:
        streams = fe.Streams(window)
        for values in batches:
            streams.update(column, values)
        return streams

    cases = {
        "integers": (keys, None, 3),
        "integers, windows of 200": (keys, 200, 3),
        "Polars strings": (pl.Series(names), None, 6),
        "a list of strings": (names.tolist(), None, 6),
    }
    streams = {name: filled(column, window) for name, (column, window, _) in cases.items()}
    agree(streams["integers"].var(keys[0]), var(batches[:, keys == keys[0]].ravel()))
    channels = fe.Accumulator(shape=count).update(batches.reshape(count, -1))
    for call in ("std", "fit"):
        calls = {"ours": getattr(streams["integers"], call), "channels": getattr(channels, call)}
        yield within(f"Streams.{call}, 10,000 keys", race(calls, scale.rounds), "channels", 1)

    calls = {name: partial(streams[name].update, cases[name][0], batches[0]) for name in cases}
    calls[peer] = lambda: frame.group_by("key").agg(pl.col("value").std())
    seconds = race(calls, 2 * scale.rounds, 3)
    for name, (*_, target) in cases.items():
        yield within(f"Streams.update, 100,000 rows, {name}", seconds, peer, target, name)

    ratio = _heap_of(partial(filled, keys, 200)) / (8 * 200 * count)
    yield Row("Streams, windows of 200", "their values", ratio, "x the memory", 3)

    def window() -> fe.RollingWindow:
        (made := fe.RollingWindow(200)).update(batches[0])
        return made

    yield Row("RollingWindow(200)", "at rest", _heap_of(window) / 1000, "kB", 10)
