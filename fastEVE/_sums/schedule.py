"""Cutting a batch into pieces and sharing them among threads.

Where a sequence is cut depends on its length alone, and its pieces are added in order, so no
result depends on the number of threads.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._indexing import owners_and_ranks
from .._kernels.short_rows import COLUMNS
from .._kernels.source import BLOCK
from .._typing import Array, Ints
from . import thread_pool
from .sequences import Sequences

SPAN = 2**18  # Values a piece.
_UNCUT_TERMS = 10 * 2**20  # With fewer values times lags, cutting costs more than threads gain.
_MOST_PIECES = 64  # Of one sequence: memory for their results must not grow with n.
# Costs are in values read at K = 10. `bench.tuning` shows where a second thread starts to pay.
ROW_COST = 200
_LEAST_SHARE = 400_000
_MOST_SHARE = 2**28  # Python sees Ctrl-C only between shares.
_SHARES_PER_THREAD = 8  # Evens out threads that run at different speeds.


def longest_uncut(K: int) -> int:
    """Return the length up to which a sequence is one piece."""
    return max(SPAN, _UNCUT_TERMS // max(K, 10))


def _share_count(values: int, rows: int, threads: int, cost: float, most: int) -> int:
    total = values + ROW_COST * rows
    wanted = threads * _SHARES_PER_THREAD if threads > 1 else 1
    useful = min(wanted, int(total * cost) // _LEAST_SHARE)
    needed = max(-(-total // most), int(total * cost) // _MOST_SHARE)
    return min(max(useful, needed), rows)


def _run(work: Callable[[slice], None], edges: list[int], threads: int) -> None:
    thread_pool.run(work, [slice(a, b) for a, b in pairwise(edges) if a < b], threads)


def share(
    work: Callable[[slice], None],
    lengths: Ints,
    threads: int,
    cost: float = 1,
    most: int = _MOST_SHARE,
) -> None:
    """Call `work` on runs of rows of about equal total length, each at most about `most`."""
    rows = len(lengths)
    count = 1 if rows == 1 else _share_count(int(lengths.sum()), rows, threads, cost, most)
    if count == 1:
        work(slice(None))
    elif count > 1:
        ends = np.cumsum(lengths + ROW_COST)
        cuts = np.searchsorted(ends - lengths // 2, np.arange(1, count) * (ends[-1] / count))
        _run(work, [0, *cuts.tolist(), rows], threads)


def share_short(work: Callable[[slice], None], lengths: Ints, threads: int, cost: float) -> None:
    """Do the same for short rows, by their number alone. Adjacent columns stay together."""
    rows = len(lengths)
    count = _share_count(int(lengths.sum()), rows, threads, cost, _MOST_SHARE)
    size = -(-rows // (count * COLUMNS)) * COLUMNS
    _run(work, [*range(0, rows, size), rows], threads)


class SplitSequences:
    """A batch with its long sequences cut up, and the way back to whole sequences."""

    def __init__(self, sequences: Sequences, span: int = SPAN, uncut: int = SPAN) -> None:
        self.rows = sequences
        self._order = None
        self.owners: Any = slice(None)  # The sequence of each piece.
        lengths = sequences.lengths
        if lengths.max(initial=0) <= max(span, uncut):
            return
        counts = np.where(lengths > uncut, np.minimum(-(-lengths // span), _MOST_PIECES), 1)
        spans = -(-lengths // (counts * BLOCK)) * BLOCK
        owners, ranks = owners_and_ranks(counts)
        self._firsts = np.cumsum(counts) - counts
        starts = ranks * spans[owners]
        # In order of position, so that pieces of adjacent columns stay together.
        self._order = np.argsort(starts, kind="stable")
        owners, starts = owners[self._order], starts[self._order]
        self.owners = owners
        self.rows = sequences.cut(
            owners, starts, np.minimum(starts + spans[owners], lengths[owners])
        )

    def reduce(self, results: Array, operation: Any = np.add) -> Array:
        """Combine the pieces' results into one for each sequence."""
        if self._order is None:
            return results
        ordered = np.empty_like(results)
        ordered[self._order] = results
        with np.errstate(over="ignore"):
            combined: Array = operation.reduceat(ordered, self._firsts)
        return combined
