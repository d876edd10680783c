"""Choosing and sharing out the kernels for many short sequences. They give the bits of `batch`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._kernels.emitter import LANES
from .._kernels.short_rows import sum_side_by_side, weigh_one_by_one
from .._kernels.source import BLOCK, USED
from .._kernels.sweep import WIDE
from .._typing import Array, Bools, Floats
from .schedule import share, share_short
from .sequences import ManySequences, Sequences

_MOST_SHORT_LAGS = 64  # With more, a sequence's overhead hardly counts.
# Longer sequences gain less from lying side by side than they lose by the copy. Columns of a
# narrow type, as in a movie, gain up to a whole block. `bench.tuning` measures it.
_LONGEST_SIDE_BY_SIDE = 300


class Attempt(NamedTuple):
    left: Bools  # The sequences that a kernel could not do.
    results: tuple[Array, ...]  # With a row for each sequence.


class ShortSums(NamedTuple):
    """What `_kernels.short_rows` fills. Where the variance is NaN, the rest means nothing."""

    variances: Floats
    sums: Floats
    wrapped: Floats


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


def _weighed(sequences: ManySequences, weights: Floats, threads: int) -> Floats | None:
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


def short_sums(sequences: ManySequences, K: int, powers: int, threads: int) -> Attempt | None:
    """Try for the circular sums, the squares that wrap, and the counts."""
    if K > _MOST_SHORT_LAGS or not _go_side_by_side(sequences, K):
        return None
    no_weights = np.frombuffer(bytes(8 * K))  # Read-only, as true weights are.
    variances, sums, wrapped = _side_by_side(sequences, no_weights, powers, K, threads)
    counts = np.zeros((len(sequences), 2), np.int64)
    counts[:, USED] = sequences.lengths
    return Attempt(np.isnan(variances), (sums, wrapped, counts))


def short_variances(sequences: ManySequences, weights: Floats, threads: int) -> Attempt | None:
    """Try for d . Y, n, and the counts of missing values."""
    variances = _weighed(sequences, weights, threads) if len(weights) <= _MOST_SHORT_LAGS else None
    if variances is None:
        return None
    missing = np.zeros(len(variances), np.int64)
    left = np.isnan(variances)
    n = sequences.lengths.copy() if left.any() else sequences.lengths
    return Attempt(left, (variances, n, missing))


def short_first(
    sequences: Sequences,
    attempt: Callable[[ManySequences], Attempt | None],
    directly: Callable[[Sequences], Sequence[Array]],
) -> Sequence[Array]:
    """Give a batch to a kernel for short sequences if one suits it, and do the rest directly."""
    if not isinstance(sequences, ManySequences):
        return directly(sequences)
    tried = attempt(sequences)
    rows = np.flatnonzero(tried.left) if tried else np.empty(0, int)
    if tried is None or 8 * len(rows) > 7 * len(sequences):  # To pick them out would cost more.
        return directly(sequences.one_by_one())
    if len(rows):
        for whole, rest in zip(tried.results, directly(sequences[rows]), strict=True):
            whole[rows] = rest
    return tried.results
