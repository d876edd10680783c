"""`var`, `std`, `long_run_var` and `fit`."""

import math
from contextlib import suppress
from functools import partial
from typing import Unpack, overload

from numpy.typing import ArrayLike

from .._docstrings import documented
from .._estimators.estimates import counted_variances, variances
from .._estimators.estimator import MOST_FIT_LAGS, Estimator, Lags, Memory, OneK, drops
from .._estimators.findings import Situation
from .._estimators.measurements import measure
from .._estimators.methods import parse_estimator
from .._sums.dask_arrays import reduce_lazily
from .._sums.running_sums import RunningSums
from .._typing import Array, Data, Flag, Floats, Integer, OneSequence, Result, SeveralSequences
from .array_likes import is_a, readable_chunk
from .batch import is_lazy, lazy_input, refuse_lazy
from .fast_path import quick_variance
from .fit_result import Fit, make_fit
from .input_options import EstimateArguments, InputOptions
from .nan_policy import NanPolicy, sigma_of


def _finish_lazily(
    estimator: Estimator, nan_policy: str, masked: bool, long_run: bool, running: RunningSums
) -> Floats:
    sums = estimator.sums_of_running(running)
    found = variances(estimator, sums, long_run=long_run)
    policy = NanPolicy.of(estimator, nan_policy, masked, long_run=long_run)
    policy.apply(found, sums.n, sums.missing).warn()
    return found


def _variances(
    x: Data, estimator: Estimator, options: InputOptions, *, long_run: bool = False
) -> Result:
    if is_lazy(x):
        if estimator.needs_values or drops(options.outliers):
            needing = estimator if estimator.needs_values else "outliers='drop'"
            raise ValueError(
                f"{needing} needs all the values at once, so a Dask array cannot offer it"
            )
        x, masked = lazy_input(x, options.axis, options.offsets, estimator.shortest, str(estimator))
        finish = partial(_finish_lazily, estimator, options.nan_policy, masked, long_run)
        extra = (len(estimator.Ks),) if estimator.listed else ()
        return reduce_lazily(x, readable_chunk, estimator.running_lags, "auto", finish, extra)
    batch = options.open(x, estimator)
    policy = NanPolicy.of(estimator, options.nan_policy, batch.library_omits_nan, long_run=long_run)
    counted = counted_variances(estimator, batch.sequences, options.threads, long_run=long_run)
    policy.apply(*counted).warn()
    return batch.output_shape.arrange(counted.variances, estimator.axis)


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
@documented
def var(
    x: Data,
    *,
    K: Lags = None,
    axis: Integer | str = -1,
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
    $arrays

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input. A negative one comes with a warning.

    Notes
    -----
    $formula

    $paper

    $steps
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
@documented
def std(
    x: Data,
    *,
    K: Lags = None,
    axis: Integer | str = -1,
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
    $arrays

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input.

    Notes
    -----
    $formula

    $paper

    $steps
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
        return own if own.is_whole_model else parse_estimator(K, method, max_K, "auto", trend)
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
@documented
def long_run_var(
    x: Data,
    *,
    K: Lags = None,
    axis: Integer | str = -1,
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
    $arrays

    Returns
    -------
    float or array
        One value for each sequence, in the form of the input.

    Notes
    -----
    With the Y_k of `var` [1]_ and the noise's autocovariances gamma_k::

        E Y_k = gamma_0 - gamma_k + k W / 2n

    The lags past the memory give the line, and what each earlier Y_k falls short of it is gamma_k.
    The result is gamma_0 + 2 (gamma_1 + gamma_2 + ...).

    $paper

    $example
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
@documented
def fit(
    x: Data,
    *,
    K: Lags = None,
    axis: Integer | str = -1,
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
    $arrays

    Returns
    -------
    Fit
        The results, each in the form that `var` would give.

    Notes
    -----
    $formula

    $paper

    $steps
    >>> result = fe.fit(x)
    >>> low, high = result.ci()
    >>> low < 1 < high, result.p_value < 0.001, result.note
    (True, True, None)
    """
    estimator = parse_estimator(K, method, max_K, memory, trend)
    estimator.require_at_most(MOST_FIT_LAGS, "fit; var and std take more")
    options = InputOptions.parse(axis, nan_policy, outliers, offsets, threads)
    refuse_lazy(x, "fit")
    batch = options.open(x, estimator)
    measured = measure(estimator, batch.sequences, options.threads, moments=False)
    policy = NanPolicy.of(estimator, nan_policy, batch.library_omits_nan)
    situation = Situation(dropping=drops(outliers))
    return make_fit(estimator, measured, policy, batch.output_shape, situation, options.threads)
