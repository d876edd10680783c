"""Lag sums without the two ends, for method="auto".

T_k is a sum of products of first differences, d_i d_j with |i - j| < k. Near an end some of them
are missing, and beside a large season that leaves an error that no curve fits. So these sums keep
the products d_i d_j of every d_i that has K - 1 neighbours on both sides, and no others.
"""

from dataclasses import replace

import numpy as np

from .._kernels.gather import end_sums
from .._typing import Floats, Ints
from .lag_sums import LagSums

# The interior's T_1 is a difference. Under this share of the whole T_1, it is only rounding.
_LOST = 1e-9


def interior_count(n: Ints, K: Ints | int, members: Ints | int = 1) -> Ints:
    """Count the first differences that have K - 1 neighbours on both sides."""
    return n - members * (2 * K - 1)


@np.errstate(all="ignore")
def interior(sums: LagSums, ends: Floats, lags: Ints) -> LagSums:
    """Replace the squares of non-circular sums, and scale all as if each lag had n pairs.

    `ends` is [sequence, end, value], from each end inward. Each sequence has its own `lags`.
    """
    scaled = sums.per_pair()
    non_circular = None if sums.non_circular is None else scaled.T.copy()
    for K in np.unique(lags[lags > 0]).tolist():
        rows = np.flatnonzero(lags == K)
        whole = sums.T[rows, :K]
        n = sums.n[rows]
        T = whole - end_sums(ends[rows], K)
        sound = T[:, 0] > _LOST * whole[:, 0]
        scaled.T[rows[sound], :K] = (T * (n / interior_count(n, K))[:, None])[sound]
    return replace(scaled, non_circular=non_circular)
