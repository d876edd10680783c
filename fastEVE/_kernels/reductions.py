"""Sums, minima and maxima over a block, written as formulas and compiled to vector loops.

LLVM vectorises such a loop by itself only if it may reorder additions and assume that there is no
NaN, and it takes far longer to compile.
"""

import math
from collections.abc import Callable
from copy import copy
from functools import partialmethod
from typing import Any

from numba import types
from numba.extending import intrinsic

from .emitter import (
    F64,
    I64,
    LANE_NUMBERS,
    LANES,
    VECTOR,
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
    call_on_vectors,
)


class Vector:
    """Some values at once, as a formula sees them. Each operation on it emits an instruction."""

    def __init__(self, builder: Builder, value: Value) -> None:
        self.builder = builder
        self.value = VECTOR([float(value)] * LANES) if isinstance(value, int | float) else value

    def _of(self, other: "Vector | float") -> Value:
        return (other if isinstance(other, Vector) else Vector(self.builder, other)).value

    def _arithmetic(self, instruction: str, other: "Vector | float") -> "Vector":
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, self._of(other)))

    def _compare(self, order: str, other: "Vector | float") -> "Vector":
        return Vector(self.builder, self.builder.fcmp_ordered(order, self.value, self._of(other)))

    __add__ = partialmethod(_arithmetic, "fadd")
    __sub__ = partialmethod(_arithmetic, "fsub")
    __mul__ = partialmethod(_arithmetic, "fmul")
    __and__ = partialmethod(_arithmetic, "and_")
    __lt__ = partialmethod(_compare, "<")
    __le__ = partialmethod(_compare, "<=")
    __gt__ = partialmethod(_compare, ">")
    equals = partialmethod(_compare, "==")

    def __abs__(self) -> "Vector":
        return Vector(self.builder, call_on_vectors(self.builder, "fabs", self.value))


def where(mask: Vector, chosen: "Vector | float", otherwise: "Vector | float") -> Vector:
    return Vector(
        mask.builder, mask.builder.select(mask.value, mask._of(chosen), mask._of(otherwise))
    )


def add(a: Vector, b: Vector) -> Vector:
    return a + b


def minimum(a: Vector, b: Vector) -> Vector:
    return where(a < b, a, b)


def maximum(a: Vector, b: Vector) -> Vector:
    return where(b < a, a, b)


_NEUTRAL: dict[Any, float] = {add: 0, minimum: math.inf, maximum: -math.inf}


Terms = tuple[Vector, ...]  # What a formula returns: one for each way to combine.


class Values:
    """The block as a formula sees it: `x[0]` is each value, and `x[-1]` the one before it."""

    def __init__(self, e: Emitter, buffer: OpenArray, start: Value, i: Value) -> None:
        self._e = e
        self._buffer = buffer
        self._at = e.builder.add(start, i)
        self.index = Vector(e.builder, e.splat(e.builder.sitofp(i, F64))) + LANE_NUMBERS

    def __getitem__(self, offset: int) -> Vector:
        return Vector(self._e.builder, self._e.load(self._buffer, self._e.add(self._at, offset)))

    def later(self, distance: Value) -> "Values":
        """Return the block as it is seen from further on."""
        moved = copy(self)
        moved._at = self._e.builder.add(self._at, distance)
        return moved


class Output:
    """An array that a formula may write to: `out.put(v)` sets the place of each value."""

    def __init__(self, e: Emitter, array: OpenArray, i: Value) -> None:
        self._e, self._array, self._i = e, array, i

    def put(self, vector: Vector) -> None:
        self._e.store(vector.value, self._array, self._i)


def _as_seen(e: Emitter, kind: Kind, value: Value, i: Value) -> Any:
    """Return an argument as a formula sees it."""
    if isinstance(kind, types.Array):
        return Output(e, e.array(kind, value), i)
    return value if isinstance(kind, types.Integer) else Vector(e.builder, e.splat(value))


def reduction(
    *combiners: Callable[[Vector, Vector], Vector],
) -> Callable[[Callable[..., Terms]], Intrinsic]:
    """Turn `terms(x, *numbers)` into `reduce(buffer, start, count, *numbers)`, for compiled code.

    That gives each term added up, or otherwise combined, over `buffer[start:start + count]`. It
    reads up to a vector past the end, and leaves that out. An array among the numbers reaches the
    formula as an `Output`, and an integer as a distance for `x.later`. A pair does not reach it:
    it is the address and the stride of values to prefetch meanwhile.
    """

    def build(terms: Callable[..., Terms]) -> Intrinsic:
        def emit(
            context: Context, builder: Builder, signature: Signature, args: Arguments
        ) -> Value:
            e = Emitter(context, builder)
            _, start, count, given = args
            buffer = e.array(signature.args[0], args[0])
            whole = builder.and_(count, I64(-LANES))
            arguments = list(zip(signature.args[3], e.unpack(given), strict=True))
            totals = [e.variable(Vector(builder, _NEUTRAL[combine]).value) for combine in combiners]
            for first, stop in ((I64(0), whole), (whole, count)):
                with e.loop(first, stop, LANES) as i:
                    x = Values(e, buffer, start, i)
                    inside = Vector(builder, e.within(i, count))
                    numbers = [
                        _as_seen(e, kind, value, i)
                        for kind, value in arguments
                        if not isinstance(kind, types.BaseTuple)
                    ]
                    for kind, value in arguments:
                        if isinstance(kind, types.BaseTuple):
                            ahead, stride = e.unpack(value)
                            e.prefetch(builder.add(ahead, builder.mul(i, stride)))
                            e.prefetch_near(buffer, builder.add(start, i))
                    for combine, total, term in zip(
                        combiners, totals, terms(x, *numbers), strict=True
                    ):
                        term = term if stop is whole else where(inside, term, _NEUTRAL[combine])
                        builder.store(
                            combine(term, Vector(builder, builder.load(total))).value, total
                        )

            def across_lanes(combine: Callable[[Vector, Vector], Vector], total: Value) -> Value:
                return e.total(
                    builder.load(total),
                    lambda a, b: combine(Vector(builder, a), Vector(builder, b)).value,
                )

            results = list(map(across_lanes, combiners, totals))
            return e.pack(signature.return_type, results)

        @intrinsic
        def reduce(
            typing: Context, buffer: Kind, start: Kind, count: Kind, *numbers: Kind
        ) -> Definition:
            given = types.StarArgTuple.from_types([types.unliteral(kind) for kind in numbers])
            returned = types.UniTuple(types.float64, len(combiners))
            return returned(buffer, types.int64, types.int64, given), emit

        return reduce

    return build
