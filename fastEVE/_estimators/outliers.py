"""How isolated a value must be to count as a spike; `_kernels.spikes` defines isolation."""

from dataclasses import replace

import numpy as np

from .._kernels.source import Floats
from .._kernels.spikes import isolation_moments
from .._sums.schedule import Pieces, share
from .._sums.sequences import Sequences

# Under Gaussian noise isolation has mean 1.28 sigma and root mean square 1.60 sigma. Both limits
# are then 12 sigma: a spike stands, on average, 6 sigma from its two nearest neighbours.
_TIMES_MEAN, _TIMES_RMS = 9.4, 7.5
_MOST_ROUNDS = 8
_SETTLED = 0.02  # A limit that moves by a smaller share is final.


def _moments(sequences: Sequences, limits: Floats, threads: int) -> Floats:
    """Return the count, sum, sum of squares and maximum of the isolations within the limits."""
    pieces = Pieces(replace(sequences, limits=limits))
    rows, out = pieces.rows, np.empty((len(pieces.rows), 4))
    share(
        lambda part: isolation_moments(rows.table[part], rows.limits[part], out[part]),
        rows.lengths,
        threads,
        cost=4,
    )
    return np.vstack([pieces.reduce(out[:, :3]).T, pieces.reduce(out[:, 3], np.maximum)])


def without_spikes(sequences: Sequences, threads: int) -> Sequences:
    """Give each sequence the limit that its own ordinary values imply.

    The first limit comes from the mean isolation, which spikes inflate least. Later ones come
    from the root mean square of what is within the limit, which spares more of a heavy tail.
    """
    limits = np.full(len(sequences), np.inf)
    rows = np.flatnonzero(sequences.lengths > 0)
    for turn in range(_MOST_ROUNDS):
        count, total, squares, largest = _moments(sequences[rows], limits[rows], threads)
        with np.errstate(all="ignore"):
            limit = _TIMES_RMS * np.sqrt(squares / count)
            if turn == 0:  # Leaving out the largest lets a short sequence show its one spike.
                first = _TIMES_MEAN * (total - largest) / (count - 1)
                limit = np.where(largest > np.minimum(first, limit), first, np.inf)
            limit[np.isnan(limit)] = np.inf
            moved = np.abs(limit - limits[rows]) > _SETTLED * limit
        limits[rows] = limit
        rows = rows[np.isfinite(limit) & (moved | (turn == 0))]
        if not len(rows):
            break
    return replace(sequences, limits=limits)
