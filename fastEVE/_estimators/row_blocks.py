"""Sharing the fits of a batch among threads, in blocks of rows that have the same lags."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np

from .._sums import thread_pool
from .._sums.lag_sums import LagSums
from .._typing import Bools, Rows
from .estimator import Estimator
from .lag_limits import LagLimits

# The cells of a block's arrays of lags, and of its covariances under `memory` or `trend`. Smaller
# blocks spend their time on NumPy's calls, and larger ones on memory; see `bench.tuning`.
_VECTOR_CELLS, _MATRIX_CELLS = 2**16, 2**19
_FEWEST_FOR_THREADS = 500  # With fewer sequences, threads would only wait for the interpreter.


def _rows_by_lags(
    limits: LagLimits, K: int, sums: LagSums, wanted: Bools | bool
) -> Iterator[tuple[Any, int]]:
    """Group the rows that can be fitted by the number of lags that they have room for."""
    n, T = sums.shortest_n, sums.T
    all_have_room = wanted is True and not np.count_nonzero(n < limits.ample)
    if all_have_room and T[:, :K].max(initial=0) < np.inf:
        yield range(len(n)), K
        return
    room = limits.used(n, K) * wanted
    for lags in np.unique(room[room > 0]).tolist():
        yield np.flatnonzero((room == lags) & np.isfinite(T[:, :lags]).all(axis=1)), lags


def for_blocks(
    work: Callable[[int, Rows, int], None],
    estimator: Estimator,
    sums: LagSums,
    wanted: Bools | bool,
    threads: int,
) -> None:
    """Call `work(j, rows, lags)` on blocks of those rows, for each K, whose number is j."""
    options = estimator.options
    has_matrices = options.correlated or options.trend  # A fit holds K^2 numbers a sequence.
    blocks = []
    for j, K in enumerate(options.Ks):
        for rows, lags in _rows_by_lags(estimator.limits, K, sums, wanted):
            size = _MATRIX_CELLS // lags**2 if has_matrices else _VECTOR_CELLS // lags
            count = -(-len(rows) // max(size, 1))
            for i in range(count):
                block = rows[len(rows) * i // count : len(rows) * (i + 1) // count]
                blocks.append(
                    (j, slice(block.start, block.stop) if type(block) is range else block, lags)
                )

    def quietly(block: tuple[int, Rows, int]) -> None:
        with np.errstate(all="ignore"), thread_pool.matrix_lock if has_matrices else nullcontext():
            work(*block)

    thread_pool.run(quietly, blocks, threads if len(sums.n) >= _FEWEST_FOR_THREADS else 1)
