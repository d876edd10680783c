"""What else the lag sums tell: the jumps' size, the kurtosis, an error bar and a test."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._checks import real_number
from .._sums.lag_sums import LagSums
from .._typing import Floats
from .adaptive import EXCESS, SLOPE
from .estimate import Estimates
from .weights import ols_excess, ols_weight, slope_weight

# A test at a K chosen from the data would reject twice too often. So under a rule it is made at
# fixed lags, with a share of its level spent on two lags, which see short segments.
_TEST_LAGS, _NARROW_SHARE = 10, 0.1
_USUAL_KURTOSIS = (3, 9)  # From Gaussian to exponential noise.


class Inference(NamedTuple):
    """Each is [K given, sequence], but Y, which is [sequence, lag]."""

    Y: Floats
    slope: Floats
    W: Floats
    kurtosis: Floats
    stderr: Floats
    p_value: Floats


def _upper_tail(z: Floats) -> Floats:
    tails: Floats = np.fromiter(map(math.erfc, (z / math.sqrt(2)).ravel().tolist()), float) / 2
    return tails.reshape(z.shape)


def _weighted(sums: LagSums, power: int, weight: Callable[[Any, Any], Any], K: Any) -> Floats:
    """Apply weights to the first K sums over 2n, for a K for each sequence."""
    K, lags = K[..., None], np.arange(1.0, sums.T.shape[1] + 1)
    total: Floats = np.where(lags <= K, weight(K, lags) * sums.sums[:, power], 0).sum(axis=-1)
    return total / (2 * sums.n)


def _credible(kurtosis: Floats, sums: LagSums, K: Floats, variance: Floats, W: Floats) -> Floats:
    """Return the kurtosis for an error bar, moved toward the usual range as far as jumps blur it.

    Its error from the jumps grows as their cube, and could widen an interval tenfold. That error
    follows from the sum of their sixth powers, here put at (sum of fourth powers)^2 / W.
    """
    n = sums.n
    fourths = (
        np.maximum(2 * n * _weighted(sums, 1, slope_weight, K) - 12 * variance * W, 0) / variance**2
    )
    squares = np.maximum(
        W / variance, 6 * np.sqrt(12 * n / (K * (K * K - 1)))
    )  # Or thrice its error.
    error = np.sqrt(4 * (ols_excess(K, 1) - ols_excess(K, 0)) / squares) * fourths / n
    reach = 2 * np.maximum(error - 1, 0)
    credible: Floats = np.clip(
        np.clip(kurtosis, *_USUAL_KURTOSIS), kurtosis - reach, kurtosis + reach
    )
    return np.maximum(credible, 1)


def _slope_test(sums: LagSums, K: Any, circular: bool) -> Floats:
    """Test that the OLS slope over K lags is that of W = 0.

    Then its variance is sigma^4 / (n sum (k - mean k)^2), whatever the kurtosis. The mean of the
    Y_k stands for sigma^2: the intercept falls as the slope rises, and would reject too often.
    """
    level = _weighted(sums, 0, lambda K, _: 1 / K, K)
    rise = _weighted(sums, 0, slope_weight, K) / level + (0 if circular else 1 / sums.n)
    return _upper_tail(rise * np.sqrt(sums.n * (K * (K * K - 1.0) / 12)))


@np.errstate(all="ignore")
def infer(estimates: Estimates) -> Inference:
    """Work from sums that include fourth powers. Methods that fit no line give NaN."""
    estimator, sums, variance = estimates.estimator, estimates.sums, estimates.variance
    Y = np.full((len(sums.n), max(estimator.Ks)), np.nan)
    if not estimator.fits_line:
        return Inference(Y, *(np.full(variance.shape, np.nan) for _ in range(5)))
    n, K, lags = sums.n, estimates.K, np.arange(1.0, sums.T.shape[1] + 1)
    Y[:, : len(lags)] = np.where(2 * lags <= n[:, None], sums.T / (2 * n[:, None]), np.nan)
    Y[np.isnan(variance).all(axis=0)] = np.nan

    positive = np.where(variance > 0, variance, np.nan)
    # The mean fourth power of the differences is linear in k too, from 2 (kappa4 + 3) sigma^4.
    kurtosis = _weighted(sums, 1, ols_weight, K) / positive**2 - 3
    slope = (
        _weighted(sums, 0, slope_weight, K)
        if estimates.lines is None
        else estimates.lines[..., SLOPE]
    )
    slope = np.where(np.isnan(variance), np.nan, slope)
    lost = 0 if estimator.circular else variance / n  # Sums that do not wrap lose k terms.
    W = 2 * n * (slope + lost)
    excess = ols_excess(K, np.maximum(W, 0) / (n * positive))
    if estimates.lines is not None:
        excess = np.where(np.isnan(own := estimates.lines[..., EXCESS]), excess, own)
    stderr = positive * np.sqrt((_credible(kurtosis, sums, K, positive, W) - 1 + excess) / n)
    if estimator.rule:
        wide = _slope_test(
            sums, np.minimum(np.minimum(n // 2, len(lags)), _TEST_LAGS), estimator.circular
        )
        narrow = _slope_test(sums, np.full(len(n), 2), estimator.circular)
        p_value = np.minimum(np.minimum(wide / (1 - _NARROW_SHARE), narrow / _NARROW_SHARE), 1)
    else:
        p_value = _slope_test(sums, K, estimator.circular)
    return Inference(Y, slope, W, kurtosis, stderr, np.where(np.isnan(variance), np.nan, p_value))


@np.errstate(all="ignore")
def interval(variance: Floats, stderr: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Return the ends of an interval for sigma, symmetric on the log scale."""
    if not 0 < real_number("level", level, 0) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    reach = np.exp(NormalDist().inv_cdf((1 + level) / 2) * stderr / (2 * variance))
    return np.sqrt(variance) / reach, np.sqrt(variance) * reach
