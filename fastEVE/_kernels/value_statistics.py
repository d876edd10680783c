"""What lag sums cannot tell of a sequence: its moments, its extremes, and what lies between."""

import math
from typing import Any

import numpy as np

from .._typing import Array, Floats
from .compiler import kernel
from .reductions import Values, Vector, add, maximum, minimum, reduction, where
from .simd import lesser, prefetch
from .source import BLOCK, read

# `squares` are about the mean. `lows` and `highs` count the least and the greatest value.
MOMENTS = np.dtype(
    [(name, float) for name in ("mean", "squares", "least", "greatest", "lows", "highs")]
)
STEPS = np.dtype(
    [
        ("resolution", float),  # The smallest step between neighbours, other than 0.
        # The rest leave out the least and the greatest value.
        ("inner_resolution", float),
        ("inner_least", float),
        ("inner_greatest", float),
        ("inner_count", float),
        ("changes", float),  # The steps other than 0, and the sum of their squares.
        ("squares", float),
    ]
)


@reduction(add, minimum, maximum)
def _total_and_range(x: Values) -> Any:
    return x[0], x[0], x[0]


@reduction(add, add, add)
def _squares_and_repeats(x: Values, mean: Vector, least: Vector, greatest: Vector) -> Any:
    deviation = x[0] - mean
    return (
        deviation * deviation,
        where(x[0].equals(least), 1, 0),
        where(x[0].equals(greatest), 1, 0),
    )


@kernel
def moments(table: Array, buffer: Floats, out: Array) -> None:
    """Fill a record of MOMENTS for each sequence. Blocks are merged by Chan's formulas."""
    for row in range(len(table)):
        source, record = table[row], out[row]
        least, greatest, seen = math.inf, -math.inf, 0.0
        following = table[lesser(row + 1, len(table) - 1)]
        if following.stride > 64:  # Each value of a sample is a cache miss.
            for i in range(lesser(following.length, 128)):
                prefetch(following.address + i * following.stride)
        for start in range(0, source.length, BLOCK):
            count = lesser(BLOCK, source.length - start)
            kept = read(source.reader, source, start, count, buffer, 0)[1]
            if kept == 0:
                continue
            total, low, high = _total_and_range(buffer, 0, kept)
            if low < least:
                least, record.lows = low, 0.0
            if high > greatest:
                greatest, record.highs = high, 0.0
            squares, lows, highs = _squares_and_repeats(
                buffer, 0, kept, total / kept, least, greatest
            )
            shift, share = total / kept - record.mean, kept / (seen + kept)
            record.mean += shift * share
            record.squares += squares + shift * seen * shift * share
            record.lows += lows
            record.highs += highs
            seen += kept
        record.least, record.greatest = least, greatest


@kernel
def steps(table: Array, extremes: Array, buffer: Floats, out: Array) -> None:
    """Fill a record of STEPS for each sequence, given its record of MOMENTS."""
    for row in range(len(table)):
        source, least, greatest = table[row], extremes[row].least, extremes[row].greatest
        previous = previous_inner = math.nan
        resolution = inner_resolution = inner_least = math.inf
        inner_greatest, inner_count, changes, squares = -math.inf, 0.0, 0.0, 0.0
        for start in range(0, source.length, BLOCK):
            count = lesser(BLOCK, source.length - start)
            for i in range(read(source.reader, source, start, count, buffer, 0)[1]):
                value = buffer[i]
                step, previous = abs(value - previous), value
                resolution = step if (step > 0) & (step < resolution) else resolution
                if (least < value) & (value < greatest):
                    step, previous_inner = abs(value - previous_inner), value
                    if step > 0:
                        inner_resolution = step if step < inner_resolution else inner_resolution
                        changes, squares = changes + 1, squares + step * step
                    inner_least = value if value < inner_least else inner_least
                    inner_greatest = value if value > inner_greatest else inner_greatest
                    inner_count += 1
        record = out[row]
        record.resolution, record.inner_resolution = resolution, inner_resolution
        record.inner_least, record.inner_greatest = inner_least, inner_greatest
        record.inner_count, record.changes, record.squares = inner_count, changes, squares
