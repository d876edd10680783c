"""method="auto", beside the lag sums that it fits and beside a search for the change points."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import fastEVE as fe

from ..accuracy import signals
from ..measure import Row, Scale, agree, faster, race, within

fit = partial(fe.fit, method="auto", threads=1)
SUMS = "its 40 lag sums"
SEARCH = "ruptures' KernelCPD, and the residuals' standard deviation"


def batches(rows: int, n: int = 5000) -> dict[str, np.ndarray]:
    """Return sequences whose noise has a sigma of 1."""
    rng = np.random.default_rng(0)
    correlated = signals.filtered(signals.autoregressive(0.6), rows, n, rng).copy()
    return {
        "white noise": rng.standard_normal((rows, n)),
        "AR(1) of 0.6": correlated,
        "AR(1), a jump of 20 in 200": correlated + signals.two_states(20, 200, rows, n, rng),
    }


def automatic(scale: Scale) -> Iterator[Row]:
    for (name, x), target in zip(batches(scale(1000)).items(), (8, 25, 55), strict=True):
        agree(np.mean(fit(x).sigma), 1, 0.03)
        calls = {"ours": partial(fit, x), "two": partial(fit, x, threads=2)}
        seconds = race({**calls, SUMS: partial(fe.lag_sums, x, 40, threads=1)}, scale.rounds)
        yield within(f'fit(method="auto"), 1,000 x 5,000, {name}', seconds, SUMS, target)
        seconds["one thread"] = seconds["ours"]
        yield faster("the same, two threads", seconds, "one thread", 1.6, "two")

    rows, peer = x[:20], "the default fit"
    calls = {"ours": lambda: [*map(fit, rows)], peer: lambda: [*map(fe.fit, rows)]}
    yield within("the same, one sequence a call", race(calls, scale.rounds), peer, 10)


def in_a_stream(scale: Scale) -> Iterator[Row]:
    def fed(chunks: list[np.ndarray]) -> float:
        stream = fe.Accumulator(method="auto")
        for chunk in chunks:
            stream.update(chunk)
        return stream.std()

    peer = "the same values as one array"
    for name, (x,) in batches(1, 2**16 * scale(64, 1)).items():
        calls = {peer: partial(fe.std, x, method="auto", threads=1)}
        calls["ours"] = partial(fed, np.split(x, len(x) // 2**16))
        agree(calls["ours"](), calls[peer](), 0.03)
        work = f'Accumulator(method="auto"), 4e6 values in chunks of 65,536, {name}'
        yield within(work, race(calls, scale.rounds), peer, 2)


def by_search(x: np.ndarray) -> float:
    """Find the change points with the BIC's penalty, at a sigma from the first differences."""
    import ruptures

    rough = np.median(np.abs(np.diff(x))) / (0.6745 * np.sqrt(2))
    ends = ruptures.KernelCPD("linear", min_size=2).fit_predict(
        x, pen=2 * rough**2 * np.log(len(x))
    )
    squares = sum(len(part) * part.var() for part in np.split(x, ends[:-1]))
    return np.sqrt(squares / (len(x) - len(ends)))


def against_a_search(scale: Scale) -> Iterator[Row]:
    drawn = batches(scale(50, 2))
    white, correlated, jumping = drawn.values()
    drawn["white noise, the same jumps"] = white + (jumping - correlated)
    for name, x in drawn.items():
        calls = {"ours": lambda x=x: fit(x).sigma, SEARCH: lambda x=x: [*map(by_search, x)]}
        work = f'fit(method="auto"), 50 x 5,000, {name}'
        yield faster(work, race(calls, min(scale.rounds, 3)), SEARCH, 10)
        ours, theirs = (100 * np.sqrt(np.mean(np.subtract(c(), 1) ** 2)) for c in calls.values())
        yield Row("the same, its error", f"that search: {theirs:.1f}%", ours, "%", 1.15 * theirs)
