"""`var` of one plain array: the same sums and the same bits, with little around them.

An unusual argument or result takes the general path, which has the messages.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._estimators.choose_k import chosen_lines
from .._estimators.estimator import Lags
from .._estimators.methods import parse_estimator
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.single_array import circular_sums
from .._kernels.source import EXACT, address_of
from .._kernels.sweep import sweeper
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut
from .._typing import Data, DType, Floats, Integer
from .array_likes import is_a
from .input_options import InputOptions


class _Settings(NamedTuple):
    """What a call needs, and can be worked out from its arguments and the array's type."""

    weights: Floats
    lengths: range  # Those of the sequences that take this path.
    is_float64: int
    is_long_integer: bool
    converter: int  # The addresses of two routines.
    sweeper: int
    buffer_size: int


@lru_cache(maxsize=1024, typed=True)
def _settings(
    dtype: DType, K: Lags, axis: int, method: str, max_K: int, *others: Any
) -> _Settings | None:
    """Check some arguments once. Return None if they rule out the fast path."""
    estimator = parse_estimator(K, method, max_K)
    options = InputOptions.parse(axis, *others)
    lags = estimator.lags
    is_one_line = estimator.method == "eve" and not estimator.listed and lags <= CROSSOVER
    is_own_axis = type(axis) is int and axis in (-1, 0)
    is_read_as_it_is = dtype in NATIVE_TYPES and options.outliers == "keep"
    if not (is_one_line and is_own_axis and is_read_as_it_is):
        return None
    return _Settings(
        weights=estimator.weights(lags),
        lengths=range(2 * lags, longest_uncut(lags) + 1),
        is_float64=int(dtype == np.float64),
        is_long_integer=dtype in LONG_INTEGERS,
        converter=converter(dtype).address,
        sweeper=sweeper(lags, 1).address,
        buffer_size=buffer_size(lags),
    )


def quick_variance(
    x: Data,
    K: Any,
    axis: Integer | str,
    method: str,
    nan_policy: str,
    outliers: str,
    threads: Integer | None,
    max_K: Integer,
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
    n = len(x)
    if settings is None or n not in settings.lengths:
        return math.nan
    if settings.is_long_integer and abs(x.item(0)) > EXACT:  # It needs an origin.
        return math.nan
    T = np.empty(settings.buffer_size)
    T_1 = circular_sums(
        address_of(x),
        n,
        x.strides[0],
        settings.converter,
        0,
        settings.is_float64,
        settings.weights,
        settings.sweeper,
        T,
    )
    if not 0 < T_1 < 1e300:  # Below that, no other sum can have overflowed.
        return math.nan
    lags = len(settings.weights)
    if not isinstance(K, str):
        return T.item(lags) / (2 * n)  # The kernel puts d . T after the sums.
    return chosen_lines(K, T[None, :lags] / T_1, np.array([float(n)])).item(0) * (T_1 / (2 * n))
