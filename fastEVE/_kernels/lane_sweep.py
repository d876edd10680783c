"""The inner loop for short sequences, which lie side by side: one in each lane of a vector.

A tile holds them as [group, place, lane], after their own last values, which close the circle.
So no sequence has an edge to mask or lanes to add up, and one instruction weighs a lag for all.

A sequence must have the bits that `sweep` would give it alone. There lane t sums the pairs that end
at t, t + LANES and so on, and the lanes are then added half onto half. Here the same pairs make up
turn t, and the turns are added half onto half.
"""

import math
from functools import cache

from numba import types
from numba.extending import intrinsic

from .._typing import Floats
from .compiler import Routine, caller, helper
from .emitter import (
    FLOATS,
    I64,
    LANES,
    ZERO,
    Arguments,
    Builder,
    Context,
    Emitter,
    Intrinsic,
    Signature,
    Value,
)
from .lanes import get, put
from .simd import lesser
from .sweep import WIDE, lags_a_sweep

# The rows of a group's results, which are [row, lag, lane]. The variance stands at the first lag.
_SQUARES, _FOURTHS, _WRAPPED, _VARIANCE = range(4)
RESULTS = 4
_STRETCH = 128  # Places that every turn takes before the next are touched, so they stay cached.
_CUBE = types.float64[:, :, ::1]
_INDEX = types.int64


@helper
def first_place(K: int) -> int:
    """Return where a tile's sequences start. A sweep may look up to WIDE lags too far back."""
    return K + WIDE


def _sweep(lags: int, powers: int) -> Intrinsic:
    """Build `sweep(tile, start, n, done, results, ahead, step)`.

    It sums the powers at the `lags` lags after `done`, for the tile's n vectors from number
    `start`. It prefetches n addresses from `ahead`, `step` apart.
    """

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        e = Emitter(context, builder)
        tile, results = e.array(_CUBE, args[0]), e.array(_CUBE, args[4])
        _, start, n, done, _, ahead, step = args
        wanted = [(power, lag) for power in range(powers) for lag in range(lags)]
        sums = {key: e.variable(ZERO) for key in wanted}
        turns = e.vectors(LANES * len(wanted))
        next_line = e.variable(ahead)

        builder.assume(builder.icmp_signed(">", n, I64(0)))

        def kept(turn: Value, key: tuple[int, int]) -> Value:
            """Point at where a turn keeps one of its sums."""
            row = builder.gep(turns, [builder.mul(turn, I64(len(wanted)))])
            return builder.gep(row, [I64(wanted.index(key))])

        def compare(place: Value) -> None:
            here = builder.add(start, place)
            later = e.load(tile, builder.mul(here, I64(LANES)))
            back = builder.mul(builder.sub(here, done), I64(LANES))
            for lag in range(lags):
                d = builder.fsub(later, e.load(tile, e.add(back, -(lag + 1) * LANES)))
                e.add_product(sums[_SQUARES, lag], d, d)
                if powers == 2:
                    square = builder.fmul(d, d)
                    e.add_product(sums[_FOURTHS, lag], square, square)

        with e.loop(I64(0), n, _STRETCH) as first, e.loop(I64(0), I64(LANES), 1) as turn:
            for key in wanted:
                builder.store(ZERO, sums[key])
            with builder.if_then(builder.icmp_signed(">", first, I64(0))):
                for key in wanted:
                    builder.store(builder.load(kept(turn, key)), sums[key])
            last = e.lesser(e.add(first, _STRETCH), n)
            with e.loop(builder.add(first, turn), last, LANES) as place:
                e.prefetch(line := builder.load(next_line))
                builder.store(builder.add(line, step), next_line)
                compare(place)
            for key in wanted:
                builder.store(builder.load(sums[key]), kept(turn, key))

        row_length = builder.extract_value(results.shape, 1)
        for power, lag in wanted:
            parts = [builder.load(kept(I64(turn), (power, lag))) for turn in range(LANES)]
            while half := len(parts) // 2:
                parts = list(map(builder.fadd, parts[:half], parts[half:]))
            cell = builder.add(builder.mul(row_length, I64(power)), e.add(done, lag))
            e.store(parts[0], results, builder.mul(cell, I64(LANES)))

    signature = types.void(_CUBE, _INDEX, _INDEX, _INDEX, _CUBE, _INDEX, _INDEX)
    return intrinsic(lambda typing, tile, start, n, done, results, ahead, step: (signature, emit))


@helper
def is_usual(variance: float) -> bool:
    """Tell a variance that shows no gap and no overflow, and is not negative."""
    return 0 <= variance < math.inf


_MATRIX = types.float64[:, ::1]
_AHEAD = types.UniTuple(_INDEX, 3)
_SIGNATURE = _INDEX(_CUBE, *[_INDEX] * 3, FLOATS, _CUBE, _AHEAD, FLOATS, _CUBE, _MATRIX)
sweep_tile = caller(_SIGNATURE)


@cache
def tile_sweeper(powers: int) -> Routine:
    """Return the routine that `sweep_tile` calls."""
    width = lags_a_sweep(powers)
    sweep = _sweep(width, powers)

    def sweep_groups(
        tile: Floats,
        first_row: int,
        rows: int,
        n: int,
        weights: Floats,
        results: Floats,
        ahead: tuple[int, int, int],
        variances: Floats,
        sums: Floats,
        wrapped: Floats,
    ) -> int:
        """Fill the outputs for a tile's rows, and count those whose variance is not usual.

        The next tile is prefetched meanwhile: `ahead` has its address, and the steps in bytes
        from group to group and from place to place.
        """
        next_tile, group_step, place_step = ahead
        K = len(weights)
        unusual = 0
        first = first_place(K)
        for group in range((rows + LANES - 1) // LANES):
            for place in range(first - K, first):
                put(tile, group, place, get(tile, group, place + n))
            start = group * tile.shape[1] + first
            own_ahead = next_tile + group * group_step
            for done in range(0, K, width):
                sweep(tile, start, n, done, results, own_ahead, place_step)

            weighted = 0.0
            for k in range(K):
                weighted += weights[k] * get(results, _SQUARES, k)
                if powers == 2:
                    squares = 0.0
                    for place in range(first, first + k + 1):
                        d = get(tile, group, place) - get(tile, group, place - k - 1)
                        squares += d * d
                    put(results, _WRAPPED, k, squares)
            put(results, _VARIANCE, 0, weighted / (2 * n))

            for lane in range(lesser(LANES, rows - group * LANES)):
                row = first_row + group * LANES + lane
                variance = results[_VARIANCE, 0, lane]
                if not is_usual(variance):
                    unusual += 1
                    continue
                variances[row] = variance
                for k in range(sums.shape[2]):
                    sums[row, _SQUARES, k] = results[_SQUARES, k, lane]
                    if powers == 2:
                        sums[row, _FOURTHS, k] = results[_FOURTHS, k, lane]
                        wrapped[row, k] = results[_WRAPPED, k, lane]
        return unusual

    return Routine(sweep_groups, _SIGNATURE, f"_{powers}")
