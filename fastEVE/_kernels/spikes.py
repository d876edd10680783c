"""Lone spikes: values far from their neighbours on the circle.

A value's isolation is its summed distance to the nearest two of its four neighbours. In a
segment of three or more, two neighbours share its mean, so no jump makes it isolated; a spike,
or a pair of them, has no such company. Whoever calls sets the limit.
"""

import math
from typing import Any

import numpy as np

from .._typing import Array, Floats
from .compiler import Routine, helper, kernel
from .reductions import Values, Vector, add, maximum, minimum, reduction, where
from .simd import as_int, lesser, move, prefetch
from .source import BLOCK, READER, SPARE, Source, ahead_of, close_gaps, load, read

REACH = 2  # Neighbours on each side.
ROOM = REACH + BLOCK + 2 * SPARE  # The buffer of these kernels.
_STRIP = 128  # Values between prefetches.
# Under Gaussian noise isolation has mean 1.28 sigma and root mean square 1.60 sigma. Both limits
# are then 12 sigma: a spike stands, on average, 6 sigma from its two nearest neighbours. Less
# trims heavy tails, and more keeps spikes; `python -m bench.constants` shows by how much.
TIMES_MEAN, TIMES_RMS = 9.4, 7.5
ISOLATIONS = np.dtype([("count", float), ("total", float), ("squares", float), ("largest", float)])


def _isolation(x: Values) -> Vector:
    a, b, c, d = (abs(x[0] - x[offset]) for offset in (-2, -1, 1, 2))
    return minimum(minimum(a, b) + minimum(c, d), minimum(a + b, c + d))


@reduction(add, add, add, maximum)
def _isolations_within(x: Values, limit: Vector) -> Any:
    isolation = _isolation(x)
    within = (isolation <= limit) & (isolation < math.inf)
    isolation = where(within, isolation, 0)
    return where(within, 1, 0), isolation, isolation * isolation, isolation


@reduction(add, add)
def _isolations_beyond(x: Values, limit: Vector) -> Any:
    isolation = _isolation(x)
    return where(limit < isolation, 1, 0), where(limit < isolation, isolation * isolation, 0)


@reduction(minimum)
def _first_spike(x: Values, limit: Vector) -> Any:
    return (where(limit < _isolation(x), x.index, math.inf),)


@helper
def _add_neighbours(
    source: Source, start: int, stop: int, buffer: Floats, at: int, kept: int
) -> None:
    """Put the two finite values before `start`, and the two from `stop` on, around a block."""
    for step in range(-1, 2, 2):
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


def read_without_spikes(
    source: Source, start: int, count: int, buffer: Floats, at: int
) -> tuple[int, int]:
    """The reader that leaves out missing values, and those whose isolation is past the limit.

    `at` may be the first spare place: values then move down, where no later isolation looks.
    """
    place, ahead = len(buffer) - SPARE + REACH, ahead_of(source, start, count)
    finite = (
        count if load(source, start, count, buffer, place) else close_gaps(buffer, place, count)
    )
    if finite:
        _add_neighbours(source, start, start + count, buffer, place, finite)
    done = kept = 0
    while done < finite:
        _fetch(ahead + done * source.stride, source.stride)
        size = lesser(_STRIP, finite - done)
        (spike,) = _first_spike(buffer, place + done, size, source.limit)
        run = as_int(spike) if spike < size else size
        move(buffer, place + done, buffer, at + kept, run)
        done, kept = done + run + (run < size), kept + run
    return finite, kept


SPIKELESS_READER = Routine(read_without_spikes, READER)


@kernel
def isolation_moments(table: Array, limits: Floats, buffer: Floats, out: Array) -> None:
    """Add each piece's isolations within its limit to its record of ISOLATIONS."""
    for row in range(len(table)):
        source, record = table[row], out[row]
        for start in range(source.start, source.stop, BLOCK):
            count = lesser(BLOCK, source.stop - start)
            kept = read(source.reader, source, start, count, buffer, REACH)[1]
            if kept:
                _add_neighbours(source, start, start + count, buffer, REACH, kept)
            ahead = ahead_of(source, start, count)
            for first in range(0, kept, _STRIP):
                _fetch(ahead + first * source.stride, source.stride)
                size = lesser(_STRIP, kept - first)
                within, total, squares, largest = _isolations_within(
                    buffer, REACH + first, size, limits[row]
                )
                record.count += within
                record.total += total
                record.squares += squares
                record.largest = largest if largest > record.largest else record.largest


@kernel
def count_spikes(table: Array, buffer: Floats, out: Floats) -> None:
    """Add to `out[sequence]` the number of spikes, and their squared distances from the rest.

    Each block sets its own limit, from its mean isolation, so one pass over memory does.
    """
    for row in range(len(table)):
        source = table[row]
        for start in range(0, source.length, BLOCK):
            count = lesser(BLOCK, source.length - start)
            kept = read(source.reader, source, start, count, buffer, REACH)[1]
            if kept == 0:
                continue
            _add_neighbours(source, start, start + count, buffer, REACH, kept)
            _, total, _, largest = _isolations_within(buffer, REACH, kept, math.inf)
            if largest > TIMES_MEAN * total / kept:
                spikes, squares = _isolations_beyond(buffer, REACH, kept, TIMES_MEAN * total / kept)
                out[row, 0] += spikes
                out[row, 1] += squares / 4  # An isolation is two distances.
