"""Many short sequences, against one long one of as many values. One thread and K = 10."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fastEVE as fe

from .. import peers
from ..measure import Call, Row, Scale, agree, faster, race, within
from .engine import normal, var

LONG = "one sequence of as many values"


def _rows(
    work: str, ours: Call, plain: Call, long: np.ndarray, target: float, scale: Scale
) -> Iterator[Row]:
    np.testing.assert_allclose(plain(), np.ravel(ours()), 1e-9, 1e-9, err_msg="the peer differs")
    seconds = race({"ours": ours, LONG: partial(var, long), peers.PLAIN: plain}, scale.rounds)
    yield within(work, seconds, LONG, target)
    yield faster(f"{work}, against the peer", seconds, peers.PLAIN, 1.5)


def short_rows(scale: Scale) -> Iterator[Row]:
    x, weights = normal(1000 * scale(20_000)), fe.coefficients(10)
    for n, target in ((25, 3), (50, 2.5), (100, 2), (250, 1.7), (1000, 1.7)):
        plain = partial(peers.plain_rows, x, np.arange(0, len(x) + 1, n), weights)
        yield from _rows(f"rows of {n:,}", partial(var, x.reshape(-1, n)), plain, x, target, scale)

    ends = np.random.default_rng(0).integers(40, 401, len(x) // 40).cumsum()
    offsets = np.append(0, ends[ends <= len(x)])
    flat = x[: offsets[-1]]
    plain = partial(peers.plain_rows, flat, offsets, weights)
    ours = partial(var, flat, offsets=offsets)
    yield from _rows("offsets, lengths 40 to 400", ours, plain, flat, 2.2, scale)

    movie = np.random.default_rng(0).poisson(100, (1000, scale(128), 128)).astype(np.uint16)
    for work, columns, target in (
        ("axis=0, 100 long", x.reshape(100, -1), 2.5),
        ("axis=0, a uint16 movie of 1,000 x 128 x 128", movie, 2),
    ):
        plain = partial(peers.plain_columns, columns.reshape(len(columns), -1), weights)
        ours = partial(var, columns, axis=0)
        yield from _rows(work, ours, plain, x[: columns.size], target, scale)

    for n, target in ((1000, 3), (100, 8)):
        rows = x.reshape(-1, n)
        agree(fe.fit(rows).variance, var(rows))
        calls = {"ours": partial(fe.fit, rows, threads=1), "var": partial(var, rows)}
        yield within(f"fit, rows of {n:,}", race(calls, scale.rounds), "var", target)

    calls = {
        f"{name} on {threads}": partial(fe.var, values, threads=threads)
        for name, values in (("rows", x.reshape(-1, 100)), ("long", x))
        for threads in (1, 2)
    }
    seconds = race(calls, 3 * scale.rounds)
    gain = seconds["long on 1"] / seconds["long on 2"]
    yield faster("rows of 100, two threads", seconds, "rows on 1", 0.9 * gain, "rows on 2")
