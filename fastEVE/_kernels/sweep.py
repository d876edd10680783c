"""The inner loop: squared differences at several lags from one sweep over a block.

A loop for each lag loads every value twice per lag. Here each vector of the block is
compared with its ten predecessors at once, and their sums stay in registers. Meanwhile the next
block is prefetched, so memory and arithmetic overlap. `bench.tuning` measures the choices.
"""

from functools import cache

from numba import types
from numba.extending import intrinsic

from .._typing import Floats
from .compiler import Routine, caller
from .emitter import (
    FLOATS,
    I64,
    LANES,
    ZERO,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Intrinsic,
    Kind,
    Signature,
    Value,
)
from .simd import lesser

WIDE, NARROW = 10, 5  # Lags a sweep.
# A sweep also reads, and discards, up to this many values before the history and after the block.
MARGIN = 32
_AVX512 = LANES == 8
# Nearly every 512-bit load spans two cache lines, and costs double. So lag 4a + b is taken between
# the values 4a ahead and those b behind, for which 7 loads serve 10 lags. That needs registers, and
# gains nothing with narrower vectors.
_GROUP = 4 if _AVX512 else WIDE


def lags_a_sweep(powers: int) -> int:
    """With fourth powers a wide sweep has twenty sums, which only AVX-512 has the registers for."""
    return WIDE if powers == 1 or _AVX512 else NARROW


def _sweep(lags: int, powers: int, fused: bool, clipped: bool) -> Intrinsic:
    """Build `sweep(buffer, start, count, done, out, at, pitch, ahead, stride, cap)`.

    For g < lags, with d = buffer[i] - buffer[i - done - g - 1] and `count` values of i from
    `start`, it sets out[at + g] to the sum of d**2 and, with two powers, out[at + pitch + g] to
    that of d**4. It prefetches the values that start at the address `ahead`, `stride` apart.

    Fused, the squares have the same bits with and without fourth powers. Otherwise each square
    serves both sums, which takes load off the multipliers. Streams need no such match, and gain
    11% with AVX-512 and 17% with AVX2.

    If `clipped`, no square counts for more than `cap`.
    """
    unroll = 2 if _AVX512 else 1

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        e = Emitter(context, builder)
        buffer = e.array(signature.args[0], args[0])
        out = e.array(signature.args[4], args[4])
        _, start, count, done, _, at, pitch, ahead, stride, cap = args
        sums = [[e.variable(ZERO) for _ in range(lags)] for _ in range(powers)]
        caps = e.splat(cap)
        reach = (lags - 1) // _GROUP * _GROUP  # The furthest that a step looks ahead.

        def compare(i: Value, offset: int, *, at_edge: bool = False) -> None:
            here = builder.add(start, i)
            for g in sorted(range(lags), key=lambda g: g % _GROUP):
                forward = g - g % _GROUP
                back = g % _GROUP + 1
                later = e.load(buffer, e.add(here, offset + forward))
                d = builder.fsub(
                    later, e.load(buffer, e.add(builder.sub(here, done), offset - back))
                )
                if at_edge:
                    d = builder.select(e.within(e.add(i, forward), count), d, ZERO)
                square = builder.fmul(d, d)
                if clipped:
                    square = builder.select(builder.fcmp_ordered("<", caps, square), caps, square)
                    if g == 0:  # An infinity must still show as a gap.
                        e.add_product(sums[0][g], d, ZERO)
                if fused and not clipped:
                    e.add_product(sums[0][g], d, d)
                else:
                    builder.store(builder.fadd(builder.load(sums[0][g]), square), sums[0][g])
                if powers == 2:
                    e.add_product(sums[1][g], square, square)

        if reach:
            compare(I64(-LANES), 0, at_edge=True)
        whole = builder.and_(e.add(count, -reach), I64(-unroll * LANES))
        whole = builder.select(builder.icmp_signed("<", whole, I64(0)), I64(0), whole)
        with e.loop(I64(0), whole, unroll * LANES) as i:
            for offset in range(0, unroll * LANES, LANES):
                e.prefetch(builder.add(ahead, builder.mul(e.add(i, offset), stride)))
                compare(i, offset)
        with e.loop(whole, count, LANES) as i:
            e.prefetch(builder.add(ahead, builder.mul(i, stride)))
            compare(i, 0, at_edge=True)
        for row, variables in zip((at, builder.add(at, pitch)), sums, strict=False):
            for g, variable in enumerate(variables):
                e.store(e.total(builder.load(variable)), out, e.add(row, g))

    @intrinsic
    def sweep(
        typing: Context,
        buffer: Kind,
        start: Kind,
        count: Kind,
        done: Kind,
        out: Kind,
        at: Kind,
        pitch: Kind,
        ahead: Kind,
        stride: Kind,
        cap: Kind,
    ) -> Definition:
        index = types.int64
        return types.void(
            buffer, index, index, index, out, index, index, index, index, types.float64
        ), emit

    return sweep


_SIGNATURE = types.void(FLOATS, *[types.int64] * 4, FLOATS, types.int64, types.int64, types.float64)
sweep = caller(_SIGNATURE)


@cache
def _sweeper(powers: int, fused: bool, clipped: bool, ends_narrow: bool) -> Routine:
    width = lags_a_sweep(powers)
    wide = _sweep(width, powers, fused, clipped)
    narrow = _sweep(NARROW, powers, fused, clipped)

    def sweep_block(
        values: Floats,
        at: int,
        count: int,
        held: int,
        K: int,
        out: Floats,
        ahead: int,
        stride: int,
        cap: float,
    ) -> None:
        """Sum over every pair that ends in `values[at : at + count]`, after `held` of history.

        The sum for a power from 0 and a lag from 0 goes to `out[power * (K + WIDE) + lag]`.
        """
        early = lesser(K - held, count)  # Values that have fewer than K predecessors.
        first, rest = at + early, count - early
        for done in range(0, K, width):
            if ends_narrow and K - done <= NARROW:
                narrow(values, first, rest, done, out, done, K + WIDE, ahead, stride, cap)
            else:
                wide(values, first, rest, done, out, done, K + WIDE, ahead, stride, cap)
        for i in range(early):
            for k in range(held + i):
                d = values[at + i] - values[at + i - k - 1]
                square = cap if clipped and d * d > cap else d * d
                out[k] += square
                if powers == 2:
                    out[K + WIDE + k] += square * square

    return Routine(sweep_block, _SIGNATURE, f"_{powers}{fused:d}{clipped:d}{ends_narrow:d}")


def sweeper(K: int, powers: int, *, fused: bool = True, clipped: bool = False) -> Routine:
    """Return the routine that `sweep` calls for K lags."""
    return _sweeper(powers, fused, clipped, powers == 1 and 0 < K % WIDE <= NARROW)
