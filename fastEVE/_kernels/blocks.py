"""Lag sums of one block, given the K values that came before it.

All direct kernels share one working buffer layout. Each sequence in hand has a lane,

    | margin | history, K values | block | margin |
                                 ^ at

and the sums of the block just swept go to a spare area after the lanes.
"""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats
from .compiler import allocating_helper, helper
from .convert import FLOAT64
from .simd import floats_at, move
from .source import BLOCK, Source, ahead_of
from .sweep import (
    MARGIN,
    NARROW,
    WIDE,
    WIDE_FOURTH,
    fused_fourths,
    narrow_squares,
    quick_fourths,
    wide_squares,
)

# Rows of a sequence's totals: squares, fourth powers, and what rounding has dropped from each.
SQUARES, CARRY = 0, 2
TOTALS = 4


class Layout(NamedTuple):
    """Where things lie in a working buffer."""

    K: int
    powers: int  # 1 for squares, 2 for fourth powers as well.
    fused: bool  # See `sweep`. It gives `fit` the bits of `var`; streams go without.
    at: int  # The first lane's block.
    pitch: int  # From one lane to the next.
    spare: int


@allocating_helper
def workspace(K: int, powers: int, fused: bool, lanes: int, spare: int) -> tuple[Floats, Layout]:
    """Allocate a buffer whose blocks start on cache lines, with at least `spare` spare places."""
    lead = (K + MARGIN + 7) // 8 * 8
    pitch = (lead + BLOCK + MARGIN) | 8  # An odd count of lines spreads lanes over the cache.
    buffer = np.empty(8 + lanes * pitch + max(spare, 2 * (K + WIDE)))
    first: Any = -(np.int64(buffer.ctypes.data) // 8) % 8
    for lane in range(lanes):  # Stale bits could be subnormal, which is slow on some processors.
        for i in range(MARGIN):
            buffer[first + lane * pitch + lead - K - 1 - i] = 0.0
    return buffer, Layout(K, powers, fused, first + lead, pitch, first + lanes * pitch)


@helper
def accumulate(totals: Floats, row: int, power: int, k: int, term: float) -> None:
    """Add with Knuth's two-sum, so that the error does not grow with the number of blocks."""
    before = totals[row, power, k]
    after = before + term
    taken = after - before
    totals[row, power, k] = after
    totals[row, power + CARRY, k] += (before - (after - taken)) + (term - taken)


@helper
def settled(totals: Floats, row: int, power: int, k: int) -> float:
    """Return a sum with its carry, which means nothing once the sum has overflowed."""
    total: float = totals[row, power, k]
    carry: float = totals[row, power + CARRY, k]
    return total + carry if total < np.inf else total


@helper
def sweep_block(
    values: Floats,
    buffer: Floats,
    layout: Layout,
    at: int,
    held: int,
    count: int,
    ahead: int,
    stride: int,
) -> None:
    """Sum over every pair that ends in the block `values[at : at + count]`, for `swept` to read.

    `held` values of history stand before it. `ahead` and `stride` say what to prefetch.
    """
    K, sums, apart = layout.K, layout.spare, layout.K + WIDE
    early = min(K - held, count)  # Values that have fewer than K predecessors.
    start, rest, done = at + early, count - early, 0
    while done < K:
        if layout.powers == 2 and layout.fused:
            fused_fourths(values, start, rest, done, buffer, sums + done, apart, ahead, stride)
            done += WIDE_FOURTH
        elif layout.powers == 2:
            quick_fourths(values, start, rest, done, buffer, sums + done, apart, ahead, stride)
            done += WIDE_FOURTH
        elif K - done > NARROW:
            wide_squares(values, start, rest, done, buffer, sums + done, apart, ahead, stride)
            done += WIDE
        else:
            narrow_squares(values, start, rest, done, buffer, sums + done, apart, ahead, stride)
            done += NARROW
    for i in range(early):
        for k in range(held + i):
            d = values[at + i] - values[at + i - k - 1]
            buffer[sums + k] += d * d
            if layout.powers == 2:
                buffer[sums + apart + k] += (d * d) * (d * d)


@helper
def swept(buffer: Floats, layout: Layout, power: int, k: int) -> float:
    """Return one of the last block's sums."""
    total: float = buffer[np.uint64(layout.spare + power * (layout.K + WIDE) + k)]
    return total


@helper
def add_swept(buffer: Floats, layout: Layout, totals: Floats, row: int) -> None:
    """Add the last block's sums to `totals[row]`."""
    for power in range(layout.powers):
        for k in range(layout.K):
            accumulate(totals, row, power, k, swept(buffer, layout, power, k))


@helper
def remember(buffer: Floats, K: int, at: int, held: int, count: int) -> int:
    """Make the block's last values the history, and return how many it now holds."""
    held = min(K, held + count)
    move(buffer, at + count - held, buffer, at - held, held)
    return held


@helper
def sweep_in_place(
    source: Source, start: int, count: int, buffer: Floats, layout: Layout, at: int
) -> bool:
    """Sweep a whole block of packed float64 where it lies, and make its end the history at `at`.

    This spares the copy, and gives the same bits. Return False if the block is of another kind,
    or if it or the K values before it have a gap, which shows in the last lag's sum.
    """
    K = layout.K
    if (
        source.kind != FLOAT64
        or source.stride != 8
        or not K <= count == BLOCK
        or start < K + MARGIN
    ):
        return False
    values = floats_at(source.address, source.length)
    sweep_block(values, buffer, layout, start, K, count, ahead_of(source, start, count), 8)
    if not swept(buffer, layout, SQUARES, K - 1) < np.inf:
        return False
    move(values, start + count - K, buffer, at - K, K)
    return True
