"""The noise's kurtosis, from F_k: the fourth powers of the same differences, summed, over 2n."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats
from .curve import Curve
from .least_squares import intercept_variances, ols, ridged

GAUSSIAN, _EXPONENTIAL = 3.0, 9.0  # The ends of the usual range.
_LAGS_PAST_MEMORY = 10  # As many as a line has by default.

# `python -m bench.constants` shows what each constant trades.

# The prior variance of a kurtosis about the Gaussian one. Less narrows the intervals of heavy
# tails too much; more lets the estimate's own error widen those of Gaussian noise.
PRIOR_VARIANCE = 4.0
# The whole error of a kurtosis from late lags, over the part that comes from cubed jumps. It
# trades the same two, under correlated noise.
LATE_LAG_ERROR = 1.5


class Kurtosis(NamedTuple):
    estimate: Floats
    shrunk: Floats  # Toward the usual range, as far as jumps or drift blur it. Error bars use this.
    jump_error: Any  # The standard error that large jumps give the estimate.


def kurtosis_beside_jumps(F: Floats, n: Floats, curve: Curve, W: Floats) -> Kurtosis:
    """Use that F_k is linear in k past the memory, with intercept (kappa4 + 3) sigma^4."""
    variance, memory, last = curve.variance, curve.memory, curve.K
    if correlated := np.count_nonzero(memory):  # A decaying correlation may reach the last lag.
        memory = np.minimum(memory, 3 * last // 4)
        last = np.where(memory > 0, np.minimum(last, memory + _LAGS_PAST_MEMORY), last)
        memory = np.minimum(memory, last - 2)
    intercept, slope = ols(F, memory + 1, last) / variance**2
    estimate = intercept - 3

    # Cubed jumps times the noise add a random walk to F. Its steps go by the sum of the jumps'
    # sixth powers, for which (sum of fourth powers)^2 / (sum of squares) stands.
    count, squares = last - memory, W / variance
    fourths = np.maximum(2 * n * slope - 12 * squares, 0)
    squares = np.maximum(squares, 6 * np.sqrt(12 * n / (count * (count**2 - 1.0))))  # 3 errors.
    error = np.sqrt(8 * intercept_variances(memory + 1, last)[1] / squares) * fourths / n

    reach = 2 * np.maximum(error - 1, 0)
    usual = np.minimum(np.maximum(estimate, GAUSSIAN), _EXPONENTIAL)
    shrunk = np.minimum(np.maximum(usual, estimate - reach), estimate + reach)
    if correlated:  # From late lags the estimate is too rough to narrow an interval.
        late_variance = (LATE_LAG_ERROR * error * curve.squared_correlations()) ** 2
        shrunk = np.where(
            memory > 0, _shrunk(np.maximum(estimate, GAUSSIAN), late_variance), shrunk
        )
    return Kurtosis(estimate, shrunk, error)


def _shrunk(estimate: Floats, its_variance: Floats) -> Floats:
    """Return the posterior mean under a normal prior about the Gaussian kurtosis."""
    return GAUSSIAN + (estimate - GAUSSIAN) / (1 + its_variance / PRIOR_VARIANCE)


def cumulant_variance(drift: Floats, k: Floats, n: Floats) -> Floats:
    """Return roughly the variance of F_k - 6 Y_k^2 over sigma^8, if drift adds this share to Y_k.

    Without drift it gives only the part that all lags share, which is a quarter of the whole.
    """
    return (24 + 400 * drift + 256 * drift * drift * drift * k / n) / n


def kurtosis_beside_drift(F: Floats, Y: Floats, n: Floats, curve: Curve) -> Kurtosis:
    """Fit the differences' fourth cumulant, to which jumps add a term in k and drift one in k^4.

    Drift also adds error, the more the longer the lag, so this is weighted least squares.
    """
    k, variance = np.arange(1.0, Y.shape[1] + 1), curve.variance[:, None]
    cumulant = (F - 6 * Y**2) / variance**2
    drift = np.maximum(curve.curvature, 0)[:, None] * k**2 / variance
    used = (curve.memory[:, None] < k) & (k <= curve.K[:, None])
    weights = used / cumulant_variance(drift, k, n[:, None])

    X = np.array([k**0, k, k**4])
    weighted = weights[:, None] * X
    covariance = np.linalg.inv(ridged(weighted @ X.T))
    coefficients = np.vecdot(covariance, np.vecdot(weighted, cumulant[:, None])[:, None])
    residuals = cumulant - (coefficients[:, None] @ X)[:, 0]
    # What the fit leaves over, such as the products of jumps and drift, is error too.
    freedom = curve.K - curve.memory - 3
    dispersion = np.where(freedom > 0, np.vecdot(weights, residuals**2) / freedom, 0)
    estimate = GAUSSIAN + coefficients[:, 0]
    return Kurtosis(estimate, _shrunk(estimate, covariance[:, 0, 0] * np.maximum(dispersion, 1)), 0)
