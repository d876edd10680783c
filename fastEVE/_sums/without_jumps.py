"""The interior's lag sums of sequences whose plain jumps are cut out.

A long sequence is levelled in parts, each with its own scale, so that memory stays bounded. Where
it is cut depends on its count of usable values alone, and its parts are added in order.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._indexing import owners_and_ranks
from .._kernels.gather import ends_of, places_after
from .._kernels.jump_removal import LEVELLED, Limits, level
from .._typing import Array, Ints
from .batch import batch_sums
from .interior import interior
from .lag_sums import LagSums
from .schedule import SPAN, share
from .sequences import Sequences

PART = 2**16  # The most usable values in a part. With fewer, measuring each one's scale would cost.
_PARTS_AT_ONCE = 64  # Of each sequence.
_COST = 12  # In values read at K = 10.


def _parts(sequences: Sequences, n: Ints) -> tuple[Sequences, Ints, Ints]:
    """Cut sequences into equal parts. Return those, their owners and their ranks."""
    counts = np.maximum(-(-n // PART), 1)
    owners, ranks = owners_and_ranks(counts)
    stops = (ranks + 1) * n[owners] // counts[owners]
    for row in np.flatnonzero((counts > 1) & (n < sequences.lengths)):
        own = owners == row
        stops[own] = places_after(sequences.table[row : row + 1], stops[own])
    stops[np.cumsum(counts) - 1] = sequences.lengths
    return sequences.cut(owners, np.roll(stops, 1) * (ranks > 0), stops), owners, ranks


def level_each(parts: Sequences, limits: Limits) -> tuple[Sequences, Array]:
    """Return levelled copies, and their records of LEVELLED."""
    values, found = level(parts.table, limits)
    stops = np.cumsum(found["n"])
    return Sequences.from_ranges(values, stops - found["n"], stops), found


def _sums_of_parts(
    parts: Sequences, like: LagSums, lags: Ints, limits: Limits, threads: int
) -> LagSums:
    _, powers, K = like.sums.shape
    sums = np.empty((len(parts), powers, K))
    ends = np.empty((len(parts), 2, 2 * K))
    found = np.empty(len(parts), LEVELLED)

    def work(some: slice) -> None:
        levelled, found[some] = level_each(parts[some], limits)
        sums[some] = batch_sums(levelled, K, 1, circular=False, fourths=powers == 2).sums
        ends[some] = ends_of(levelled.table, 2 * K)

    share(work, parts.lengths, threads, cost=_COST, most=SPAN)
    none = np.zeros(len(parts), np.int64)
    whole = LagSums(
        sums,
        n=found["n"],
        missing=none,
        outliers=none,
        unwrapped=sums[:, 0] if powers == 2 else None,
        central=found["n"] * found["step_width"] ** 2,
        jumps=found["jumps"],
        faint_jumps=found["faint_jumps"],
        spike_squares=found["spike_squares"],
    )
    return interior(whole, ends, lags * (whole.n >= 2 * lags))


@np.errstate(over="ignore", invalid="ignore")
def levelled_sums(
    sequences: Sequences, plain: LagSums, lags: Ints, limits: Limits, threads: int
) -> LagSums:
    """Return sums like the plain ones. The values that levelling leaves out count as outliers."""
    parts, owners, ranks = _parts(sequences, plain.n)
    totals: dict[str, Any] = {}
    for first in range(0, ranks.max(initial=0) + 1, _PARTS_AT_ONCE):
        some = np.flatnonzero((ranks >= first) & (ranks < first + _PARTS_AT_ONCE))
        found = _sums_of_parts(parts[some], plain, lags[owners[some]], limits, threads)
        for name, part in found.totals.items():
            if not first:
                totals[name] = np.zeros((len(plain.n), *part.shape[1:]), part.dtype)
            np.add.at(totals[name], owners[some], part)
    totals["missing"] += plain.missing
    totals["outliers"] += plain.outliers + plain.n - totals["n"]
    return replace(plain, **totals)
