"""All lag sums of pieces of sequences, in one pass over memory.

A piece owns the pairs that end in it, and looks up for itself the K values that precede it.
So pieces are independent, and a sequence's sums are the sums of its pieces'.
"""

import math

import numpy as np

from .._typing import Floats, Ints
from .blocks import (
    TOTALS,
    Layout,
    add_swept,
    remember,
    settled,
    sweep_block,
    sweep_in_place,
    swept,
    workspace,
)
from .compiler import helper, kernel
from .convert import SIZES, SWAPPED
from .simd import LANES, move
from .source import (
    ADDRESS,
    BLOCK,
    KIND,
    MISSING,
    START,
    STOP,
    STRIDE,
    USED,
    ahead_of,
    close_gaps,
    load,
    open_row,
    read_columns,
)
from .usable_values import SPARE, read, recall

COLUMNS = 32  # Adjacent columns read together: 256 bytes of float64 from each row.


@helper
def _group(table: Ints, row: int, limits: Floats) -> int:
    """Count the rows from `row` on that are adjacent columns of one array, cut alike."""
    size = SIZES[table[row, KIND] % SWAPPED]
    width = 0
    while width < COLUMNS and row + width < len(table):
        other = row + width
        alike = table[other, ADDRESS] == table[row, ADDRESS] + width * size
        for column in range(ADDRESS + 1, STOP + 1):
            alike &= table[other, column] == table[row, column]
        if not alike or open_row(table, other).origin != 0 or limits[other] != math.inf:
            break
        width += 1
    return max(width, 1)


@kernel
def sum_pieces(table: Ints, limits: Floats, circular: bool, sums: Floats, counts: Ints) -> None:
    """Fill `sums[piece, power, lag]` and `counts[piece]`, leaving out gaps and spikes."""
    _, powers, K = sums.shape
    # Side-by-side sequences share cache lines, so they advance together, a block at a time.
    strided = abs(table[0, STRIDE]) > SIZES[table[0, KIND] % SWAPPED]
    lanes = min(COLUMNS, (len(table) + LANES - 1) // LANES * LANES) if strided else 1
    buffer, layout = workspace(K, powers, True, lanes, SPARE)
    totals = np.empty((lanes, TOTALS, K))
    held = np.empty(lanes, np.int64)
    row = 0
    while row < len(table):
        if not strided and circular:
            row = _sum_short_rows(table, row, limits, buffer, layout, sums, counts)
            if row == len(table):
                break
        width = _group(table, row, limits) if strided else 1
        _sum_group(table, row, width, limits[row], circular, buffer, layout, totals, held, counts)
        for lane in range(width):
            for power in range(powers):
                for k in range(K):
                    sums[row + lane, power, k] = settled(totals, lane, power, k)
        row += width


@helper
def _sum_short_rows(
    table: Ints,
    first: int,
    limits: Floats,
    buffer: Floats,
    layout: Layout,
    sums: Floats,
    counts: Ints,
) -> int:
    """Sum rows for as long as each is a whole circle in one clean block; return the next row.

    Such a block holds its own history and its sums need no carry, which for rows of 50 spares
    half the time. The bits are those of `_sum_group`.
    """
    K, at = layout.K, layout.at
    for row in range(first, len(table)):
        source, n = open_row(table, row), table[row, STOP] - table[row, START]
        simple = K <= n <= BLOCK and n == source.length and limits[row] == math.inf
        if not (simple and load(source, 0, n, buffer, at)):
            return row
        move(buffer, at + n - K, buffer, at - K, K)
        sweep_block(buffer, buffer, layout, at, K, n, ahead_of(source, 0, n), source.stride)
        for power in range(layout.powers):
            for k in range(K):
                sums[row, power, k] = swept(buffer, layout, power, k)
        counts[row, USED], counts[row, MISSING] = n, 0
    return len(table)


@helper
def _sum_group(
    table: Ints,
    row: int,
    width: int,
    limit: float,
    circular: bool,
    buffer: Floats,
    layout: Layout,
    totals: Floats,
    held: Ints,
    counts: Ints,
) -> None:
    """Sum `width` pieces that cover the same positions of their sequences."""
    K, first, stop = layout.K, table[row, START], table[row, STOP]
    for lane in range(width):
        counts[row + lane, USED] = counts[row + lane, MISSING] = 0
        for part in range(TOTALS):
            for k in range(K):
                totals[lane, part, k] = 0.0
    tiled, size = 2 * width > LANES, SIZES[table[row, KIND] % SWAPPED]
    gapless = width == 1 and limit == math.inf  # After a gap, the next block may well have one.
    for start in range(first, stop, BLOCK):
        count = min(BLOCK, stop - start)
        if gapless and sweep_in_place(
            open_row(table, row), start, count, buffer, layout, layout.at
        ):
            add_swept(buffer, layout, totals, 0)
            held[0] = K
            counts[row, USED] += count
            continue
        clean = tiled and read_columns(
            open_row(table, row), width, start, count, buffer, layout.at, layout.pitch, layout.spare
        )
        for lane in range(width):
            source, at = open_row(table, row + lane), layout.at + lane * layout.pitch
            if tiled:
                finite = kept = count if clean else close_gaps(buffer, at, count)
            else:
                finite, kept = read(source, start, count, limit, buffer, at, layout.spare)
            ahead, stride = ahead_of(source, start, count), source.stride
            if width > 1:  # The lanes share out the next block, if that is one stretch of memory.
                stride = source.stride // width if source.stride == width * size else 0
                ahead = (
                    table[row, ADDRESS] + (start + count) * source.stride + lane * count * stride
                )
            counts[row + lane, MISSING] += count - finite
            gapless = width == 1 and limit == math.inf and finite == count
            if kept == 0:
                continue
            if circular and kept >= K and count == source.length:  # It holds its own history.
                held[lane] = remember(buffer, K, at, 0, kept)
            elif counts[row + lane, USED] == 0:
                held[lane] = recall(source, first, limit, circular, K, buffer, at, layout.spare)
            counts[row + lane, USED] += kept
            sweep_block(buffer, buffer, layout, at, held[lane], kept, ahead, stride)
            add_swept(buffer, layout, totals, lane)
            if start + count < stop:
                held[lane] = remember(buffer, K, at, held[lane], kept)
