"""Lone spikes: values far from their neighbours on the circle.

A value's isolation is its summed distance to the nearest two of its four neighbours. In a
segment of three or more, two neighbours share its mean, so no jump makes it isolated; a spike,
or a pair of them, has no such company. Whoever calls sets the limit.
"""

import math

import numpy as np

from .._typing import Array, Floats
from .compiler import Routine, helper, kernel
from .reductions import Terms, Values, Vector, add, maximum, minimum, reduction, where
from .simd import as_int, floats_at, lesser, move, start_of
from .source import BLOCK, READER, SPARE, Source, ahead_of, close_gaps, load, read
from .sweep import MARGIN

REACH = 2  # Neighbours on each side.
ROOM = 16 + BLOCK + 2 * SPARE  # The buffer of kernels that call `read_with_neighbours`.
_STRIP = 64  # Values that are passed over together if they have no large step.
# Under Gaussian noise isolation has mean 1.28 sigma and root mean square 1.60 sigma. Both limits
# are then 12 sigma: a spike stands, on average, 6 sigma from its two nearest neighbours. Less
# trims heavy tails, and more keeps spikes; `python -m bench.constants` shows by how much.
TIMES_MEAN, TIMES_RMS = 9.4, 7.5
ISOLATIONS = np.dtype([("count", float), ("total", float), ("squares", float), ("largest", float)])


def isolation_of(x: Values) -> Vector:
    a, b, c, d = (abs(x[0] - x[offset]) for offset in (-2, -1, 1, 2))
    return minimum(minimum(a, b) + minimum(c, d), minimum(a + b, c + d))


@reduction(add, add, add, maximum, add)
def _isolations_within(x: Values, limit: Vector) -> Terms:
    isolation = isolation_of(x)
    within = isolation <= limit
    isolation = where(within, isolation, 0)
    return where(within, 1, 0), isolation, isolation * isolation, isolation, x[0]


@reduction(maximum)
def _largest_step(x: Values) -> Terms:
    return (abs(x[0] - x[-1]),)


@reduction(minimum)
def first_spike(x: Values, limit: Vector) -> Terms:
    return (where(limit < isolation_of(x), x.index, math.inf),)


@helper
def _add_neighbours(
    source: Source, start: int, stop: int, buffer: Floats, at: int, kept: int
) -> None:
    """Put the two finite values before `start`, and the two from `stop` on, around a block."""
    for step in range(-1, 2, 2):
        i, place = (start, at - 1) if step < 0 else (stop - 1, at + kept)
        found = 0
        while found < REACH:  # This ends, since the block has a finite value.
            i = (i + step) % source.length
            found += load(source, i, 1, buffer, place + step * found)


@helper
def read_with_neighbours(
    source: Source, start: int, count: int, buffer: Floats, in_place: bool
) -> tuple[Floats, int, int]:
    """Return an array with a block's usable values, their place in it, and their count.

    `in_place` offers the values where they lie, unchecked. Whoever asks for that must ask again
    without it, if their sum is not finite.
    """
    has_margins = start >= REACH and start + count + MARGIN <= source.length
    if in_place and has_margins:
        values = floats_at(source.address, (source.length,))
        stop = start + count
        if math.isfinite(values[start - 2] + values[start - 1] + values[stop] + values[stop + 1]):
            return values, start, count
    at = 8 + -(start_of(buffer) // 8) % 8  # On a cache line.
    kept = read(source.reader, source, start, count, buffer, at)[1]
    if kept:
        _add_neighbours(source, start, start + count, buffer, at, kept)
    return buffer, at, kept


def read_without_spikes(
    source: Source, start: int, count: int, buffer: Floats, at: int
) -> tuple[int, int]:
    """The reader that leaves out missing values, and those whose isolation is past the limit.

    `at` may be the first spare place: values then move down, where no later isolation looks.
    """
    place = len(buffer) - SPARE + REACH
    ahead = ahead_of(source, start, count)
    stride = source.stride
    finite = (
        count if load(source, start, count, buffer, place) else close_gaps(buffer, place, count)
    )
    if finite:
        _add_neighbours(source, start, start + count, buffer, place, finite)
    done = moved = kept = 0
    while done < finite:
        size = lesser(_STRIP, finite - done)
        # An isolation is at most the steps to and from its value, so one of them must be large.
        (step,) = _largest_step(buffer, place + done, size, (ahead + done * stride, stride))
        last = abs(buffer[place + done + size] - buffer[place + done + size - 1])
        if 2 * step > source.limit or 2 * last > source.limit:
            (spike,) = first_spike(buffer, place + done, size, source.limit)
            if spike < size:
                size = as_int(spike) + 1
                move(buffer, place + moved, buffer, at + kept, done + size - 1 - moved)
                moved, kept = done + size, kept + done + size - 1 - moved
        done += size
    move(buffer, place + moved, buffer, at + kept, finite - moved)
    return finite, kept + finite - moved


SPIKELESS_READER = Routine(read_without_spikes, READER)


@kernel
def isolation_moments(table: Array, limits: Floats, buffer: Floats, out: Array) -> None:
    """Add each piece's isolations within its limit to its record of ISOLATIONS."""
    for row in range(len(table)):
        source, record = table[row], out[row]
        start, in_place = source.start, source.in_place
        while start < source.stop:
            count = lesser(BLOCK, source.stop - start)
            values, at, kept = read_with_neighbours(source, start, count, buffer, in_place)
            ahead = ahead_of(source, start, count), source.stride
            within, total, squares, largest, check = _isolations_within(
                values, at, kept, limits[row], ahead
            )
            if in_place and not math.isfinite(check):
                in_place = False
                continue
            start += count
            record.count += within
            record.total += total
            record.squares += squares
            record.largest = largest if largest > record.largest else record.largest
