"""The inner loop: squared differences at several lags from one sweep over a block.

A loop for each lag loads every value twice per lag. Here each vector of the block is loaded
once and compared with its ten predecessors, whose sums stay in registers. Meanwhile the next
block is prefetched, so memory and arithmetic overlap. `bench.tuning` measures the choices.
"""

from functools import cache
from typing import Any

from numba import types
from numba.extending import intrinsic

from .._typing import Floats
from .compiler import Routine, caller
from .simd import F64, FLOATS, I64, LANE_NUMBERS, LANES, ZERO, Emitter, lesser

WIDE, NARROW = 10, 5  # Lags a sweep.
# A sweep also reads, and discards, up to this many values before the history and after the block.
MARGIN = 32
_AVX512 = LANES == 8
# With fourth powers a wide sweep has twenty sums, which only AVX-512 has the registers for.
_WIDE_FOURTH = WIDE if _AVX512 else NARROW


def _lagged(e: Emitter, buffer: Any, base: Any, offset: int) -> Any:
    """Load the vector at `base + offset`.

    An unaligned 512-bit load spans two cache lines and costs double. Cutting half of the lags
    out of two whole vectors shares that work between the load and the shuffle units.
    """
    shift = offset % LANES
    if not (_AVX512 and 3 <= shift <= 6):
        return e.load(buffer, e.add(base, offset))
    low, high = (e.load(buffer, e.add(base, offset - shift + step)) for step in (0, LANES))
    return e.shuffle(low, high, list(range(shift, shift + LANES)))


def _sweep(lags: int, powers: int, fused: bool) -> Any:
    """Build `sweep(buffer, start, count, done, out, at, pitch, ahead, stride)`.

    For g < lags, with d = buffer[i] - buffer[i - done - g - 1] and `count` values of i from
    `start`, it sets out[at + g] to the sum of d**2 and, with two powers, out[at + pitch + g] to
    that of d**4. It prefetches the values that start at the address `ahead`, `stride` apart.

    Fused, the squares have the same bits with and without fourth powers. Otherwise each square
    serves both sums, which takes load off the multipliers. Streams need no such match, and gain
    11% with AVX-512 and 17% with AVX2.
    """
    unroll = 4 if _AVX512 and powers == 1 else 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        e = Emitter(context, builder)
        buffer, out = e.array(signature.args[0], args[0]), e.array(signature.args[4], args[4])
        _, start, count, done, _, at, pitch, ahead, stride = args
        sums = [[e.variable(ZERO) for _ in range(lags)] for _ in range(powers)]

        def compare(i: Any, offset: int, wanted: Any = None) -> None:
            here = builder.add(start, i)
            values = e.load(buffer, e.add(here, offset))
            for g in range(lags):
                earlier = _lagged(e, buffer, builder.sub(here, done), offset - g - 1)
                d = builder.fsub(values, earlier)
                if wanted is not None:
                    d = builder.select(wanted, d, ZERO)
                square = builder.fmul(d, d)
                if fused:
                    e.add_product(sums[0][g], d, d)
                else:
                    builder.store(builder.fadd(builder.load(sums[0][g]), square), sums[0][g])
                if powers == 2:
                    e.add_product(sums[1][g], square, square)

        whole = builder.and_(count, I64(-unroll * LANES))
        with e.loop(I64(0), whole, unroll * LANES) as i:
            for offset in range(0, unroll * LANES, LANES):
                e.prefetch(builder.add(ahead, builder.mul(e.add(i, offset), stride)))
                compare(i, offset)
        with e.loop(whole, count, LANES) as i:
            e.prefetch(builder.add(ahead, builder.mul(i, stride)))
            left = e.splat(builder.sitofp(builder.sub(count, i), F64))
            compare(i, 0, builder.fcmp_ordered("<", LANE_NUMBERS, left))
        for row, variables in zip((at, builder.add(at, pitch)), sums, strict=False):
            for g, variable in enumerate(variables):
                e.store(e.total(builder.load(variable)), out, e.add(row, g))

    @intrinsic
    def sweep(
        typing: Any,
        buffer: Any,
        start: Any,
        count: Any,
        done: Any,
        out: Any,
        at: Any,
        pitch: Any,
        ahead: Any,
        stride: Any,
    ) -> Any:
        index = types.int64
        return types.void(buffer, index, index, index, out, index, index, index, index), emit

    return sweep


_SIGNATURE = types.void(FLOATS, *[types.int64] * 4, FLOATS, types.int64, types.int64)
sweep = caller(_SIGNATURE)


@cache
def _sweeper(powers: int, fused: bool, ends_narrow: bool) -> Routine:
    width = WIDE if powers == 1 else _WIDE_FOURTH
    wide, narrow = _sweep(width, powers, fused), _sweep(NARROW, powers, fused)

    def sweep_block(
        values: Floats, at: int, count: int, held: int, K: int, out: Floats, ahead: int, stride: int
    ) -> None:
        """Sum over every pair that ends in `values[at : at + count]`, after `held` of history.

        The sum for a power from 0 and a lag from 0 goes to `out[power * (K + WIDE) + lag]`.
        """
        early = lesser(K - held, count)  # Values that have fewer than K predecessors.
        for done in range(0, K, width):
            if ends_narrow and K - done <= NARROW:
                narrow(values, at + early, count - early, done, out, done, K + WIDE, ahead, stride)
            else:
                wide(values, at + early, count - early, done, out, done, K + WIDE, ahead, stride)
        for i in range(early):
            for k in range(held + i):
                d = values[at + i] - values[at + i - k - 1]
                out[k] += d * d
                if powers == 2:
                    out[K + WIDE + k] += (d * d) * (d * d)

    return Routine(sweep_block, _SIGNATURE, f"_{powers}{fused:d}{ends_narrow:d}")


def sweeper(K: int, powers: int, *, fused: bool = True) -> Routine:
    """Return the routine that `sweep` calls for K lags."""
    return _sweeper(powers, fused, powers == 1 and 0 < K % WIDE <= NARROW)
