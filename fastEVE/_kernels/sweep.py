"""The inner loop: squared differences at several lags from one sweep over a block.

A loop for each lag loads every value twice per lag. Here each vector of the block is loaded
once and compared with its ten predecessors, whose sums stay in registers. Meanwhile the next
block is prefetched, so memory and arithmetic overlap. `bench.tuning` measures the choices.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .simd import F64, I64, LANES, ZERO, Emitter

WIDE, NARROW = 10, 5  # Lags a sweep.
# A sweep also reads, and discards, up to this many values before the history and after the block.
MARGIN = 32
_AVX512 = LANES == 8
# With fourth powers a wide sweep has twenty sums, which only AVX-512 has the registers for.
WIDE_FOURTH = WIDE if _AVX512 else NARROW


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


def _sweep(lags: int, powers: int, fused: bool = True) -> Any:
    """Build `sweep(buffer, start, count, done, out, at, pitch, ahead, stride)`.

    For g < lags, with d = buffer[i] - buffer[i - done - g - 1] and `count` values of i from
    `start`, it sets out[at + g] to the sum of d**2 and, with two powers, out[at + pitch + g] to
    that of d**4. It prefetches the values that start at the address `ahead`, `stride` apart.

    Fused, the squares have the same bits with and without fourth powers. Otherwise each square
    serves both sums, which takes load off the multipliers and is a seventh faster.
    """
    unroll = 4 if _AVX512 and powers == 1 else 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        e = Emitter(context, builder)
        e.keep_out_of_line()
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
            lanes = ir.VectorType(F64, LANES)([float(lane) for lane in range(LANES)])
            left = e.splat(builder.sitofp(builder.sub(count, i), F64))
            compare(i, 0, builder.fcmp_ordered("<", lanes, left))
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


wide_squares, narrow_squares = _sweep(WIDE, 1), _sweep(NARROW, 1)
fused_fourths, quick_fourths = _sweep(WIDE_FOURTH, 2), _sweep(WIDE_FOURTH, 2, fused=False)
