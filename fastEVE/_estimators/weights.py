"""The weights that turn Y_1..Y_K into the intercept of their line.

Apart from a part that all lags share, which no unbiased weights can reduce, the covariance of
the Y_k is proportional to I + 2wH with H_kl = min(k, l): white noise plus a random walk. Its
differences have a tridiagonal covariance, which one forward pass factorises. That is sound for
every w, unlike the paper's recursion for D_k, which cancels near 0 and overflows for large K.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from .._kernels.compiler import allocating_helper, helper
from .._typing import Floats


def _frozen(array: Floats) -> Floats:
    """Back an array with bytes, so that nobody can make the cached values writable."""
    return np.frombuffer(array.tobytes())


@allocating_helper
def ols_weight(K: Any, k: Any) -> Any:
    """Return d_k for a line through K lags; either may be an array."""
    return 2 * (2 * K + 1 - 3 * k) / (K * (K - 1))


def slope_weight(K: Any, k: Any) -> Any:
    """Return the weight of Y_k in that line's slope."""
    return 6 * (2 * k - K - 1) / (K * (K * K - 1.0))


@lru_cache(maxsize=256)
def ols_weights(K: int) -> Floats:
    """Return d_K."""
    return _frozen(ols_weight(K, np.arange(1.0, K + 1)))


@lru_cache(maxsize=256)
def polynomial_weights(K: int, memory: int, terms: int) -> Floats:
    """Return the weights of the intercept of an OLS polynomial through lags `memory + 1` to K."""
    if (memory, terms) == (0, 2):
        return ols_weights(K)
    middle, reach = (memory + 1 + K) / 2, (K - memory) / 2
    powers = np.vander((np.arange(K + 1) - middle) / reach, terms)
    return _frozen(np.pad(powers[0] @ np.linalg.pinv(powers[memory + 1 :]), (memory, 0)))


@lru_cache(maxsize=256)
def gls_weights(K: int, w: float) -> Floats:
    """Return the weights of least variance when W / (n sigma^2) is w."""
    if w == 0 or K == 2:
        return ols_weights(K)
    design = np.ones((K, 2))  # The columns (1, k), differenced.
    design[1:, 0] = 0
    solved, gains = design.copy(), np.empty(K)
    gains[0] = 1 / (1 + 2 * w)
    for k in range(1, K):
        solved[k] += gains[k - 1] * solved[k - 1]
        gains[k] = 1 / (2 + 2 * w - gains[k - 1])
    solved[-1] *= gains[-1]
    for k in range(K - 2, -1, -1):
        solved[k] = gains[k] * (solved[k] + solved[k + 1])
    on_differences = solved @ np.linalg.solve(design.T @ solved, [1.0, 0.0])
    return _frozen(on_differences - np.append(on_differences[1:], 0))


@helper
def ols_excess(K: Any, w: Any) -> Any:
    """Return n Var(d_K . Y) / sigma^4 less kappa4 - 1, where K <= L / 2: the paper's (V5)."""
    jumps = 2 * w * (K + 1) * (K + 2) * (2 * K + 1) / 15
    return (4 * K + 2 + jumps) / (K * (K - 1))
