"""A check, at memory speed, that a chunk of text is a plain grid.

When it reads only some columns, Polars fills short rows with nulls and ignores the rest of long
ones. Either would be a wrong number in silence, so it is given plain grids alone.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .._kernels.compiler import helper, kernel

_WIDTH = 64
_LF, _CR, _HASH = ord("\n"), ord("\r"), ord("#")


@intrinsic
def _matches(typing: Any, data: Any, start: Any, byte: Any) -> Any:
    """Set a bit for each of 64 bytes that equals `byte`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        vector = ir.VectorType(ir.IntType(8), _WIDTH)
        block = builder.load(
            builder.bitcast(builder.gep(array.data, [args[1]]), vector.as_pointer()), align=1
        )
        first = builder.insert_element(vector(ir.Undefined), args[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _WIDTH)(None))
        return builder.bitcast(builder.icmp_unsigned("==", block, wanted), ir.IntType(_WIDTH))

    return types.int64(data, types.int64, types.uint8), emit


@intrinsic
def _ones(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@helper
def _masks(data: NDArray[np.uint8], start: int, sep: int) -> tuple[int, int, int, int, int]:
    return (
        _matches(data, start, sep),
        _matches(data, start, _LF),
        _matches(data, start, _CR),
        _matches(data, start, _HASH),
        _matches(data, start, 0),
    )


@kernel
def _count_lines(data: NDArray[np.uint8], last: NDArray[np.uint8], sep: int, width: int) -> int:
    lines = seps = after_cr = 0
    at_start = 1
    for start in range(0, len(data) + 1, _WIDTH):
        whole = start + _WIDTH <= len(data)
        separators, ends, returns, hashes, zeros = (
            _masks(data, start, sep) if whole else _masks(last, 0, sep)
        )
        if zeros | (hashes & (ends << 1 | at_start)) | ((returns << 1 | after_cr) & ~ends):
            return -1
        at_start, after_cr = ends >> 63 & 1, returns >> 63 & 1
        while ends:
            before = (ends & -ends) - 1
            if seps + _ones(separators & before) != width - 1:
                return -1
            separators, ends, seps, lines = separators & ~before, ends & (ends - 1), 0, lines + 1
        seps += _ones(separators)
    return lines


def grid_lines(chunk: bytes, start: int, sep: str, width: int) -> int:
    """Count the lines from `start`, or return -1 unless each has `width` cells.

    A comment, a zero byte or a lone carriage return gives -1 too.
    """
    data = np.frombuffer(chunk, np.uint8)[start:]
    last = chunk[len(chunk) - len(data) % _WIDTH :] + (b"" if chunk.endswith(b"\n") else b"\n")
    return _count_lines(data, np.frombuffer(last.ljust(_WIDTH, b"x"), np.uint8), ord(sep), width)
