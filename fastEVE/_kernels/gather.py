"""Usable values copied out as float64, for the work that NumPy does: FFTs and medians."""

import numpy as np

from .._typing import Array, Floats, Ints
from .compiler import kernel
from .simd import lesser, move
from .source import BLOCK, MISSING, SPARE, USED, load, read, read_history


@kernel
def _gather(table: Array, buffer: Floats, out: Floats, counts: Ints) -> None:
    filled = 0
    for row in range(len(table)):
        source = table[row]
        used = 0
        missing = 0
        for start in range(source.start, source.stop, BLOCK):
            count = lesser(BLOCK, source.stop - start)
            finite, kept = read(source.reader, source, start, count, buffer, 0)
            move(buffer, 0, out, filled + used, kept)
            used += kept
            missing += count - finite
        counts[row, USED], counts[row, MISSING] = used, missing
        filled += used


def gather(table: Array, out: Floats, counts: Ints) -> None:
    """Write the usable values of the pieces to `out`, end to end, and fill `counts`."""
    _gather(table, np.empty(SPARE), out, counts)


@kernel
def _preceding(table: Array, circular: bool, K: int, buffer: Floats) -> int:
    return read_history(table[0], circular, K, buffer, K)[0]


def preceding(table: Array, circular: bool, K: int) -> Floats:
    """Return up to K usable values that come before a piece, which must itself have one."""
    buffer = np.empty(K + SPARE)
    return buffer[K - _preceding(table, circular, K, buffer) : K]


@kernel
def _ends_of(table: Array, count: int, buffer: Floats, out: Floats) -> None:
    for row in range(len(table)):
        source = table[row]
        held = 0
        start = 0
        while held < count and start < source.length:
            size = lesser(lesser(count + start, BLOCK), source.length - start)
            kept = lesser(read(source.reader, source, start, size, buffer, 0)[1], count - held)
            move(buffer, 0, out, 2 * row * count + held, kept)
            held, start = held + kept, start + size
        source.start = source.length
        held = read_history(source, False, count, buffer, count)[0]
        for i in range(held):
            out[(2 * row + 1) * count + i] = buffer[count - 1 - i]


def ends_of(table: Array, count: int) -> Floats:
    """Return up to so many usable values from each end inward, as [sequence, end, value]."""
    out = np.zeros(len(table) * 2 * count)
    _ends_of(table.copy(), count, np.empty(count + SPARE), out)
    return out.reshape(len(table), 2, count)


@kernel
def _end_sums(ends: Floats, out: Floats) -> None:
    K = out.shape[1]
    for end in range(len(ends)):
        for i in range(K - 1):
            start = ends[end, i]
            for k in range(K - 1 - i):
                step = ends[end, np.uint64(i + k + 1)] - start
                out[end, k] += step * step
            inside = ends[end, K - 1] - start
            for k in range(K - 1 - i, K):
                out[end, np.uint64(k)] += (ends[end, np.uint64(i + k + 1)] - start) * inside


def end_sums(ends: Floats, K: int) -> Floats:
    """Return what the first K - 1 differences at both of those ends add to each lag sum."""
    out = np.zeros((2 * len(ends), K))
    _end_sums(np.ascontiguousarray(ends).reshape(len(out), -1), out)
    return out[::2] + out[1::2]


@kernel
def copy_out(table: Array, out: Floats) -> None:
    """Write sequences of one length to the rows of `out`, missing values and all."""
    for row in range(len(table)):
        load(table[row], 0, out.shape[1], out[row], 0)


@kernel
def _spaced_steps(table: Array, used: Ints, shares: Floats, buffer: Floats, out: Floats) -> None:
    for row in range(len(table)):
        source, n = table[row], used[row]
        may_skip = n == source.length and n > BLOCK
        start = before = kept = 0  # `before` usable values precede the `kept` in buffer[1:].
        for j in range(len(shares)):
            place = int(shares[j] * (n - 1))
            if may_skip:
                before = place
                kept = read(source.reader, source, place, 2, buffer, 1)[1]
            while not may_skip and before + kept < place + 2 and start < source.length:
                buffer[0] = buffer[kept]
                before += kept
                count = lesser(BLOCK, source.length - start)
                kept = read(source.reader, source, start, count, buffer, 1)[1]
                start += count
            if n > 1 and before + kept >= place + 2:
                out[row, j] = abs(buffer[place - before + 2] - buffer[place - before + 1])


def spaced_steps(table: Array, used: Ints, shares: Floats) -> Floats:
    """Return the size of the first difference at rising shares of the way along each sequence.

    `used` counts the usable values. Where it is too high, the result means nothing.
    """
    out = np.zeros((len(table), len(shares)))
    _spaced_steps(table, used, shares, np.empty(1 + BLOCK + SPARE), out)
    return out


@kernel
def _places_after(table: Array, counts: Ints, buffer: Floats, out: Ints) -> None:
    source = table[0]
    place = before = 0  # So many usable values lie before that place.
    for j in range(len(counts)):
        while before < counts[j] and place < source.length:
            size = lesser(lesser(BLOCK, counts[j] - before), source.length - place)
            before += read(source.reader, source, place, size, buffer, 0)[1]
            place += size
        out[j] = place


def places_after(table: Array, counts: Ints) -> Ints:
    """Return the places in one sequence that follow each of some rising counts of usable values."""
    out = np.empty_like(counts)
    _places_after(table, counts, np.empty(SPARE), out)
    return out
