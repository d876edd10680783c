"""`var`, `std` and `fit`."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._checks import choice
from .._estimators.choices import Estimator, Lags, drops
from .._estimators.estimate import Estimates, from_sums, from_values
from .._estimators.lines import weigh_array
from .._estimators.outliers import without_spikes
from .._estimators.weights import ols_weights
from .._kernels.convert import NATIVE_KINDS
from .._kernels.single import address_of
from .._names import NAN_POLICIES
from .._sums.batch import CROSSOVER
from .._sums.lag_sums import LagSums
from .._sums.lazy import reduce_lazily
from .._sums.schedule import longest_uncut
from .._typing import Floats
from .containers import is_a, readable
from .intake import Form, as_batch, is_lazy, lazy_input
from .options import thread_count
from .results import Fit, make_fit
from .screening import Screen, sigma_of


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
    if is_lazy(x):
        estimator.require_mergeable(outliers, "a Dask array")
        x, masked = lazy_input(x, axis, offsets, estimator.shortest, str(estimator))
        thread_count(threads)
        finish = partial(
            _variances, estimator, choice("nan_policy", nan_policy, NAN_POLICIES), masked
        )
        extra = (len(estimator.Ks),) if estimator.listed else ()
        return reduce_lazily(x, readable, estimator.lags, estimator.circular, "auto", finish, extra)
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
    if is_lazy(x):
        raise TypeError(
            "fit takes no Dask array: use var or std, or feed its blocks to an Accumulator"
        )
    found, form = _estimate(
        x, estimator, axis, nan_policy, outliers, offsets, threads, fourths=True
    )
    return make_fit(found, form.shape, form.arrange)
