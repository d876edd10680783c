"""The noise's kurtosis, from F_k: the fourth powers of the same differences, summed, over 2n."""

from typing import NamedTuple

import numpy as np

from .._typing import Floats, PerSequence
from .curve import Curve
from .least_squares import intercept_variances, ols, ridged

GAUSSIAN, EXPONENTIAL = 3.0, 9.0  # The ends of the usual range.
_LAGS_PAST_MEMORY = 10  # As many as a line has by default.

# `python -m bench.constants` shows what each constant trades.

# The prior variance of a kurtosis about the Gaussian one. Less narrows the intervals of heavy
# tails too much; more lets the estimate's own error widen those of Gaussian noise.
PRIOR_VARIANCE = 4.0
# The whole error of a kurtosis from late lags, over the part that comes from cubed jumps. It
# trades the same two, under correlated noise.
LATE_LAG_ERROR = 1.5
# Under method="auto", a kurtosis has so many times the error that independent lags would give it.
# Less trusts one that a large season decides; more widens the intervals of Gaussian noise.
SHARED_ERROR = 5.0
# The kurtosis that error bars assume where the mean blurs it. Less undercovers skewed noise, and
# more widens the intervals of Gaussian noise.
BLURRED = 7.5


class Kurtosis(NamedTuple):
    estimate: Floats
    shrunk: Floats  # Toward the usual range, as far as jumps or drift blur it. Error bars use this.
    jump_error: PerSequence  # The standard error that large jumps give the estimate.


def kurtosis_beside_jumps(F: Floats, n: Floats, curve: Curve, W: Floats) -> Kurtosis:
    """Use that F_k is linear in k past the memory, with intercept (kappa4 + 3) sigma^4."""
    variance = curve.variance
    memory = curve.memory
    last = curve.K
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

    shrunk = toward_usual(estimate, error)
    if correlated:  # From late lags the estimate is too rough to narrow an interval.
        late_variance = (LATE_LAG_ERROR * error * curve.squared_correlations()) ** 2
        shrunk = np.where(
            memory > 0, _shrunk(np.maximum(estimate, GAUSSIAN), late_variance), shrunk
        )
    return Kurtosis(estimate, shrunk, error)


def toward_usual(estimate: Floats, error: Floats) -> Floats:
    """Move an estimate toward the usual range, the further the larger its error."""
    reach = 2 * np.maximum(error - 1, 0)
    usual = np.minimum(np.maximum(estimate, GAUSSIAN), EXPONENTIAL)
    return np.minimum(np.maximum(usual, estimate - reach), estimate + reach)


def _shrunk(estimate: Floats, its_variance: Floats) -> Floats:
    """Return the posterior mean under a normal prior about the Gaussian kurtosis."""
    return GAUSSIAN + (estimate - GAUSSIAN) / (1 + its_variance / PRIOR_VARIANCE)


def cumulant_variance(drift: Floats, k: Floats, n: Floats) -> Floats:
    """Return roughly the variance of F_k - 6 Y_k^2 over sigma^8, if drift adds this share to Y_k.

    The terms are those of the noise alone, of its product with the drift, and of the two ends.
    """
    return (108 + 288 * drift + 256 * drift * drift * drift * k / n) / n


def _first_coefficient(cumulant: Floats, X: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return it and its variance, by weighted least squares on X as [sequence, column, lag]."""
    weighted = weights[:, None] * X
    covariance = np.linalg.inv(ridged(weighted @ X.mT))
    coefficients = np.vecdot(covariance, np.vecdot(weighted, cumulant[:, None])[:, None])
    residuals = cumulant - (coefficients[:, None] @ X)[:, 0]
    # What the fit leaves over, such as the products of jumps and drift, is error too.
    freedom = np.count_nonzero(weights, axis=1) - X.shape[-2]
    dispersion = np.where(freedom > 0, np.vecdot(weights, residuals**2) / freedom, 0)
    return coefficients[:, 0], covariance[:, 0, 0] * np.maximum(dispersion, 1)


def kurtosis_beside_drift(F: Floats, Y: Floats, n: Floats, curve: Curve) -> Kurtosis:
    """Fit the differences' fourth cumulant, to which jumps add a term in k and drift one in k^4.

    Drift also adds error, the more the longer the lag, so this is weighted least squares.
    """
    k = np.arange(1.0, Y.shape[1] + 1)
    variance = curve.variance[:, None]
    drift = np.maximum(curve.curvature, 0)[:, None] * k**2 / variance
    used = (curve.memory[:, None] < k) & (k <= curve.K[:, None])
    excess, its_variance = _first_coefficient(
        (F - 6 * Y**2) / variance**2,
        np.array([k**0, k, k**4]),
        used / cumulant_variance(drift, k, n[:, None]),
    )
    return Kurtosis(GAUSSIAN + excess, _shrunk(GAUSSIAN + excess, its_variance), 0)


def kurtosis_beside_any_mean(F: Floats, Y: Floats, n: Floats, curve: Curve) -> Kurtosis:
    """Fit the same cumulant by the squares of the noise's and the mean's parts of Y_k, and by k."""
    k = np.arange(1.0, Y.shape[1] + 1)
    variance = curve.variance[:, None]
    noise = 1 - curve.gamma[:, 1:] / variance
    mean = np.maximum(Y / variance - noise, 0)
    excess, its_variance = _first_coefficient(
        (F - 6 * Y**2) / variance**2,
        np.stack(np.broadcast_arrays(noise**2, k, mean**2), axis=1),
        1 / cumulant_variance(mean, k, n[:, None]),
    )
    prior_variance = ((EXPONENTIAL - GAUSSIAN) / 2) ** 2
    estimate = GAUSSIAN + excess
    error = SHARED_ERROR * np.sqrt(its_variance)
    shrunk = BLURRED + (estimate - BLURRED) / (1 + error**2 / prior_variance)
    # Only a precise estimate, under independent noise, may narrow an interval.
    lowest = np.where(curve.memory > 0, GAUSSIAN, np.minimum(GAUSSIAN, 1 + 2 * error))
    telling = estimate > np.maximum(1, error)
    return Kurtosis(np.where(telling, estimate, np.nan), np.maximum(shrunk, lowest), error)
