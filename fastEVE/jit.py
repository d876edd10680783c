"""The estimator for use inside your own `@numba.njit` functions.

Both functions take a one-dimensional array of any real type and stride. A missing value makes
the result NaN, and a negative estimate is returned without a warning.

>>> import numba, numpy as np, fastEVE as fe
>>> @numba.njit
... def threshold(x):
...     return 3 * np.sqrt(fe.jit.var(x, 2))
>>> threshold(np.array([0.0, 0.0, 0.0, 5.0, 5.0, 5.0]))
0.0
"""

from typing import Any

import numpy as np
from numba import TypingError, from_dtype, types
from numba.extending import intrinsic

from ._estimators.curve import ROUNDING
from ._kernels.blocks import buffer_size
from ._kernels.compiler import public_kernel
from ._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from ._kernels.emitter import (
    I64,
    Arguments,
    Builder,
    Context,
    Definition,
    Emitter,
    Kind,
    Signature,
    Value,
)
from ._kernels.simd import as_int, start_of
from ._kernels.single_array import circular_sums_in_kernel
from ._kernels.source import EXACT
from ._kernels.sweep import NARROW, WIDE, sweeper
from ._typing import Floats, Integer

__all__ = ["lag_sums", "var"]
_DTYPES = {from_dtype(dtype): dtype for dtype in NATIVE_TYPES}


@intrinsic
def _how_to_read(typing: Context, x: Kind, K: Kind) -> Definition:
    """Check the arguments' types while compiling.

    Give the addresses of two routines, and whether the type is float64, and a long integer.
    """
    is_flat_array = isinstance(x, types.Array) and x.ndim == 1
    if not is_flat_array or x.dtype not in _DTYPES:
        raise TypingError(f"x must be a one-dimensional array of real numbers, not {x}")
    if not isinstance(K, types.Integer):
        raise TypingError(f"K must be an integer, not {K}")
    dtype = _DTYPES[x.dtype]
    routines = converter(dtype), sweeper(WIDE + NARROW, 1)  # That sweeper serves any K.
    for routine in routines:
        assert routine.address  # Compile them now: it is too late while code is emitted.

    def emit(context: Context, builder: Builder, signature: Signature, args: Arguments) -> Value:
        parts = [routine.linked_address(context, builder) for routine in routines]
        parts += [I64(int(dtype == np.float64)), I64(int(dtype in LONG_INTEGERS))]
        return Emitter(context, builder).pack(signature.return_type, parts)

    return types.UniTuple(types.int64, 4)(x, K), emit


@public_kernel
def lag_sums(x: Any, K: Integer) -> Floats:
    """Return the circular T_1..T_K of more than K values.

    Parameters
    ----------
    x : array
        One dimension, of any real type and stride.
    K : int
        The number of lags.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.jit.lag_sums(np.array([0, 0, 0, 1, 1, 1]), 3)
    array([2., 4., 6.])
    """
    convert, sweep, is_float64, is_long = _how_to_read(x, K)
    if not 1 <= K < len(x):
        raise ValueError("lag_sums needs K of at least 1, and more than K values")
    origin = as_int(x[0]) if is_long and not -EXACT <= x[0] <= EXACT else 0
    lags = as_int(K)
    buffer = np.empty(buffer_size(as_int(K), 1))
    no_weights = np.zeros(lags)
    T_1 = circular_sums_in_kernel(
        start_of(x),
        len(x),
        x.strides[0],
        convert,
        origin,
        is_float64,
        no_weights,
        sweep,
        buffer,
    )
    return np.full(lags, np.nan) if np.isnan(T_1) else buffer[:lags].copy()


@public_kernel
def var(x: Any, K: Integer = 10) -> float:
    """Return the noise variance of at least 2K values.

    Parameters
    ----------
    x : array
        One dimension, of any real type and stride.
    K : int
        The number of lags.

    Returns
    -------
    float

    Notes
    -----
    This is the difference-based estimator of Hao, Niu and Xiao. Its empirical variogram is
    Y_k = sum_i (x_i - x_(i+k))^2 / 2n, with indices taken round a circle. If no segment is shorter
    than K, then E Y_k = sigma^2 + k W / 2n for k <= K, where W is the sum of the squared jumps. The
    estimate is the intercept of the least-squares line through Y_1..Y_K.

    References
    ----------
    N. Hao, Y. S. Niu and H. Xiao (2023), "Equivariant Variance Estimation for Multiple
    Change-point Model", Electronic Journal of Statistics 17(2), arXiv:2108.09431.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> round(fe.jit.var(x), 1)
    1.0
    """
    if not 2 <= K <= len(x) // 2:
        raise ValueError("var needs K of at least 2, and at least 2K values")
    T = lag_sums(x, K)
    total = 0.0
    largest = 0.0
    for k in range(1, len(T) + 1):
        total += 2 * (2 * len(T) + 1 - 3 * k) / (len(T) * (len(T) - 1)) * T[k - 1]  # d_k T_k
        largest = max(largest, T[k - 1])
    if not np.isfinite(total):
        return np.nan
    return 0.0 if -ROUNDING * largest <= total <= 0 else total / (2 * len(x))
