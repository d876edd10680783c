"""Lag sums that grow chunk by chunk.

A running state is a sequence's counts, its first and last K finite values, and its totals over
the pairs that do not wrap. The head fills its K places from the left, the tail from the right.
"""

from typing import Any

import numpy as np

from .._typing import Floats, Ints
from .blocks import Layout, accumulate, add_swept, remember, sweep_block, sweep_in_place, workspace
from .compiler import helper, kernel
from .simd import move
from .source import BLOCK, MISSING, USED, Source, ahead_of, open_row, read_finite

HEAD, TAIL = range(2)


@helper
def _feed_row(
    source: Source,
    row: int,
    buffer: Floats,
    layout: Layout,
    counts: Ints,
    ends: Floats,
    totals: Floats,
) -> None:
    K, at = layout.K, layout.at
    held, gapless = min(counts[row, USED], K), True
    move(ends[row, TAIL], 0, buffer, at - K, K)
    for start in range(0, source.length, BLOCK):
        count = min(BLOCK, source.length - start)
        if gapless and held == K and sweep_in_place(source, start, count, buffer, layout, at):
            kept = count
        else:
            kept = read_finite(source, start, count, buffer, at)
            move(buffer, at, ends[row, HEAD], held, min(K - held, kept))
            ahead = ahead_of(source, start, count)
            sweep_block(buffer, buffer, layout, at, held, kept, ahead, source.stride)
            held, gapless = remember(buffer, K, at, held, kept), kept == count
        add_swept(buffer, layout, totals, row)
        counts[row, USED] += kept
        counts[row, MISSING] += count - kept
    move(buffer, at - K, ends[row, TAIL], 0, K)


@kernel
def feed(table: Ints, powers: int, counts: Ints, ends: Floats, totals: Floats) -> None:
    """Append each sequence of a table, whose integers need no origin, to its state."""
    buffer, layout = workspace(totals.shape[2], powers, False, 1, 0)
    for row in range(len(table)):
        _feed_row(open_row(table, row), row, buffer, layout, counts, ends, totals)


@kernel
def feed_flat(chunk: Floats, kind: int, counts: Ints, ends: Floats, totals: Floats) -> None:
    """Append one array, with fourth powers. Each argument spared is a fiftieth of a small call."""
    buffer, layout = workspace(totals.shape[2], 2, False, 1, 0)
    address: Any = np.int64(chunk.ctypes.data)
    source = Source(address, len(chunk), chunk.strides[0], kind, 0)
    _feed_row(source, 0, buffer, layout, counts, ends, totals)


@kernel
def add_crossings(
    left: Floats, left_counts: Ints, right: Floats, right_counts: Ints, totals: Floats
) -> None:
    """Add the pairs that reach from the tail of `left` to the head of `right`."""
    K = totals.shape[2]
    squares, fourths = np.empty(K), np.empty(K)
    for row in range(len(totals)):
        squares[:], fourths[:] = 0.0, 0.0
        head = right[row, HEAD]
        for back in range(min(K, left_counts[row, USED])):
            value = left[row, TAIL, K - 1 - back]
            for j in range(min(K - back, right_counts[row, USED])):
                square = (value - head[j]) ** 2
                squares[np.uint64(back + j)] += square
                fourths[np.uint64(back + j)] += square * square
        for k in range(K):
            accumulate(totals, row, 0, k, squares[k])
            accumulate(totals, row, 1, k, fourths[k])
