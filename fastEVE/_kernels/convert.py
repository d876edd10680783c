"""Values of any real type and stride, read from their address into a float64 buffer.

Each type has a routine of its own, so one compiled kernel serves them all.
"""

from functools import cache, reduce

import numpy as np
from numba import types
from numba.extending import intrinsic

from .._typing import DType, Floats
from .compiler import Routine, caller
from .emitter import (
    F32,
    F64,
    FLOATS,
    I64,
    LANES,
    VECTOR,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    OpenArray,
    Signature,
    Type,
    Value,
    integer,
    vector_of,
)

_CODES = ("f8", "f4", "i8", "u8", "i4", "u4", "i2", "u2", "i1", "u1", "b1")
NATIVE_TYPES = frozenset(map(np.dtype, _CODES))
TYPES = NATIVE_TYPES | {dtype.newbyteorder() for dtype in NATIVE_TYPES}
# Those of which float64 rounds some values. They are measured from an origin.
LONG_INTEGERS = frozenset(dtype for dtype in TYPES if dtype.str[1:] in ("i8", "u8"))

_SIGNATURE = types.boolean(*[types.int64] * 4, FLOATS, types.int64)
convert = caller(_SIGNATURE)


def _widen(e: Emitter, bits: Value, code: str, origin: Value) -> Value:
    """Convert one value, or a vector of them, from its raw bits to float64."""
    build = e.builder
    many = hasattr(bits.type, "count")
    spread = e.splat if many else lambda value: value
    target = VECTOR if many else F64
    if code == "f8":
        return build.bitcast(bits, target)
    if code == "f4":
        single = vector_of(F32) if many else F32
        return build.fpext(build.bitcast(bits, single), target)
    if code == "b1":  # Any byte but 0 is true, as it is to NumPy.
        return build.uitofp(build.icmp_unsigned("!=", bits, bits.type(None)), target)
    signed = code[0] == "i"
    if code[1] != "8":
        return (build.sitofp if signed else build.uitofp)(bits, target)
    # Subtract the origin first, by halves: nothing overflows, and only the result is rounded.
    shift = build.ashr if signed else build.lshr
    low_bits = spread(I64(2**32 - 1))
    high = build.sub(*(shift(value, spread(I64(32))) for value in (bits, spread(origin))))
    low = build.sub(*(build.and_(value, low_bits) for value in (bits, spread(origin))))
    scaled = build.fmul(build.sitofp(high, target), spread(F64(2.0**32)))
    return build.fadd(scaled, build.sitofp(low, target))


def _emit_copy(e: Emitter, dtype: DType, out: OpenArray, args: Arguments) -> Value:
    address, stride, origin, count, _, at = args
    builder = e.builder
    code = dtype.str[1:]
    raw = integer(8 * dtype.itemsize)
    # v - v has no bit set for a finite v, and is NaN otherwise.
    flags, lane_bits = vector_of(I64), integer(LANES)
    seen = e.variable(flags(None))

    def fetch(i: Value, kind: Type) -> Value:
        place = builder.add(address, builder.mul(i, stride))
        bits = builder.load(builder.inttoptr(place, kind.as_pointer()), align=1)
        return _widen(e, bits if dtype.isnative else builder.bswap(bits), code, origin)

    def check(vectors: list[Value]) -> None:
        if dtype.kind == "f":
            zeros = [builder.bitcast(builder.fsub(vector, vector), flags) for vector in vectors]
            builder.store(builder.or_(reduce(builder.or_, zeros), builder.load(seen)), seen)

    done = I64(0)
    packed = builder.icmp_signed("==", stride, I64(dtype.itemsize))
    for unroll in (4, 1) if dtype.isnative else ():
        stop = builder.select(packed, builder.and_(count, I64(-unroll * LANES)), I64(0))
        with e.loop(done, stop, unroll * LANES) as first:
            places = [e.add(first, turn * LANES) for turn in range(unroll)]
            vectors = [fetch(i, vector_of(raw)) for i in places]
            for i, vector in zip(places, vectors, strict=True):
                e.store(vector, out, builder.add(at, i))
            check(vectors)
        done = stop

    # The rest are copied one by one, and checked in the buffer, by vectors where possible.
    with e.loop(done, count, 1) as i:
        e.store(fetch(i, raw), out, builder.add(at, i))
    whole = builder.and_(count, I64(-LANES))
    with e.loop(done, whole, LANES) as i:
        check([e.load(out, builder.add(at, i))])
    with e.loop(whole, count, 1) as i:
        check([e.splat(builder.load(e.pointer(out, builder.add(at, i), 1)))])
    dirty = builder.bitcast(builder.icmp_signed("!=", builder.load(seen), flags(None)), lane_bits)
    return builder.icmp_unsigned("==", dirty, lane_bits(0))


@cache
def converter(dtype: DType) -> Routine:
    """Return the routine that `convert` calls for one of TYPES."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        return _emit_copy(e, dtype, e.array(FLOATS, args[4]), args)

    copy = intrinsic(lambda typing, address, stride, origin, count, out, at: (_SIGNATURE, emit))

    def to_float64(
        address: int, stride: int, origin: int, count: int, out: Floats, at: int
    ) -> bool:
        """Write `count` values to `out[at:]`, and tell whether all are finite.

        Long integers have `origin` subtracted. No byte outside the values themselves is read.
        """
        return copy(address, stride, origin, count, out, at)

    return Routine(to_float64, _SIGNATURE, f"_{dtype.name}" + "_swapped" * (not dtype.isnative))


@intrinsic
def move_if_finite(typing: Context, buffer: Kind, start: Kind, at: Kind) -> Definition:
    """Copy a vector from `start` to `at` if all of it is finite, and tell whether it was."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        buffer = e.array(signature.args[0], args[0])
        values = e.load(buffer, args[1])
        finite = e.all_finite(values)
        with builder.if_then(finite, likely=True):
            e.store(values, buffer, args[2])
        return finite

    return types.boolean(buffer, types.int64, types.int64), emit
