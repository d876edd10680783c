"""A sequence in memory, and how kernels read its usable values a block at a time.

Kernels get sequences as a table of SOURCE records: where the values lie, how to read them, and
which piece of them to work on. Whoever builds a table keeps its arrays alive while a kernel runs.
"""

import math
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from .._typing import Array, Floats
from .compiler import Routine, caller, helper, kernel
from .convert import convert, move_if_finite
from .emitter import (
    FLOATS,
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
from .simd import lesser, move, start_of

SOURCE = np.dtype(
    [
        ("address", np.int64),
        ("length", np.int64),
        ("stride", np.int64),  # In bytes.
        ("converter", np.int64),  # The address of the routine for its type.
        ("origin", np.int64),  # Subtracted from long integers.
        ("in_place", np.bool_),  # It is packed float64 that loses no spikes, and needs no copy.
        ("itemsize", np.int8),
        ("start", np.int64),
        ("stop", np.int64),
        ("reader", np.int64),  # The address of the routine that gives its usable values.
        ("limit", np.float64),  # The isolation above which that drops a value as a spike.
        ("cap", np.float64),  # The most that a squared difference counts for in a clipped sweep.
    ],
    align=True,
)
Source = Any  # One such record.
USED, MISSING = range(2)  # Columns of a piece's counts. The rest of its length were spikes.
BLOCK = 2048  # Values a block: half of the smallest level-1 cache.
SPARE = BLOCK + 4 * LANES  # The places that a reader may use as it likes.
EXACT = 2**53  # float64 holds every integer up to this one.
FAR = 16384  # Bytes; a prefetch nearer than this comes too late.

_RECORD = numba.from_dtype(SOURCE)
READER = types.UniTuple(types.int64, 2)(_RECORD, types.int64, types.int64, FLOATS, types.int64)
# read(source.reader, source, start, count, buffer, at) copies the usable ones of `count` values to
# `buffer[at:]`, and counts the finite and the usable ones. The buffer ends in SPARE places.
read = caller(READER)


def origins(firsts: Array) -> Array:
    """Return the origins of long integers: a sequence's first, if float64 would round that."""
    return np.where((firsts > EXACT) | (firsts < -EXACT), firsts, 0).astype(np.int64)


@partial(kernel, nogil=False)
def address_of(values: Array) -> int:
    """Return where an array starts. NumPy's own ways would add a quarter to a small `var`."""
    return start_of(values)


@intrinsic
def new_source(
    typing: Context, address: Kind, length: Kind, stride: Kind, converter: Kind, origin: Kind
) -> Definition:
    """Make a record that has only these fields, and that lives as long as its caller."""

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        return Emitter(context, builder).record(_RECORD, SOURCE.itemsize, args)

    return _RECORD(*[types.int64] * 5), emit


@helper
def load(source: Source, start: int, count: int, buffer: Floats, at: int) -> bool:
    """Copy values to `buffer[at:]`, and tell whether all are finite."""
    address = source.address + start * source.stride
    return convert(source.converter, address, source.stride, source.origin, count, buffer, at)


@helper
def ahead_of(source: Source, start: int, count: int) -> int:
    """Find the address to prefetch from. In a packed batch it runs on into the next rows."""
    span = count * source.stride
    return source.address + start * source.stride + (FAR if 0 <= span < FAR else span)


@helper
def close_gaps(buffer: Floats, at: int, count: int) -> int:
    """Move the finite values of `buffer[at:at + count]` to its front, and count them."""
    kept = at
    stop = at + count
    for i in range(at, stop, LANES):
        if i + LANES <= stop and move_if_finite(buffer, i, kept):
            kept += LANES
            continue
        for j in range(i, lesser(i + LANES, stop)):
            buffer[kept] = buffer[j]
            kept += math.isfinite(buffer[j])
    return kept - at


def read_finite(source: Source, start: int, count: int, buffer: Floats, at: int) -> tuple[int, int]:
    """The reader that leaves out missing values alone."""
    if not load(source, start, count, buffer, at):
        count = close_gaps(buffer, at, count)
    return count, count


FINITE_READER = Routine(read_finite, READER)


@helper
def read_history(
    source: Source, circular: bool, K: int, buffer: Floats, at: int
) -> tuple[int, int]:
    """Put the K usable values before a piece in front of `at`.

    Count those that exist, and those that did not come round the circle. The sequence must have a
    usable value, or the walk round the circle would never end.
    """
    held = 0
    unwrapped = K
    stop = source.start
    count = K
    spare = len(buffer) - SPARE
    while held < K:
        if stop == 0:
            stop = source.length
            unwrapped = lesser(unwrapped, held)
            if not circular:
                break
        count = lesser(lesser(count, stop), BLOCK)
        stop -= count
        kept = read(source.reader, source, stop, count, buffer, spare)[1]
        take = lesser(kept, K - held)
        held = held + take
        count = 2 * count
        move(buffer, spare + kept - take, buffer, at - held, take)
    return held, unwrapped
