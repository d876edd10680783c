"""The NumPy face: `var`, `std`, `fit`, `lag_sums` and `coefficients`."""

import math
from functools import partial
from typing import Any

import numpy as np

from ._estimators.estimate import Estimates, from_sums, from_values
from ._estimators.fit import Fit, make_fit
from ._estimators.lines import weigh_array
from ._estimators.options import (
    Estimator,
    Lags,
    choice,
    drops,
    real_number,
    thread_count,
    whole_number,
)
from ._estimators.outliers import without_spikes
from ._estimators.screening import Screen, sigma_of
from ._estimators.weights import gls_weights, ols_weights
from ._inputs import Form, as_batch, axis_last, require_length
from ._kernels.convert import NATIVE_KINDS
from ._kernels.single import address_of
from ._kernels.source import Floats
from ._names import NAN_POLICIES
from ._sums.arrays import check_type, is_a
from ._sums.batch import CROSSOVER, batch_sums
from ._sums.lazy import reduce_lazily
from ._sums.result import LagSums
from ._sums.schedule import longest_uncut


def _estimate(
    x: Any,
    estimator: Estimator,
    axis: int,
    nan_policy: str,
    outliers: str,
    offsets: Any,
    threads: int | None,
    *,
    fourths: bool,
) -> tuple[Estimates, Form]:
    drop, threads, batch = drops(outliers), thread_count(threads), as_batch(x, axis, offsets)
    screen = Screen.of(estimator, nan_policy, batch.skipped_elsewhere)
    batch.require(estimator.shortest, str(estimator))
    sequences = without_spikes(batch.sequences, threads) if drop else batch.sequences
    found = from_values(estimator, sequences, threads, fourths=fourths)
    screen.apply(found.variance, found.sums.n, found.sums.missing).warn()
    return found, batch.form


def _is_lazy(x: Any) -> bool:
    return is_a(x, "dask.array", "Array")


def _lazy_input(x: Any, axis: int, offsets: Any, shortest: int, what: str) -> tuple[Any, bool]:
    """Check a Dask array; return it with the sequences last, and whether it is masked."""
    if offsets is not None:
        raise ValueError("offsets do not apply to a Dask array; compute it first")
    check_type(x.dtype)
    x = axis_last(x, axis)
    require_length(x.shape[-1], x.shape[:-1], shortest, what)  # An unknown length, NaN, passes.
    return x, is_a(x._meta, "numpy.ma", "MaskedArray")


def _variances(estimator: Estimator, nan_policy: str, masked: bool, sums: LagSums) -> Floats:
    variance = from_sums(estimator, sums).variance
    Screen.of(estimator, nan_policy, masked).apply(variance, sums.n, sums.missing).warn()
    return variance


def var(
    x: Any,
    *,
    K: Lags = 10,
    axis: int = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: Any = None,
    threads: int | None = None,
    max_K: int = 20,
) -> Any:
    """Estimate the noise variance of a sequence whose mean jumps.

    Parameters
    ----------
    x
        One sequence; an N-d array, NumPy's or Dask's; a list of sequences of any lengths; or a
        pandas or Polars DataFrame, whose numeric columns are the sequences.
    K
        The number of lags, at least 2. The estimate is unbiased if no segment is shorter. A list
        gives an estimate for each, on a new last axis. "auto" chooses from the data, and so does
        "tuned", the rule of the paper.
    axis
        Along which the sequences of an N-d array run.
    method
        "eve"; "ms", whose sums do not wrap; "gls", whose weights suit large jumps; or, for
        comparison and with no K, "rice", "dk" or "mad".
    nan_policy
        "propagate", "omit" (close the gap) or "raise". Infinities, masks and nulls are missing.
    outliers
        "keep", or "drop" to leave out lone spikes.
    offsets
        For a flat `x`, the m + 1 boundaries of m sequences, from 0 to len(x).
    threads
        By default, as many as the process may use. The result does not depend on it.
    max_K
        The most lags that "auto" and "tuned" look at.

    Returns
    -------
    A float for one sequence, else one value for each. A negative estimate comes with a warning.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> round(fe.var(x), 1), round(float(np.var(x)), 1)
    (1.0, 9.4)
    """
    # The commonest call gets the same bits from one kernel call. Any doubt takes the long way.
    if (
        type(x) is np.ndarray
        and x.ndim == 1
        and type(K) is type(axis) is type(max_K) is int
        and 2 <= K <= CROSSOVER
        and 2 * K <= len(x) <= longest_uncut(K)
        and (axis, method, outliers, max_K) == (-1, "eve", "keep", 20)
        and nan_policy in NAN_POLICIES
        and offsets is None
        and (threads is None or (type(threads) is int and threads > 0))
        and (kind := NATIVE_KINDS.get(x.dtype)) is not None
    ):
        variance = weigh_array(address_of(x), len(x), x.strides[0], kind, ols_weights(K))
        if variance >= 0:
            return variance

    estimator = Estimator.parse(K, method, max_K)
    if _is_lazy(x):
        estimator.require_mergeable(outliers, "a Dask array")
        x, masked = _lazy_input(x, axis, offsets, estimator.shortest, str(estimator))
        thread_count(threads)
        finish = partial(
            _variances, estimator, choice("nan_policy", nan_policy, NAN_POLICIES), masked
        )
        extra = (len(estimator.Ks),) if estimator.listed else ()
        return reduce_lazily(x, estimator.lags, estimator.circular, "auto", finish, extra)
    found, form = _estimate(
        x, estimator, axis, nan_policy, outliers, offsets, threads, fourths=False
    )
    return form.arrange(found.variance, estimator.axis)


def std(
    x: Any,
    *,
    K: Lags = 10,
    axis: int = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: Any = None,
    threads: int | None = None,
    max_K: int = 20,
) -> Any:
    """Estimate the noise standard deviation: the root of `var`, or 0 where that is negative.

    The arguments are those of `var`.
    """
    variance = var(
        x,
        K=K,
        axis=axis,
        method=method,
        nan_policy=nan_policy,
        outliers=outliers,
        offsets=offsets,
        threads=threads,
        max_K=max_K,
    )
    if type(variance) is float:
        return 0.0 if variance < 0 else math.sqrt(variance)
    if is_a(variance, "polars", "DataFrame"):
        return type(variance)(sigma_of(variance.to_numpy()), variance.columns, orient="row")
    return sigma_of(variance)


def fit(
    x: Any,
    *,
    K: Lags = 10,
    axis: int = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: Any = None,
    threads: int | None = None,
    max_K: int = 20,
) -> Fit:
    """Estimate the noise with its standard error, kurtosis, and a test for jumps.

    The arguments are those of `var`; see `Fit` for the result.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.tile(np.repeat([0, 2], 25), 100) + np.random.default_rng(1).normal(size=5000)
    >>> result = fe.fit(x)
    >>> low, high = result.ci()
    >>> low < 1 < high, result.p_value < 0.001
    (True, True)
    """
    estimator = Estimator.parse(K, method, max_K)
    if _is_lazy(x):
        raise TypeError(
            "fit takes no Dask array: use var or std, or feed its blocks to an Accumulator"
        )
    found, form = _estimate(
        x, estimator, axis, nan_policy, outliers, offsets, threads, fourths=True
    )
    return make_fit(found, form.shape, form.arrange)


def _screened_sums(K: int, nan_policy: str, skipped_elsewhere: bool, sums: LagSums) -> Floats:
    T = sums.T.T
    T[:, sums.n <= K] = np.nan
    screen = Screen(nan_policy, K + 1, f"K={K}", skipped_elsewhere=skipped_elsewhere)
    screen.apply(T, sums.n, sums.missing).warn()
    return T


def lag_sums(
    x: Any,
    K: int,
    *,
    circular: bool = True,
    algorithm: str = "auto",
    axis: int = -1,
    nan_policy: str = "propagate",
    offsets: Any = None,
    threads: int | None = None,
) -> Any:
    """Return T_1..T_K, the sums of squared differences at each lag, on a new last axis.

    Parameters
    ----------
    K
        The largest lag; a sequence needs more than K values.
    circular
        Whether the last values pair with the first (the paper's T_k) or not (its S_k).
    algorithm
        "direct", "fft", or "auto" for the faster.

    The other arguments are those of `var`.

    Examples
    --------
    >>> import fastEVE as fe
    >>> fe.lag_sums([0, 0, 0, 1, 1, 1], 3)
    array([2., 4., 6.])
    """
    K, threads = whole_number("K", K, 1), thread_count(threads)
    choice("algorithm", algorithm, ("auto", "direct", "fft"))
    choice("nan_policy", nan_policy, NAN_POLICIES)
    if not isinstance(circular, bool | np.bool_):
        raise TypeError(f"circular must be True or False, not {circular!r}")
    if _is_lazy(x):
        x, masked = _lazy_input(x, axis, offsets, K + 1, f"K={K}")
        finish = partial(_screened_sums, K, nan_policy, masked)
        return reduce_lazily(x, K, bool(circular), algorithm, finish, (K,))
    batch = as_batch(x, axis, offsets)
    batch.require(K + 1, f"K={K}")
    sums = batch_sums(batch.sequences, K, threads, circular=bool(circular), algorithm=algorithm)
    T = _screened_sums(K, nan_policy, batch.skipped_elsewhere, sums)
    return batch.form.arrange(T, range(1, K + 1), "lag")


def coefficients(K: int, w: float = 0.0) -> Floats:
    """Return the weights d_K that turn Y_1..Y_K into the estimate, cached and read-only.

    With `w`, which is W / (n sigma^2), above 0 they are the GLS weights for that w.

    Examples
    --------
    >>> import fastEVE as fe
    >>> fe.coefficients(2)
    array([ 2., -1.])
    """
    return gls_weights(whole_number("K", K, 2), real_number("w", w, 0))
