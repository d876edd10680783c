"""All lag sums of pieces of sequences, in one pass over memory.

A piece owns the pairs that end in it, and looks up for itself the K values that precede it.
So pieces are independent, and a sequence's sums are the sums of its pieces'.

The kernels fill `sums[piece, power, lag]` and `counts[piece]`, leaving out gaps and spikes. If
`wrapped[piece]` has lags, they add to it the squares of the pairs that wrap round the circle.
"""

import numpy as np

from .._typing import Array, Floats, Ints
from .blocks import (
    CARRY,
    TOTALS,
    add_block,
    buffer_size,
    lane_pitch,
    open_lane,
    sweep_in_place,
    with_carry,
)
from .compiler import helper, kernel
from .convert import convert, converter
from .emitter import LANES
from .simd import floats_at, lesser, move, prefetch, transpose
from .source import BLOCK, MISSING, SPARE, USED, Source, ahead_of, close_gaps, read, read_history
from .sweep import WIDE, sweep, sweeper

COLUMNS = 64  # Adjacent columns read together: 512 bytes of float64 from each row.
_ROWS_AHEAD = 48  # How far `_read_columns` prefetches.


@helper
def _add_wrapped(buffer: Floats, at: int, count: int, unwrapped: int, out: Floats) -> None:
    """Add the squares of a block's pairs that reach past the `unwrapped` values before it."""
    for k in range(unwrapped, len(out)):
        total = 0.0
        for i in range(at, at + lesser(k + 1 - unwrapped, count)):
            d = buffer[np.uint64(i)] - buffer[np.uint64(i - k - 1)]
            total += d * d
        out[k] += total


@helper
def _take_totals(totals: Floats, sums: Floats) -> None:
    """Move totals to `sums`, and leave them zeroed."""
    for power in range(len(sums)):
        for k in range(sums.shape[1]):
            sums[power, k] = with_carry(totals, power, k)
            totals[power, k] = totals[power + CARRY, k] = 0.0


@kernel
def _sum_rows(
    table: Array,
    circular: bool,
    sweeper: int,
    buffer: Floats,
    totals: Floats,
    sums: Floats,
    wrapped: Floats,
    counts: Ints,
) -> None:
    """Sum one piece after another."""
    _, powers, K = sums.shape
    at = open_lane(buffer, K, 0)
    for row in range(len(table)):
        source = table[row]
        used = 0
        missing = 0
        held = K
        unwrapped = K
        in_place = source.in_place
        whole = False
        for start in range(source.start, source.stop, BLOCK):
            if in_place and sweep_in_place(sweeper, source, start, K, buffer, at):
                kept, held, unwrapped = BLOCK, K, K
            else:
                count = lesser(BLOCK, source.stop - start)
                finite, kept = read(source.reader, source, start, count, buffer, at)
                missing += count - finite
                in_place = source.in_place and finite == count  # After a gap, expect more.
                if kept == 0:
                    continue
                whole = count == source.length
                is_own_history = circular and kept >= K  # If the block is the whole sequence.
                if whole and is_own_history:
                    move(buffer, at + kept - K, buffer, at - K, K)
                    unwrapped = 0
                elif used == 0:
                    held, unwrapped = read_history(source, circular, K, buffer, at)
                ahead = ahead_of(source, start, count)
                sweep(sweeper, buffer, at, kept, held, K, buffer, ahead, source.stride, source.cap)
                _add_wrapped(buffer, at, kept, unwrapped, wrapped[row])
                if not whole:
                    held = lesser(held + kept, K)
                    unwrapped = unwrapped + kept
                    move(buffer, at + kept - held, buffer, at - held, held)
            used += kept
            if not whole:
                add_block(buffer, K, powers, totals)
        counts[row, USED], counts[row, MISSING] = used, missing
        if whole:  # One block's sums need no carry, which for rows of 50 spares half the time.
            for power in range(powers):
                move(buffer, power * (K + WIDE), sums, (row * powers + power) * K, K)
        else:
            _take_totals(totals, sums[row])


@helper
def _read_columns(
    first: Source,
    is_float64: bool,
    columns: int,
    start: int,
    count: int,
    buffer: Floats,
    at: int,
    pitch: int,
) -> bool:
    """Copy a block of adjacent columns to their lanes, and tell whether all of it is finite.

    Memory is read along its rows, a few at a time. float64 is transposed from where it lies, and
    other types from the spare places. Whole squares are written, so there must be lanes for a
    rounded-up tile.
    """
    size = first.itemsize
    spare = len(buffer) - SPARE
    finite = True
    packed = first.stride == columns * size
    step = first.stride // 8
    values = floats_at(first.address, ((first.length - 1) * step + columns,))
    for i in range(0, count, LANES):
        rows = lesser(LANES, count - i)
        run = columns * rows if packed else columns
        # A square that is wider than a packed row runs on into the next, so that must exist.
        rows_exist = i + LANES + packed <= count
        in_place = is_float64 and rows_exist and (packed or columns % LANES == 0)
        for r in range(1 if packed else rows):
            address = first.address + (start + i + r) * first.stride
            for line in range(0, run * size + 63, 64):
                prefetch(address + _ROWS_AHEAD * first.stride + line)
            if not in_place:
                finite &= convert(
                    first.converter, address, size, 0, run, buffer, spare + r * columns
                )
        for c in range(0, columns, LANES):
            if in_place:
                finite &= transpose(
                    values, (start + i) * step + c, step, buffer, at + c * pitch + i, pitch
                )
            else:
                transpose(buffer, spare + c, columns, buffer, at + c * pitch + i, pitch)
    return finite


@kernel
def _sum_columns(
    table: Array,
    edges: Ints,
    circular: bool,
    sweeper: int,
    float64_converter: int,
    pitch: int,
    buffer: Floats,
    totals: Floats,
    history: Ints,
    sums: Floats,
    wrapped: Floats,
    counts: Ints,
) -> None:
    """Sum each group of adjacent columns together, a block at a time: they share cache lines."""
    _, powers, K = sums.shape
    first_at = 0
    for lane in range(len(totals) - 1, -1, -1):
        first_at = open_lane(buffer, K, lane * pitch)
    for group in range(len(edges) - 1):
        first = table[edges[group]]
        width = edges[group + 1] - edges[group]
        tiled = 2 * width > LANES
        is_float64 = (
            first.converter == float64_converter and first.stride > 0 and first.stride % 8 == 0
        )
        for start in range(first.start, first.stop, BLOCK):
            count = lesser(BLOCK, first.stop - start)
            clean = tiled and _read_columns(
                first, is_float64, width, start, count, buffer, first_at, pitch
            )
            # The lanes share out the prefetching of the next block, if that is one stretch.
            step = first.itemsize if first.stride == width * first.itemsize else 0
            for lane in range(width):
                row = edges[group] + lane
                at = first_at + lane * pitch
                source = table[row]
                ahead = first.address + (start + count) * first.stride
                if tiled:
                    finite = kept = count if clean else close_gaps(buffer, at, count)
                else:
                    finite, kept = read(source.reader, source, start, count, buffer, at)
                counts[row, MISSING] += count - finite
                if kept == 0:
                    continue
                held, unwrapped = history[lane]
                is_own_history = circular and kept >= K
                if count == source.length and is_own_history:
                    move(buffer, at + kept - K, buffer, at - K, K)
                    held = K
                    unwrapped = 0
                elif counts[row, USED] == 0:
                    held, unwrapped = read_history(source, circular, K, buffer, at)
                sweep(
                    sweeper,
                    buffer,
                    at,
                    kept,
                    held,
                    K,
                    buffer,
                    ahead + lane * count * step,
                    step,
                    source.cap,
                )
                _add_wrapped(buffer, at, kept, unwrapped, wrapped[row])
                add_block(buffer, K, powers, totals[lane])
                held = lesser(held + kept, K)
                move(buffer, at + kept - held, buffer, at - held, held)
                history[lane, 0] = held
                history[lane, 1] = unwrapped + kept
                counts[row, USED] += kept
        for lane in range(width):
            _take_totals(totals[lane], sums[edges[group] + lane])


def _column_groups(table: Array) -> Ints | None:
    """Return the edges of the runs of adjacent columns that are cut alike, if there are any."""
    if len(table) == 1 or abs(table["stride"][0]) <= table["itemsize"][0]:
        return None
    plain = (table["origin"] == 0) & (table["limit"] == np.inf)
    joins = plain[1:] & plain[:-1] & (np.diff(table["address"]) == table["itemsize"][1:])
    for name in ("length", "stride", "converter", "start", "stop"):
        joins &= table[name][1:] == table[name][:-1]
    if not joins.any():
        return None
    rows = np.arange(len(table))
    ranks = rows - np.maximum.accumulate(np.where(np.append(False, joins), 0, rows))
    return np.append(np.flatnonzero(ranks % COLUMNS == 0), len(table))


def sum_pieces(
    table: Array, circular: bool, clipped: bool, sums: Floats, wrapped: Floats, counts: Ints
) -> None:
    _, powers, K = sums.shape
    routine = sweeper(K, powers, clipped=clipped).address
    out = (sums, wrapped, counts)
    if (edges := _column_groups(table)) is None:
        _sum_rows(table, circular, routine, np.empty(buffer_size(K)), np.zeros((TOTALS, K)), *out)
        return
    lanes = -(-int(np.diff(edges).max()) // LANES) * LANES
    buffer = np.empty(buffer_size(K, lanes))
    totals = np.zeros((lanes, TOTALS, K))
    counts[:] = 0
    history = np.empty((lanes, 2), np.int64)
    float64 = converter(np.dtype(float)).address
    _sum_columns(
        table, edges, circular, routine, float64, lane_pitch(K), buffer, totals, history, *out
    )
