"""What lag sums cannot tell of a sequence: its moments, its extremes and its spikes."""

import math

import numpy as np

from .._typing import Array, Floats
from .compiler import kernel
from .convert import convert
from .reductions import Output, Terms, Values, Vector, add, maximum, minimum, reduction, where
from .simd import lesser, prefetch
from .source import BLOCK, ahead_of, close_gaps, read
from .spikes import TIMES_MEAN, isolation_of, read_with_neighbours

SAMPLE, _RUNS = 64, 16  # A sample's values, and the evenly spaced runs in which they lie.
MOMENTS = np.dtype(
    [
        ("mean", float),
        ("squares", float),  # About the mean.
        ("least", float),
        ("greatest", float),
        ("lows", float),  # How often those two occur.
        ("highs", float),
        ("resolution", float),  # The smallest step between neighbours, other than 0.
        ("ties", float),  # The steps of 0.
        ("spikes", float),
        ("spike_squares", float),  # Of their distances from their neighbours.
    ]
)
# These leave out the least and the greatest value.
STEPS = np.dtype(
    [
        ("inner_resolution", float),
        ("inner_least", float),
        ("inner_greatest", float),
        ("inner_count", float),
        ("changes", float),  # The steps other than 0, and the sum of their squares.
        ("squares", float),
    ]
)


@reduction(add, add, minimum, maximum, minimum, add, add, maximum)
def _survey(x: Values, origin: Vector, isolations: Output) -> Terms:
    isolation = isolation_of(x)
    deviation = x[0] - origin
    step = abs(x[0] - x[-1])
    isolations.put(isolation)
    is_tie = step.equals(0)
    step, tie = where(is_tie, math.inf, step), where(is_tie, 1, 0)
    return deviation, deviation * deviation, x[0], x[0], step, tie, isolation, isolation


@reduction(add, add)
def _repeats(x: Values, least: Vector, greatest: Vector) -> Terms:
    return where(x[0].equals(least), 1, 0), where(x[0].equals(greatest), 1, 0)


@reduction(add, add)
def _beyond(isolation: Values, limit: Vector) -> Terms:
    beyond = limit < isolation[0]
    return where(beyond, 1, 0), where(beyond, isolation[0] * isolation[0], 0)


@kernel
def moments(table: Array, buffer: Floats, isolations: Floats, out: Array) -> None:
    """Fill a record of MOMENTS for each sequence, in one pass over memory.

    Blocks are merged by Chan's formulas. Each sets its limit on spikes from its mean isolation.
    """
    for row in range(len(table)):
        source = table[row]
        record = out[row]
        seen = 0.0
        record.least = math.inf
        record.greatest = -math.inf
        record.resolution = math.inf
        start = 0
        in_place = source.in_place
        while start < source.length:
            count = lesser(BLOCK, source.length - start)
            values, at, kept = read_with_neighbours(source, start, count, buffer, in_place)
            origin = values[at]
            ahead = (ahead_of(source, start, count), source.stride)
            total, squares, low, high, step, ties, isolation, largest = _survey(
                values, at, kept, origin, isolations, ahead
            )
            if in_place and not math.isfinite(total):
                in_place = False
                continue
            start += count
            if kept == 0:
                continue
            shift = origin - record.mean + total / kept
            share = kept / (seen + kept)
            record.mean += shift * share
            record.squares += squares - total / kept * total + shift * seen * shift * share
            record.resolution = step if step < record.resolution else record.resolution
            record.ties += ties
            seen += kept
            if low < record.least:
                record.least = low
                record.lows = 0.0
            if high > record.greatest:
                record.greatest = high
                record.highs = 0.0
            if low == record.least or high == record.greatest:
                lows, highs = _repeats(values, at, kept, record.least, record.greatest)
                record.lows += lows
                record.highs += highs
            limit = TIMES_MEAN * isolation / kept
            if largest > limit:
                spikes, spike_squares = _beyond(isolations, 0, kept, limit)
                record.spikes += spikes
                record.spike_squares += spike_squares / 4  # An isolation is two distances.


@reduction(add, add, minimum, maximum)
def _sums_and_range(x: Values, origin: Vector) -> Terms:
    deviation = x[0] - origin
    return deviation, deviation * deviation, x[0], x[0]


@kernel
def survey_samples(
    table: Array, buffer: Floats, spreads: Floats, spans: Floats, repeats: Floats
) -> None:
    """Find the variance and the range of a sample of each sequence, and its extremes' repeats.

    The sample is a few short runs. Single values would each be a cache miss, and for sequences of
    a thousand that is a second reading of all memory.
    """
    for row in range(len(table)):
        source = table[row]
        following = table[lesser(row + 2, len(table) - 1)]
        for run in range(_RUNS):
            prefetch(following.address + run * (following.length // _RUNS) * following.stride)
        is_short = source.length < 2 * SAMPLE  # Then all of it is the sample.
        runs = source.length if is_short else _RUNS
        run_length = 1 if is_short else SAMPLE // _RUNS
        apart = source.stride * (1 if is_short else source.length // _RUNS)
        finite = True
        for i in range(run_length):
            address = source.address + i * source.stride
            finite &= convert(
                source.converter, address, apart, source.origin, runs, buffer, i * runs
            )
        count = runs * run_length if finite else close_gaps(buffer, 0, runs * run_length)
        total, squares, low, high = _sums_and_range(buffer, 0, count, buffer[0])
        lows, highs = _repeats(buffer, 0, count, low, high)
        spreads[row] = (squares - total * total / count) / (count - 1)
        spans[row] = high - low
        repeats[row] = lows if lows > highs else highs


@reduction(minimum, add, add, minimum, maximum)
def _steps_and_range(x: Values) -> Terms:
    step = abs(x[0] - x[-1])
    still = step.equals(0)
    return where(still, math.inf, step), where(still, 0, 1), step * step, x[0], x[0]


@kernel
def steps(table: Array, extremes: Array, buffer: Floats, out: Array) -> None:
    """Fill a record of STEPS for each sequence, given its record of MOMENTS."""
    for row in range(len(table)):
        source = table[row]
        least = extremes[row].least
        greatest = extremes[row].greatest
        record = out[row]
        record.inner_resolution = record.inner_least = math.inf
        record.inner_greatest = -math.inf
        for start in range(0, source.length, BLOCK):
            count = lesser(BLOCK, source.length - start)
            count = read(source.reader, source, start, count, buffer, 1)[1]
            for i in range(1, count + 1):
                value = buffer[np.uint64(i)]
                buffer[np.uint64(i)] = value if (least < value) & (value < greatest) else math.nan
            kept = close_gaps(buffer, 1, count)
            if kept == 0:
                continue
            if record.inner_count == 0:
                buffer[0] = buffer[1]
            ahead = ahead_of(source, start, BLOCK), source.stride
            step, changes, squares, low, high = _steps_and_range(buffer, 1, kept, ahead)
            record.inner_resolution = min(record.inner_resolution, step)
            record.inner_least = min(record.inner_least, low)
            record.inner_greatest = max(record.inner_greatest, high)
            record.inner_count += kept
            record.changes += changes
            record.squares += squares
            buffer[0] = buffer[kept]
