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

import numba
import numpy as np
from numba.core.errors import TypingError
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from ._estimators.curve import ROUNDING
from ._kernels.compiler import public_kernel
from ._kernels.convert import NATIVE_KINDS
from ._kernels.single_array import circular_sums
from ._kernels.source import open_source
from ._typing import Floats

__all__ = ["lag_sums", "var"]

_int: Any = np.int64  # In compiled code, a cast.


@intrinsic
def _kind_of(typing: Any, x: Any, K: Any) -> Any:
    """Check the arguments' types while compiling, and give the array's kind as a constant."""
    if not isinstance(x, numba.types.Array) or x.ndim != 1 or as_dtype(x.dtype) not in NATIVE_KINDS:
        raise TypingError(f"x must be a one-dimensional array of real numbers, not {x}")
    if not isinstance(K, numba.types.Integer):
        raise TypingError(f"K must be an integer, not {K}")
    kind = NATIVE_KINDS[as_dtype(x.dtype)]
    return numba.int64(x, K), lambda context, *_: context.get_constant(numba.int64, kind)


@public_kernel
def lag_sums(x: Any, K: int) -> Floats:
    """Return the circular T_1..T_K of more than K values."""
    source = open_source(_int(x.ctypes.data), len(x), x.strides[0], _kind_of(x, K))
    if not 1 <= K < len(x):
        raise ValueError("lag_sums needs K of at least 1, and more than K values")
    return circular_sums(source, _int(K))


@public_kernel
def var(x: Any, K: int = 10) -> float:
    """Return the noise variance of at least 2K values."""
    if not 2 <= K <= len(x) // 2:
        raise ValueError("var needs K of at least 2, and at least 2K values")
    T, total, largest = lag_sums(x, K), 0.0, 0.0
    for k in range(1, len(T) + 1):
        total += 2 * (2 * len(T) + 1 - 3 * k) / (len(T) * (len(T) - 1)) * T[k - 1]  # d_k T_k
        largest = max(largest, T[k - 1])
    if not np.isfinite(total):
        return np.nan
    return 0.0 if -ROUNDING * largest <= total <= 0 else total / (2 * len(x))
