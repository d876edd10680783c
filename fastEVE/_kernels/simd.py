"""Portable vectors for kernels that write their inner loop in LLVM's own instructions.

LLVM lowers a vector of any width to whatever the processor has, so the width below affects
speed and the order of additions, never validity.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic


def _lanes() -> int:
    """Choose the widest vector of which ten running sums still fit in the registers."""
    features = getattr(config, "CPU_FEATURES", None)
    flags = (codegen.get_host_cpu_features() if features is None else features).split(",")
    if "+avx512f" in flags:
        return 8
    return 4 if any(flag.startswith(("+avx", "+neon")) for flag in flags) else 2


LANES = _lanes()
I32, I64, F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()
VECTOR = ir.VectorType(F64, LANES)
ZERO, LANE_NUMBERS = VECTOR([0.0] * LANES), VECTOR([float(lane) for lane in range(LANES)])
FLOATS = types.float64[::1]
as_int: Any = np.int64  # In compiled code, a cast.


class Emitter:
    """The few vector operations that the kernels need, on top of an LLVM builder."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder = context, builder

    def array(self, kind: Any, value: Any) -> Any:
        """Open an array, to get at its data and its size."""
        return self.context.make_array(kind)(self.context, self.builder, value)

    def pointer(self, array: Any, index: Any, width: int = LANES) -> Any:
        """Point at `width` values; NUMBA_BOUNDSCHECK=1 checks both ends of them."""
        build = self.builder
        if self.context.enable_boundscheck:
            for end in (index, self.add(index, width - 1)):
                cgutils.do_boundscheck(self.context, build, end, array.nitems)
        first = build.gep(array.data, [index])
        return first if width == 1 else build.bitcast(first, VECTOR.as_pointer())

    def load(self, array: Any, index: Any) -> Any:
        return self.builder.load(self.pointer(array, index), align=8)

    def store(self, value: Any, array: Any, index: Any) -> None:
        width = LANES if value.type == VECTOR else 1
        self.builder.store(value, self.pointer(array, index, width), align=8)

    def add(self, index: Any, step: int) -> Any:
        return self.builder.add(index, I64(step))

    def lesser(self, a: Any, b: Any) -> Any:
        return self.builder.select(self.builder.icmp_signed("<", a, b), a, b)

    def shuffle(self, left: Any, right: Any, picks: list[int]) -> Any:
        return self.builder.shuffle_vector(left, right, ir.VectorType(I32, len(picks))(picks))

    def splat(self, value: Any) -> Any:
        empty = ir.VectorType(value.type, LANES)(ir.Undefined)
        return self.shuffle(self.builder.insert_element(empty, value, I32(0)), empty, [0] * LANES)

    def within(self, first: Any, count: Any) -> Any:
        """Mark the lanes whose index, counting from `first`, is at least 0 and under `count`."""
        index = self.builder.fadd(self.splat(self.builder.sitofp(first, F64)), LANE_NUMBERS)
        under = self.builder.fcmp_ordered("<", index, self.splat(self.builder.sitofp(count, F64)))
        return self.builder.and_(under, self.builder.fcmp_ordered(">=", index, ZERO))

    def all_finite(self, vector: Any) -> Any:
        zero = self.builder.fsub(vector, vector)
        bad = self.builder.bitcast(
            self.builder.fcmp_unordered("uno", zero, zero), ir.IntType(LANES)
        )
        return self.builder.icmp_unsigned("==", bad, bad.type(0))

    def total(self, vector: Any, combine: Any = None) -> Any:
        """Add up the lanes, or combine them otherwise, half onto half."""
        width = LANES
        while width > 1:
            width //= 2
            low = self.shuffle(vector, vector, list(range(width)))
            high = self.shuffle(vector, vector, list(range(width, 2 * width)))
            vector = (combine or self.builder.fadd)(low, high)
        return self.builder.extract_element(vector, I32(0))

    def variable(self, value: Any) -> Any:
        """Make a variable, which LLVM keeps in a register."""
        return cgutils.alloca_once_value(self.builder, value)

    def vectors(self, count: int) -> Any:
        """Make room on the stack for some vectors, and point at the first."""
        return cgutils.alloca_once(self.builder, VECTOR, count)

    def add_product(self, variable: Any, left: Any, right: Any) -> None:
        """Add a product to a variable, in one instruction where the processor has it."""
        build, kind = self.builder, ir.FunctionType(VECTOR, [VECTOR] * 3)
        fuse = cgutils.get_or_insert_function(build.module, kind, f"llvm.fmuladd.v{LANES}f64")
        build.store(build.call(fuse, [left, right, build.load(variable)]), variable)

    def prefetch(self, address: Any) -> None:
        """Ask for a cache line. Any address will do: a prefetch cannot fault."""
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        line = self.builder.inttoptr(address, cgutils.voidptr_t)
        self.builder.call(function, [line, I32(0), I32(2), I32(1)])

    @contextmanager
    def loop(self, start: Any, stop: Any, step: int) -> Iterator[Any]:
        """Emit `for index in range(start, stop, step)`, which LLVM is told to leave as it is."""
        with cgutils.for_range_slice(self.builder, start, stop, I64(step)) as (index, _):
            yield index
            body = self.builder.block
        module = self.builder.module
        hints = [
            module.add_metadata(["llvm.loop.unroll.disable"]),
            module.add_metadata(["llvm.loop.isvectorized", I32(1)]),
        ]
        node = module.add_metadata([module.get_unique_name("loop"), *hints])
        node.operands = (node, *hints)  # A loop's identifier must refer to itself.
        body.terminator.set_metadata("llvm.loop", node)


@intrinsic
def move(typing: Any, source: Any, start: Any, target: Any, at: Any, count: Any) -> Any:
    """`target[at:at + count] = source[start:start + count]`; the two may overlap."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        e = Emitter(context, builder)
        count, pointers = args[4], []
        with builder.if_then(builder.icmp_signed(">", count, I64(0))):
            for i in (2, 0):
                array = e.array(signature.args[i], args[i])
                e.pointer(array, e.add(builder.add(args[i + 1], count), -1), 1)
                pointers.append(e.pointer(array, args[i + 1], 1))
            cgutils.raw_memmove(builder, *pointers, count, 8)

    return types.void(source, types.int64, target, types.int64, types.int64), emit


@intrinsic
def prefetch(typing: Any, address: Any) -> Any:
    """Start to fetch the cache line at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        Emitter(context, builder).prefetch(args[0])

    return types.void(types.int64), emit


@intrinsic
def transpose(
    typing: Any, source: Any, start: Any, step: Any, target: Any, at: Any, pitch: Any
) -> Any:
    """Copy a square of LANES rows, `step` apart, to LANES columns, `pitch` apart.

    Tell whether its sum is finite, as it is not if any value is missing.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        e = Emitter(context, builder)
        source, target = e.array(signature.args[0], args[0]), e.array(signature.args[3], args[3])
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
def lesser(typing: Any, a: Any, b: Any) -> Any:
    """`min` of two integers. Numba's own takes as long to compile as a kernel's five lines."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return Emitter(context, builder).lesser(*args)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def floats_at(typing: Any, address: Any, shape: Any) -> Any:
    """View packed float64 as an array of one or two dimensions, which owns nothing."""
    kind = types.Array(types.float64, len(shape), "C")

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array, sizes = (
            context.make_array(kind)(context, builder),
            cgutils.unpack_tuple(builder, args[1]),
        )
        strides = [*(builder.mul(size, I64(8)) for size in sizes[1:]), I64(8)]
        data = builder.inttoptr(args[0], F64.as_pointer())
        context.populate_array(
            array, data=data, shape=sizes, strides=strides, itemsize=I64(8), meminfo=None
        )
        return array._getvalue()

    return kind(types.int64, types.UniTuple(types.int64, len(shape))), emit


@intrinsic
def start_of(typing: Any, array: Any) -> Any:
    """Return an array's address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(Emitter(context, builder).array(array, args[0]).data, I64)

    return types.int64(array), emit
