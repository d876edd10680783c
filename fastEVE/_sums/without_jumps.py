"""The interior's lag sums of sequences whose detectable jumps are cut out.

A long sequence is treated in parts, each with its own scale, so that memory stays bounded. Where
it is cut depends on its count of usable values alone, and its parts are added in order.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from .._indexing import owners_and_ranks
from .._kernels.edges import LONGEST_LAG
from .._kernels.gather import ends_of, places_after
from .._kernels.jump_removal import REMOVED, cut_out_jumps
from .._kernels.removal_workspace import Limits
from .._typing import Array, Floats, Ints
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


def _end_to_end(values: Floats, counts: Ints) -> Sequences:
    stops = np.cumsum(counts)
    return Sequences.from_ranges(values, stops - counts, stops)


def cut_jumps_of_each(parts: Sequences, limits: Limits) -> tuple[Sequences, Sequences, Array]:
    """Return copies without the spikes, copies without the jumps too, and records of REMOVED."""
    spikeless, jumpless, found = cut_out_jumps(parts.table, limits)
    return _end_to_end(spikeless, found["spikeless"]), _end_to_end(jumpless, found["n"]), found


def _sums_of_parts(
    parts: Sequences, like: LagSums, lags: Ints, limits: Limits, threads: int
) -> dict[str, Array]:
    _, powers, K = like.sums.shape
    sums = np.empty((len(parts), powers, K))
    ends = np.empty((len(parts), 2, 2 * K))
    with_jumps = np.empty((len(parts), LONGEST_LAG))
    found = np.empty(len(parts), REMOVED)

    def work(some: slice) -> None:
        spikeless, jumpless, found[some] = cut_jumps_of_each(parts[some], limits)
        with_jumps[some] = batch_sums(spikeless, LONGEST_LAG, 1, circular=False).per_pair().T
        sums[some] = batch_sums(jumpless, K, 1, circular=False, fourths=powers == 2).sums
        ends[some] = ends_of(jumpless.table, 2 * K)

    share(work, parts.lengths, threads, cost=_COST, most=SPAN)
    none = np.zeros(len(parts), np.int64)
    whole = LagSums(sums, found["n"], none, none, sums[:, 0] if powers == 2 else None)
    return interior(whole, ends, lags * (whole.n >= 2 * lags)).totals | {
        "with_jumps": with_jumps,
        "central": found["n"] * found["step_width"] ** 2,
        **{name: found[name] for name in ("jumps", "faint_jumps", "spike_squares")},
    }


@np.errstate(over="ignore", invalid="ignore")
def sums_without_jumps(
    sequences: Sequences, whole: LagSums, lags: Ints, limits: Limits, threads: int
) -> tuple[LagSums, dict[str, Array]]:
    """Return sums like those of the whole, and the totals of what was removed.

    The values that are left out count as outliers.
    """
    parts, owners, ranks = _parts(sequences, whole.n)
    totals: dict[str, Any] = {}
    for first in range(0, ranks.max(initial=0) + 1, _PARTS_AT_ONCE):
        some = np.flatnonzero((ranks >= first) & (ranks < first + _PARTS_AT_ONCE))
        found = _sums_of_parts(parts[some], whole, lags[owners[some]], limits, threads)
        for name, part in found.items():
            if not first:
                totals[name] = np.zeros((len(whole.n), *part.shape[1:]), part.dtype)
            np.add.at(totals[name], owners[some], part)
    totals["missing"] += whole.missing
    totals["outliers"] += whole.outliers + whole.n - totals["n"]
    sums = {name: totals.pop(name) for name in whole.totals}
    return replace(whole, **sums), totals
