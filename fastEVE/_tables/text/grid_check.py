"""A check, at memory speed, that text is a plain grid.

When it reads only some columns, Polars fills short rows with nulls and ignores the rest of long
ones. Either would be a wrong number in silence, so it is given plain grids alone.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ..._kernels.compiler import helper, kernel
from ..._typing import Bytes
from .decoding import LONGEST_LINE

_WIDTH = 64
_LF, _CR, _HASH = ord("\n"), ord("\r"), ord("#")
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # Odd, so that multiplying by it loses nothing.


def _load(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    return builder.load(
        builder.bitcast(builder.gep(array.data, [args[1]]), kind.as_pointer()), align=1
    )


@intrinsic
def _matches(typing: Any, data: Any, start: Any, byte: Any) -> Any:
    """Set a bit for each of 64 bytes that equals `byte`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(8), _WIDTH)
        block = _load(context, builder, signature, args, vector)
        first = builder.insert_element(vector(ir.Undefined), args[2], ir.IntType(32)(0))
        wanted = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), _WIDTH)(None))
        return builder.bitcast(builder.icmp_unsigned("==", block, wanted), ir.IntType(_WIDTH))

    return types.int64(data, types.int64, types.uint8), emit


@intrinsic
def _word(typing: Any, data: Any, start: Any) -> Any:
    """Read eight bytes."""
    return types.uint64(data, types.int64), partial(_load, kind=ir.IntType(64))


@intrinsic
def _ones(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@helper
def _masks(data: Bytes, start: int, sep: int) -> tuple[int, int, int, int, int]:
    return (
        _matches(data, start, sep),
        _matches(data, start, _LF),
        _matches(data, start, _CR),
        _matches(data, start, _HASH),
        _matches(data, start, 0),
    )


@helper
def _mix(digest: Any, word: Any) -> Any:
    digest = (digest ^ word) * _MIXER
    return digest ^ digest >> np.uint64(29)


@helper
def _hash_leading(data: Bytes, start: int, sep: int, cells: int) -> Any:
    """Hash the first cells of the line at `start`, which is known to have more."""
    stop = start
    while cells and stop + _WIDTH <= len(data):
        found = _matches(data, stop, sep)
        if _ones(found) >= cells:
            for _ in range(cells - 1):
                found &= found - 1
            stop, cells = stop + trailing_zeros(found) + 1, 0
        else:
            stop, cells = stop + _WIDTH, cells - _ones(found)
    while cells:
        stop, cells = stop + 1, cells - (data[stop] == sep)
    digest = _mix(_MIXER, np.uint64(stop - start))
    if stop - start < 8:
        for i in range(start, stop):
            digest = _mix(digest, np.uint64(data[i]))
        return digest
    for i in range(start, stop - 8, 8):
        digest = _mix(digest, _word(data, i))
    return _mix(digest, _word(data, stop - 8))


@kernel
def _check_grid(data: Bytes, last: Bytes, sep: int, width: int, leading: int) -> tuple[int, Any]:
    lines = seps = after_cr = line_start = 0
    at_start, digest = 1, np.uint64(0)
    for start in range(0, len(data) + 1, _WIDTH):
        whole = start + _WIDTH <= len(data)
        separators, ends, returns, hashes, zeros = (
            _masks(data, start, sep) if whole else _masks(last, 0, sep)
        )
        if zeros | (hashes & (ends << 1 | at_start)) | ((returns << 1 | after_cr) & ~ends):
            return -1, digest
        at_start, after_cr = ends >> 63 & 1, returns >> 63 & 1
        while ends:
            before = (ends & -ends) - 1
            if seps + _ones(separators & before) != width - 1 or start - line_start > LONGEST_LINE:
                return -1, digest
            if leading:
                digest = _mix(digest, _hash_leading(data, line_start, sep, leading))
            line_start = start + trailing_zeros(ends) + 1
            separators, ends, seps, lines = separators & ~before, ends & (ends - 1), 0, lines + 1
        seps += _ones(separators)
    return lines, digest


def check_grid(text: Any, start: int, sep: str, width: int, leading: int = 0) -> tuple[int, int]:
    """Count the lines from `start`, and hash the first `leading < width` cells of each.

    The count is -1 if a line has other than `width` cells, is too long, is a comment, or has a
    zero byte or a lone carriage return.
    """
    data = np.frombuffer(text, np.uint8)[start:]
    last = text[len(text) - len(data) % _WIDTH :] + (b"" if text[-1:] == b"\n" else b"\n")
    return _check_grid(
        data, np.frombuffer(last.ljust(_WIDTH, b"x"), np.uint8), ord(sep), width, leading
    )
