"""Lag sums of a batch in memory, directly or by FFT, on threads."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._kernels.direct import sum_pieces
from .._kernels.emitter import LANES
from .._kernels.fft import FftSums, transform_size
from .._kernels.gather import copy_out, gather, preceding
from .._kernels.source import USED
from .._kernels.sweep import WIDE
from .._typing import Floats, Ints
from .lag_sums import LagSums
from .schedule import SPAN, SplitSequences, longest_uncut, share
from .sequences import Sequences
from .short_rows import short_first, short_sums

# The FFT costs as much a value as this many direct lags, and as much a sequence as this many
# more values and transforms. `bench.tuning` measures them.
CROSSOVER = {8: 175, 4: 95, 2: 35}[LANES]
_FFT_SETUP, _SETUP_TRANSFORMS = 15_000, 3
_TRANSFORMS_A_PIECE = 16  # At the least, to share the cost of its ends and its inverse transforms.


class _Sums(NamedTuple):
    sums: Floats  # [sequence, power, lag]
    wrapped: Floats  # The squares of the pairs that wrap round the circle, beside fourth powers.
    counts: Ints  # [sequence, USED or MISSING]


def prefers_fft(lengths: Ints, K: int) -> np.ndarray:
    """Tell for which sequences the FFT is the faster way to K lags."""
    setup = _FFT_SETUP + _SETUP_TRANSFORMS * np.minimum(transform_size(K), lengths + 2.0 * K)
    cheaper: np.ndarray = lengths * float(K) > (lengths + setup) * CROSSOVER
    return cheaper


def usable_values(rows: Sequences) -> tuple[Floats, Ints]:
    """Copy out the values that are neither missing nor spikes, end to end, with their counts."""
    values = np.empty(int(rows.lengths.sum()))
    counts = np.empty((len(rows), 2), np.int64)
    gather(rows.table, values, counts)
    return values[: counts[:, USED].sum()], counts


def all_values(rows: Sequences) -> Floats:
    """Copy out sequences of one length, as rows."""
    values = np.empty((len(rows), rows.lengths[0]))
    copy_out(rows.table, values)
    return values


def _fft_pieces(rows: Sequences, circular: bool, sums: Floats, counts: Ints) -> None:
    """Do the work of `sum_pieces` by FFT, a slice of bounded size at a time."""
    K = sums.shape[-1]
    found = np.empty((1, 2), np.int64)
    counts[:] = 0
    for row, (first, stop) in enumerate(rows.table[["start", "stop"]].tolist()):
        transforms = FftSums(K, stop - first)
        for start in range(first, stop, transforms.slice):
            piece = rows.cut([row], start, min(start + transforms.slice, stop))
            gather(piece.table, transforms.room(), found)
            begins = found[0, USED] and not counts[row, USED]
            history = preceding(piece.table, circular, K) if begins else None
            transforms.take(int(found[0, USED]), history)
            counts[row] += found[0]
        sums[row, 0] = transforms.finish()


def _sum(
    sequences: Sequences,
    K: int,
    circular: bool,
    powers: int,
    fft: bool,
    threads: int,
    clipped: bool = False,
) -> _Sums:
    """Cut long sequences into pieces, sum those on threads, and put them together again."""
    pieces = SplitSequences(
        sequences,
        max(4 * SPAN, _TRANSFORMS_A_PIECE * transform_size(K)) if fft else SPAN,
        longest_uncut(K),
    )
    rows = pieces.rows
    sums = np.empty((len(rows), powers, K))
    counts = np.empty((len(rows), 2), np.int64)
    wrapped = np.zeros((len(rows), K if powers == 2 else 0))

    def work(part: slice) -> None:
        if fft:
            _fft_pieces(rows[part], circular, sums[part], counts[part])
        else:
            sum_pieces(rows.table[part], circular, clipped, sums[part], wrapped[part], counts[part])

    share(work, rows.lengths, threads, cost=max(1, (CROSSOVER if fft else K) / WIDE))
    return _Sums(pieces.reduce(sums), pieces.reduce(wrapped), pieces.reduce(counts))


def _sum_directly(sequences: Sequences, K: int, circular: bool, powers: int, threads: int) -> _Sums:
    """Do the same without the FFT. Many short sequences go to their own kernels first."""
    directly = partial(_sum, K=K, circular=circular, powers=powers, fft=False, threads=threads)
    if not circular:
        return directly(sequences)
    attempt = partial(short_sums, K=K, powers=powers, threads=threads)
    return _Sums(*short_first(sequences, attempt, directly))


def batch_sums(
    sequences: Sequences,
    K: int,
    threads: int,
    *,
    circular: bool = True,
    fourths: bool = False,
    algorithm: str = "auto",
) -> LagSums:
    """Sum squared differences at lags 1..K, and fourth powers (always directly) if asked."""
    lengths = sequences.lengths
    powers = 1 + fourths
    fft: Any = algorithm == "fft"
    if algorithm == "auto" and K > CROSSOVER and not fourths:
        fft = prefers_fft(lengths, K)
    if not np.count_nonzero(fft):
        sums, wrapped, counts = _sum_directly(sequences, K, circular, powers, threads)
    elif np.all(fft):
        sums, wrapped, counts = _sum(sequences, K, circular, powers, True, threads)
    else:
        sums = np.empty((len(fft), powers, K))
        counts = np.empty((len(fft), 2), np.int64)
        for way in (False, True):
            rows = np.flatnonzero(fft == way)
            sums[rows], _, counts[rows] = _sum(sequences[rows], K, circular, powers, way, threads)
    if not fourths:
        return LagSums.of(sums, counts, lengths)
    if not circular:
        return LagSums.of(sums, counts, lengths, sums[:, 0])
    with np.errstate(invalid="ignore"):
        return LagSums.of(sums, counts, lengths, np.subtract(sums[:, 0], wrapped, wrapped))


def clipped_sums(
    sequences: Sequences, caps: Floats, K: int, threads: int, *, fourths: bool
) -> LagSums:
    """Sum without wrapping, and let no square count for more than its sequence's cap."""
    capped = sequences.with_caps(caps)
    sums, _, counts = _sum(capped, K, False, 1 + fourths, False, threads, clipped=True)
    return LagSums.of(sums, counts, sequences.lengths, sums[:, 0] if fourths else None)
