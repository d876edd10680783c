"""Listing the few values of many that lie far from a centre, with hardly a branch."""

from numba import types
from numba.extending import intrinsic

from .._typing import Floats, Ints
from .byte_masks import WIDTH, trailing_zeros
from .compiler import helper
from .emitter import (
    I64,
    LANES,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    Signature,
    Value,
    call_on_vectors,
    integer,
)


@intrinsic
def _bits_beyond(
    typing: Context, buffer: Kind, start: Kind, centre: Kind, reach: Kind
) -> Definition:
    """Return a bit for each of WIDTH values, which is set if it lies beyond reach of the centre."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        buffer = e.array(signature.args[0], args[0])
        centre, reach = e.splat(args[2]), e.splat(args[3])
        bits = I64(0)
        for i in range(0, WIDTH, LANES):
            deviation = builder.fsub(e.load(buffer, e.add(args[1], i)), centre)
            beyond = builder.fcmp_ordered(">", call_on_vectors(builder, "fabs", deviation), reach)
            lanes = builder.zext(builder.bitcast(beyond, integer(LANES)), I64)
            bits = builder.or_(bits, builder.shl(lanes, I64(i)))
        return bits

    return types.int64(buffer, types.int64, types.float64, types.float64), emit


@helper
def list_bits(bits: int, start: int, stop: int, places: Ints, found: int) -> int:
    """Append the places before `stop` of the bits that stand for those from `start`."""
    if stop - start < WIDTH:
        bits &= (1 << (stop - start)) - 1
    while bits:
        places[found] = start + trailing_zeros(bits)
        found += 1
        bits &= bits - 1
    return found


@helper
def list_beyond(values: Floats, count: int, centre: float, reach: float, places: Ints) -> int:
    """Write the places of those values, and count them. It reads up to WIDTH past the last."""
    found = 0
    for start in range(0, count, WIDTH):
        found = list_bits(_bits_beyond(values, start, centre, reach), start, count, places, found)
    return found
