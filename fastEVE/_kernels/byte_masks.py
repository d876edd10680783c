"""Operations on 64 bytes at once, and on the masks that have a bit for each, for compiled code."""

from numba import types
from numba.extending import intrinsic

from .emitter import (
    I64,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    Signature,
    Type,
    Value,
    integer,
    vector_of,
)

WIDTH = 64


def _load(e: Emitter, kind: Kind, data: Value, start: Value, wanted: Type) -> Value:
    first = e.builder.gep(e.array(kind, data).data, [start])
    return e.builder.load(e.builder.bitcast(first, wanted.as_pointer()), align=1)


@intrinsic
def matches(typing: Context, data: Kind, start: Kind, byte: Kind) -> Definition:
    """Set a bit for each of WIDTH bytes that equals `byte`."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        block = _load(e, data, args[0], args[1], vector_of(integer(8), WIDTH))
        equal = builder.icmp_unsigned("==", block, e.splat(args[2], WIDTH))
        return builder.bitcast(equal, integer(WIDTH))

    return types.int64(data, types.int64, types.uint8), emit


@intrinsic
def word_at(typing: Context, data: Kind, start: Kind) -> Definition:
    """Read eight bytes."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return _load(Emitter(context, builder), data, args[0], args[1], I64)

    return types.uint64(data, types.int64), emit


@intrinsic
def count_ones(typing: Context, bits: Kind) -> Definition:
    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return builder.ctpop(args[0])

    return types.int64(types.int64), emit


@intrinsic
def trailing_zeros(typing: Context, bits: Kind) -> Definition:
    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return builder.cttz(args[0], integer(1)(0))

    return types.int64(types.int64), emit
