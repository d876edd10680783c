"""Values of any real type and stride, read from their address into a float64 buffer.

The type is a number at run time, not a Numba type, so one compiled kernel serves them all.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .simd import F64, I64, LANES, VECTOR, Emitter

_CODES = ("f8", "f4", "i8", "u8", "i4", "u4", "i2", "u2", "i1", "u1")
SWAPPED = 16  # Added to a kind whose bytes are in the other order.
INT64, UINT64 = _CODES.index("i8"), _CODES.index("u8")
NATIVE_KINDS: dict[np.dtype[Any], int] = {np.dtype(code): kind for kind, code in enumerate(_CODES)}
NATIVE_KINDS[np.dtype(bool)] = _CODES.index("u1")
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
    address, stride, kind, origin, count, _, at = args
    out = e.array(signature.args[5], args[5])
    swapped = builder.icmp_signed(">=", kind, I64(SWAPPED))
    # v - v has no bit set for a finite v, and is NaN otherwise.
    flags = ir.VectorType(I64, LANES)
    seen = {VECTOR: e.variable(flags([0] * LANES)), F64: e.variable(I64(0))}

    def copy(i: Any, code: str, raw: Any) -> None:
        place = builder.add(address, builder.mul(i, stride))
        bits = builder.load(builder.inttoptr(place, raw.as_pointer()), align=1)
        if isinstance(raw, ir.IntType) and raw.width > 8:
            bits = builder.select(swapped, builder.bswap(bits), bits)
        value = _widen(e, bits, code, origin)
        e.store(value, out, builder.add(at, i))
        if code[0] == "f":
            before = builder.load(seen[value.type])
            zero = builder.bitcast(builder.fsub(value, value), before.type)
            builder.store(builder.or_(before, zero), seen[value.type])

    done = builder.append_basic_block("converted")
    switch = builder.switch(builder.and_(kind, I64(SWAPPED - 1)), done)
    for number, (code, size) in enumerate(zip(_CODES, SIZES, strict=True)):
        case = builder.append_basic_block(code)
        switch.add_case(I64(number), case)
        builder.position_at_end(case)
        raw = ir.IntType(8 * size)
        packed = builder.and_(builder.icmp_signed("==", stride, I64(size)), builder.not_(swapped))
        whole = builder.select(packed, builder.and_(count, I64(-LANES)), I64(0))
        with e.loop(I64(0), whole, LANES) as i:
            copy(i, code, ir.VectorType(raw, LANES))
        with e.loop(whole, count, 1) as i:
            copy(i, code, raw)
        builder.branch(done)
    builder.position_at_end(done)
    lanes = builder.bitcast(builder.load(seen[VECTOR]), VECTOR)
    total = builder.fadd(e.total(lanes), builder.bitcast(builder.load(seen[F64]), F64))
    return builder.fcmp_ordered("ord", total, total)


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
