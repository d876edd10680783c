"""Copies of a bounded number of each sequence's values, for checks that need not see them all."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._indexing import owners_and_ranks
from .._kernels.gather import places_after
from .._typing import Array, Ints
from .batch import usable_values
from .schedule import share
from .sequences import Sequences

MOST_VALUES, _RUNS = 2**14, 16
_AT_ONCE = 2**17  # Values. Fewer keep threads waiting for the interpreter; more outgrow the cache.


def _pieces(sequences: Sequences, n: Ints, kept: Ints, runs: int) -> Sequences:
    """Cut out `kept` of each sequence's n usable values, in so many evenly spaced runs."""
    counts = np.where(kept < n, runs, 1)
    owners, ranks = owners_and_ranks(counts)
    sizes = (kept // counts)[owners]
    starts = ranks * (n[owners] - sizes) // np.maximum(counts - 1, 1)[owners]
    stops = np.where(kept < n, 0, sequences.lengths - n)[owners] + starts + sizes
    for row in np.flatnonzero((kept < n) & (n < sequences.lengths)):
        own = owners == row
        for places in (starts, stops):
            places[own] = places_after(sequences.table[row : row + 1], places[own])
    return sequences.cut(owners, starts, stops)


def of_excerpts(
    check: Callable[..., Array],
    sequences: Sequences,
    n: Ints,
    facts: Sequence[Array],
    dtype: Any,
    threads: int,
    *,
    leading: Ints | None = None,
) -> Array:
    """Return a result for each sequence of n usable values, from `check(values, counts, *facts)`.

    That gets some sequences at a time, with their values end to end. Those of a long sequence are
    runs from all along it, unless so many `leading` ones are asked for.
    """
    kept, runs = (np.minimum(n, MOST_VALUES), _RUNS) if leading is None else (leading, 1)
    found = np.zeros(len(n), dtype)

    def work(rows: slice) -> None:
        values, _ = usable_values(_pieces(sequences[rows], n[rows], kept[rows], runs))
        with np.errstate(all="ignore"):
            found[rows] = check(values, kept[rows], *(fact[rows] for fact in facts))

    share(work, kept, threads, cost=16, most=_AT_ONCE)
    return found
