"""The inner loop: squared differences at several lags from one sweep over a block.

A loop for each lag loads every value twice per lag. Here ten lags are taken at once, and their sums
stay in registers. What else costs time is loads that overlap, above all if they miss the level-1
cache. So a few vectors serve all ten lags, and memory is prefetched twice: the next block into the
level-2 cache, and the next few lines into level 1. `bench.tuning` measures the choices.
"""

from collections.abc import Collection
from functools import cache, partial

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
    OpenArray,
    Signature,
    Value,
)
from .simd import lesser

WIDE, NARROW = 10, 5  # Lags a sweep.
# A sweep also reads, and discards, up to this many values before the history and after the block.
MARGIN = 32
_AVX512 = LANES == 8

# For each lag, where its later and its earlier vector start, from a step's place. The later one's
# offset only turns the lanes of a sum, and their total has the same bits for any such turn.
_Offsets = list[tuple[int, int]]
# The first lags, with eight lanes. Each step loads four vectors, and keeps four from the last.
_SHARED: _Offsets = [
    *((1, 0), (2, 0), (4, 1), (4, 0), (1, -4)),
    *((0, -6), (0, -7), (0, -8), (1, -8), (2, -8)),
]


def _in_groups(lags: int) -> _Offsets:
    """Let each earlier vector serve a few neighbouring lags, as many as there are registers for."""
    group = 4 if _AVX512 else 3 if lags == WIDE else 1
    return [(g % group, -1 - g // group * group) for g in range(lags)]


class _Vectors:
    """The vectors of each step of a loop, by their offsets from its place."""

    def __init__(
        self,
        e: Emitter,
        array: OpenArray,
        start: Value,
        wanted: Collection[int] = (),
        shifted: Collection[int] = (),
    ) -> None:
        """Two kinds are not loaded.

        Those that are `wanted` a vector further on as well are kept from the step before. Those
        that start in one of the `shifted` lanes are put together from their two neighbours.
        """
        self._e, self._array, self._start = e, array, start
        self._shifted = shifted
        wanted = {*wanted, *((LANES,) if shifted else ())}
        kept = sorted(offset for offset in wanted if offset + LANES in wanted)
        self._kept = {offset: e.variable(e.load(array, e.add(start, offset))) for offset in kept}
        self._place = start
        self._at_hand: dict[int, Value] = {}

    def move_to(self, i: Value) -> None:
        builder = self._e.builder
        self._place = builder.add(self._start, i)
        self._at_hand = {offset: builder.load(kept) for offset, kept in self._kept.items()}
        for offset, kept in self._kept.items():
            builder.store(self[offset + LANES], kept)

    def __getitem__(self, offset: int) -> Value:
        if offset not in self._at_hand:
            if (shift := offset % LANES) in self._shifted:
                halves = self[offset - shift], self[offset - shift + LANES]
                found = self._e.shuffle(*halves, [*range(shift, shift + LANES)])
            else:
                found = self._e.load(self._array, self._e.add(self._place, offset))
            self._at_hand[offset] = found
        return self._at_hand[offset]


def lags_a_sweep(powers: int) -> int:
    """With fourth powers a wide sweep has twenty sums, which only AVX-512 has the registers for."""
    return WIDE if powers == 1 or _AVX512 else NARROW


def _sweep(lags: int, powers: int, fused: bool, clipped: bool, *, first: bool) -> Intrinsic:
    """Build `sweep(buffer, start, count, done, out, at, pitch, ahead, stride, cap)`.

    For g < lags, with d = buffer[i] - buffer[i - done - g - 1] and `count` values of i from
    `start`, it sets out[at + g] to the sum of d**2 and, with two powers, out[at + pitch + g] to
    that of d**4. It prefetches the values that start at the address `ahead`, `stride` apart.

    Fused, the squares have the same bits with and without fourth powers. Otherwise each square
    serves both sums, which takes load off the multipliers. Streams need no such match, and gain
    11% with AVX-512 and 17% with AVX2.

    If `clipped`, no square counts for more than `cap`. The `first` sweep has a `done` of 0.
    """
    unroll = 2 if _AVX512 else 1
    offsets = _SHARED[:lags] if first else _in_groups(lags)
    reach = max(forward for forward, _ in offsets)
    forwards, backs = ({pair[side] for pair in offsets} if _AVX512 else set() for side in (0, 1))
    # Shifts spare loads, but take the place of arithmetic. They pay where a loop has time for them.
    has_time = _AVX512 and powers == 1 and not clipped and (lags == NARROW or not first)
    shifted = (1, 2, 3) if has_time else ()

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        e = Emitter(context, builder)
        buffer = e.array(signature.args[0], args[0])
        out = e.array(signature.args[4], args[4])
        _, start, count, done, _, at, pitch, ahead, stride, cap = args
        sums = [[e.variable(ZERO) for _ in range(lags)] for _ in range(powers)]
        caps = e.splat(cap)

        def vectors(*, inside: bool) -> list[_Vectors]:
            """Return the later and the earlier ones. Inside the block, a step hands some on."""
            if not inside:
                return [_Vectors(e, buffer, start), _Vectors(e, buffer, builder.sub(start, done))]
            if first:
                return [_Vectors(e, buffer, start, forwards | backs, shifted)]
            return [
                _Vectors(e, buffer, start, forwards, shifted),
                _Vectors(e, buffer, builder.sub(start, done), backs),
            ]

        def compare(
            i: Value, sides: list[_Vectors], *, at_edge: bool = False, least: int = 0
        ) -> None:
            """Take one step, for the lags whose later vector lies at least so far on."""
            for side in sides:
                side.move_to(i)
            for g, (forward, back) in enumerate(offsets):
                if forward < least:
                    continue
                d = builder.fsub(sides[0][forward], sides[-1][back])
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

        at_edges = vectors(inside=False)
        compare(I64(-LANES), at_edges, at_edge=True, least=1)
        whole = builder.and_(e.add(count, -reach), I64(-unroll * LANES))
        whole = builder.select(builder.icmp_signed("<", whole, I64(0)), I64(0), whole)
        inside = vectors(inside=True)
        with e.loop(I64(0), whole, unroll * LANES) as i:
            for place in (e.add(i, offset) for offset in range(0, unroll * LANES, LANES)):
                e.prefetch(builder.add(ahead, builder.mul(place, stride)))
                if first:
                    e.prefetch_near(buffer, builder.add(start, place))
                compare(place, inside)
        with e.loop(whole, count, LANES) as i:
            e.prefetch(builder.add(ahead, builder.mul(i, stride)))
            compare(i, at_edges, at_edge=True)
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
def _sweeper(
    powers: int, fused: bool, clipped: bool, ends_narrow: bool, one_sweep: bool
) -> Routine:
    """Each of the three loops takes time to compile, so a routine has only those that it needs."""
    width = lags_a_sweep(powers)
    build = partial(_sweep, powers=powers, fused=fused, clipped=clipped)
    opening = build(NARROW if one_sweep and ends_narrow else width, first=True)  # For eight lanes.
    wide, narrow = build(width, first=False), build(NARROW, first=False)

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
        if _AVX512:
            opening(values, first, rest, 0, out, 0, K + WIDE, ahead, stride, cap)
        if not one_sweep:
            for done in range(width * _AVX512, K, width):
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

    has_both_kinds = _AVX512 and not one_sweep
    variant = f"_{powers}{fused:d}{clipped:d}{ends_narrow:d}" + "_more" * has_both_kinds
    return Routine(sweep_block, _SIGNATURE, variant)


def sweeper(K: int, powers: int, *, fused: bool = True, clipped: bool = False) -> Routine:
    """Return the routine that `sweep` calls for K lags."""
    ends_narrow = powers == 1 and 0 < K % WIDE <= NARROW
    return _sweeper(powers, fused, clipped, ends_narrow, _AVX512 and K <= WIDE)
