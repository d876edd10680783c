"""Circular lag sums of one array, from compiled code or with the least overhead from Python."""

from functools import partial

import numpy as np

from .._typing import Floats
from .blocks import (
    SQUARES,
    TOTALS,
    add_swept,
    remember,
    settled,
    sweep_block,
    sweep_in_place,
    workspace,
)
from .compiler import allocating_helper, kernel
from .source import BLOCK, Source, ahead_of, load


@partial(kernel, nogil=False)
def address_of(values: Floats) -> int:
    """Return where an array starts, in a fifth of the time that NumPy takes to say."""
    return values.ctypes.data


@allocating_helper
def circular_sums(source: Source, K: int) -> Floats:
    """Return T_1..T_K of more than K values, or NaNs if one is missing.

    The blocks are those of `direct.sum_pieces`, and so are the bits of the result.
    """
    buffer, layout = workspace(K, 1, True, 1, 0)
    totals, T, n, at = np.zeros((1, TOTALS, K)), np.empty(K), source.length, layout.at
    finite = load(source, n - K, K, buffer, at - K)
    for start in range(0, n, BLOCK):
        count = min(BLOCK, n - start)
        if not sweep_in_place(source, start, count, buffer, layout, at):
            finite = finite and load(source, start, count, buffer, at)
            if not finite:
                break
            ahead = ahead_of(source, start, count)
            sweep_block(buffer, buffer, layout, at, K, count, ahead, source.stride)
            remember(buffer, K, at, K, count)
        add_swept(buffer, layout, totals, 0)
    for k in range(K):
        T[k] = settled(totals, 0, SQUARES, k) if finite else np.nan
    return T
