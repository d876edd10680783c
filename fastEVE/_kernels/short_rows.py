"""Circular sums and variances of many sequences that fit in one block each.

These kernels take plain addresses, and weigh the sums while those are at hand. They do only the
usual case. A sequence with a gap, an overflow or a negative estimate keeps a variance of NaN, and
is left to `direct`. They stop if that befalls many, since those are then read twice.

`sums[row, power, lag]` and `wrapped[row, lag]` are filled too, if they have lags.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Ints
from .blocks import buffer_size, open_lane, weighed
from .compiler import helper, kernel
from .convert import convert, converter
from .lane_sweep import RESULTS, VARIANCE, WRAPPED, first_place, lane_sweeper, sweep_lanes
from .simd import LANES, floats_at, lesser, move, prefetch, start_of, transpose
from .source import BLOCK, FAR
from .sweep import WIDE, sweep, sweeper

# `bench.tuning` measures these.
COLUMNS = 64  # Adjacent columns in a tile.
_ROWS_AHEAD = 16  # How far the reading of columns prefetches.
# A further cache line in each place of their tile spreads the places over the cache's sets.
_COLUMN_GROUPS = (COLUMNS + 8) // LANES


@helper
def _is_usual(variance: float) -> bool:
    return 0 <= variance < math.inf


@helper
def _leaves_too_many(left: int, rows: int) -> bool:
    return left > 32 + rows // 8


@helper
def _collect(
    results: Floats, first: int, count: int, variances: Floats, sums: Floats, wrapped: Floats
) -> int:
    """Copy a group's results to the rows from `first`, and count the rows that are left."""
    left = 0
    for lane in range(count):
        row, variance = first + lane, results[VARIANCE, 0, lane]
        if _is_usual(variance):
            variances[row] = variance
        else:
            left += 1
        for power in range(sums.shape[1]):
            for k in range(sums.shape[2]):
                sums[row, power, k] = results[power, k, lane]
        for k in range(wrapped.shape[1]):
            wrapped[row, k] = results[WRAPPED, k, lane]
    return left


@kernel
def _sum_rows_in_lanes(
    addresses: Ints,
    n: int,
    stride: int,
    converter: int,
    is_packed_float64: bool,
    sweeper: int,
    weights: Floats,
    tile: Floats,
    results: Floats,
    spare: Floats,
    variances: Floats,
    sums: Floats,
    wrapped: Floats,
) -> None:
    """Transpose LANES rows at a time: from where they lie if possible, and else from a copy."""
    at, left = first_place(len(weights)) * LANES, 0
    for first in range(0, len(addresses), LANES):
        count, address = lesser(LANES, len(addresses) - first), addresses[first]
        apart = addresses[first + lesser(1, count - 1)] - address
        in_place = is_packed_float64 and count == LANES and apart > 0 and apart % 8 == 0
        for lane in range(count):
            in_place &= addresses[first + lane] == address + lane * apart
        if in_place:
            step, source = apart // 8, address
        else:
            step, source = n, start_of(spare)
            for lane in range(count):
                convert(converter, addresses[first + lane], stride, 0, n, spare, lane * n)
        values = floats_at(source, ((LANES - 1) * step + n,))
        for place in range(0, n, LANES):
            square = lesser(place, n - LANES)  # The last overlaps the one before it.
            transpose(values, square, step, tile, at + square * LANES, LANES)
        ahead = address + LANES * apart + FAR
        sweep_lanes(sweeper, tile, 0, n, weights, results, ahead, LANES * stride)
        left += _collect(results, first, count, variances, sums, wrapped)
        if _leaves_too_many(left, first):
            return


@kernel
def _sum_columns_in_lanes(
    addresses: Ints,
    n: int,
    stride: int,
    converter: int,
    itemsize: int,
    sweeper: int,
    weights: Floats,
    tile: Floats,
    results: Floats,
    variances: Floats,
    sums: Floats,
    wrapped: Floats,
) -> None:
    """Copy a run of adjacent columns at a time. They lie side by side already."""
    flat, pitch = floats_at(start_of(tile), (tile.size,)), _COLUMN_GROUPS * LANES
    at, first, left = first_place(len(weights)) * pitch, 0, 0
    while first < len(addresses) and not _leaves_too_many(left, first):
        address, width, most = addresses[first], 1, lesser(COLUMNS, len(addresses) - first)
        while width < most and addresses[first + width] == address + width * itemsize:
            width += 1
        for place in range(n):
            for line in range(0, width * itemsize + 63, 64):
                prefetch(address + (place + _ROWS_AHEAD) * stride + line)
            convert(
                converter, address + place * stride, itemsize, 0, width, flat, at + place * pitch
            )
        for column in range(0, width, LANES):
            ahead = address + (width + column) * itemsize
            sweep_lanes(sweeper, tile, column // LANES, n, weights, results, ahead, stride)
            count = lesser(LANES, width - column)
            left += _collect(results, first + column, count, variances, sums, wrapped)
        first += width


@kernel
def _weigh_one_by_one(
    addresses: Ints,
    lengths: Ints,
    stride: int,
    converter: int,
    sweeper: int,
    weights: Floats,
    buffer: Floats,
    variances: Floats,
) -> None:
    K, left = len(weights), 0
    at = open_lane(buffer, K, 0)
    for row in range(len(addresses)):
        address, n = addresses[row], lengths[row]
        if not 2 * K <= n <= BLOCK:
            continue
        variance = math.nan
        if convert(converter, address, stride, 0, n, buffer, at):
            move(buffer, at + n - K, buffer, at - K, K)
            sweep(sweeper, buffer, at, n, K, K, buffer, address + FAR, stride, math.inf)
            variance = weighed(buffer, weights) / (2 * n)
        if _is_usual(variance):
            variances[row] = variance
        else:
            left += 1
            if _leaves_too_many(left, row):
                return


class Places(NamedTuple):
    """Where some sequences of one type lie."""

    addresses: Ints
    lengths: Ints
    stride: int
    dtype: np.dtype[Any]

    def of(self, rows: Any) -> "Places":
        return Places(self.addresses[rows], self.lengths[rows], self.stride, self.dtype)

    def are_adjacent_columns(self) -> bool:
        """Tell whether they start with enough columns to fill two vectors."""
        size, first = self.dtype.itemsize, self.addresses[: 2 * LANES]
        return abs(self.stride) > size and bool((np.diff(first) == size).all())


def _aligned_zeros(rows: int, columns: int) -> Floats:
    """Return vectors as [row, column, lane], of which none spans two cache lines."""
    size = rows * columns * LANES
    room = np.zeros(size + 8)
    start = -room.ctypes.data // 8 % 8
    return room[start : start + size].reshape(rows, columns, LANES)


def sum_side_by_side(
    places: Places, as_columns: bool, weights: Floats, out: tuple[Floats, Floats, Floats]
) -> None:
    """Fill the variances, the sums and the wrapped squares of sequences of one length."""
    K, n, dtype = len(weights), int(places.lengths[0]), places.dtype
    groups, powers = _COLUMN_GROUPS if as_columns else 1, out[1].shape[1]
    source = places.addresses, n, places.stride, converter(dtype).address
    tile, results = _aligned_zeros(first_place(K) + n, groups), _aligned_zeros(RESULTS, K + WIDE)
    work = lane_sweeper(groups, powers).address, weights, tile, results
    if as_columns:
        _sum_columns_in_lanes(*source, dtype.itemsize, *work, *out)
    else:
        is_packed_float64 = dtype == np.float64 and places.stride == 8
        _sum_rows_in_lanes(*source, is_packed_float64, *work, np.zeros(LANES * n), *out)


def weigh_one_by_one(places: Places, weights: Floats, variances: Floats) -> None:
    """Fill the variances of sequences of any lengths. Those past a block are left."""
    K, routine = len(weights), converter(places.dtype).address
    source = places.addresses, places.lengths, places.stride, routine
    _weigh_one_by_one(*source, sweeper(K, 1).address, weights, np.empty(buffer_size(K)), variances)
