"""What the values show and their lag sums cannot: moments, spikes, and a code for "missing"."""

from typing import Any

import numpy as np

from .._kernels.spikes import ROOM, count_spikes
from .._kernels.value_statistics import MOMENTS, STEPS, moments, steps
from .._sums.lag_sums import LagSums
from .._sums.schedule import SPAN, share
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Ints

VALUE_STATISTICS = np.dtype(
    [
        ("mean", float),
        ("squares", float),  # About the mean.
        ("spikes", np.int64),
        ("spike_squares", float),  # Of their distances from their neighbours.
        ("code", float),  # A least or greatest value that stands far from all others,
        ("repeats", np.int64),  # and how often it occurs; 0 if there is none.
        ("resolution", float),  # The smallest step between neighbours; 0 if not looked for.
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
_SAMPLE = 64


def _passes(sequences: Sequences, threads: int, *passes: tuple[Any, ...]) -> None:
    """Run passes over the values. Each is a kernel and its arrays, of which it fills the last."""

    def work(part: slice) -> None:
        table, buffer = sequences.table[part], np.empty(ROOM)
        for kernel, *given, out in passes:
            kernel(table, *[array[part] for array in given], buffer, out[part])

    # In short runs, a second pass finds the values in the cache.
    share(work, sequences.lengths, threads, most=SPAN)


def _repeats_an_extreme(extremes: Array) -> Bools:
    return np.maximum(extremes["lows"], extremes["highs"]) >= CODE_REPEATS


@np.errstate(all="ignore")
def _codes(sequences: Sequences, extremes: Array, threads: int) -> tuple[Array, Array, Array]:
    """Return each sequence's code, its repeats, and the resolution of the values."""
    _passes(sequences, threads, (steps, extremes, inner := np.empty(len(sequences), STEPS)))
    sigma = np.sqrt(inner["squares"] / (2 * inner["inner_count"]))
    noisy = inner["changes"] > CHANGING_SHARE * inner["inner_count"]

    def repeats_if_code(repeats: Array, gap: Array) -> Array:
        far = gap > CODE_DISTANCE * np.maximum(sigma, inner["inner_resolution"])
        return repeats * (noisy & far & (repeats * gap**2 > CODE_SHARE * inner["squares"] / 2))

    lows = repeats_if_code(extremes["lows"], inner["inner_least"] - extremes["least"])
    highs = repeats_if_code(extremes["highs"], extremes["greatest"] - inner["inner_greatest"])
    code = np.where(highs > lows, extremes["greatest"], extremes["least"])
    return code, np.maximum(lows, highs), inner["resolution"]


def value_statistics(sequences: Sequences, threads: int) -> Array:
    """Return a record of VALUE_STATISTICS for each sequence."""
    extremes, spikes = np.zeros(len(sequences), MOMENTS), np.zeros((len(sequences), 2))
    _passes(sequences, threads, (moments, extremes), (count_spikes, spikes))
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    out["mean"], out["squares"] = extremes["mean"], extremes["squares"]
    out["spikes"], out["spike_squares"] = spikes.T
    spiky = out["spike_squares"] > CODE_SHARE * out["squares"]
    if len(rows := np.flatnonzero(_repeats_an_extreme(extremes) | spiky)):
        found = _codes(sequences[rows], extremes[rows], threads)
        out["code"][rows], out["repeats"][rows], out["resolution"][rows] = found
    return out


@np.errstate(all="ignore")
def _suspects(sequences: Sequences, sums: LagSums, threads: int) -> Ints:
    suspect = sums.sums[:, 1, 0] * sequences.lengths > HEAVY_KURTOSIS * sums.T[:, 0] ** 2
    (others,) = np.logical_not(suspect).nonzero()
    sample, extremes = sequences.sample(others, _SAMPLE), np.zeros(len(others), MOMENTS)
    _passes(sample, threads, (moments, extremes))
    (rows,) = _repeats_an_extreme(extremes).nonzero()
    if len(rows):
        suspect[others[rows]] = _codes(sample[rows], extremes[rows], threads)[1] >= CODE_REPEATS
    return suspect.nonzero()[0]


def statistics_of_suspects(sequences: Sequences, sums: LagSums, threads: int) -> Array | None:
    """Do the same only where the fourth powers or a sample give cause. Other records are 0."""
    if not len(rows := _suspects(sequences, sums, threads)):
        return None
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    out[rows] = value_statistics(sequences[rows], threads)
    return out
