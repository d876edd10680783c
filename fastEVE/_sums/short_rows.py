"""Choosing and sharing out the kernels for many short sequences. They give the bits of `batch`."""

from typing import NamedTuple

import numpy as np

from .._kernels.emitter import LANES
from .._kernels.short_rows import sum_side_by_side, weigh_one_by_one
from .._kernels.source import BLOCK
from .._kernels.sweep import WIDE
from .._typing import Floats, Ints
from .schedule import share, share_short
from .sequences import ManySequences, Sequences

MOST_SHORT_LAGS = 64  # With more, a sequence's overhead hardly counts.
# Longer sequences gain less from lying side by side than they lose by the copy. Columns of a
# narrow type, as in a movie, gain up to a whole block. `bench.tuning` measures it.
_LONGEST_SIDE_BY_SIDE = 300


class ShortSums(NamedTuple):
    """What `_kernels.short_rows` fills. Where the variance is NaN, the rest means nothing."""

    variances: Floats
    sums: Floats
    wrapped: Floats

    @property
    def rows_left(self) -> Ints:
        return np.flatnonzero(np.isnan(self.variances))


def are_most(rows_left: Ints, sequences: Sequences) -> bool:
    """Tell whether so many are left that picking them out costs more than doing all again."""
    return 8 * len(rows_left) > 7 * len(sequences)


def _go_side_by_side(sequences: ManySequences, K: int) -> bool:
    n = sequences.lengths[0]
    is_movie = sequences.places.dtype.itemsize < 8 and sequences.places.are_adjacent_columns()
    longest = BLOCK if is_movie else _LONGEST_SIDE_BY_SIDE
    return bool(max(2 * K, LANES) <= n <= longest and (sequences.lengths == n).all())


def _side_by_side(
    sequences: ManySequences, weights: Floats, powers: int, lags_kept: int, threads: int
) -> ShortSums:
    rows = len(sequences)
    places = sequences.places
    wrapped = np.empty((rows, lags_kept if powers == 2 else 0))
    out = ShortSums(np.empty(rows), np.empty((rows, powers, lags_kept)), wrapped)
    as_columns = places.are_adjacent_columns()

    def work(part: slice) -> None:
        out.variances[part] = np.nan
        own = out.variances[part], out.sums[part], out.wrapped[part]
        sum_side_by_side(places.of(part), as_columns, weights, own)

    share_short(work, sequences.lengths, threads, cost=max(1, len(weights) / WIDE))
    return out


def short_sums(sequences: Sequences, K: int, powers: int, threads: int) -> ShortSums | None:
    """Return the circular sums of the sequences that have no gap, or None for other batches."""
    if not isinstance(sequences, ManySequences) or K > MOST_SHORT_LAGS:
        return None
    if not _go_side_by_side(sequences, K):
        return None
    no_weights = np.frombuffer(bytes(8 * K))  # Read-only, as true weights are.
    return _side_by_side(sequences, no_weights, powers, K, threads)


def short_variances(sequences: ManySequences, weights: Floats, threads: int) -> Floats | None:
    """Return d . Y, with NaN for each sequence that is left; or None for other batches."""
    if _go_side_by_side(sequences, len(weights)):
        return _side_by_side(sequences, weights, 1, 0, threads).variances
    are_long = 2 * np.count_nonzero(sequences.lengths > BLOCK) > len(sequences)
    if are_long or sequences.places.are_adjacent_columns():  # Those are best read together.
        return None
    variances = np.full(len(sequences), np.nan)

    def work(part: slice) -> None:
        weigh_one_by_one(sequences.places.of(part), weights, variances[part])

    share(work, sequences.lengths, threads, cost=max(1, len(weights) / WIDE))
    return variances
