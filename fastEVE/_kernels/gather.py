"""Usable values copied out as float64, for the work that NumPy does: FFTs and medians."""

import numpy as np

from .._typing import Floats, Ints
from .compiler import kernel
from .simd import move
from .source import BLOCK, MISSING, START, STOP, USED, load, open_row
from .usable_values import SPARE, read, recall


@kernel
def gather(table: Ints, limits: Floats, out: Floats, counts: Ints) -> None:
    """Write the usable values of the pieces to `out`, end to end, and fill `counts`."""
    buffer, filled = np.empty(BLOCK + SPARE), 0
    for row in range(len(table)):
        source, used, missing = open_row(table, row), 0, 0
        for start in range(table[row, START], table[row, STOP], BLOCK):
            count = min(BLOCK, table[row, STOP] - start)
            finite, kept = read(source, start, count, limits[row], buffer, 0, BLOCK)
            move(buffer, 0, out, filled + used, kept)
            used += kept
            missing += count - finite
        counts[row, USED], counts[row, MISSING] = used, missing
        filled += used


@kernel
def preceding(table: Ints, limits: Floats, circular: bool, K: int) -> Floats:
    """Return up to K usable values that come before a piece, which must itself have one."""
    buffer = np.empty(K + SPARE)
    held = recall(open_row(table, 0), table[0, START], limits[0], circular, K, buffer, K, K)
    return buffer[K - held : K]


@kernel
def copy_out(table: Ints, out: Floats) -> None:
    """Write sequences of one length to the rows of `out`, missing values and all."""
    for row in range(len(table)):
        load(open_row(table, row), 0, out.shape[1], out[row], 0)
