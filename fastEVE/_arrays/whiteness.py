"""`whiteness_test`: whether the noise is correlated in time."""

from __future__ import annotations

from typing import Generic, NamedTuple, Unpack, overload

from numpy.typing import ArrayLike

from .._checks import whole_number
from .._estimators.methods import parse_estimator
from .._estimators.options import MOST_MODEL_LAGS
from .._estimators.summary import Summary
from .._estimators.whiteness import portmanteau
from .._sums.batch import batch_sums
from .._typing import Axis, Data, Integer, OneSequence, Value
from .batch import refuse_lazy
from .input_options import InputArguments, InputOptions
from .nan_policy import NanPolicy


class WhitenessTest(NamedTuple, Generic[Value]):
    """The result of `whiteness_test`. Each field has the form that `var` would give."""

    statistic: Value
    p_value: Value


class _Options(InputArguments, total=False):
    outliers: str


@overload
def whiteness_test(
    x: OneSequence, lags: Integer = ..., *, offsets: None = ..., **options: Unpack[_Options]
) -> WhitenessTest[float]: ...
@overload
def whiteness_test(
    x: Data, lags: Integer = ..., *, offsets: ArrayLike | None = ..., **options: Unpack[_Options]
) -> WhitenessTest: ...
def whiteness_test(
    x: Data,
    lags: Integer = 4,
    *,
    axis: Axis = -1,
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: ArrayLike | None = None,
    threads: Integer | None = None,
) -> WhitenessTest:
    """Test that the noise is uncorrelated, whatever the jumps: a shift-immune Ljung-Box test.

    Parameters
    ----------
    x : array_like
        One sequence or many, as in `fit`. The values must be in the order in which they were
        measured; the rows of a group in Spark, Dask or SQL are not.
    lags : int, default 4
        The number of autocorrelations to test. No segment may be shorter than `lags + 2`.
    axis, nan_policy, outliers, offsets, threads : optional
        As in `fit`.

    Returns
    -------
    WhitenessTest
        The `statistic`, which is chi-squared on `lags` degrees of freedom, and its `p_value`.

    Notes
    -----
    Let s and b be the intercept and slope of the line through the first `lags + 2` of the Y_k of
    `var`, and A Y what the first `lags` fall short of the line through the last two. With
    rho = A Y / s, r = max(b / s, 0) and H_jk = min(j, k), the statistic is::

        n rho' (A (I + 4 r H) A')^-1 rho

    References
    ----------
    Liu, Hao, Niu, Xiao and Ding (2025), arXiv:2510.21047.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> fe.whiteness_test([x, x + np.roll(x, 1)]).p_value < 0.01
    array([False,  True])
    """
    K = whole_number("lags", lags, 1, MOST_MODEL_LAGS) + 2
    options = InputOptions.parse(axis, nan_policy, outliers, offsets, threads)
    line = parse_estimator(K)
    refuse_lazy(x, "whiteness_test")
    batch = options.open(x, line, f"lags={lags}")
    sums = batch_sums(batch.sequences, K, options.threads)
    variance = line.variances(Summary(sums))
    policy = NanPolicy(
        nan_policy,
        2 * K,
        f"lags={lags}",
        library_omits_nan=batch.library_omits_nan,
        negative=_NEGATIVE,
    )
    policy.apply(variance, sums.n, sums.missing).warn()
    return WhitenessTest(
        *(batch.output_shape.arrange(part[None]) for part in portmanteau(sums, variance[0]))
    )


_NEGATIVE = (
    "the variance estimate is negative, so the test is NaN, for {}: the sequence is short, or too "
    "smooth for its noise to be white"
)
