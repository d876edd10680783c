"""What else the lag sums tell: the jumps' size, the kurtosis, an error bar and a test."""

import math
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from .._kernels.source import Floats
from .adaptive import EXCESS, SLOPE
from .estimate import Estimates
from .options import real_number
from .weights import ols_excess, ols_weight, slope_weight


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

    def apply(weight: Any, power: int) -> Floats:
        weighted = weight(K[..., None], lags) * sums.sums[:, power]
        total = np.where(lags <= K[..., None], weighted, 0).sum(axis=-1)
        return np.where(np.isnan(variance), np.nan, total / (2 * n))

    positive = np.where(variance > 0, variance, np.nan)
    # The mean fourth power of the differences is linear in k too, from 2 (kappa4 + 3) sigma^4.
    kurtosis = apply(ols_weight, 1) / positive**2 - 3
    ols_slope = apply(slope_weight, 0)
    slope = ols_slope if estimates.lines is None else estimates.lines[..., SLOPE]
    lost = 0 if estimator.circular else variance / n  # Sums that do not wrap lose k terms.
    W = 2 * n * (slope + lost)
    excess = ols_excess(K, np.maximum(W, 0) / (n * positive))
    if estimates.lines is not None:
        excess = np.where(np.isnan(own := estimates.lines[..., EXCESS]), excess, own)
    stderr = positive * np.sqrt((np.maximum(kurtosis, 1) - 1 + excess) / n)
    # Without jumps the OLS slope's variance is sigma^4 / (n sum (k - mean k)^2), for any kurtosis.
    z = (ols_slope + lost) * np.sqrt(n * K * (K * K - 1) / 12) / np.maximum(variance, 0)
    return Inference(Y, slope, W, kurtosis, stderr, _upper_tail(z))


@np.errstate(all="ignore")
def interval(variance: Floats, stderr: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """Return the ends of an interval for sigma, symmetric on the log scale."""
    if not 0 < real_number("level", level, 0) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    reach = np.exp(NormalDist().inv_cdf((1 + level) / 2) * stderr / (2 * variance))
    return np.sqrt(variance) / reach, np.sqrt(variance) * reach
