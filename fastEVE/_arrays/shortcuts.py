"""The commonest calls, on one plain array, with the same bits from fewer steps.

Any doubt about an argument or a result takes the long way, which has the messages.
"""

import math
from typing import Any

import numpy as np

from .._estimators.lines import weigh_array
from .._estimators.weights import ols_weights
from .._kernels.convert import NATIVE_KINDS
from .._kernels.single import address_of
from .._names import NAN_POLICIES
from .._sums.batch import CROSSOVER
from .._sums.schedule import longest_uncut


def quick_variance(
    x: Any, K: Any, axis: Any, method: Any, nan_policy: Any, outliers: Any, threads: Any, max_K: Any
) -> float:
    """Return what `var` would, or else NaN or a negative."""
    K = 10 if K is None else K
    if (
        type(x) is np.ndarray
        and x.ndim == 1
        and type(K) is type(axis) is type(max_K) is int
        and 2 <= K <= CROSSOVER
        and 2 * K <= len(x) <= longest_uncut(K)
        and (axis, method, outliers, max_K) == (-1, "eve", "keep", 20)
        and nan_policy in NAN_POLICIES
        and (threads is None or (type(threads) is int and threads > 0))
        and (kind := NATIVE_KINDS.get(x.dtype)) is not None
    ):
        return weigh_array(address_of(x), len(x), x.strides[0], kind, ols_weights(K))
    return math.nan
