"""What the values show and their lag sums cannot: moments, spikes, and sentinel values."""

from typing import Any

import numpy as np

from .._kernels.source import SPARE
from .._kernels.spikes import ROOM
from .._kernels.value_statistics import MOMENTS, SAMPLE, STEPS, moments, steps, survey_samples
from .._sums.excerpts import of_excerpts
from .._sums.lag_sums import LagSums
from .._sums.schedule import share
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats, Ints
from .curve import USUAL_LAGS
from .misfit import LEVEL
from .readings import held_variances, spans_a_turn, unwrapped_variances

VALUE_STATISTICS = np.dtype(
    [
        ("mean", float),
        ("squares", float),  # About the mean.
        ("spikes", np.int64),
        ("spike_squares", float),  # Of their distances from their neighbours.
        ("sentinel", float),  # A least or greatest value that stands far from all others,
        ("repeats", np.int64),  # and how often it occurs; 0 if there is none.
        ("resolution", float),  # The step of rounding, if the values show one; or 0.
        ("usual", float),  # In a stream, a rough sigma from its ordinary steps; or 0.
        ("held_variance", float),  # If readings are held: the variance of those that are new.
        ("unwrapped_variance", float),  # If the values are angles that wrap: theirs, unwrapped.
    ]
)

# Each constant trades false notes on counts and rounded values against missed sentinels. More of
# any of these gives fewer notes; `python -m bench.constants` shows by how much.
SENTINEL_REPEATS = 3  # Of one far-off value, for it to be taken for a sentinel.
# A sentinel stands this many sigmas, or steps of rounding, from every other value,
SENTINEL_DISTANCE = 6.0
SENTINEL_SHARE = 0.1  # and adds at least this share to the variance.
CHANGING_SHARE = 0.2  # Beside values that change more seldom, a repeated one is a flat segment.
# `fit` reads a sequence again only if its first differences have a larger kurtosis than this (a
# Gaussian's is 3), or if a sample shows a sentinel that is too common to make the tails heavy.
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


def _survey(sequences: Sequences, threads: int) -> tuple[Floats, Floats, Floats]:
    """Return the variance and the range of a sample of each sequence, and its extremes' repeats."""
    table = sequences.table
    spreads, spans, repeats = np.empty((3, len(sequences)))

    def work(part: slice) -> None:
        survey_samples(table[part], np.zeros(SPARE), spreads[part], spans[part], repeats[part])

    share(work, np.full(len(table), SAMPLE), threads)
    return spreads, spans, repeats


def _repeats_an_extreme(extremes: Array) -> Bools:
    return np.maximum(extremes["lows"], extremes["highs"]) >= SENTINEL_REPEATS


@np.errstate(all="ignore")
def _sentinels(sequences: Sequences, extremes: Array, threads: int) -> tuple[Array, Array]:
    """Return each sequence's sentinel, and its repeats."""
    inner = _steps(sequences, extremes, threads)
    sigma = np.sqrt(inner["squares"] / (2 * inner["inner_count"]))
    tie_share = 1 - inner["changes"] / inner["inner_count"]
    noisy = tie_share < 1 - CHANGING_SHARE

    def repeats_if_sentinel(repeats: Array, gap: Array) -> Array:
        far = gap > SENTINEL_DISTANCE * np.maximum(sigma, inner["inner_resolution"])
        # Rounded values tie by chance, so a short level may be a few equal values in a row.
        is_one_run = (extremes["spike_squares"] < gap**2 / 2) & (repeats < USUAL_LAGS)
        far &= ~(is_one_run & (tie_share ** (repeats - 1) > LEVEL))
        return repeats * (noisy & far & (repeats * gap**2 > SENTINEL_SHARE * inner["squares"] / 2))

    lows = repeats_if_sentinel(extremes["lows"], inner["inner_least"] - extremes["least"])
    highs = repeats_if_sentinel(extremes["highs"], extremes["greatest"] - inner["inner_greatest"])
    sentinel = np.where(highs > lows, extremes["greatest"], extremes["least"])
    return sentinel, np.maximum(lows, highs)


def rounding_steps(smallest: Floats, level: Floats) -> Floats:
    """Return the smallest steps where they can be those of counts or of rounding, and else 0.

    In a constant column with a few glitches, the smallest step is a glitch.
    """
    return np.where(smallest <= np.maximum(np.abs(level) / 2, 1), smallest, 0)


def _add_recording_faults(
    sequences: Sequences, n: Ints, extremes: Array, threads: int, out: Array
) -> None:
    """Read again, in part, the few sequences whose ties or range give cause."""
    least, greatest, ties = extremes["least"], extremes["greatest"], extremes["ties"]
    resolution = extremes["resolution"]
    may_be_held = (ties > CHANGING_SHARE * n) & (ties * (greatest - least) > 4 * n * resolution)
    checks: dict[str, Any] = {
        "held_variance": (may_be_held, held_variances, [resolution]),
        "unwrapped_variance": (
            spans_a_turn(greatest - least),
            unwrapped_variances,
            [least, greatest],
        ),
    }
    for name, (suspect, check, facts) in checks.items():
        if len(rows := np.flatnonzero(suspect & (n > 1))):
            own = [fact[rows] for fact in facts]
            out[name][rows] = of_excerpts(check, sequences[rows], n[rows], own, float, threads)


@np.errstate(all="ignore")
def value_statistics(
    sequences: Sequences, n: Ints, threads: int, *, for_pools: bool = True
) -> Array:
    """Return a record of VALUE_STATISTICS for each sequence.

    In a pool the repeats of a sentinel add up, so for that even a single far-off value is reported.
    """
    extremes = _moments(sequences, threads)
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    for name in ("mean", "squares", "spikes", "spike_squares"):
        out[name] = extremes[name]
    repeating = _repeats_an_extreme(extremes)
    odd = repeating | (out["spike_squares"] > SENTINEL_SHARE * out["squares"])
    is_rounded = odd | (extremes["ties"] > 0)
    out["resolution"] = np.where(is_rounded, rounding_steps(extremes["resolution"], out["mean"]), 0)
    _add_recording_faults(sequences, n, extremes, threads, out)
    if len(rows := np.flatnonzero(odd if for_pools else repeating)):
        out["sentinel"][rows], out["repeats"][rows] = _sentinels(
            sequences[rows], extremes[rows], threads
        )
    return out


@np.errstate(all="ignore")
def spread_of(statistics: Array, n: Ints) -> Floats:
    """Return the sample variance of the values."""
    return statistics["squares"] / (n - 1)


@np.errstate(all="ignore")
def statistics_of_suspects(
    sequences: Sequences, sums: LagSums, threads: int
) -> tuple[Array | None, Floats]:
    """Do the same only where the fourth powers or a sample give cause. Other records are 0.

    Return the sample variance too: of all the values, or else of the sample.
    """
    suspect = sums.sums[:, 1, 0] * sequences.lengths > HEAVY_KURTOSIS * sums.T[:, 0] ** 2
    spread, spans, repeats = _survey(sequences, threads)
    if np.count_nonzero(is_split := 12 * spread > spans * spans):  # More so than uniform values.
        suspect |= is_split & spans_a_turn(spans)
    if len(rows := np.flatnonzero((repeats >= SENTINEL_REPEATS) & ~suspect)):
        sample = sequences.sample(rows, SAMPLE)
        suspect[rows] = (
            _sentinels(sample, _moments(sample, threads), threads)[1] >= SENTINEL_REPEATS
        )
    if not len(rows := suspect.nonzero()[0]):
        return None, spread
    out = np.zeros(len(sequences), VALUE_STATISTICS)
    out[rows] = value_statistics(sequences[rows], sums.n[rows], threads, for_pools=False)
    spread[rows] = spread_of(out[rows], sums.n[rows])
    return out, spread
