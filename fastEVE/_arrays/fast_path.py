"""`var` of one plain array: the same sums and the same bits, with little around them.

An unusual argument or result takes the general path, which has the messages.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._estimators.choose_k import chosen_lines
from .._estimators.estimator import Estimator
from .._estimators.methods import parse_estimator
from .._estimators.options import Lags
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.single_array import circular_sums
from .._kernels.source import EXACT, address_of
from .._kernels.sweep import sweeper
from .._sums.batch import CROSSOVER
from .._sums.schedule import SPAN, longest_uncut
from .._typing import Axis, Data, DType, Floats, Integer
from .array_likes import is_a
from .input_options import InputOptions

# Polars' types that NumPy can view. Nulls among them come out as NaN.
_POLARS_NUMBERS = {"Float32", "Float64"} | {f"{u}Int{8 << i}" for u in ("", "U") for i in range(4)}


class Settings(NamedTuple):
    """What a call needs, and can be worked out from its arguments and the array's type."""

    weights: Floats
    chooses_K: Any  # The name of a rule for K, or None.
    lengths: range  # Those of the sequences that take this path.
    is_float64: int
    is_long_integer: bool
    converter: int  # The addresses of two routines.
    sweeper: int
    buffer_size: int


@lru_cache(maxsize=256)
def settings_for(estimator: Estimator, dtype: DType) -> Settings | None:
    """Return None unless the estimate is one line through circular sums."""
    options = estimator.options
    lags = options.lags
    is_one_line = estimator.has_fixed_weights or (options.rule and not options.model)
    is_one_line = is_one_line and options.method == "eve" and not options.listed
    if not (is_one_line and estimator.circular and lags <= CROSSOVER and dtype in NATIVE_TYPES):
        return None
    return Settings(
        weights=estimator.weights(lags),
        chooses_K=options.rule,
        lengths=range(2 * lags, longest_uncut(lags) + 1),
        is_float64=int(dtype == np.float64),
        is_long_integer=dtype in LONG_INTEGERS,
        converter=converter(dtype).address,
        sweeper=sweeper(lags, 1).address,
        buffer_size=buffer_size(lags),
    )


@lru_cache(maxsize=1024, typed=True)
def _settings(
    dtype: DType, K: Lags, axis: int, method: str, max_K: int, *others: Any
) -> Settings | None:
    """Check some arguments once. Return None if they rule out the fast path."""
    estimator = parse_estimator(K, method, max_K)
    options = InputOptions.parse(axis, *others)
    is_own_axis = type(axis) is int and axis in (-1, 0)
    return settings_for(estimator, dtype) if is_own_axis and options.outliers == "keep" else None


def variance_at(address: int, n: int, stride: int, settings: Settings) -> float:
    """Return the estimate for n values in memory, or NaN if any is missing or they overflow."""
    weights, rule, _, is_float64, _, converter, sweeper, size = settings
    T = np.empty(size)
    T_1 = circular_sums(address, n, stride, converter, 0, is_float64, weights, sweeper, T)
    if not 0 < T_1 < 1e300:  # Below that, no other sum can have overflowed.
        return 0.0 if T_1 == 0 == T.item(len(weights)) else math.nan
    lags = len(weights)
    if rule is None:
        return T.item(lags) / (2 * n)  # The kernel puts d . T after the sums.
    return chosen_lines(rule, T[None, :lags] / T_1, np.array([float(n)])).item(0) * (T_1 / (2 * n))


def _of_series(x: Data) -> Data:
    if is_a(x, "pandas", "Series"):
        return x.values
    if is_a(x, "polars", "Series") and type(x.dtype).__name__ in _POLARS_NUMBERS and len(x) < SPAN:
        return x.to_numpy()
    return x


def quick_variance(
    x: Data,
    K: Any,
    axis: Axis,
    method: str,
    nan_policy: str,
    outliers: str,
    threads: Integer | None,
    max_K: Integer,
) -> float:
    """Return what `var` would, or else something that is not above 0."""
    if type(x) is not np.ndarray:
        x = _of_series(x)
        if type(x) is not np.ndarray:
            return math.nan
    if x.ndim != 1:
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
    return variance_at(address_of(x), n, x.strides[0], settings)
