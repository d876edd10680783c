"""Lag sums by FFT, for large K.

The values are cut into blocks that overlap by K, so each pair within K lies in a block, and in
two only if it lies in their overlap. A block is centred on its own mean, which keeps offsets and
distant jumps out of its rounding error, and padded to a power of two, whatever n is.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .source import Floats

_SMALLEST = 2**13  # Shorter transforms cost no less a value.
_SIZE_PER_LAG = 12  # Overlap and padding waste 4K of a transform; cache misses punish more.


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def transform_size(K: int) -> int:
    """Return the length of the transforms for K lags."""
    return max(_SMALLEST, _power_of_two(_SIZE_PER_LAG * K))


def _within_rows(rows: Floats, K: int) -> Floats:
    """Sum the squared differences at lags 1..K over the pairs that lie within one row."""
    count, length = rows.shape
    if count == 0 or length < 2:
        return np.zeros(K)
    size = _power_of_two(length + K)
    padded = np.empty((count, size))
    padded[:, length:] = 0
    centred = np.subtract(rows, rows[:, :1], out=padded[:, :length])  # A constant becomes 0.
    centred -= centred.mean(axis=1, keepdims=True)
    parts = np.fft.rfft(padded).view(np.float64)
    squares = np.einsum("ij,ij->j", parts, parts)
    products = np.fft.irfft(squares[::2] + squares[1::2], size)
    # The first k and the last k values were paired with the padding.
    edges = np.zeros(K)
    for edge in (centred[:, :K], centred[:, ::-1][:, :K]):
        edges[: edge.shape[1]] += np.einsum("ij,ij->j", edge, edge)
    sums: Floats = 2 * (products[0] - products[1 : K + 1]) - np.cumsum(edges)
    return sums


def fft_sums(values: Floats, held: int, K: int) -> Floats:
    """Sum over the pairs that end in `values[held:]`; the first `held <= K` are history."""
    length = transform_size(K) - K
    step = length - K
    whole = max(0, (len(values) - K) // step)
    with np.errstate(over="ignore", invalid="ignore"):
        sums = _within_rows(values[None, whole * step :], K) - _within_rows(values[None, :held], K)
        if whole:
            blocks = sliding_window_view(values, length)[::step]
            sums += _within_rows(blocks, K) - _within_rows(blocks[:, step:], K)
    return np.maximum(sums, 0)
