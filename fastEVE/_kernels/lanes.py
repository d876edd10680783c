"""A type for compiled code that holds a number for each of several sequences, in one vector.

It has the four operations of arithmetic, and mixes with plain numbers. So a formula that is written
for one sequence serves LANES of them, each with the very bits that it would have alone.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from .compiler import helper
from .emitter import (
    I64,
    LANES,
    SAFE_CONVERSION,
    VECTOR,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    Signature,
    Value,
    call_on_vectors,
    vector_of,
)

Lanes = Any
_ROUNDER = 1.5 * 2**52  # Adding this rounds to a whole number, and leaves it in the lowest bits.
_LOG_2 = 0.693147180369123816490
_LOG_2_REST = 1.90821492927058770002e-10


class _LanesType(types.Type):  # type: ignore[misc]
    def unify(self, context: Context, other: Kind) -> object:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Context, other: Kind) -> object:
        return SAFE_CONVERSION if isinstance(other, types.Number) else None


_LANES = _LanesType("fastEVE.lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


@lower_cast(types.Number, _LanesType)
def _spread(context: Context, builder: Builder, kind: Kind, _: Kind, value: Value) -> Value:
    e = Emitter(context, builder)
    return e.splat(e.cast(value, kind, types.float64))


def _define(function: Callable[..., Any], instruction: str) -> None:
    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        pairs = zip(args, signature.args, strict=True)
        e = Emitter(context, builder)
        return getattr(builder, instruction)(
            *(e.cast(value, kind, _LANES) for value, kind in pairs)
        )

    type_callable(function)(lambda context: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def if_less(typing: Context, a: Kind, b: Kind, chosen: Kind, otherwise: Kind) -> Definition:
    """`chosen if a < b else otherwise`, in each lane."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return _LANES(*[_LANES] * 4), emit


@intrinsic
def sqrt(typing: Context, x: Kind) -> Definition:
    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return call_on_vectors(builder, "sqrt", args[0])

    return _LANES(_LANES), emit


@intrinsic
def _power_of_two(typing: Context, rounded: Kind) -> Definition:
    """Return 2**k, given k + _ROUNDER."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        whole = vector_of(I64)
        biased = builder.add(builder.bitcast(args[0], whole), whole([1023] * LANES))
        return builder.bitcast(builder.shl(biased, whole([52] * LANES)), VECTOR)

    return _LANES(_LANES), emit


_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@helper
def exp(x: Lanes) -> Lanes:
    """Return e**x for x up to 0, within 1e-15. LLVM's own would take the lanes one by one."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    rest = x - k * _LOG_2 - k * _LOG_2_REST
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return if_less(x, -700.0, 0.0, series * _power_of_two(rounded))


@intrinsic
def get(typing: Context, table: Kind, row: Kind, column: Kind) -> Definition:
    """Load `table[row, column]`, where the table's third axis is the lanes."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return builder.load(_place(context, builder, table, args), align=8)

    return _LANES(table, types.int64, types.int64), emit


@intrinsic
def lanes_from(typing: Context, values: Kind, start: Kind) -> Definition:
    """Load `values[start : start + LANES]`."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        e = Emitter(context, builder)
        return e.load(e.array(values, args[0]), args[1])

    return _LANES(values, types.int64), emit


@intrinsic
def put(typing: Context, table: Kind, row: Kind, column: Kind, value: Kind) -> Definition:
    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> None:
        builder.store(args[3], _place(context, builder, table, args), align=8)

    return types.void(table, types.int64, types.int64, _LANES), emit


def _place(context: Context, builder: Builder, kind: Kind, args: Arguments) -> Value:
    e = Emitter(context, builder)
    table = e.array(kind, args[0])
    cell = builder.add(builder.mul(args[1], builder.extract_value(table.shape, 1)), args[2])
    return e.pointer(table, builder.mul(cell, I64(LANES)))
