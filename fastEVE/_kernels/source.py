"""A sequence in memory, and how kernels read its finite values a block at a time.

Kernels get sequences as rows of an int64 table: where the values lie and which piece of them
to work on. Whoever builds a table keeps its arrays alive while a kernel runs.
"""

import math
from typing import NamedTuple

from .._typing import Floats, Ints
from .compiler import helper
from .convert import INT64, SIZES, SWAPPED, UINT64, convert, move_if_finite, peek
from .simd import LANES, prefetch, transpose

ADDRESS, LENGTH, STRIDE, KIND, START, STOP = range(6)  # The table's columns.
USED, MISSING = range(2)  # Columns of a piece's counts. The rest of its length were spikes.
BLOCK = 2048  # Values a block: half of the smallest level-1 cache.
EXACT = 2**53  # float64 holds every integer up to this one.
_FAR = 16384  # Bytes; a prefetch nearer than this comes too late.
_ROWS_AHEAD = 48  # How far `read_columns` prefetches.


class Source(NamedTuple):
    """One sequence."""

    address: int
    length: int
    stride: int  # In bytes.
    kind: int  # A value of `convert.KINDS`.
    origin: int  # Subtracted from 64-bit integers.


@helper
def open_source(address: int, length: int, stride: int, kind: int) -> Source:
    """Describe a sequence. Integers too large for float64 are measured from the first."""
    origin = 0
    if length > 0 and (kind % SWAPPED == INT64 or kind % SWAPPED == UINT64):
        first = peek(address, kind >= SWAPPED)
        if not -EXACT <= first <= EXACT or (first < 0 and kind % SWAPPED == UINT64):
            origin = first
    return Source(address, length, stride, kind, origin)


@helper
def open_row(table: Ints, row: int) -> Source:
    """Describe the sequence in one row of a table."""
    return open_source(
        table[row, ADDRESS], table[row, LENGTH], table[row, STRIDE], table[row, KIND]
    )


@helper
def load(source: Source, start: int, count: int, buffer: Floats, at: int) -> bool:
    """Copy values to `buffer[at:]`, and tell whether all are finite."""
    address = source.address + start * source.stride
    finite: bool = convert(address, source.stride, source.kind, source.origin, count, buffer, at)
    return finite


@helper
def ahead_of(source: Source, start: int, count: int) -> int:
    """Find the address to prefetch from. In a packed batch it runs on into the next rows."""
    span = count * source.stride
    return source.address + start * source.stride + (span if span < 0 else max(span, _FAR))


@helper
def close_gaps(buffer: Floats, at: int, count: int) -> int:
    """Move the finite values of `buffer[at:at + count]` to its front, and count them."""
    kept, stop = at, at + count
    for i in range(at, stop, LANES):
        if i + LANES <= stop and move_if_finite(buffer, i, kept):
            kept += LANES
            continue
        for j in range(i, min(i + LANES, stop)):
            buffer[kept] = buffer[j]
            kept += math.isfinite(buffer[j])
    return kept - at


@helper
def read_finite(source: Source, start: int, count: int, buffer: Floats, at: int) -> int:
    """Copy the finite ones of `count` values to `buffer[at:]`, and count them."""
    if load(source, start, count, buffer, at):
        return count
    return close_gaps(buffer, at, count)


@helper
def read_columns(
    first: Source,
    columns: int,
    start: int,
    count: int,
    buffer: Floats,
    at: int,
    pitch: int,
    spare: int,
) -> bool:
    """Copy a block of adjacent columns to `buffer[at:]`, `pitch` apart; tell if all is finite.

    Memory is read along its rows, a few at a time, into `buffer[spare:]`, and transposed from
    there. Whole squares are written, so the target needs room for a rounded-up tile.
    """
    size = SIZES[first.kind % SWAPPED]
    finite = True
    for i in range(0, count, LANES):
        rows = min(LANES, count - i)
        address = first.address + (start + i) * first.stride
        packed = first.stride == columns * size
        for r in range(1 if packed else rows):
            row = Source(address + r * first.stride, 0, size, first.kind, 0)
            run = columns * rows if packed else columns
            for line in range(0, run * size + 63, 64):
                prefetch(row.address + _ROWS_AHEAD * first.stride + line)
            finite &= load(row, 0, run, buffer, spare + r * columns)
        for c in range(0, columns, LANES):
            transpose(buffer, spare + c, columns, buffer, at + c * pitch + i, pitch)
    return finite
