"""Lag sums that grow chunk by chunk.

A running state is a sequence's counts, its first and last K finite values, and its totals over
the pairs that do not wrap. The head fills its K places from the left, the tail from the right.
"""

import numpy as np

from .._typing import Array, Floats, Ints
from .blocks import add_block, open_lane, sweep_in_place
from .compiler import helper, kernel
from .simd import as_int, lesser, move
from .source import BLOCK, MISSING, USED, Source, ahead_of, close_gaps, load, new_source
from .sweep import WIDE, sweep

HEAD, TAIL = range(2)


@helper
def _feed_row(
    source: Source,
    row: int,
    powers: int,
    sweeper: int,
    buffer: Floats,
    counts: Ints,
    ends: Floats,
    totals: Floats,
) -> None:
    K = totals.shape[2]
    at = open_lane(buffer, K, 0)
    held = lesser(counts[row, USED], K)
    in_place = source.in_place
    head, tail = (2 * row + HEAD) * K, (2 * row + TAIL) * K  # Their places in the flat `ends`.
    move(ends, tail, buffer, at - K, K)
    for start in range(0, source.length, BLOCK):
        kept = count = lesser(BLOCK, source.length - start)
        may_stay = in_place and held == K
        if not (may_stay and sweep_in_place(sweeper, source, start, K, buffer, at)):
            if not load(source, start, count, buffer, at):
                kept = close_gaps(buffer, at, count)
            move(buffer, at, ends, head + held, lesser(K - held, kept))
            ahead = ahead_of(source, start, count)
            sweep(sweeper, buffer, at, kept, held, K, buffer, ahead, source.stride, source.cap)
            held = lesser(held + kept, K)
            in_place = source.in_place and kept == count
            move(buffer, at + kept - held, buffer, at - held, held)
        add_block(buffer, K, powers, totals[row])
        counts[row, USED] += kept
        counts[row, MISSING] += count - kept
    move(buffer, at - K, ends, tail, K)


@kernel
def feed(
    table: Array,
    rows: Ints,
    powers: int,
    sweeper: int,
    buffer: Floats,
    counts: Ints,
    ends: Floats,
    totals: Floats,
) -> None:
    """Append each sequence of a table, whose integers need no origin, to the state in its row."""
    for piece in range(len(table)):
        _feed_row(table[piece], rows[piece], powers, sweeper, buffer, counts, ends, totals)


@kernel
def feed_flat(
    address: int,
    n: int,
    stride: int,
    converter: int,
    is_float64: int,
    sweeper: int,
    buffer: Floats,
    counts: Ints,
    ends: Floats,
    totals: Floats,
) -> None:
    """Append one array, with fourth powers. A table would take most of a small call's time."""
    source = new_source(address, n, stride, converter, 0)
    source.stop = n
    source.in_place = is_float64 and stride == 8
    _feed_row(source, as_int(0), as_int(2), sweeper, buffer, counts, ends, totals)


@kernel
def add_crossings(
    left: Floats,
    left_counts: Ints,
    right: Floats,
    right_counts: Ints,
    caps: Floats,
    sums: Floats,
    totals: Floats,
) -> None:
    """Add the pairs that reach from the tail of `left` to the head of `right`.

    No square counts for more than its sequence's cap. `sums` is room for one sequence's, laid out
    as those of a block.
    """
    K = totals.shape[2]
    for row in range(len(totals)):
        for i in range(len(sums)):
            sums[i] = 0.0
        head, cap = right[row, HEAD], caps[row]
        for back in range(lesser(K, left_counts[row, USED])):
            value = left[row, TAIL, K - 1 - back]
            for j in range(lesser(K - back, right_counts[row, USED])):
                square = (value - head[j]) * (value - head[j])
                square = cap if square > cap else square
                sums[np.uint64(back + j)] += square
                sums[np.uint64(K + WIDE + back + j)] += square * square
        add_block(sums, K, as_int(2), totals[row])
