"""`var`, `std`, `long_run_var` and `fit`."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._estimators.containers import require_support
from .._estimators.estimates import CountedVariances, counted_variances, running_variances
from .._estimators.estimator import Estimator
from .._estimators.findings import Situation
from .._estimators.measurements import measure
from .._estimators.methods import parse_estimator
from .._estimators.methods.auto_blocks import AutoBlocks
from .._estimators.methods.automatic import Automatic
from .._estimators.methods.robust import FOR_AUTO
from .._estimators.options import MOST_FIT_LAGS, Lags, Memory, OneK, drops
from .._sums.block_totals import BlockTotals
from .._sums.dask_arrays import reduce_lazily, running_sums_of
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._typing import (
    Array,
    Axis,
    Data,
    Flag,
    Floats,
    Integer,
    OneSequence,
    Result,
    SeveralSequences,
)
from .array_likes import is_a, readable_chunk
from .batch import is_lazy, lazy_input, refuse_lazy
from .fast_path import quick_variance
from .fit_result import Fit, make_fit
from .input_options import EstimateArguments, InputOptions
from .nan_policy import NanPolicy, sigma_of, warn


def _state_of_chunk(estimator: Estimator, chunk: Array) -> RunningSums | BlockTotals:
    if not isinstance(estimator, Automatic):
        return running_sums_of(chunk, estimator.limits.kept, "auto")
    state = AutoBlocks(estimator, drops=False).starting(math.prod(chunk.shape[:-1]))
    state.extend(chunk)
    return state


def _finish_lazily(
    estimator: Estimator, nan_policy: str, masked: bool, long_run: bool, state: Any
) -> Floats:
    if isinstance(estimator, Automatic):
        counted = AutoBlocks(estimator, drops=False).variances(state, long_run=long_run)
    else:
        counted = running_variances(estimator, state, long_run=long_run)
    NanPolicy.of(estimator, nan_policy, masked, long_run=long_run).apply(*counted).warn()
    return counted.variances


def _checked_for_correlation(
    robust: Estimator, sequences: Sequences, threads: int
) -> CountedVariances:
    """Return the variances, which are the long-run ones only if the noise is independent."""
    results, _, sums = robust.estimate(robust.summarise(sequences, threads, in_full=True), threads)
    if count := np.count_nonzero(np.isin(results["finding"], FOR_AUTO)):
        which = f"{count} of {len(sums.n)} sequences" if len(sums.n) > 1 else "the sequence"
        warn(
            f'method="robust" takes the noise for independent, but that of {which} seems '
            'correlated, so the result is not its long-run variance; try method="auto"'
        )
    return CountedVariances(results["variance"].copy(), sums.n, sums.missing)


def _variances(
    x: Data, estimator: Estimator, options: InputOptions, *, long_run: bool = False
) -> Result:
    if is_lazy(x):
        require_support("dask_array", estimator.options, drops(options.outliers))
        x, masked = lazy_input(
            x, options.axis, options.offsets, estimator.limits.shortest, str(estimator.options)
        )
        finish = partial(_finish_lazily, estimator, options.nan_policy, masked, long_run)
        extra = (len(estimator.options.Ks),) if estimator.options.listed else ()
        return reduce_lazily(x, readable_chunk, partial(_state_of_chunk, estimator), finish, extra)
    batch = options.open(x, estimator)
    policy = NanPolicy.of(estimator, options.nan_policy, batch.library_omits_nan, long_run=long_run)
    if long_run and estimator.options.method == "robust":
        counted = _checked_for_correlation(estimator, batch.sequences, options.threads)
    else:
        counted = counted_variances(estimator, batch.sequences, options.threads, long_run=long_run)
    policy.apply(*counted).warn()
    return batch.output_shape.arrange(counted.variances, estimator.options.axis)


@overload
def var(
    x: OneSequence, *, K: OneK = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> float: ...
@overload
def var(
    x: SeveralSequences, *, K: Lags = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> Floats: ...
@overload
def var(
    x: Data, *, K: Lags = ..., offsets: ArrayLike | None = ..., **options: Unpack[EstimateArguments]
) -> Result: ...
def var(
    x: Data,
    *,
    K: Lags = None,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
) -> Result:
    """Estimate the noise variance of a sequence whose mean jumps.

    A Dask array gives a lazy result.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    K, axis, method, nan_policy, outliers, offsets, threads, max_K, memory, trend : optional
        As in `fit`.

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input. A negative one comes with a warning.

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
    >>> round(fe.var(x), 1), round(float(np.var(x)), 1)
    (1.0, 9.4)
    """
    has_no_model = type(memory) is int and not memory and trend is False
    if has_no_model and offsets is None:
        variance = quick_variance(x, K, axis, method, nan_policy, outliers, threads, max_K)
        if variance > 0:
            return variance
    estimator = parse_estimator(K, method, max_K, memory, trend)
    return _variances(
        x, estimator, InputOptions.parse(axis, nan_policy, outliers, offsets, threads)
    )


@overload
def std(
    x: OneSequence, *, K: OneK = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> float: ...
@overload
def std(
    x: SeveralSequences, *, K: Lags = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> Floats: ...
@overload
def std(
    x: Data, *, K: Lags = ..., offsets: ArrayLike | None = ..., **options: Unpack[EstimateArguments]
) -> Result: ...
def std(
    x: Data,
    *,
    K: Lags = None,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
) -> Result:
    """Estimate the noise standard deviation: the root of `var`, or 0 where that is negative.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    K, axis, method, nan_policy, outliers, offsets, threads, max_K, memory, trend : optional
        As in `fit`.

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> fe.std(x.reshape(2, 5000)).round(1)
    array([1., 1.])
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
        memory=memory,
        trend=trend,
    )
    if type(variance) is float:
        return 0.0 if variance < 0 else math.sqrt(variance)
    if is_a(variance, "polars", "DataFrame"):
        return type(variance)(sigma_of(variance.to_numpy()), variance.columns, orient="row")
    return sigma_of(variance)


class _Default(str):
    """A default that can be told from the same word given by the user."""


_UNSET_MEMORY = _Default("auto")


def _finding_memory(K: Lags, method: str, max_K: Integer, trend: Flag) -> Estimator:
    """Check the arguments of a `long_run_var` that was given no memory, and blame only those."""
    own = parse_estimator(K, method, max_K, 0, trend)
    with suppress(ValueError):
        return (
            own
            if method in ("auto", "robust")
            else parse_estimator(K, method, max_K, "auto", trend)
        )
    given = {"K": K, "method": method, "max_K": max_K, "trend": trend}
    usual = {"K": None, "method": "eve", "max_K": 20, "trend": False}
    names = [f"{name}={value!r}" for name, value in given.items() if str(value) != str(usual[name])]
    raise ValueError(
        f"long_run_var must find the noise's correlation, and cannot with {' and '.join(names)}; "
        "try method='auto' alone"
    )


@overload
def long_run_var(
    x: OneSequence, *, K: OneK = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> float: ...
@overload
def long_run_var(
    x: SeveralSequences, *, K: Lags = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> Floats: ...
@overload
def long_run_var(
    x: Data, *, K: Lags = ..., offsets: ArrayLike | None = ..., **options: Unpack[EstimateArguments]
) -> Result: ...
def long_run_var(
    x: Data,
    *,
    K: Lags = None,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = _UNSET_MEMORY,
    trend: Flag = False,
) -> Result:
    """Estimate the variance plus twice the autocovariances: n times the variance of a mean of n.

    This is what a change-point penalty needs under correlated noise. `memory` is "auto" by default.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    K, axis, method, nan_policy, outliers, offsets, threads, max_K, memory, trend : optional
        As in `fit`.

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input.

    Notes
    -----
    With the Y_k of `var` and the noise's autocovariances gamma_k::

        E Y_k = gamma_0 - gamma_k + k W / 2n

    The lags past the memory give the line, and what each earlier Y_k falls short of it is gamma_k.
    The result is gamma_0 + 2 (gamma_1 + gamma_2 + ...).

    References
    ----------
    N. Hao, Y. S. Niu and H. Xiao (2023), "Equivariant Variance Estimation for Multiple
    Change-point Model", Electronic Journal of Statistics 17(2), arXiv:2108.09431.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> noise = np.convolve(np.random.default_rng(1).normal(size=20_001), [1, 1], "valid")
    >>> x = np.repeat([0, 5, -3, 2], 5000) + noise
    >>> round(fe.var(x, memory="auto")), round(fe.long_run_var(x))
    (2, 4)
    """
    if memory is _UNSET_MEMORY:
        estimator = _finding_memory(K, method, max_K, trend)
    else:
        estimator = parse_estimator(K, method, max_K, memory, trend)
    options = InputOptions.parse(axis, nan_policy, outliers, offsets, threads)
    return _variances(x, estimator, options, long_run=True)


@overload
def fit(
    x: OneSequence, *, K: OneK = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> Fit[float, int, str | None]: ...
@overload
def fit(
    x: SeveralSequences, *, K: Lags = ..., offsets: None = ..., **options: Unpack[EstimateArguments]
) -> Fit[Floats, Array, Array]: ...
@overload
def fit(
    x: Data, *, K: Lags = ..., offsets: ArrayLike | None = ..., **options: Unpack[EstimateArguments]
) -> Fit: ...
def fit(
    x: Data,
    *,
    K: Lags = None,
    axis: Axis = -1,
    method: str = "eve",
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
    max_K: Integer = 20,
    memory: Memory = 0,
    trend: Flag = False,
) -> Fit:
    """Estimate the noise with its standard error, its correlation, a test for jumps, and a note.

    Parameters
    ----------
    x : array_like
        One sequence; an N-d array; a list of sequences of any lengths; or a DataFrame, whose
        numeric columns are the sequences. The values must be in the order of their measurement.
        Spark, Dask and SQL engines reorder the rows of a group, which silently makes sigma far too
        high, so sort each group by its time first.
    K : int, list of int, "auto" or "tuned", optional
        The number of lags, at least 2. The estimate is unbiased if no segment is shorter.
        A list gives an estimate for each K, on a new last axis. "auto" chooses K from the data, and
        so does "tuned", the rule of the paper. The default is `memory + 10`, or 40 under
        memory="auto" and method="auto". The methods "rice", "dk" and "mad" ignore K.
    axis : int, default -1
        The axis along which the sequences run. For a DataFrame, 1 takes its rows.
    method : str, default "eve"
        "eve" suits independent noise about a mean with long, flat segments. If it gives a note, use
        "auto", which allows for correlated noise, large or dense jumps, spikes, drift and seasons.
        The others are for specialists. "robust" clips large differences, "ms" uses non-circular
        sums, and "gls" has weights that suit large jumps. "rice", "dk" and "mad" are the usual
        estimators, for comparison. "auto" and "robust" take one integer K, and
        neither `memory` nor `trend`.
    nan_policy : {"propagate", "omit", "raise"}, default "propagate"
        Whether a missing value makes the result NaN, is left out, or is an error. NaN, infinities,
        None, nulls and masked entries are missing.
    outliers : {"keep", "drop"}, default "keep"
        Whether to leave out lone spikes.
    offsets : array_like of int, optional
        For a flat `x`, the m + 1 boundaries of m sequences, from 0 to len(x).
    threads : int, optional
        The most threads to use. The result does not depend on it.
    max_K : int, default 20
        The most lags that K="auto" and K="tuned" look at. With an integer K it has no effect, and
        with `memory`, `trend` or method="auto" it is then refused.
    memory : int or "auto", default 0
        The last lag at which the noise is autocorrelated, or "auto" to find that from the data.
    trend : bool, default False
        Whether the mean may drift smoothly between its jumps.

    Returns
    -------
    Fit
        The results, each in the form that `var` would give. Its `stderr` is the standard error of
        the variance, and its `ci()` is an interval for sigma. Always look at its `note`.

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
    >>> result = fe.fit(x)
    >>> low, high = result.ci()
    >>> low < 1 < high, result.p_value < 0.001, result.note
    (True, True, None)
    """
    estimator = parse_estimator(K, method, max_K, memory, trend)
    estimator.options.require_at_most(MOST_FIT_LAGS, "fit; var and std take more")
    options = InputOptions.parse(axis, nan_policy, outliers, offsets, threads)
    refuse_lazy(x, "fit")
    batch = options.open(x, estimator)
    measured = measure(estimator, batch.sequences, options.threads, moments=False)
    policy = NanPolicy.of(estimator, nan_policy, batch.library_omits_nan)
    situation = Situation(dropping=drops(outliers))
    return make_fit(estimator, measured, policy, batch.output_shape, situation, options.threads)
