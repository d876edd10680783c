"""Lone spikes: values far from their neighbours on the circle.

A value's isolation is its summed distance to the nearest two of its four neighbours. In a
segment of three or more, two neighbours share its mean, so no jump makes it isolated; a spike,
or a pair of them, has no such company. Whoever calls sets the limit.
"""

import math
from typing import Any

import numpy as np

from .._typing import Array, Floats, Ints
from .compiler import helper, kernel, summing_helper
from .simd import move, prefetch
from .source import BLOCK, START, STOP, Source, ahead_of, load, open_row, read_finite

REACH = 2  # Neighbours on each side.
_STRIP = 128  # Values between prefetches, and among which a spike is looked for one by one.
# Under Gaussian noise isolation has mean 1.28 sigma and root mean square 1.60 sigma. Both limits
# are then 12 sigma: a spike stands, on average, 6 sigma from its two nearest neighbours.
TIMES_MEAN, TIMES_RMS = 9.4, 7.5
ISOLATIONS = np.dtype([("count", float), ("total", float), ("squares", float), ("largest", float)])


@helper
def add_neighbours(
    source: Source, start: int, stop: int, buffer: Floats, at: int, kept: int
) -> None:
    """Put the two finite values before `start`, and the two from `stop` on, around a block."""
    for step in (-1, 1):
        i, place = (start, at - 1) if step < 0 else (stop - 1, at + kept)
        found = 0
        while found < REACH:  # It ends, as the block itself has a finite value.
            i = (i + step) % source.length
            found += load(source, i, 1, buffer, place + step * found)


@helper
def _fetch(address: int, stride: int) -> None:
    """Ask for a strip of the next block, so that memory and arithmetic overlap."""
    for i in range(0, _STRIP, 8):
        prefetch(address + i * stride)


@helper
def _less(a: float, b: float) -> float:
    return a if a < b else b  # One instruction, which `min` is not.


@helper
def isolation(around: Floats, i: int) -> float:
    """Return the isolation of value i, where `around` starts REACH places before value 0."""
    x = around[i + 2]
    a, b = abs(x - around[i]), abs(x - around[i + 1])
    c, d = abs(x - around[i + 3]), abs(x - around[i + 4])
    return _less(_less(a, b) + _less(c, d), _less(a + b, c + d))


@helper
def drop_spikes(
    around: Floats, count: int, limit: float, out: Floats, ahead: int, stride: int
) -> int:
    """Copy a block's values but for its spikes to `out`, and count them.

    `out` may start where `around` does: values move down by REACH, where no later isolation looks.
    """
    left = 0
    for first in range(0, count, _STRIP):
        strip, size, spikes = around[first:], min(_STRIP, count - first), 0
        _fetch(ahead + first * stride, stride)
        for i in range(size):  # This loop vectorises, and most strips need no other.
            spikes += isolation(strip, i) > limit
        if spikes == 0:
            move(strip, REACH, out, left, size)
            left += size
            continue
        for i in range(size):
            stays = not isolation(strip, i) > limit
            out[np.uint64(left)] = strip[i + REACH]
            left += stays
    return left


@summing_helper
def isolations_within(around: Floats, count: int, limit: float) -> tuple[int, float, float, float]:
    """Return the count, sum, sum of squares and maximum of a block's isolations up to a limit."""
    within, total, squares, largest_bits = 0, 0.0, 0.0, 0
    for i in range(count):
        gap = isolation(around, i)
        counts = (gap <= limit) & (gap < math.inf)
        gap = gap if counts else 0.0
        within += counts
        total += gap
        squares += gap * gap
        # Such floats order as their bits do, and a maximum of integers vectorises.
        bits: Any = np.float64(gap).view(np.int64)
        largest_bits = max(largest_bits, bits)
    return within, total, squares, np.int64(largest_bits).view(np.float64)


@kernel
def isolation_moments(table: Ints, limits: Floats, out: Array) -> None:
    """Add each piece's isolations within its limit to its record of ISOLATIONS."""
    buffer = np.empty(BLOCK + 2 * REACH)
    for row in range(len(table)):
        source, record = open_row(table, row), out[row]
        for start in range(table[row, START], table[row, STOP], BLOCK):
            count = min(BLOCK, table[row, STOP] - start)
            kept = read_finite(source, start, count, buffer, REACH)
            if kept:
                add_neighbours(source, start, start + count, buffer, REACH, kept)
            ahead = ahead_of(source, start, count)
            for first in range(0, kept, _STRIP):
                _fetch(ahead + first * source.stride, source.stride)
                size = min(_STRIP, kept - first)
                within, total, squares, largest = isolations_within(
                    buffer[first:], size, limits[row]
                )
                record["count"] += within
                record["total"] += total
                record["squares"] += squares
                record["largest"] = max(record["largest"], largest)
