"""Circular lag sums of one array, from compiled code or with the least overhead from Python."""

from functools import partial

import numpy as np

from .._typing import Array, Floats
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
from .convert import NATIVE_KINDS
from .source import BLOCK, Source, ahead_of, load, open_source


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


@kernel
def _array_sums(address: int, n: int, stride: int, kind: int, K: int) -> Floats:
    return circular_sums(open_source(address, n, stride, kind), K)


def array_sums(x: Array, K: int) -> Floats | None:
    """Return T_1..T_K of an array, unless it has a missing value or comes near to overflow."""
    T = _array_sums(address_of(x), len(x), x.strides[0], NATIVE_KINDS[x.dtype], K)
    return T if T.item(0) < 1e300 else None
