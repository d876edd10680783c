"""Values of any real type and stride, read from their address into a float64 buffer.

The type is a number at run time, not a Numba type, so one compiled kernel serves them all.
"""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .simd import F64, I64, LANES, VECTOR, Emitter

_CODES = ("f8", "f4", "i8", "u8", "i4", "u4", "i2", "u2", "i1", "u1", "b1")
SWAPPED = 16  # Added to a kind whose bytes are in the other order.
FLOAT64, INT64, UINT64 = map(_CODES.index, ("f8", "i8", "u8"))
NATIVE_KINDS: dict[np.dtype[Any], int] = {np.dtype(code): kind for kind, code in enumerate(_CODES)}
KINDS = {
    dtype.newbyteorder(): kind + SWAPPED for dtype, kind in NATIVE_KINDS.items()
} | NATIVE_KINDS
# The types whose every value float64 holds.
EXACT_KINDS = {dtype: kind for dtype, kind in NATIVE_KINDS.items() if kind not in (INT64, UINT64)}
SIZES = tuple(int(code[1]) for code in _CODES)


def _widen(e: Emitter, bits: Any, code: str, origin: Any) -> Any:
    """Convert one value, or a vector of them, from its raw bits to float64."""
    build, many = e.builder, isinstance(bits.type, ir.VectorType)
    spread = e.splat if many else lambda value: value
    target = VECTOR if many else F64
    if code == "f8":
        return build.bitcast(bits, target)
    if code == "f4":
        single = ir.VectorType(ir.FloatType(), LANES) if many else ir.FloatType()
        return build.fpext(build.bitcast(bits, single), target)
    if code == "b1":  # Any byte but 0 is true, as it is to NumPy.
        return build.uitofp(build.icmp_unsigned("!=", bits, bits.type(None)), target)
    signed = code[0] == "i"
    if code[1] != "8":
        return (build.sitofp if signed else build.uitofp)(bits, target)
    # Subtract the origin first, by halves: nothing overflows, and only the result is rounded.
    shift, low_bits = build.ashr if signed else build.lshr, spread(I64(2**32 - 1))
    high = build.sub(*(shift(value, spread(I64(32))) for value in (bits, spread(origin))))
    low = build.sub(*(build.and_(value, low_bits) for value in (bits, spread(origin))))
    scaled = build.fmul(build.sitofp(high, target), spread(F64(2.0**32)))
    return build.fadd(scaled, build.sitofp(low, target))


def _emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    e = Emitter(context, builder)
    e.keep_out_of_line()
    address, stride, kind, origin, count, _, at = args
    out = e.array(signature.args[5], args[5])
    swapped = builder.icmp_signed(">=", kind, I64(SWAPPED))
    # v - v has no bit set for a finite v, and is NaN otherwise.
    flags = ir.VectorType(I64, LANES)
    seen = e.variable(flags(None))

    def fetch(i: Any, raw: Any) -> Any:
        place = builder.add(address, builder.mul(i, stride))
        return builder.load(builder.inttoptr(place, raw.as_pointer()), align=1)

    def check(vectors: list[Any]) -> None:
        zeros = [builder.bitcast(builder.fsub(vector, vector), flags) for vector in vectors]
        builder.store(builder.or_(reduce(builder.or_, zeros), builder.load(seen)), seen)

    def copy_packed(code: str, raw: Any, start: Any, stop: Any, unroll: int) -> None:
        with e.loop(start, stop, unroll * LANES) as first:
            places = [e.add(first, turn * LANES) for turn in range(unroll)]
            vectors = [_widen(e, fetch(i, ir.VectorType(raw, LANES)), code, origin) for i in places]
            for i, vector in zip(places, vectors, strict=True):
                e.store(vector, out, builder.add(at, i))
            if code[0] == "f":
                check(vectors)

    done, checked = builder.append_basic_block("converted"), e.variable(count)
    switch = builder.switch(builder.and_(kind, I64(SWAPPED - 1)), done)
    for number, (code, size) in enumerate(zip(_CODES, SIZES, strict=True)):
        case = builder.append_basic_block(code)
        switch.add_case(I64(number), case)
        builder.position_at_end(case)
        raw, start = ir.IntType(8 * size), I64(0)
        packed = builder.and_(builder.icmp_signed("==", stride, I64(size)), builder.not_(swapped))
        for unroll in (4, 1) if code[0] == "f" else (1,):
            stop = builder.select(packed, builder.and_(count, I64(-unroll * LANES)), I64(0))
            copy_packed(code, raw, start, stop, unroll)
            start = stop
        if code[0] == "f":
            builder.store(start, checked)
        for other_order in (False, True) if size > 1 else (False,):
            stop = builder.select(
                builder.icmp_unsigned("==", swapped, swapped.type(other_order)), count, start
            )
            with e.loop(start, stop, 1) as i:
                bits = builder.bswap(fetch(i, raw)) if other_order else fetch(i, raw)
                e.store(_widen(e, bits, code, origin), out, builder.add(at, i))
        builder.branch(done)

    # Floats that were copied one by one are checked in the buffer, by vectors where possible.
    builder.position_at_end(done)
    whole = builder.and_(count, I64(-LANES))
    with e.loop(builder.load(checked), whole, LANES) as i:
        check([e.load(out, builder.add(at, i))])
    with e.loop(
        builder.select(builder.icmp_signed("<", builder.load(checked), count), whole, count),
        count,
        1,
    ) as i:
        check([e.splat(builder.load(e.pointer(out, builder.add(at, i), 1)))])
    dirty = builder.bitcast(
        builder.icmp_signed("!=", builder.load(seen), flags(None)), ir.IntType(LANES)
    )
    return builder.icmp_unsigned("==", dirty, dirty.type(0))


@intrinsic
def convert(
    typing: Any, address: Any, stride: Any, kind: Any, origin: Any, count: Any, out: Any, at: Any
) -> Any:
    """Write `count` values to `out[at:]`, and tell whether all are finite.

    64-bit integers have `origin` subtracted. No byte outside the values themselves is read.
    """
    index = types.int64
    return types.boolean(index, index, index, index, index, out, index), _emit


@intrinsic
def peek(typing: Any, address: Any, swapped: Any) -> Any:
    """Read the 64-bit integer at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.load(builder.inttoptr(args[0], I64.as_pointer()), align=1)
        return builder.select(args[1], builder.bswap(bits), bits)

    return types.int64(types.int64, types.boolean), emit


@intrinsic
def move_if_finite(typing: Any, buffer: Any, start: Any, at: Any) -> Any:
    """Copy a vector from `start` to `at` if all of it is finite, and tell whether it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        e = Emitter(context, builder)
        buffer = e.array(signature.args[0], args[0])
        values = e.load(buffer, args[1])
        zero = builder.fsub(values, values)
        bad = builder.bitcast(builder.fcmp_unordered("uno", zero, zero), ir.IntType(LANES))
        finite = builder.icmp_unsigned("==", bad, bad.type(0))
        with builder.if_then(finite, likely=True):
            e.store(values, buffer, args[2])
        return finite

    return types.boolean(buffer, types.int64, types.int64), emit
