"""Portable vectors, for kernels that write their inner loop in LLVM's own instructions.

LLVM lowers a vector of any width to whatever the processor has, so the width below affects
speed and the order of additions, never validity.

Other files reach llvmlite, and Numba's private helpers for emitting code, only through this one.
"""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.typeconv import Conversion

# Numba and llvmlite ship no types that mypy can use, so these names are for the reader.
Context: TypeAlias = Any  # Numba's, for typing or for emitting code.
Kind: TypeAlias = Any  # One of Numba's types.
Signature: TypeAlias = Any  # The kinds of a function's arguments and of its result.
Intrinsic: TypeAlias = Any  # A function for compiled code, which emits its own instructions.
Builder: TypeAlias = Any  # LLVM's writer of instructions.
Type: TypeAlias = Any  # One of LLVM's types.
Value: TypeAlias = Any  # The result of an instruction.
OpenArray: TypeAlias = Any  # An array's data, shape and size, as such values.
Arguments: TypeAlias = Sequence[Value]
Definition: TypeAlias = tuple[Signature, Callable[..., Value]]  # What defines an intrinsic.

SAFE_CONVERSION = Conversion.safe


def host_features() -> dict[str, bool]:
    """Tell which features this processor has, as far as LLVM can find out."""
    try:
        return dict(binding.get_host_cpu_features())
    except RuntimeError:
        return {}


def is_arm() -> bool:
    """Every 64-bit ARM has NEON, though on Apple's chips LLVM lists no feature at all."""
    return platform.machine().lower() in ("arm64", "aarch64")


def integer(bits: int) -> Type:
    return ir.IntType(bits)


def vector_of(element: Type, count: int | None = None) -> Type:
    return ir.VectorType(element, count or LANES)


def _lanes() -> int:
    """Choose the widest vector of which ten running sums still fit in the registers."""
    features = getattr(config, "CPU_FEATURES", None)
    flags = (codegen.get_host_cpu_features() if features is None else features).split(",")
    if "+avx512f" in flags:
        return 8
    return 4 if is_arm() or any(flag.startswith("+avx") for flag in flags) else 2


LANES = _lanes()
I32, I64 = integer(32), integer(64)
F32, F64 = ir.FloatType(), ir.DoubleType()
VECTOR = ir.VectorType(F64, LANES)
ZERO = VECTOR([0.0] * LANES)
LANE_NUMBERS = VECTOR([float(lane) for lane in range(LANES)])
FLOATS = types.float64[::1]
_NEAR = 128  # Values. Half or twice as many do as well.


def call_on_vectors(builder: Builder, name: str, *vectors: Value) -> Value:
    """Emit one of LLVM's own functions, such as "sqrt"."""
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


class Emitter:
    """The few vector operations that the kernels need, on top of an LLVM builder."""

    def __init__(self, context: Context, builder: Builder) -> None:
        self.context, self.builder = context, builder

    def array(self, kind: Kind, value: Value) -> OpenArray:
        """Open an array, to get at its data and its size."""
        return self.context.make_array(kind)(self.context, self.builder, value)

    def view(self, kind: Kind, address: Value, shape: list[Value]) -> Value:
        """Make an array of the packed float64 at an address, which owns nothing."""
        array = self.context.make_array(kind)(self.context, self.builder)
        strides = [*(self.builder.mul(size, I64(8)) for size in shape[1:]), I64(8)]
        data = self.builder.inttoptr(address, F64.as_pointer())
        self.context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=I64(8), meminfo=None
        )
        return array._getvalue()

    def record(self, kind: Kind, size: int, fields: Arguments) -> Value:
        """Make a record of so many bytes on the stack, and set its first 64-bit fields."""
        first = cgutils.alloca_once(self.builder, I64, size // 8)
        for place, value in enumerate(fields):
            self.builder.store(value, self.builder.gep(first, [I64(place)]))
        return self.builder.bitcast(first, self.context.get_value_type(kind))

    def pack(self, kind: Kind, values: Arguments) -> Value:
        return self.context.make_tuple(self.builder, kind, values)

    def unpack(self, values: Value) -> list[Value]:
        return cgutils.unpack_tuple(self.builder, values)

    def cast(self, value: Value, kind: Kind, wanted: Kind) -> Value:
        return self.context.cast(self.builder, value, kind, wanted)

    def move(self, target: Value, source: Value, count: Value) -> None:
        """Copy 8-byte values from one pointer to another; the two may overlap."""
        cgutils.raw_memmove(self.builder, target, source, count, 8)

    def pointer(self, array: OpenArray, index: Value, width: int = LANES) -> Value:
        """Point at `width` values; NUMBA_BOUNDSCHECK=1 checks both ends of them."""
        build = self.builder
        if self.context.enable_boundscheck:
            for end in (index, self.add(index, width - 1)):
                cgutils.do_boundscheck(self.context, build, end, array.nitems)
        first = build.gep(array.data, [index])
        return first if width == 1 else build.bitcast(first, VECTOR.as_pointer())

    def load(self, array: OpenArray, index: Value) -> Value:
        return self.builder.load(self.pointer(array, index), align=8)

    def store(self, value: Value, array: OpenArray, index: Value) -> None:
        width = LANES if value.type == VECTOR else 1
        self.builder.store(value, self.pointer(array, index, width), align=8)

    def add(self, index: Value, step: int) -> Value:
        return self.builder.add(index, I64(step))

    def lesser(self, a: Value, b: Value) -> Value:
        return self.builder.select(self.builder.icmp_signed("<", a, b), a, b)

    def shuffle(self, left: Value, right: Value, picks: list[int]) -> Value:
        return self.builder.shuffle_vector(left, right, ir.VectorType(I32, len(picks))(picks))

    def splat(self, value: Value, count: int = LANES) -> Value:
        """Put a value in every lane."""
        empty = vector_of(value.type, count)(ir.Undefined)
        return self.shuffle(self.builder.insert_element(empty, value, I32(0)), empty, [0] * count)

    def within(self, first: Value, count: Value) -> Value:
        """Mark the lanes whose index, counting from `first`, is at least 0 and under `count`."""
        index = self.builder.fadd(self.splat(self.builder.sitofp(first, F64)), LANE_NUMBERS)
        under = self.builder.fcmp_ordered("<", index, self.splat(self.builder.sitofp(count, F64)))
        return self.builder.and_(under, self.builder.fcmp_ordered(">=", index, ZERO))

    def all_finite(self, vector: Value) -> Value:
        zero = self.builder.fsub(vector, vector)
        bad = self.builder.bitcast(
            self.builder.fcmp_unordered("uno", zero, zero), ir.IntType(LANES)
        )
        return self.builder.icmp_unsigned("==", bad, bad.type(0))

    def total(self, vector: Value, combine: Callable[[Value, Value], Value] | None = None) -> Value:
        """Add up the lanes, or combine them otherwise, half onto half."""
        width = LANES
        while width > 1:
            width //= 2
            low = self.shuffle(vector, vector, list(range(width)))
            high = self.shuffle(vector, vector, list(range(width, 2 * width)))
            vector = (combine or self.builder.fadd)(low, high)
        return self.builder.extract_element(vector, I32(0))

    def variable(self, value: Value) -> Value:
        """Make a variable, which LLVM keeps in a register."""
        return cgutils.alloca_once_value(self.builder, value)

    def vectors(self, count: int) -> Value:
        """Make room on the stack for some vectors, and point at the first."""
        return cgutils.alloca_once(self.builder, VECTOR, count)

    def add_product(self, variable: Value, left: Value, right: Value) -> None:
        """Add a product to a variable, in one instruction where the processor has it."""
        total = self.builder.load(variable)
        self.builder.store(call_on_vectors(self.builder, "fmuladd", left, right, total), variable)

    def prefetch(self, address: Value, level: int = 2) -> None:
        """Ask for a line in one level of the cache. Any address will do: this cannot fault."""
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        line = self.builder.inttoptr(address, cgutils.voidptr_t)
        self.builder.call(function, [line, I32(0), I32(4 - level), I32(1)])

    def prefetch_near(self, array: OpenArray, index: Value) -> None:
        """Have in the level-1 cache what a loop will soon load several times over."""
        place = self.builder.gep(array.data, [self.add(index, _NEAR)])
        self.prefetch(self.builder.ptrtoint(place, I64), level=1)

    @contextmanager
    def loop(self, start: Value, stop: Value, step: int) -> Iterator[Value]:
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
