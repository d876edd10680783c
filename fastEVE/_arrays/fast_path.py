"""`var` of one plain array: the same sums and the same bits, with little around them.

An unusual argument or result takes the general path, which has the messages.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._estimators.choose_k_compiled import chosen_lines
from .._estimators.estimator import USUAL_LAGS, USUAL_MAX_K
from .._estimators.least_squares import ols_weights
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.single_array import circular_sums
from .._kernels.source import EXACT, address_of
from .._kernels.sweep import sweeper
from .._option_values import NAN_POLICIES, RULES
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut
from .array_likes import is_a

_DEFAULTS = (-1, "eve", "keep", USUAL_MAX_K)  # Of axis, method, outliers and max_K.
_K_TYPES = {int, str, type(None)}


@lru_cache(maxsize=1024)
def _settings(dtype: np.dtype[Any], K: Any) -> tuple[Any, ...] | None:
    """Work out once what a call needs. Return None for a type or a K that has no fast path."""
    lags = USUAL_LAGS if K is None else USUAL_MAX_K if K in RULES else K
    if dtype not in NATIVE_TYPES or lags not in range(2, CROSSOVER + 1):
        return None
    routines, weights = (
        (converter(dtype).address, sweeper(lags, 1).address),
        ols_weights(1, lags)[0],
    )
    kinds = int(dtype == np.float64), dtype in LONG_INTEGERS
    return lags, longest_uncut(lags), weights, *kinds, *routines, buffer_size(lags)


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
        and type(axis) is type(max_K) is int
        and (axis, method, outliers, max_K) == _DEFAULTS
        and nan_policy in NAN_POLICIES
        and (threads is None or (type(threads) is int and threads > 0))
        and (settings := _settings(x.dtype, K))
    ):
        return math.nan
    lags, longest, weights, is_float64, is_long, convert, sweep, size = settings
    if not 2 * lags <= (n := len(x)) <= longest or (is_long and abs(x.item(0)) > EXACT):
        return math.nan
    T = np.empty(size)
    T_1 = circular_sums(address_of(x), n, x.strides[0], convert, 0, is_float64, lags, sweep, T)
    if not 0 < T_1 < 1e300:  # Then no other sum has overflowed.
        return math.nan
    if type(K) is not str:
        return float(weights.dot(T[:lags])) / (2 * n)
    return chosen_lines(K, T[None, :lags] / T_1, np.array([float(n)])).item(0) * (T_1 / (2 * n))
