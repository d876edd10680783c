"""The working buffer of the direct kernels, and the steps that they share.

    | the last block's sums | lane | lane | .. | room for totals | spare |

Each sequence in hand has a lane, in which its next block follows the K values before it:

    | margin | history, K values | block | margin |
                                 ^ at
"""

import math

from .._typing import Floats
from .compiler import helper
from .simd import floats_at, lesser, move, start_of
from .source import BLOCK, SPARE, Source
from .sweep import MARGIN, WIDE, sweep

# Rows of a sequence's totals: squares, fourth powers, and what rounding has dropped from each.
SQUARES, CARRY = 0, 2
TOTALS = 4


@helper
def lane_pitch(K: int) -> int:
    """Return the distance between lanes: an odd count of cache lines, to spread them out."""
    return (K + BLOCK + 2 * MARGIN + 7) // 8 * 8 | 8


@helper
def buffer_size(K: int, lanes: int = 1) -> int:
    return 2 * (K + WIDE) + 8 + lanes * lane_pitch(K) + TOTALS * K + SPARE


@helper
def open_lane(buffer: Floats, K: int, offset: int) -> int:
    """Return `at`, on a cache line, for the lane that lies so far after the first."""
    at = 2 * (K + WIDE) + MARGIN + K + offset
    at += -(start_of(buffer) // 8 + at) % 8
    for i in range(MARGIN):  # Stale bits could be subnormal, which is slow on some processors.
        buffer[at - K - MARGIN + i] = 0.0
    return at


@helper
def add_block(buffer: Floats, K: int, powers: int, totals: Floats) -> None:
    """Add the last block's sums by Knuth's two-sum, so that the error does not grow with n."""
    for power in range(powers):
        for k in range(K):
            before = totals[power, k]
            term = buffer[power * (K + WIDE) + k]
            totals[power, k] = after = before + term
            taken = after - before
            totals[power + CARRY, k] += (before - (after - taken)) + (term - taken)


@helper
def with_carry(totals: Floats, power: int, k: int) -> float:
    """Return a total with its carry, which means nothing once the total has overflowed."""
    total = totals[power, k]
    return total + totals[power + CARRY, k] if total < math.inf else total


@helper
def sweep_in_place(
    sweeper: int, source: Source, start: int, K: int, buffer: Floats, at: int
) -> bool:
    """Sweep a whole block of packed float64 where it lies, and make its end the history.

    This spares the copy, and gives the same bits. Return False if the block is too near an end, or
    if it has a gap, which shows in the first lag's sum. The block before it must have had none.
    """
    near_start = start < source.start + K + MARGIN
    near_end = start + BLOCK > lesser(source.stop, source.length - MARGIN)
    if K > BLOCK or near_start or near_end:
        return False
    values = floats_at(source.address, (source.length,))
    next_block = source.address + (start + BLOCK) * 8
    sweep(sweeper, values, start, BLOCK, K, K, buffer, next_block, 8, source.cap)
    if not buffer[0] < math.inf:
        return False
    move(values, start + BLOCK - K, buffer, at - K, K)
    return True
