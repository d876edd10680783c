"""Lag sums without the two ends, for method="auto".

T_k is a sum of products of first differences, d_i d_j with |i - j| < k. Near an end some of them
are missing, and beside a large season that leaves an error that no curve fits. So these sums keep
the products d_i d_j of every d_i that has K - 1 neighbours on both sides, and no others.
"""

from dataclasses import replace

import numpy as np

from .._typing import Floats, Ints
from .lag_sums import LagSums

# The interior's T_1 is a difference. Under this share of the whole T_1, it is only rounding.
_LOST = 1e-9
_CELLS = 2**16  # About so many products are held at once.


def interior_count(n: Ints, K: Ints | int, members: Ints | int = 1) -> Ints:
    """Count the first differences that have K - 1 neighbours on both sides."""
    return n - members * (2 * K - 1)


def _end_sums(values: Floats, K: int) -> Floats:
    """Return what the first K - 1 differences of some values add to each lag sum."""
    start = values[..., None, : K - 1]
    i = np.arange(K - 1)
    sums = []
    for k in np.array_split(np.arange(1, K + 1)[:, None], min(K, 1 + values.size * K // _CELLS)):
        later = values.take(i + k, -1)
        inside = values.take(np.minimum(i + k, K - 1), -1)
        sums.append(((later - start) * (inside - start)).sum(axis=-1))
    return np.concatenate(sums, axis=-1)


@np.errstate(all="ignore")
def interior(sums: LagSums, ends: Floats, lags: Ints) -> LagSums:
    """Replace the squares of sums that do not wrap, and scale all as if each lag had n pairs.

    `ends` is [sequence, end, value], from each end inward. Each sequence has its own `lags`.
    """
    scaled = sums.per_pair()
    for K in np.unique(lags[lags > 0]).tolist():
        rows = np.flatnonzero(lags == K)
        whole = sums.T[rows, :K]
        n = sums.n[rows]
        T = whole - _end_sums(ends[rows], K).sum(axis=1)
        sound = T[:, 0] > _LOST * whole[:, 0]
        scaled.T[rows[sound], :K] = (T * (n / interior_count(n, K))[:, None])[sound]
    return replace(scaled, unwrapped=None if sums.unwrapped is None else sums.per_pair().T)
