"""Standard errors, confidence intervals, and the test for jumps."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._checks import real_number
from .._typing import Array, Bools, Floats, Real
from .curve import ROUNDING, Curve
from .eve import ols_risk
from .kurtosis import EXPONENTIAL, GAUSSIAN, Kurtosis

# Noise is hidden by the signal if its variance is under so many standard errors, as Gaussian noise
# would have them. Less reports a chance estimate as noise; more takes the lower end from sound
# ones.
HIDDEN_ERRORS = 2.0
_BOUND_ERROR = 0.1  # Of a sequence's standard deviation, as a small sample gives it.


def normal_tail(z: Floats) -> Floats:
    """Return P(Z > z). NumPy has no erfc."""
    return np.fromiter(map(math.erfc, (z / math.sqrt(2)).tolist()), float, len(z)) / 2


def slope_test(line: Curve, n: Floats, circular: bool) -> Floats:
    """Test that the slope of an OLS line is that of W = 0.

    Then its variance is sigma^4 / (n sum (k - mean k)^2), whatever the kurtosis. The mean of the
    Y_k stands for sigma^2: the intercept falls as the slope rises, and would reject too often.
    """
    K = line.K
    rise = line.slope / (line.variance + line.slope * ((line.K + 1) / 2))
    return normal_tail((rise if circular else rise + 1 / n) * np.sqrt(n * (K * (K * K - 1) / 12)))


def curve_jump_test(curve: Curve, n: Floats, W: Floats) -> Floats:
    """Return the one-sided p-value of W = 0, from a curve that knows the risk of its slope."""
    error = curve.variance * np.sqrt(curve.slope_risk / n)
    return normal_tail(W / (2 * n) / np.where(error > 0, error, np.nan))


class StandardErrors(NamedTuple):
    of_variance: Floats
    of_long_run: Floats
    hidden: Bools  # The noise is too small to show beside the signal.


def standard_errors(curve: Curve, n: Floats, W: Floats, kurtosis: Kurtosis) -> StandardErrors:
    variance, risk = curve.variance, curve.variance_risk
    if risk is None:
        risk = ols_risk(curve.K, np.maximum(W, 0) / (n * variance))
    # Noise is hidden if its estimate is within its own error, and is under half of Y_1, which is
    # the curve's unit. A line with a variance of 0 has fitted noiseless steps, and hides nothing.
    hidden = risk > n / HIDDEN_ERRORS**2
    if np.count_nonzero(hidden):
        hidden &= ((variance > ROUNDING) | (curve.slope_risk is not None)) & (variance < 0.5)
    hidden |= variance < 0
    # No noise has a kurtosis under 1. Such an estimate shows values that break the model, so the
    # shortfall widens the interval.
    excess = np.where(
        kurtosis.estimate < 1, np.maximum(1 - kurtosis.shrunk, 0), kurtosis.shrunk - GAUSSIAN
    )
    # A filter's output has thinner tails than its input, by about this factor. The error depends
    # on those of the input.
    excess *= curve.squared_correlations()
    stderr = variance * np.sqrt((excess + risk) / n)
    if curve.long_run_risk is None:
        return StandardErrors(stderr, stderr, hidden)
    risk = excess * (curve.long_run / variance) ** 2 + curve.long_run_risk
    return StandardErrors(stderr, variance * np.sqrt(risk / n), hidden)


def _ceiling(results: Array, z: float) -> Floats:
    """Return the largest variance that the first differences allow, with z of their errors.

    E Y_1 is at least gamma_0 - gamma_1, and noise whose memory is m has a first autocorrelation of
    at most cos(pi / (m + 2)).
    """
    # A signal can feign a huge kurtosis, so that is believed only if the differences show it too.
    kurtosis = results["kurtosis"]
    shown = np.where(results["hidden"], 0, np.minimum(kurtosis, results["first_kurtosis"]))
    kurtosis = np.fmax(np.fmax(kurtosis, GAUSSIAN).clip(max=EXPONENTIAL), shown)
    error = np.sqrt(kurtosis / results["n"])
    return results["first"] * np.exp(z * error) / (1 - np.cos(np.pi / (results["memory"] + 2)))


@np.errstate(all="ignore")
def interval(
    results: Array, level: Real = 0.95, *, long_run: bool = False
) -> tuple[Floats, Floats]:
    """Return the ends of an interval for the root of a variance in records of RESULT."""
    if not 0 < real_number("level", level, 0) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    z = NormalDist().inv_cdf(float((1 + level) / 2))
    prefix = "long_run_" * long_run
    variance = results["long_run" if long_run else "variance"]
    stderr = results[prefix + "stderr"]
    reach = np.exp(z * stderr / (2 * variance))
    low, high = np.sqrt(variance) / reach, np.sqrt(variance) * reach

    # A long-run variance is at most m + 1 times the variance.
    times = results["memory"] + 1 if long_run else 1
    ceiling, lenient = (np.sqrt(times * _ceiling(results, errors)) for errors in (z, 3 * z))
    # An interval wholly above the ceiling shows that the model fails, which a note tells.
    high = np.where((high > lenient) & (low < ceiling), ceiling, high)
    # The error of hidden noise is itself a guess, so its bound takes twice the usual reach.
    bound = np.fmin(np.sqrt(np.maximum(variance, 0) + 2 * z * stderr), ceiling)
    high = np.where(results["hidden"], bound, high)
    # Where no model suits, the noise may be anything up to all of the sequence's variance.
    fails = results["bound"] > 0
    whole = np.sqrt(times * results["bound"]) * np.exp(z * _BOUND_ERROR)
    high = np.where(fails, np.fmax(high, whole), high)
    low = np.where(results["hidden"] | fails, 0.0, low)
    # No ceiling cuts off the estimate itself.
    return low, np.maximum(high, np.sqrt(np.maximum(variance, 0)))
