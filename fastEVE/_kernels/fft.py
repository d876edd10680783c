"""Lag sums by FFT, for large K.

The values are cut into blocks that overlap by K, so each pair within K lies in a block, and in
two only if it lies in their overlap, whose sums are taken off. A block is centred on its own
mean, which keeps offsets and distant jumps out of its rounding error, and padded to a power of
two, whatever n is. Power spectra add, so one inverse transform serves all the blocks of a size.
"""

import numpy as np

from .._typing import Floats
from .compiler import kernel
from .emitter import LANES
from .reductions import Terms, Values, Vector, add, reduction
from .simd import lesser

_SMALLEST = 2**13  # Shorter transforms cost no less a value.
_SIZE_PER_LAG = 12  # Overlap and padding waste 4K of a transform; cache misses punish more.
_AT_ONCE = 2**17  # Values in a call, which NumPy plans anew, unless that is under four blocks.


def _power_of_two(at_least: int) -> int:
    return 1 << (at_least - 1).bit_length()


def transform_size(K: int) -> int:
    """Return the length of the transforms for K lags."""
    return max(_SMALLEST, _power_of_two(_SIZE_PER_LAG * K))


@reduction(add)
def _total_from(x: Values, origin: Vector) -> Terms:
    return (x[0] - origin,)


@kernel
def _centre(
    values: Floats,
    step: int,
    count: int,
    length: int,
    size: int,
    sign: int,
    out: Floats,
    edges: Floats,
) -> None:
    """Write rows, centred and padded with zeros, and add the squares of their ends to `edges`."""
    for i in range(count):
        row = values[i * step :]
        padded = out[i * size : (i + 1) * size]
        origin = row[0]  # Measured from this, a constant becomes exactly 0.
        mean = _total_from(row, 0, length, origin)[0] / length
        for j in range(length):
            padded[j] = row[j] - origin - mean
        for j in range(length, size):
            padded[np.uint64(j)] = 0.0
        for j in range(lesser(len(edges), length)):  # These values meet the padding.
            first = padded[j]
            last = padded[np.uint64(length - 1 - j)]
            edges[j] += sign * (first * first + last * last)


@kernel
def _add_squares(rows: Floats, sign: int, totals: Floats) -> None:
    for i in range(len(rows)):
        for j in range(len(totals)):
            totals[j] += sign * rows[i, j] * rows[i, j]


class FftSums:
    """Sums over the pairs that end in values which arrive a slice at a time."""

    def __init__(self, K: int, longest: int) -> None:
        size = min(transform_size(K), _power_of_two(longest + 2 * K + 1))
        self._K = K
        self._step = size - 2 * K
        blocks = min(max(4, _AT_ONCE // size), longest // self._step + 1)
        self.slice = blocks * self._step  # The most values that `room` takes.
        # Fresh memory would cost as much as the transforms, so these serve every slice.
        self._values = np.empty(self.slice + size + LANES)
        self._padded = np.empty(blocks * size)
        self._spectra = np.empty(blocks * (size // 2 + 1), complex)
        self._powers: dict[int, Floats] = {}
        self._edges = np.zeros(K)
        self._held = 0

    def _add_rows(self, values: Floats, count: int, length: int, sign: int) -> None:
        """Add, or take off, the pairs that lie within each of some rows, a step apart."""
        if length < 2:
            return
        size = _power_of_two(length + self._K)
        _centre(values, self._step, count, length, size, sign, self._padded, self._edges)
        spectra = self._spectra[: count * (size // 2 + 1)].reshape(count, -1)
        np.fft.rfft(self._padded[: count * size].reshape(count, size), out=spectra)
        if size not in self._powers:
            self._powers[size] = np.zeros(size + 2)
        _add_squares(spectra.view(np.float64), sign, self._powers[size])

    def room(self) -> Floats:
        """Return where the next slice should be written."""
        return self._values[self._held :]

    @np.errstate(over="ignore", invalid="ignore")
    def take(self, count: int, history: Floats | None = None) -> None:
        """Use `count` values of `room`. The first come with the up to K values before them."""
        if history is not None:
            self._values[len(history) : len(history) + count] = self._values[:count]
            self._values[: len(history)] = history
            self._held = len(history)
            self._add_rows(self._values, 1, len(history), -1)
        values = self._values[: self._held + count]
        step = self._step
        whole = max(0, (len(values) - self._K) // step)
        if whole:
            self._add_rows(self._values, whole, step + self._K, 1)
            self._add_rows(self._values[step:], whole, self._K, -1)
        self._held = len(values) - whole * step
        self._values[: self._held] = values[whole * step :]

    @np.errstate(over="ignore", invalid="ignore")
    def finish(self) -> Floats:
        """Return the sums, once all slices are in."""
        self._add_rows(self._values, 1, self._held, 1)
        sums = -np.cumsum(self._edges)
        for size, squares in self._powers.items():
            products = np.fft.irfft(squares[::2] + squares[1::2], size)
            sums += 2 * (products[0] - products[1 : self._K + 1])
        return np.maximum(sums, 0)
