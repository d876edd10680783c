"""Lag sums that grow chunk by chunk.

A running state is a sequence's counts, its first and last K finite values, and its totals over
the pairs that do not wrap. The head fills its K places from the left, the tail from the right.
"""

import numpy as np

from .blocks import accumulate, add_swept, remember, sweep_block, workspace
from .compiler import kernel
from .simd import move
from .source import BLOCK, MISSING, USED, Floats, Ints, Source, ahead_of, read_finite

HEAD, TAIL = range(2)


@kernel
def feed(
    address: int,
    length: int,
    stride: int,
    kind: int,
    offsets: Ints,
    powers: int,
    counts: Ints,
    ends: Floats,
    totals: Floats,
) -> None:
    """Append to each row's state the `length` values that start `offsets[row]` past `address`."""
    K = totals.shape[2]
    buffer, layout = workspace(K, powers, 1, 0)
    at = layout.at
    for row in range(len(offsets)):
        source = Source(address + offsets[row], length, stride, kind, 0)
        held = min(counts[row, USED], K)
        move(ends[row, TAIL], 0, buffer, at - K, K)
        for start in range(0, length, BLOCK):
            count = min(BLOCK, length - start)
            kept = read_finite(source, start, count, buffer, at)
            move(buffer, at, ends[row, HEAD], held, min(K - held, kept))
            sweep_block(buffer, layout, at, held, kept, ahead_of(source, start, count), stride)
            add_swept(buffer, layout, totals, row)
            held = remember(buffer, K, at, held, kept)
            counts[row, USED] += kept
            counts[row, MISSING] += count - kept
        move(buffer, at - K, ends[row, TAIL], 0, K)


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
