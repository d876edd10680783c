"""`whiteness_test`: whether the noise is correlated in time."""

from typing import Any, NamedTuple

from .._checks import whole_number
from .._estimators.estimates import variances
from .._estimators.estimator import MOST_MODEL_LAGS, Estimator
from .._estimators.whiteness import portmanteau
from .._sums.batch import batch_sums
from .batch import refuse_lazy
from .input_options import InputOptions
from .nan_policy import NanPolicy


class WhitenessTest(NamedTuple):
    """The result of `whiteness_test`. Each field has the form that `var` would give."""

    statistic: Any
    p_value: Any


def whiteness_test(
    x: Any,
    lags: int = 4,
    *,
    axis: int = -1,
    nan_policy: str = "propagate",
    outliers: str = "keep",
    offsets: Any = None,
    threads: int | None = None,
) -> WhitenessTest:
    """Test that the noise is uncorrelated, whatever the jumps: a shift-immune Ljung-Box test.

    The statistic is chi-squared on `lags` degrees of freedom. No segment may be shorter than
    `lags + 2`. The other arguments are those of `var`.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> white = np.random.default_rng(1).normal(size=1001)
    >>> mean = np.repeat([0, 5, -3, 2], 250)
    >>> fe.whiteness_test([mean + white[1:], mean + white[1:] + white[:-1]]).p_value < 0.01
    array([False,  True])
    """
    K = whole_number("lags", lags, 1, MOST_MODEL_LAGS) + 2
    options, line = (
        InputOptions.parse(axis, nan_policy, outliers, offsets, threads),
        Estimator.parse(K),
    )
    refuse_lazy(x, "whiteness_test")
    batch = options.open(x, line, f"lags={lags}")
    sums = batch_sums(batch.sequences, K, options.threads)
    variance = variances(line, sums)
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
