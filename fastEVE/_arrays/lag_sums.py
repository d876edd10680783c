"""`lag_sums` and `coefficients`: the two halves of the estimate."""

from __future__ import annotations

from functools import partial
from typing import Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._checks import choice, real_number, whole_number, yes_or_no
from .._estimators.least_squares import gls_weights
from .._estimators.options import MOST_LAGS
from .._option_values import NAN_POLICIES
from .._sums.batch import batch_sums
from .._sums.dask_arrays import reduce_lazily, running_sums_of
from .._sums.lag_sums import LagSums
from .._sums.running_sums import RunningSums
from .._typing import Array, Axis, Data, Flag, Floats, Integer, OneSequence, Real, Result
from .array_likes import readable_chunk
from .batch import as_batch, is_lazy, lazy_input
from .input_options import InputArguments, thread_count
from .nan_policy import NanPolicy


def _checked_sums(K: int, nan_policy: str, library_omits_nan: bool, sums: LagSums) -> Floats:
    T = sums.T.T
    T[:, sums.n <= K] = np.nan
    policy = NanPolicy(nan_policy, K + 1, f"K={K}", library_omits_nan=library_omits_nan)
    policy.apply(T, sums.n, sums.missing).warn()
    return T


def _finish_lazily(
    K: int, circular: bool, nan_policy: str, masked: bool, running: RunningSums
) -> Floats:
    return _checked_sums(K, nan_policy, masked, running.lag_sums(circular))


class _Options(InputArguments, total=False):
    circular: Flag
    algorithm: str
    offsets: ArrayLike | None


@overload
def lag_sums(x: OneSequence | Array, K: Integer, **options: Unpack[_Options]) -> Floats: ...
@overload
def lag_sums(x: Data, K: Integer, **options: Unpack[_Options]) -> Result: ...
def lag_sums(
    x: Data,
    K: Integer,
    *,
    circular: Flag = True,
    algorithm: str = "auto",
    axis: Axis = -1,
    nan_policy: str = "propagate",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
) -> Result:
    """Return T_1..T_K, the sums of squared differences at each lag.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    K : int
        The largest lag. A sequence needs more than K values.
    circular : bool, default True
        Whether the last values pair with the first, as in the paper's T_k, or not, as in its S_k.
    algorithm : str, default "auto"
        "direct", "fft", or "auto" for the faster.
    axis, nan_policy, offsets, threads : optional
        As in `fit`.

    Returns
    -------
    array
        T_k = sum_i (x_i - x_(i+k))^2, with the lags on a new last axis.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.lag_sums([0, 0, 0, 1, 1, 1], 3)
    array([2., 4., 6.])
    """
    K = whole_number("K", K, 1, MOST_LAGS)
    threads = thread_count(threads)
    choice("algorithm", algorithm, ("auto", "direct", "fft"))
    choice("nan_policy", nan_policy, NAN_POLICIES)
    circular = yes_or_no("circular", circular)
    if is_lazy(x):
        x, masked = lazy_input(x, axis, offsets, K + 1, f"K={K}")
        finish = partial(_finish_lazily, K, circular, nan_policy, masked)
        state_of = partial(running_sums_of, K=K, algorithm=algorithm)
        return reduce_lazily(x, readable_chunk, state_of, finish, (K,))
    batch = as_batch(x, axis, offsets)
    batch.require(K + 1, f"K={K}")
    sums = batch_sums(batch.sequences, K, threads, circular=circular, algorithm=algorithm)
    T = _checked_sums(K, nan_policy, batch.library_omits_nan, sums)
    return batch.output_shape.arrange(T, range(1, K + 1), "lag")


def coefficients(K: Integer, w: Real = 0.0) -> Floats:
    """Return the weights d_K that turn Y_1..Y_K into the estimate.

    Parameters
    ----------
    K : int
        The number of lags.
    w : float, default 0
        The sum of squared jumps, over n sigma^2. Above 0, it gives the GLS weights for that w.

    Returns
    -------
    array
        K weights, which are cached and read-only.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.coefficients(2)
    array([ 2., -1.])
    """
    return gls_weights(whole_number("K", K, 2, MOST_LAGS), 2 * real_number("w", w, 0))
