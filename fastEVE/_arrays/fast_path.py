"""`var` of one plain array: the same sums and the same bits, with little around them.

An unusual argument or result takes the general path, which has the messages.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from .._estimators.choose_k_compiled import auto_lines
from .._estimators.estimates import fit_curve
from .._estimators.estimator import USUAL_LAGS, USUAL_MAX_K, Estimator
from .._estimators.least_squares import ols_weights
from .._kernels.convert import NATIVE_KINDS
from .._kernels.single_array import array_sums
from .._option_values import NAN_POLICIES, RULES
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut
from .array_likes import is_a

_DEFAULTS = (-1, "eve", "keep", USUAL_MAX_K)  # Of axis, method, outliers and max_K.
_TUNED = Estimator.parse("tuned")
# By K, for those that are summed directly: the lags, and the most values that are one piece.
_LAGS: dict[Any, int] = {None: USUAL_LAGS, **dict.fromkeys(RULES, USUAL_MAX_K)}
_LAGS |= {K: K for K in range(2, CROSSOVER + 1)}
_SIZES = {K: (lags, longest_uncut(lags)) for K, lags in _LAGS.items()}
_K_TYPES = {int, str, type(None)}
_weights = cache(lambda K: ols_weights(1, K)[0])


def quick_variance(
    x: Any, K: Any, axis: Any, method: Any, nan_policy: Any, outliers: Any, threads: Any, max_K: Any
) -> float:
    """Return what `var` would, or else something that is not above 0."""
    if type(x) is not np.ndarray and is_a(x, "pandas", "Series"):
        x = x.values
    if not (
        type(x) is np.ndarray
        and x.ndim == 1
        and type(K) in _K_TYPES
        and K in _SIZES
        and type(axis) is type(max_K) is int
        and (axis, method, outliers, max_K) == _DEFAULTS
        and nan_policy in NAN_POLICIES
        and (threads is None or (type(threads) is int and threads > 0))
        and x.dtype in NATIVE_KINDS
    ):
        return math.nan
    n, (lags, longest) = len(x), _SIZES[K]
    if not 2 * lags <= n <= longest or (T := array_sums(x, lags)) is None:
        return math.nan
    if type(K) is not str:
        return float(T.dot(_weights(lags))) / (2 * n)
    if not (first := T.item(0)):
        return math.nan
    if K == "auto":
        variance: float = auto_lines(T[None] / first, np.array([float(n)])).item(0)
    else:
        with np.errstate(all="ignore"):
            variance = fit_curve(_TUNED, T[None], np.array([float(n)]))[0].variance.item()
    return variance * (first / (2 * n))
