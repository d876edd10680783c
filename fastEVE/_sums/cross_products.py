"""Weighted sums of products of differences, between every two sequences of a batch."""

from functools import partial

import numpy as np

from .._kernels.difference_filter import filter_steps
from .._typing import Floats
from . import thread_pool
from .schedule import share
from .sequences import Sequences

_CELLS_A_BLOCK = 2**17  # Two blocks of this size stay in the cache between filter and product.
_SHORTEST_BLOCK = 512


def weighted_products(sequences: Sequences, weights: Floats, threads: int) -> Floats:
    """Return the sum over k and i of w_k (X_i - X_(i+k)) (Z_i - Z_(i+k)), round the circle.

    The sequences have one length. Any with a missing value spoils its own row and column.
    """
    # Steps h apart lie together in k - h of the differences at lag k.
    taps = np.cumsum(np.cumsum(weights[::-1]))[::-1].copy()
    taps[0] /= 2  # Adding the transpose counts it twice.
    taps = np.pad(taps, (0, -len(taps) % 4))
    count = len(sequences)
    length = int(sequences.lengths[0])
    width = min(length, max(_SHORTEST_BLOCK, _CELLS_A_BLOCK // count))
    room = np.empty((2, count * width))
    total = np.zeros((count, count))

    def work(start: int, steps: Floats, filtered: Floats, part: slice) -> None:
        buffer = np.empty(steps.shape[1] + len(taps) + 1)
        filter_steps(sequences.table[part], start, taps, buffer, steps[part], filtered[part])

    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, length, width):
            size = min(width, length - start)
            steps, filtered = (half[: count * size].reshape(count, size) for half in room)
            share(partial(work, start, steps, filtered), np.full(count, size), threads)
            with thread_pool.matrix_lock:
                total += steps @ filtered.T
        return total + total.T
