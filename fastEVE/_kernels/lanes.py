"""A type for compiled code that holds a number for each of several sequences, in one vector.

It has the four operations of arithmetic, and mixes with plain numbers. So a formula that is written
for one sequence serves LANES of them, each with the very bits that it would have alone.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from .compiler import helper
from .simd import I64, LANES, VECTOR, Emitter

Lanes = Any
_ROUNDER = 1.5 * 2**52  # Adding this rounds to a whole number, and leaves it in the lowest bits.
_LOG_2, _LOG_2_REST = 0.693147180369123816490, 1.90821492927058770002e-10


class _LanesType(types.Type):  # type: ignore[misc]
    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


_LANES = _LanesType("fastEVE.lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))


@lower_cast(types.Number, _LanesType)
def _spread(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return Emitter(context, builder).splat(context.cast(builder, value, kind, types.float64))


def _define(function: Callable[..., Any], instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return getattr(builder, instruction)(
            *(context.cast(builder, *pair, _LANES) for pair in pairs)
        )

    type_callable(function)(lambda context: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def if_less(typing: Any, a: Any, b: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if a < b else otherwise`, in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])

    return _LANES(*[_LANES] * 4), emit


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(VECTOR, [VECTOR]), f"llvm.sqrt.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _LANES(_LANES), emit


@intrinsic
def _power_of_two(typing: Any, rounded: Any) -> Any:
    """Return 2**k, given k + _ROUNDER."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = ir.VectorType(I64, LANES)
        biased = builder.add(builder.bitcast(args[0], whole), whole([1023] * LANES))
        return builder.bitcast(builder.shl(biased, whole([52] * LANES)), VECTOR)

    return _LANES(_LANES), emit


_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@helper
def exp(x: Lanes) -> Lanes:
    """Return e**x for x up to 0, within 1e-15. LLVM's own would take the lanes one by one."""
    rounded = x * (1 / math.log(2)) + _ROUNDER
    k = rounded - _ROUNDER
    rest, series = x - k * _LOG_2 - k * _LOG_2_REST, 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return if_less(x, -700.0, 0.0, series * _power_of_two(rounded))


@intrinsic
def get(typing: Any, table: Any, row: Any, column: Any) -> Any:
    """Load `table[row, column]`, where the table's third axis is the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_place(context, builder, table, args), align=8)

    return _LANES(table, types.int64, types.int64), emit


@intrinsic
def lanes_from(typing: Any, values: Any, start: Any) -> Any:
    """Load `values[start : start + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        e = Emitter(context, builder)
        return e.load(e.array(values, args[0]), args[1])

    return _LANES(values, types.int64), emit


@intrinsic
def put(typing: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _place(context, builder, table, args), align=8)

    return types.void(table, types.int64, types.int64, _LANES), emit


def _place(context: Any, builder: Any, kind: Any, args: Any) -> Any:
    e = Emitter(context, builder)
    table = e.array(kind, args[0])
    cell = builder.add(builder.mul(args[1], builder.extract_value(table.shape, 1)), args[2])
    return e.pointer(table, builder.mul(cell, I64(LANES)))
