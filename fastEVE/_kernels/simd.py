"""Small operations for compiled code, each a few of LLVM's instructions."""

from functools import reduce
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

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
)

as_int: Any = np.int64  # In compiled code, a cast.


@intrinsic
def move(
    typing: Context, source: Kind, start: Kind, target: Kind, at: Kind, count: Kind
) -> Definition:
    """`target[at:at + count] = source[start:start + count]`; the two may overlap."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        e = Emitter(context, builder)
        count = args[4]
        pointers = []
        with builder.if_then(builder.icmp_signed(">", count, I64(0))):
            for i in (2, 0):
                array = e.array(signature.args[i], args[i])
                e.pointer(array, e.add(builder.add(args[i + 1], count), -1), 1)
                pointers.append(e.pointer(array, args[i + 1], 1))
            e.move(pointers[0], pointers[1], count)

    return types.void(source, types.int64, target, types.int64, types.int64), emit


@intrinsic
def prefetch(typing: Context, address: Kind) -> Definition:
    """Start to fetch the cache line at an address."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        Emitter(context, builder).prefetch(args[0])

    return types.void(types.int64), emit


@intrinsic
def transpose(
    typing: Context, source: Kind, start: Kind, step: Kind, target: Kind, at: Kind, pitch: Kind
) -> Definition:
    """Copy a square of LANES rows, `step` apart, to LANES columns, `pitch` apart.

    Tell whether its sum is finite, as it is not if any value is missing.
    """

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        source = e.array(signature.args[0], args[0])
        target = e.array(signature.args[3], args[3])
        rows = [
            e.load(source, builder.add(args[1], builder.mul(args[2], I64(i)))) for i in range(LANES)
        ]
        total = reduce(builder.fadd, rows)
        # Within each square of twice the size, the two squares off the diagonal change places.
        for size in (1 << power for power in range(LANES.bit_length() - 1)):
            upper = [j - size + LANES if j & size else j for j in range(LANES)]
            lower = [j + LANES if j & size else j + size for j in range(LANES)]
            rows = [
                e.shuffle(rows[i & ~size], rows[i | size], lower if i & size else upper)
                for i in range(LANES)
            ]
        for i, row in enumerate(rows):
            e.store(row, target, builder.add(args[4], builder.mul(args[5], I64(i))))
        return e.all_finite(total)

    index = types.int64
    return types.boolean(source, index, index, target, index, index), emit


@intrinsic
def lesser(typing: Context, a: Kind, b: Kind) -> Definition:
    """`min` of two integers. Numba's own takes as long to compile as a kernel's five lines."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return Emitter(context, builder).lesser(*args)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def floats_at(typing: Context, address: Kind, shape: Kind) -> Definition:
    """View packed float64 as an array of one or two dimensions, which owns nothing."""
    kind = types.Array(types.float64, len(shape), "C")

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        return e.view(kind, args[0], e.unpack(args[1]))

    return kind(types.int64, types.UniTuple(types.int64, len(shape))), emit


@intrinsic
def start_of(typing: Context, array: Kind) -> Definition:
    """Return an array's address."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return builder.ptrtoint(Emitter(context, builder).array(array, args[0]).data, I64)

    return types.int64(array), emit
