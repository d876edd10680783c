"""The shift-immune portmanteau test of Liu, Hao, Niu, Xiao and Ding (arXiv:2510.21047)."""

import math
from functools import lru_cache

import numpy as np

from .._sums import thread_pool
from .._sums.lag_sums import LagSums
from .._typing import Floats
from .intervals import normal_tail
from .least_squares import ols


def _chi_squared_tail(statistic: Floats, freedom: int) -> Floats:
    """Return the chi-squared tail, by its finite series of Poisson probabilities."""
    half = np.maximum(statistic / 2, np.finfo(float).tiny)
    tail = np.zeros(len(half))
    if freedom % 2:
        tail += 2 * normal_tail(np.sqrt(2 * half))
    for power in np.arange(freedom % 2 / 2, freedom / 2).tolist():
        tail += np.exp(power * np.log(half) - half - math.lgamma(power + 1))
    return np.minimum(tail, 1)


@lru_cache(maxsize=8)
def _contrasts(lags: int) -> tuple[Floats, Floats]:
    """Return contrasts of the Y_k that stay uncorrelated whatever the jumps, and their scales.

    The autocovariances are A Y, with covariance A (I + 4r H) A' for H_jk = min(j, k). One change
    of basis makes both parts diagonal, so a batch needs no solve for each r.
    """
    k = np.arange(1.0, lags + 3)
    A = np.column_stack([-np.eye(lags), lags + 2 - k[:lags], k[:lags] - lags - 1])
    A = np.linalg.qr(A.T)[0].T
    scales, rotation = np.linalg.eigh(A @ np.minimum.outer(k, k) @ A.T)
    return rotation.T @ A, scales


@np.errstate(all="ignore")
def portmanteau(sums: LagSums, variance: Floats) -> tuple[Floats, Floats]:
    """Return the statistics and p-values, from `lags + 2` sums and their lines' intercepts."""
    K = sums.T.shape[1]
    n = sums.n
    Y = sums.T / (2 * n * np.where(variance > 0, variance, np.nan))[:, None]
    rise = np.maximum(ols(Y, 1, K)[1], 0)
    with thread_pool.matrix_lock:
        contrasts, scales = _contrasts(K - 2)
    found = np.vecdot(Y[:, None], contrasts)
    statistic = n * (found**2 / (1 + 4 * rise[:, None] * scales)).sum(axis=1)
    return statistic, _chi_squared_tail(statistic, K - 2)
