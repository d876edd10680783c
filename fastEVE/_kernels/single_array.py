"""Circular lag sums of one array, from compiled code or with the least overhead from Python."""

import math

from .._typing import Floats
from .blocks import CARRY, SQUARES, add_block, open_lane, sweep_in_place
from .compiler import helper, kernel
from .simd import lesser, move
from .source import BLOCK, ahead_of, load, new_source
from .sweep import sweep


def _circular_sums(
    address: int,
    n: int,
    stride: int,
    converter: int,
    origin: int,
    in_place: bool,
    sweeper: int,
    buffer: Floats,
    totals: Floats,
) -> bool:
    """Leave T_1..T_K of more than K values in the zeroed `totals[0]`, unless one is missing.

    The blocks are those of `direct.sum_pieces`, and so are the bits of the result.
    """
    source, K = new_source(address, n, stride, converter, origin), totals.shape[1]
    source.stop, at = n, open_lane(buffer, K, 0)
    if not load(source, n - K, K, buffer, at - K):
        return False
    for start in range(0, n, BLOCK):
        if not (in_place and sweep_in_place(sweeper, source, start, K, buffer, at)):
            count = lesser(BLOCK, n - start)
            if not load(source, start, count, buffer, at):
                return False
            sweep(sweeper, buffer, at, count, K, K, buffer, ahead_of(source, start, count), stride)
            move(buffer, at + count - K, buffer, at - K, K)
        add_block(buffer, K, 1, totals)
    for k in range(K):
        if totals[SQUARES, k] < math.inf:
            totals[SQUARES, k] += totals[SQUARES + CARRY, k]
    return True


circular_sums, circular_sums_in_kernel = kernel(_circular_sums), helper(_circular_sums)
