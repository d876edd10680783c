"""Circular sums and variances of many sequences that fit in one block each.

These kernels take plain addresses, and weigh the sums while those are at hand. They do only the
usual case. A sequence with a gap, an overflow or a negative estimate keeps a variance of NaN, and
is left to `direct`. They stop if that befalls many, since those are then read twice.

`sums[row, power, lag]` and `wrapped[row, lag]` are filled too, if they have lags.
"""

import math
from typing import NamedTuple

import numpy as np

from .._typing import DType, Floats, Ints, Rows
from .blocks import buffer_size, open_lane
from .compiler import helper, kernel
from .convert import convert, converter
from .emitter import LANES
from .lane_sweep import RESULTS, first_place, is_usual, sweep_tile, tile_sweeper
from .lanes import lanes_from, put
from .simd import floats_at, lesser, move, prefetch, start_of, transpose
from .source import BLOCK, FAR
from .sweep import WIDE, sweep, sweeper

# `bench.tuning` shows the effect of these.
COLUMNS = 64  # Adjacent columns in a tile.
_ROW_TILE = 1024  # About so many values make a tile of rows, which stays in the level-1 cache.
_PLACES = 8  # Of each column, copied at a time.
# While columns up to this long are swept, the next tile is prefetched. Longer ones would push
# their own tile out of the cache, so they are prefetched as they are read, some places ahead.
_SHORT_COLUMN, _PLACES_AHEAD = 256, 24
# A kernel stops once it leaves one sequence in so many. A lone column is slow to read again.
_ROWS_A_LEFT_ONE, _COLUMNS_A_LEFT_ONE = 8, 40


@helper
def _leaves_too_many(left: int, rows: int, one_in: int) -> bool:
    return left > 16 + rows // one_in


@kernel
def _sum_rows_in_lanes(
    addresses: Ints,
    n: int,
    stride: int,
    converter: int,
    is_float64: bool,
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
    left = 0
    tile_rows = len(tile) * LANES
    for first in range(0, len(addresses), tile_rows):
        rows = lesser(tile_rows, len(addresses) - first)
        apart = 0
        for row in range(first, first + rows, LANES):
            count = lesser(LANES, first + rows - row)
            source = addresses[row]
            in_place = is_float64 and stride == 8 and count == LANES
            if count == LANES:
                apart = addresses[row + 1] - source
                for lane in range(2, LANES):
                    in_place &= addresses[row + lane] == source + lane * apart
            step = apart // 8
            is_whole_step = apart > 0 and apart % 8 == 0
            if not (in_place and is_whole_step):
                source = start_of(spare)
                step = n
                for lane in range(count):
                    convert(converter, addresses[row + lane], stride, 0, n, spare, lane * n)
            values = floats_at(source, ((LANES - 1) * step + n,))
            at = (row - first) // LANES * tile.shape[1] + first_place(len(weights))
            for place in range(0, n, LANES):
                square = lesser(place, n - LANES)  # The last overlaps the one before it.
                transpose(values, square, step, tile, (at + square) * LANES, LANES)
        ahead = addresses[first] + rows * apart + FAR, LANES * apart, LANES * stride
        left += sweep_tile(
            sweeper, tile, first, rows, n, weights, results, ahead, variances, sums, wrapped
        )
        if _leaves_too_many(left, first, _ROWS_A_LEFT_ONE):
            return


@kernel
def _sum_columns_in_lanes(
    addresses: Ints,
    n: int,
    stride: int,
    converter: int,
    is_float64: bool,
    sweeper: int,
    weights: Floats,
    tile: Floats,
    results: Floats,
    spare: Floats,
    variances: Floats,
    sums: Floats,
    wrapped: Floats,
    itemsize: int,
) -> None:
    """Copy a run of adjacent columns at a time. They lie side by side already."""
    at = first_place(len(weights))
    first = 0
    left = 0
    is_short = n <= _SHORT_COLUMN
    while first < len(addresses) and not _leaves_too_many(left, first, _COLUMNS_A_LEFT_ONE):
        address = addresses[first]
        width = 1
        most = lesser(COLUMNS, len(addresses) - first)
        while width < most and addresses[first + width] == address + width * itemsize:
            width += 1
        is_whole_step = stride > 0 and stride % 8 == 0
        in_place = is_float64 and is_whole_step and width % LANES == 0
        step = stride // 8 if in_place else COLUMNS
        for start in range(0, n, _PLACES):
            places = lesser(_PLACES, n - start)
            corner = address + start * stride
            for i in range(places):
                for line in range(0, 0 if is_short else width * itemsize + 63, 64):
                    prefetch(corner + (i + _PLACES_AHEAD) * stride + line)
                if not in_place:
                    convert(converter, corner + i * stride, itemsize, 0, width, spare, i * step)
            values = floats_at(corner, ((places - 1) * step + width,)) if in_place else spare
            for group in range((width + LANES - 1) // LANES):
                for i in range(places):
                    put(tile, group, at + start + i, lanes_from(values, i * step + group * LANES))
        ahead = address + width * itemsize, LANES * itemsize, stride if is_short else 0
        left += sweep_tile(
            sweeper, tile, first, width, n, weights, results, ahead, variances, sums, wrapped
        )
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
    K = len(weights)
    left = 0
    at = open_lane(buffer, K, 0)
    for row in range(len(addresses)):
        address, n = addresses[row], lengths[row]
        if not 2 * K <= n <= BLOCK:
            continue
        variance = math.nan
        if convert(converter, address, stride, 0, n, buffer, at):
            move(buffer, at + n - K, buffer, at - K, K)
            sweep(sweeper, buffer, at, n, K, K, buffer, address + FAR, stride, math.inf)
            weighted = 0.0
            for k in range(K):
                weighted += weights[k] * buffer[k]
            variance = weighted / (2 * n)
        if is_usual(variance):
            variances[row] = variance
        else:
            left += 1
            if _leaves_too_many(left, row, _ROWS_A_LEFT_ONE):
                return


class Places(NamedTuple):
    """Where some sequences of one type lie."""

    addresses: Ints
    lengths: Ints
    stride: int
    dtype: DType

    def of(self, rows: Rows) -> "Places":
        return Places(self.addresses[rows], self.lengths[rows], self.stride, self.dtype)

    def are_adjacent_columns(self) -> bool:
        """Tell whether they start with enough columns to fill two vectors."""
        size = self.dtype.itemsize
        first = self.addresses[: 2 * LANES]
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
    K = len(weights)
    n = int(places.lengths[0])
    dtype = places.dtype
    groups = COLUMNS // LANES if as_columns else max(_ROW_TILE // (LANES * n), 1)
    # An odd number of cache lines for each group spreads the groups over the cache's sets.
    lines = -(-(first_place(K) + n) * LANES // 8) | 1
    tile = _aligned_zeros(groups, lines * 8 // LANES)
    results = _aligned_zeros(RESULTS, K + WIDE)
    spare = np.zeros(_PLACES * COLUMNS if as_columns else LANES * n)
    source = places.addresses, n, places.stride, converter(dtype).address, dtype == np.float64
    work = tile_sweeper(out[1].shape[1]).address, weights, tile, results, spare
    if as_columns:
        _sum_columns_in_lanes(*source, *work, *out, dtype.itemsize)
    else:
        _sum_rows_in_lanes(*source, *work, *out)


def weigh_one_by_one(places: Places, weights: Floats, variances: Floats) -> None:
    """Fill the variances of sequences of any lengths. Those past a block are left."""
    K = len(weights)
    routine = converter(places.dtype).address
    source = places.addresses, places.lengths, places.stride, routine
    _weigh_one_by_one(*source, sweeper(K, 1).address, weights, np.empty(buffer_size(K)), variances)
