"""What the values show and their lag sums cannot: moments, spikes, and a code for "missing"."""

import numpy as np

from .._kernels.source import SPARE
from .._kernels.spikes import ROOM
from .._kernels.value_statistics import MOMENTS, SAMPLE, STEPS, moments, steps, survey_samples
from .._sums.lag_sums import LagSums
from .._sums.schedule import share
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats, Ints

VALUE_STATISTICS = np.dtype(
    [
        ("mean", float),
        ("squares", float),  # About the mean.
        ("spikes", np.int64),
        ("spike_squares", float),  # Of their distances from their neighbours.
        ("code", float),  # A least or greatest value that stands far from all others,
        ("repeats", np.int64),  # and how often it occurs; 0 if there is none.
        ("resolution", float),  # The smallest step between neighbours; 0 unless values are odd.
        ("usual", float),  # In a stream, a rough sigma from its ordinary steps; or 0.
    ]
)

# Each constant trades false notes on counts and rounded values against missed codes. More of any
# of these gives fewer notes; `python -m bench.constants` shows by how much.
CODE_REPEATS = 3  # Of one far-off value, for it to be taken for a code.
CODE_DISTANCE = 6.0  # A code stands this many sigmas, or steps of rounding, from every other value,
CODE_SHARE = 0.1  # and adds at least this share to the variance.
CHANGING_SHARE = 0.2  # Beside values that change more seldom, a repeated one is a flat segment.
# `fit` reads a sequence again only if its first differences have a larger kurtosis than this (a
# Gaussian's is 3), or if a sample shows a code that is too common to make the tails heavy.
HEAVY_KURTOSIS = 5.0


def _moments(sequences: Sequences, threads: int) -> Array:
    def work(part: slice) -> None:
        moments(sequences.table[part], np.empty(ROOM), np.empty(SPARE), out[part])

    out = np.zeros(len(sequences), MOMENTS)
    share(work, sequences.lengths, threads, cost=2)
    return out


def _steps(sequences: Sequences, extremes: Array, threads: int) -> Array:
    def work(part: slice) -> None:
        steps(sequences.table[part], extremes[part], np.empty(ROOM), out[part])

    out = np.zeros(len(sequences), STEPS)
    share(work, sequences.lengths, threads)
    return out


def _survey(sequences: Sequences, threads: int) -> tuple[Floats, Floats]:
    """Return the variance of a sample of each sequence, and the repeats of its extremes."""
    table = sequences.table
    spreads, repeats = np.empty((2, len(sequences)))

    def work(part: slice) -> None:
        survey_samples(table[part], np.zeros(SPARE), spreads[part], repeats[part])

    share(work, np.full(len(table), SAMPLE), threads)
    return spreads, repeats


def _repeats_an_extreme(extremes: Array) -> Bools:
    return np.maximum(extremes["lows"], extremes["highs"]) >= CODE_REPEATS


@np.errstate(all="ignore")
def _codes(sequences: Sequences, extremes: Array, threads: int) -> tuple[Array, Array]:
    """Return each sequence's code, and its repeats."""
    inner = _steps(sequences, extremes, threads)
    sigma = np.sqrt(inner["squares"] / (2 * inner["inner_count"]))
    noisy = inner["changes"] > CHANGING_SHARE * inner["inner_count"]

    def repeats_if_code(repeats: Array, gap: Array) -> Array:
        far = gap > CODE_DISTANCE * np.maximum(sigma, inner["inner_resolution"])
        return repeats * (noisy & far & (repeats * gap**2 > CODE_SHARE * inner["squares"] / 2))

    lows = repeats_if_code(extremes["lows"], inner["inner_least"] - extremes["least"])
    highs = repeats_if_code(extremes["highs"], extremes["greatest"] - inner["inner_greatest"])
    code = np.where(highs > lows, extremes["greatest"], extremes["least"])
    return code, np.maximum(lows, highs)


def value_statistics(sequences: Sequences, threads: int, *, for_pools: bool = True) -> Array:
    """Return a record of VALUE_STATISTICS for each sequence.

    In a pool the repeats of a code add up, so for that even a single far-off value is reported.
    """
    extremes = _moments(sequences, threads)
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    for name in ("mean", "squares", "spikes", "spike_squares"):
        out[name] = extremes[name]
    repeating = _repeats_an_extreme(extremes)
    odd = repeating | (out["spike_squares"] > CODE_SHARE * out["squares"])
    out["resolution"] = np.where(odd, extremes["resolution"], 0)
    if len(rows := np.flatnonzero(odd if for_pools else repeating)):
        out["code"][rows], out["repeats"][rows] = _codes(sequences[rows], extremes[rows], threads)
    return out


@np.errstate(all="ignore")
def spread_of(statistics: Array, n: Ints) -> Floats:
    """Return the plain variance of the values."""
    return statistics["squares"] / (n - 1)


@np.errstate(all="ignore")
def statistics_of_suspects(
    sequences: Sequences, sums: LagSums, threads: int
) -> tuple[Array | None, Floats]:
    """Do the same only where the fourth powers or a sample give cause. Other records are 0.

    Return the plain variance too: of all the values, or else of the sample.
    """
    suspect = sums.sums[:, 1, 0] * sequences.lengths > HEAVY_KURTOSIS * sums.T[:, 0] ** 2
    spread, repeats = _survey(sequences, threads)
    if len(rows := np.flatnonzero((repeats >= CODE_REPEATS) & ~suspect)):
        sample = sequences.sample(rows, SAMPLE)
        suspect[rows] = _codes(sample, _moments(sample, threads), threads)[1] >= CODE_REPEATS
    if not len(rows := suspect.nonzero()[0]):
        return None, spread
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    out[rows] = value_statistics(sequences[rows], threads, for_pools=False)
    spread[rows] = spread_of(out[rows], sums.n[rows])
    return out, spread
