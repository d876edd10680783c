"""Lag sums of a batch in memory, directly or by FFT, on threads."""

import numpy as np

from .._kernels.direct import sum_pieces
from .._kernels.fft import fft_sums, transform_size
from .._kernels.gather import gather, preceding
from .._kernels.simd import LANES
from .._kernels.source import MISSING, START, STOP, USED, Floats, Ints
from .._kernels.sweep import WIDE
from .result import LagSums
from .schedule import SPAN, Pieces, share
from .sequences import Sequences

# The FFT costs as much a value as this many direct lags, and as much a sequence as this many
# more values. `bench.tuning` measures both.
CROSSOVER = {8: 190, 4: 110, 2: 60}[LANES]
_FFT_SETUP = 20_000


def prefers_fft(lengths: Ints, K: int) -> np.ndarray:
    """Tell for which sequences the FFT is the faster way to K lags."""
    return lengths * float(K) > (lengths + _FFT_SETUP) * float(CROSSOVER)


def usable_values(rows: Sequences) -> tuple[Floats, Ints]:
    """Copy out the values that are neither missing nor spikes, end to end, with their counts."""
    values, counts = np.empty(int(rows.lengths.sum())), np.empty((len(rows), 2), np.int64)
    gather(rows.table, rows.limits, values, counts)
    return values[: counts[:, USED].sum()], counts


def _fft_pieces(rows: Sequences, circular: bool, sums: Floats, counts: Ints) -> None:
    """Do the work of `sum_pieces` by FFT, a slice of bounded size at a time."""
    K = sums.shape[-1]
    span = _fft_span(K)
    sums[:], counts[:] = 0, 0
    for row, (first, stop) in enumerate(rows.table[:, [START, STOP]].tolist()):
        for start in range(first, stop, span):
            piece = rows.between(row, start, min(start + span, stop))
            values, found = usable_values(piece)
            counts[row] += found[0]
            if len(values):
                history = preceding(piece.table, piece.limits, circular, K)
                sums[row, 0] += fft_sums(np.concatenate([history, values]), len(history), K)


def _fft_span(K: int) -> int:
    """Return a slice length that fills whole transforms, enough to share their fixed costs."""
    step = transform_size(K) - 2 * K
    return step * max(4, SPAN // step)


def _sum(
    sequences: Sequences, K: int, circular: bool, powers: int, fft: bool, threads: int
) -> tuple[Floats, Ints]:
    pieces = Pieces(sequences, 2 * _fft_span(K) if fft else SPAN)
    rows = pieces.rows
    sums, counts = np.empty((len(rows), powers, K)), np.empty((len(rows), 2), np.int64)

    def work(part: slice) -> None:
        if fft:
            _fft_pieces(rows[part], circular, sums[part], counts[part])
        else:
            sum_pieces(rows.table[part], rows.limits[part], circular, sums[part], counts[part])

    share(work, rows.lengths, threads, cost=max(1, min(K, CROSSOVER) / WIDE))
    return pieces.reduce(sums), pieces.reduce(counts)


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
    lengths, powers = sequences.lengths, 1 + fourths
    fft = np.asarray(algorithm == "fft")
    if algorithm == "auto" and K > CROSSOVER and not fourths:
        fft = prefers_fft(lengths, K)
    if fft.all() or not fft.any():
        sums, counts = _sum(sequences, K, circular, powers, bool(fft.any()), threads)
    else:
        sums, counts = np.empty((len(fft), powers, K)), np.empty((len(fft), 2), np.int64)
        for way in (False, True):
            rows = fft == way
            sums[rows], counts[rows] = _sum(sequences[rows], K, circular, powers, way, threads)
    n, missing = counts[:, USED].copy(), counts[:, MISSING].copy()
    return LagSums(sums, n, missing, lengths - n - missing)
