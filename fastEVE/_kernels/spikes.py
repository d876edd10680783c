"""Lone spikes: values far from their neighbours on the circle.

A value's isolation is its summed distance to the nearest two of its four neighbours. In a
segment of three or more, two neighbours share its mean, so no jump makes it isolated; a spike,
or a pair of them, has no such company. Whoever calls sets the limit.
"""

import math

import numpy as np

from .._typing import Floats, Ints
from .compiler import helper, kernel
from .source import BLOCK, START, STOP, Source, load, open_row, read_finite

REACH = 2  # Neighbours on each side.


@helper
def _add_neighbours(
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
def _isolation(a: float, b: float, x: float, c: float, d: float) -> float:
    a, b, c, d = abs(x - a), abs(x - b), abs(x - c), abs(x - d)
    return min(min(a, b) + min(c, d), min(a + b, c + d))


@helper
def drop_spikes(
    source: Source, start: int, count: int, limit: float, buffer: Floats, at: int, kept: int
) -> int:
    """Drop spikes from the `kept` finite values read to `buffer[at:]`, and count the rest.

    This overwrites REACH places on each side of them.
    """
    if kept == 0:
        return 0
    _add_neighbours(source, start, start + count, buffer, at, kept)
    a, b, out = buffer[at - 2], buffer[at - 1], at
    for i in range(at, at + kept):
        x = buffer[i]
        keep = not _isolation(a, b, x, buffer[i + 1], buffer[i + 2]) > limit
        buffer[out] = x
        out += keep
        a, b = b, x
    return out - at


@kernel
def isolation_moments(table: Ints, limits: Floats, out: Floats) -> None:
    """For each piece: the count, sum, sum of squares and maximum of isolations within its limit."""
    buffer = np.empty(BLOCK + 2 * REACH)
    for row in range(len(table)):
        source, limit = open_row(table, row), limits[row]
        within, total, squares, largest = 0, 0.0, 0.0, 0.0
        for start in range(table[row, START], table[row, STOP], BLOCK):
            count = min(BLOCK, table[row, STOP] - start)
            kept = read_finite(source, start, count, buffer, REACH)
            if kept:
                _add_neighbours(source, start, start + count, buffer, REACH, kept)
            for i in range(kept):
                gap = _isolation(
                    buffer[i], buffer[i + 1], buffer[i + 2], buffer[i + 3], buffer[i + 4]
                )
                if gap <= limit and math.isfinite(gap):
                    within += 1
                    total += gap
                    squares += gap * gap
                    largest = max(largest, gap)
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = within, total, squares, largest
