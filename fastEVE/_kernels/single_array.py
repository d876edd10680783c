"""Circular lag sums of one array, from compiled code or with the least overhead from Python."""

import math

from .._typing import Floats
from .blocks import (
    CARRY,
    SQUARES,
    TOTALS,
    add_block,
    open_lane,
    sweep_in_place,
    with_carry,
)
from .compiler import helper, kernel
from .simd import floats_at, lesser, move, start_of
from .source import BLOCK, ahead_of, load, new_source
from .sweep import sweep


def _circular_sums(
    address: int,
    n: int,
    stride: int,
    converter: int,
    origin: int,
    is_float64: int,
    weights: Floats,
    sweeper: int,
    buffer: Floats,
) -> float:
    """Leave T_1..T_K of more than K values at the buffer's start. Return T_1, or NaN for a gap.

    K is the number of weights, and d . T follows the sums. The blocks are those of
    `direct.sum_pieces`, and so are the bits of the result.
    """
    K = len(weights)
    source = new_source(address, n, stride, converter, origin)
    in_place = is_float64 and stride == 8
    source.start = 0
    source.stop = n
    source.cap = math.inf
    at = open_lane(buffer, K, 0)
    totals = floats_at(start_of(buffer) + 8 * (len(buffer) - TOTALS * K), (TOTALS, K))
    for k in range(K):
        totals[SQUARES, k] = totals[SQUARES + CARRY, k] = 0.0
    if not load(source, n - K, K, buffer, at - K):
        return math.nan
    for start in range(0, n, BLOCK):
        if not (in_place and sweep_in_place(sweeper, source, start, K, buffer, at)):
            count = lesser(BLOCK, n - start)
            if not load(source, start, count, buffer, at):
                return math.nan
            ahead = ahead_of(source, start, count)
            sweep(sweeper, buffer, at, count, K, K, buffer, ahead, stride, source.cap)
            move(buffer, at + count - K, buffer, at - K, K)
        add_block(buffer, K, 1, totals)
    buffer[K] = 0.0
    for k in range(K):
        buffer[k] = with_carry(totals, SQUARES, k)
        buffer[K] += weights[k] * buffer[k]
    return buffer[0]


circular_sums_in_kernel = helper(_circular_sums)
circular_sums = kernel(_circular_sums)
