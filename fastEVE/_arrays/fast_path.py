"""`var` of one plain array: the same sums and the same bits, with little around them.

An unusual argument or result takes the general path, which has the messages.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from .._estimators.choose_k_compiled import chosen_lines
from .._estimators.methods import parse_estimator
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.single_array import circular_sums
from .._kernels.source import EXACT, address_of
from .._kernels.sweep import sweeper
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut
from .array_likes import is_a
from .input_options import InputOptions


@lru_cache(maxsize=1024, typed=True)
def _settings(
    dtype: np.dtype[Any], K: Any, axis: Any, method: Any, max_K: Any, *others: Any
) -> tuple[Any, ...] | None:
    """Check some arguments once, and work out what a call needs; or None for no fast path."""
    estimator = parse_estimator(K, method, max_K)
    options = InputOptions.parse(axis, *others)
    lags = estimator.lags
    plain = estimator.method == "eve" and options.outliers == "keep"
    plain &= not estimator.listed and type(axis) is int and axis in (-1, 0)
    if not plain or dtype not in NATIVE_TYPES or lags > CROSSOVER:
        return None
    routines = (converter(dtype).address, sweeper(lags, 1).address)
    weights = estimator.weights(lags)
    kinds = int(dtype == np.float64), dtype in LONG_INTEGERS
    return lags, longest_uncut(lags), weights, *kinds, *routines, buffer_size(lags)


def quick_variance(
    x: Any, K: Any, axis: Any, method: Any, nan_policy: Any, outliers: Any, threads: Any, max_K: Any
) -> float:
    """Return what `var` would, or else something that is not above 0."""
    if type(x) is not np.ndarray and is_a(x, "pandas", "Series"):
        x = x.values
    if type(x) is not np.ndarray or x.ndim != 1:
        return math.nan
    try:
        settings = _settings(x.dtype, K, axis, method, max_K, nan_policy, outliers, None, threads)
    except TypeError:  # An argument is a list, or is wrong.
        return math.nan
    if settings is None:
        return math.nan
    lags, longest, weights, is_float64, is_long, convert, sweep, size = settings
    if not 2 * lags <= (n := len(x)) <= longest or (is_long and abs(x.item(0)) > EXACT):
        return math.nan
    T = np.empty(size)
    T_1 = circular_sums(address_of(x), n, x.strides[0], convert, 0, is_float64, weights, sweep, T)
    if not 0 < T_1 < 1e300:  # Then no other sum has overflowed.
        return math.nan
    if type(K) is not str:
        return T.item(lags) / (2 * n)
    return chosen_lines(K, T[None, :lags] / T_1, np.array([float(n)])).item(0) * (T_1 / (2 * n))
