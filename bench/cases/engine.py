"""Arrays in memory. One thread, K = 10 and float64 unless a row says otherwise."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import fastEVE as fe
from fastEVE._kernels.emitter import LANES

from .. import peers
from ..accuracy import signals
from ..measure import Row, Scale, agree, faster, race, within

var = partial(fe.var, threads=1)
READ = "one bare read, x @ x"


def normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape)


def one_sequence(scale: Scale) -> Iterator[Row]:
    x, work = normal(scale(20_000_000)), "one sequence, n = 2e7"
    rivals = {
        "BLAS per lag": partial(peers.dots, x),
        "Numba loop per lag": partial(peers.looped, x),
    }
    if jax := peers.jitted_jax(x):
        agree(var(x), jax())
        trial = race({**rivals, "jitted JAX": jax}, 2)
        if trial["jitted JAX"] < 2 * min(
            trial.values()
        ):  # Else its long calls would only add noise.
            rivals["jitted JAX"] = jax
    rolled = {"NumPy roll per lag": partial(peers.rolled, x)}
    for call in (rivals | rolled).values():
        agree(var(x), call())
    yield faster(work, race({"ours": partial(var, x), **rolled}, min(scale.rounds, 5)), *rolled, 30)
    seconds = race({"ours": partial(var, x), **rivals}, 2 * scale.rounds)
    best = min(rivals, key=seconds.__getitem__)
    yield replace(
        faster(work, seconds, best, 4.5), against=f"fastest peer: {best}", seconds=seconds
    )

    with ThreadPoolExecutor(2) as pool:
        halves = np.array_split(x, 2)
        calls = {
            "one thread": partial(var, x),
            "ours": partial(fe.var, x, threads=2),
            READ: lambda: x @ x,
        }
        seconds = race(
            {**calls, "two": lambda: list(pool.map(np.dot, halves, halves))}, 3 * scale.rounds
        )
    yield within(work, seconds, READ, 1.2 if LANES == 8 else 1.6, "one thread")
    # The target is 1.6x, or where memory allows no more, the speed of a read on two threads.
    yield faster(
        "the same, two threads",
        seconds,
        "one thread",
        min(1.6, seconds["one thread"] / seconds["two"]),
    )


def every_K(scale: Scale) -> Iterator[Row]:
    x, rows = normal(scale(4_000_000)), []
    for ten in range(10, 71, 10):
        calls = {
            f"K = {K}": partial(var, x, K=K) for K in [*range(max(ten - 9, 2), min(ten, 65)), ten]
        }
        seconds = race(calls, 2 * scale.rounds)
        rows += [
            within(f"every K from 2 to 64; the worst is {name}", seconds, f"K = {ten}", 1.25, name)
            for name in list(calls)[:-1]
        ]
    yield max(rows, key=lambda row: row.value)


def large_K(scale: Scale) -> Iterator[Row]:
    x, peer = normal(scale(4_000_000, 40_000)), "SciPy FFT of the whole sequence"
    sums = partial(fe.lag_sums, x, threads=1)
    for K, target in ((1000, 6), (10_000, 2)):
        agree(sums(K), peers.whole_fft(x, K))
        seconds = race(
            {"ours": partial(sums, K), peer: partial(peers.whole_fft, x, K)}, scale.rounds
        )
        yield faster(f"K = {K:,}, n = 4e6", seconds, peer, target)
    rows = []
    for K in (10, 50, 100, 130, 160, 190, 220, 260, 320, 500, 1000):
        seconds = race(
            {name: partial(sums, K, algorithm=name) for name in ("auto", "direct", "fft")},
            scale.rounds,
        )
        better = min(("direct", "fft"), key=seconds.__getitem__)
        row = within(
            f'algorithm="auto", K from 10 to 1,000; the worst is K = {K}',
            seconds,
            better,
            1.2,
            "auto",
        )
        rows.append(replace(row, against=f"the better algorithm: {better}"))
    yield max(rows, key=lambda row: row.value)


def batches(scale: Scale) -> Iterator[Row]:
    x = normal(scale(10_000), 1000)
    offsets = np.arange(0, x.size + 1, 1000)
    rivals = {
        "np.vecdot per lag": partial(peers.dots, x),
        peers.PLAIN: partial(peers.plain_rows, x.ravel(), offsets, fe.coefficients(10)),
    }
    for call in rivals.values():
        agree(var(x), call())
    calls = {"ours": partial(var, x), "two": partial(fe.var, x, threads=2), **rivals}
    calls |= {f"K = {K}": partial(var, x, K=K) for K in (20, "tuned", "auto")}
    seconds = race(calls, 2 * scale.rounds)
    yield faster("10,000 x 1,000", seconds, "np.vecdot per lag", 4.5)
    yield faster("the same, two threads", seconds, "np.vecdot per lag", 6, "two")
    yield faster("the same, one thread", seconds, peers.PLAIN, 2)
    yield within('the same, K="tuned"', seconds, "K = 20", 1.5, "K = tuned")
    yield within('the same, K="auto"', seconds, "K = 20", 3, "K = auto")

    x = normal(scale(200_000), 50)
    agree(var(x[:99]), peers.dots(x[:99]))
    seconds = race(
        {"ours": partial(var, x), "np.var(axis=-1)": partial(np.var, x, axis=-1)}, scale.rounds
    )
    yield within("200,000 x 50", seconds, "np.var(axis=-1)", 1)

    lengths = np.random.default_rng(0).permutation(
        np.geomspace(50, scale(1_000_000, 50), 200).astype(int)
    )
    x, peer = normal(lengths.sum()), "one sequence of the same total"
    parts = np.split(x, np.cumsum(lengths)[:-1])
    agree(var(parts), [peers.dots(part) for part in parts])
    yield within(
        "a ragged list, lengths 50 to 1e6",
        race({"ours": partial(var, parts), peer: partial(var, x)}, 2 * scale.rounds),
        peer,
        1.3,
    )


def layouts(scale: Scale) -> Iterator[Row]:
    for shape in ((1000, scale(10_000)), (scale(1_000_000, 20), 10)):
        columns = normal(*shape)
        rows = columns.T.copy()
        agree(var(columns, axis=0), var(rows))
        seconds = race(
            {"ours": partial(var, columns, axis=0), "contiguous rows": partial(var, rows)},
            2 * scale.rounds,
        )
        yield within(
            "axis=0 of a C-ordered {:,} x {:,}".format(*shape), seconds, "contiguous rows", 2
        )

    x = (100 * normal(scale(20_000_000))).round()
    gappy = np.where(np.random.default_rng(1).random(len(x)) < 0.001, np.nan, x)
    calls = {np.dtype(kind).name: partial(var, x.astype(kind)) for kind in ("f8", "f4", "i2")}
    for call in calls.values():
        agree(call(), peers.dots(x))
    agree(var(gappy, nan_policy="omit"), peers.dots(gappy[np.isfinite(gappy)]))
    seconds = race({**calls, "ours": partial(var, gappy, nan_policy="omit")}, 2 * scale.rounds)
    for kind in ("float32", "int16"):
        yield within(kind, seconds, "float64", 1.15, kind)
    yield replace(
        within('0.1% NaN, nan_policy="omit"', seconds, "float64", 2.5), against="clean input"
    )


def small_call(scale: Scale) -> Iterator[Row]:
    x = normal(1000)
    seconds = race(
        {"ours": lambda: fe.var(x), "np.var": lambda: np.var(x)}, 2 * scale.rounds, scale(2000)
    )
    yield within("one call, n = 1,000", seconds, "np.var", 0.5)
    series = pd.Series(x)
    calls = {
        "fit": lambda: fe.fit(x),
        'K="auto"': lambda: fe.var(x, K="auto"),
        "a pandas Series": lambda: fe.var(series),
    }
    seconds = race({**calls, "np.var": lambda: np.var(x)}, 2 * scale.rounds, scale(1000))
    for name, target in zip(calls, (50, 2, 2), strict=True):
        yield within(f"the same, {name}", seconds, "np.var", target, name)

    x, peer = normal(100_000), "BLAS per lag"
    agree(var(x), peers.dots(x))
    seconds = race(
        {"ours": partial(var, x), peer: partial(peers.dots, x)}, 2 * scale.rounds, scale(100)
    )
    yield faster("one sequence, n = 1e5, in cache", seconds, peer, 4)


def models(scale: Scale) -> Iterator[Row]:
    peer = "BLAS per lag, K = 40"
    for work, rows, n, target in (
        ("n = 1e7", 1, scale(10_000_000), 0.3),
        ("rows of 5,000", scale(1000), 5000, 13),
    ):
        x = signals.filtered(signals.autoregressive(0.5), rows, n, np.random.default_rng(0)).copy()
        agree(np.mean(var(x, memory="auto")), 1, 0.1)
        calls = {"ours": partial(var, x, memory="auto"), peer: partial(peers.dots, x, 40)}
        yield within(f'memory="auto", {work}', race(calls, scale.rounds), peer, target)
        if rows == 1:
            jumping = x + signals.two_states(10, 100, rows, n, np.random.default_rng(1))
            for mean, values in (("flat", x), ("a jump in 100", jumping)):
                calls["ours"] = partial(var, values, method="auto")
                agree(calls["ours"](), 1, 0.1)
                yield within(
                    f'method="auto", {work}, {mean}', race(calls, scale.rounds), peer, 0.95
                )

    x = normal(200, scale(50_000))
    agree(fe.cov(x).diagonal(), var(x))
    seconds = race(
        {"ours": partial(fe.cov, x, threads=1), "np.cov": partial(np.cov, x)}, scale.rounds
    )
    yield within("cov, 200 x 50,000", seconds, "np.cov", 2.5)


def real_noise(scale: Scale) -> Iterator[Row]:
    """These are set against a peer, so that a faster `var` makes none of them miss."""
    rng, peer = np.random.default_rng(0), "BLAS per lag"
    clean = normal(scale(20_000_000))
    spiky = clean + 40 * (np.random.default_rng(1).random(len(clean)) < 0.0005)
    fit, drop = partial(fe.fit, threads=1), partial(var, outliers="drop")
    agree(var(clean, method="robust"), var(clean), 0.05)
    # `var` is to be 4.5 times as fast as that peer, and these are to take 3, 5 and 4 times as long.
    for work, call, x, target in (
        ("fit, n = 2e7, Gaussian noise", fit, clean, 0.67),
        ("fit, n = 2e7, t(4) noise", fit, rng.standard_t(4, len(clean)), 0.67),
        ("fit, n = 2e7, t(3) noise", fit, rng.standard_t(3, len(clean)), 0.67),
        ('method="robust", n = 2e7', partial(var, method="robust"), clean, 1.1),
        ('outliers="drop", n = 2e7, no spikes', drop, clean, 0.9),
        ('outliers="drop", n = 2e7, 0.05% spikes', drop, spiky, 0.9),
    ):
        calls = {"ours": partial(call, x), peer: partial(peers.dots, x)}
        yield within(work, race(calls, scale.rounds), peer, target)

    x, peer = normal(scale(10_000), 1000), 'method="dk"'
    calls = {"ours": partial(var, x, method="robust"), peer: partial(var, x, method="dk")}
    yield within('method="robust", 10,000 x 1,000', race(calls, scale.rounds), peer, 1)
