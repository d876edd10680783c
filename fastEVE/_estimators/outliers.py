"""How isolated a value must be to count as a spike; `_kernels.spikes` defines isolation."""

import numpy as np

from .._kernels.spikes import ISOLATIONS, ROOM, TIMES_MEAN, TIMES_RMS, isolation_moments
from .._sums.schedule import SplitSequences, share
from .._sums.sequences import Sequences
from .._typing import Floats

_MOST_SPIKES = 0.05  # If more would go, they are the noise: that of coarsely rounded values, say.
_MOST_ROUNDS = 8
_SETTLED = 0.02  # A limit that moves by a smaller share is final.


def _moments(sequences: Sequences, limits: Floats, threads: int) -> Floats:
    """Return the count, sum, sum of squares and maximum of the isolations within the limits."""
    pieces = SplitSequences(sequences)
    rows = pieces.rows
    out = np.zeros(len(rows), ISOLATIONS)
    # A finite limit leaves out an isolation that has overflowed.
    own_limits = np.minimum(limits[pieces.owners], np.finfo(float).max)

    def work(part: slice) -> None:
        isolation_moments(rows.table[part], own_limits[part], np.empty(ROOM), out[part])

    share(work, rows.lengths, threads, cost=4)
    sums = [pieces.reduce(out[name]) for name in ("count", "total", "squares")]
    return np.array([*sums, pieces.reduce(out["largest"], np.maximum)])


@np.errstate(all="ignore")
def without_spikes(sequences: Sequences, threads: int) -> Sequences:
    """Give each sequence the limit that its own ordinary values imply.

    The first limit comes from the mean isolation, which spikes inflate least, and without the
    largest, so that a short sequence can show its one spike. Later ones come from the root mean
    square of what is within the limit, which spares more of a heavy tail.
    """
    n, total, squares, largest = _moments(sequences, np.full(len(sequences), np.inf), threads)
    first = TIMES_MEAN * (total - largest) / (n - 1)
    cautious = TIMES_RMS * np.sqrt(squares / n)
    rows = np.flatnonzero(largest > np.minimum(first, cautious))
    limits = np.full(len(sequences), np.inf)
    limits[rows] = first[rows]
    for _ in range(_MOST_ROUNDS):
        if not len(rows):
            break
        count, _, squares, largest = _moments(sequences[rows], limits[rows], threads)
        limit = TIMES_RMS * np.sqrt(squares / count)
        too_many = n[rows] - count > np.maximum(_MOST_SPIKES * n[rows], 2)
        limit = np.where(too_many | np.isnan(limit), cautious[rows], limit)
        moved = (np.abs(limit - limits[rows]) > _SETTLED * limit) & ~too_many
        moved &= (limit < largest) | (limit > limits[rows])  # Else the same values stay.
        limits[rows] = limit
        rows = rows[moved]
    return sequences.with_limits(limits)
