"""The inner loop for short sequences, which lie side by side: one in each lane of a vector.

A tile holds them as [place, group, lane], after their own last values, which close the circle.
So no sequence has an edge to mask or lanes to add up, and one instruction weighs a lag for all.

A sequence must have the bits that `sweep` would give it alone. There lane t sums the pairs that end
at t, t + LANES and so on, and the lanes are then added half onto half. Here the same pairs make up
turn t, and the turns are added half onto half.
"""

from functools import cache
from typing import Any

from numba import types
from numba.extending import intrinsic

from .._typing import Floats
from .compiler import Routine, caller, helper
from .lanes import get, put
from .simd import FLOATS, I64, LANES, ZERO, Emitter
from .sweep import WIDE, lags_a_sweep

# The rows of the results, which are [row, lag, lane]. The variance stands at the first lag.
SQUARES, FOURTHS, WRAPPED, VARIANCE = range(4)
RESULTS = 4
_STRETCH = 128  # Places that every turn takes before the next are touched, so they stay cached.
_CUBE = types.float64[:, :, ::1]
_INDEX = types.int64


@helper
def first_place(K: int) -> int:
    """Return where a tile's sequences start. A sweep may look up to WIDE lags too far back."""
    return K + WIDE


def _sweep(pitch: int, lags: int, powers: int) -> Any:
    """Build `sweep(tile, start, n, done, results, ahead, step)`.

    It sums the powers at the `lags` lags after `done`, for the n vectors that lie `pitch` apart
    from the flat index `start`. It prefetches n addresses from `ahead`, `step` apart.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        e = Emitter(context, builder)
        tile, results = e.array(_CUBE, args[0]), e.array(_CUBE, args[4])
        _, start, n, done, _, ahead, step = args
        wanted = [(power, lag) for power in range(powers) for lag in range(lags)]
        sums = {key: e.variable(ZERO) for key in wanted}
        turns = {key: e.variables([ZERO] * LANES) for key in wanted}
        next_line = e.variable(ahead)

        def compare(place: Any) -> None:
            here = builder.add(start, builder.mul(place, I64(pitch)))
            later, back = e.load(tile, here), builder.sub(here, builder.mul(done, I64(pitch)))
            for lag in range(lags):
                d = builder.fsub(later, e.load(tile, e.add(back, -(lag + 1) * pitch)))
                e.add_product(sums[SQUARES, lag], d, d)
                if powers == 2:
                    square = builder.fmul(d, d)
                    e.add_product(sums[FOURTHS, lag], square, square)

        with e.loop(I64(0), n, _STRETCH) as first, e.loop(I64(0), I64(LANES), 1) as turn:
            kept = {key: builder.gep(turns[key], [turn]) for key in wanted}
            for key in wanted:
                builder.store(builder.load(kept[key]), sums[key])
            last = e.lesser(e.add(first, _STRETCH), n)
            with e.loop(builder.add(first, turn), last, LANES) as place:
                e.prefetch(line := builder.load(next_line))
                builder.store(builder.add(line, step), next_line)
                compare(place)
            for key in wanted:
                builder.store(builder.load(sums[key]), kept[key])

        row_length = builder.extract_value(results.shape, 1)
        for power, lag in wanted:
            parts = [builder.load(builder.gep(turns[power, lag], [I64(t)])) for t in range(LANES)]
            while half := len(parts) // 2:
                parts = list(map(builder.fadd, parts[:half], parts[half:]))
            cell = builder.add(builder.mul(row_length, I64(power)), e.add(done, lag))
            e.store(parts[0], results, builder.mul(cell, I64(LANES)))

    signature = types.void(_CUBE, _INDEX, _INDEX, _INDEX, _CUBE, _INDEX, _INDEX)
    return intrinsic(lambda typing, tile, start, n, done, results, ahead, step: (signature, emit))


_SIGNATURE = types.void(_CUBE, _INDEX, _INDEX, FLOATS, _CUBE, _INDEX, _INDEX)
sweep_lanes = caller(_SIGNATURE)


@cache
def lane_sweeper(groups: int, powers: int) -> Routine:
    """Return the routine that `sweep_lanes` calls, for tiles of so many groups."""
    width = lags_a_sweep(powers)
    sweep = _sweep(groups * LANES, width, powers)

    def sweep_group(
        tile: Floats, group: int, n: int, weights: Floats, results: Floats, ahead: int, step: int
    ) -> None:
        """Fill the results of one group, for as many lags as there are weights."""
        K = len(weights)
        first = first_place(K)
        for place in range(first - K, first):
            put(tile, place, group, get(tile, place + n, group))
        for done in range(0, K, width):
            sweep(tile, (first * groups + group) * LANES, n, done, results, ahead, step)
        weighted = 0.0
        for k in range(K):
            weighted += weights[k] * get(results, SQUARES, k)
            if powers == 2:
                wrapped = 0.0
                for place in range(first, first + k + 1):
                    d = get(tile, place, group) - get(tile, place - k - 1, group)
                    wrapped += d * d
                put(results, WRAPPED, k, wrapped)
        put(results, VARIANCE, 0, weighted / (2 * n))

    return Routine(sweep_group, _SIGNATURE, f"_{groups}_{powers}")
