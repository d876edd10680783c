"""Signs in the lag sums that the data break the model. `notes` has the words for them.

A finding needs both a departure that chance gives less than once in a thousand, and one large
enough to matter. Without the second, any long real sequence would have one.
"""

from functools import lru_cache

import numpy as np

from .._typing import Array, Bools, Floats, Ints, PerSequence
from .curve import USUAL_LAGS, Curve, floored
from .findings import Finding
from .kurtosis import EXPONENTIAL, GAUSSIAN, Kurtosis
from .least_squares import gls_residuals, ols, ols_weights, to_sines
from .steps import is_heavy

LEVEL = 0.001  # That chance.

# Each constant trades false notes on sound data against missed faults. More of any of these gives
# fewer notes; `python -m bench.constants` shows by how much.
SIGNIFICANT_Z = 3.5
LARGE_SHARE = 0.05  # Of the variance.
# Spikes, or whatever else the estimate should not hold, get a note from this share of the variance,
# which moves sigma by an eighth.
SPIKE_SHARE = 0.2
# Heavy tails, as of noise whose level varies, inflate the errors of the Y_k by up to kappa4 / 3.
# A larger factor than this comes from a broken model, and must not excuse it.
MOST_INFLATION = 8.0
# Jumps times noise add a random walk to the Y_k. If the jumps are few, its variance may by chance
# be so many times the expected one.
WALK_MARGIN = 2.0
# One value that holds a share s of the variance gives a kurtosis of n s^2. A few values dominate
# if the kurtosis is past both limits by so many of its errors.
DOMINANT_SHARE, DOMINANT_KURTOSIS, DOMINANT_ERRORS = 0.25, 20.0, 4.0
# A few values, such as a burst or some spikes, matter if they add this share to the variance, which
# lifts sigma by 7%. Less takes heavy tails for them.
LIFT = 0.15
# Jumps and peaks that were not cut out matter to method="auto" if its variance has SPIKE_SHARE as
# its relative standard error, and so large a risk that no shortness of the sequence is the cause.
_DOUBTFUL_RISK = 50.0


def chi_squared_z(chi_squared: Floats, degrees_of_freedom: PerSequence) -> Floats:
    """Return a chi-squared as a normal deviate, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * np.maximum(degrees_of_freedom, 1))
    z = (np.cbrt(chi_squared / degrees_of_freedom) - 1 + variance) / np.sqrt(variance)
    return np.where(degrees_of_freedom > 0, z, 0.0)


def _test_line(residuals: Floats, n: Floats, w: Floats, shape: Array) -> tuple[Floats, Floats]:
    """Return a line's GLS chi-squared, and the z of a further term of some shape.

    The residuals are over sigma^2, and their covariance is (I + 2wH) / n.
    """
    chi_squared, z = np.zeros(len(n)), np.zeros(len(n))
    # The walk only lessens a misfit, so most sequences need no more than their sum of squares.
    (rows,) = (n * np.vecdot(residuals, residuals) >= SIGNIFICANT_Z**2).nonzero()
    if len(rows):
        columns = np.empty((2, len(rows), len(shape)))
        columns[0] = residuals[rows] * np.sqrt(n[rows, None])
        columns[1] = shape
        white, term = gls_residuals(to_sines(columns), WALK_MARGIN * 2 * np.maximum(w[rows], 0))
        chi_squared[rows] = np.vecdot(white, white)
        z[rows] = np.vecdot(white, term) / np.sqrt(np.vecdot(term, term))
    return chi_squared, z


def _line_residuals(Y: Floats, k: Floats, intercept: Floats, slope: Floats, unit: Floats) -> Floats:
    residuals = Y - intercept[:, None]
    residuals -= slope[:, None] * k
    return np.divide(residuals, unit[:, None], out=residuals)


def drifts(non_circular: Floats, n: Floats, first: int, last: int, inflation: Floats) -> Bools:
    """Look for an upward parabola in the non-circular Y_k.

    Round a circle, a ramp ends in one huge jump, whose error would hide the parabola.
    """
    found = np.zeros(len(n), bool)
    if last - first < 2:
        return found
    line = ols(non_circular, first, last)
    parabola = ols(non_circular, first, last, 2)
    variance = floored(parabola[0], non_circular, n)
    (rows,) = (parabola[0] - line[0] > LARGE_SHARE * variance).nonzero()  # The line's bias.
    if len(rows):
        k = np.arange(first, last + 1.0)
        Y = non_circular[rows]
        intercept, slope = line[:, rows]
        residuals = _line_residuals(Y[:, first - 1 : last], k, intercept, slope, variance[rows])
        _, z = _test_line(residuals, n[rows], 2 * parabola[1, rows] / variance[rows], k**2)
        found[rows] = z > SIGNIFICANT_Z * np.sqrt(inflation[rows])
    return found


def _bends(Y: Floats, n: Floats, line: Curve, inflation: Floats) -> Bools:
    """Look for any misfit of the line, and for Y_1 alone off it, as a short correlation gives."""
    if (K := line.K) < 3:
        return np.zeros(len(n), bool)
    variance = floored(line.variance, Y, n)
    residuals = _line_residuals(
        Y[:, :K], np.arange(1.0, K + 1), line.variance, line.slope, variance
    )
    chi_squared, z = _test_line(residuals, n, 2 * line.slope / variance, np.arange(K) == 0)
    found = chi_squared > 0
    if np.count_nonzero(found):
        chi_squared = chi_squared[found] / inflation[found]
        z = z[found] / np.sqrt(inflation[found])
        significant = np.maximum(chi_squared_z(chi_squared, K - 2), np.abs(z)) > SIGNIFICANT_Z
        found[found] = significant & (np.abs(residuals[found]).max(axis=1) > LARGE_SHARE)
    return found


@lru_cache(maxsize=32)
def _risks_of_lift(K: int) -> tuple[float, float]:
    """Return c'c and c'Hc, where c weighs the Y_k for the difference of the two intercepts."""
    contrast = ols_weights(1, K)[0].copy()
    contrast[:2] -= (2, -1)
    return float(contrast @ contrast), float(np.sum(np.cumsum(contrast[::-1]) ** 2))


def lies_above_first_lags(Y: Floats, n: Floats, line: Curve) -> Bools:
    """Look for a line whose intercept is well above that of the line through lags 1 and 2.

    Large steps inflate the kurtosis, which makes the test for a bend too lenient to find them.
    """
    lift = line.variance + Y[:, 1] - 2 * Y[:, 0]
    white, walk = _risks_of_lift(line.K)
    found = lift * np.sqrt(n) > SIGNIFICANT_Z * white**0.5 * line.variance
    if np.count_nonzero(found):  # The walk and the floor only raise the bar.
        variance = floored(line.variance, Y, n)
        risk = white + WALK_MARGIN * 4 * walk * np.maximum(line.slope, 0) / variance
        found &= lift > variance * np.maximum(LARGE_SHARE, SIGNIFICANT_Z * np.sqrt(risk / n))
    return found


def inflation_by(kurtosis: Kurtosis) -> Floats:
    return np.minimum(np.fmax(kurtosis.shrunk / GAUSSIAN, 1), MOST_INFLATION)


def bursts_pass_for_memory(curve: Curve, kurtosis: Kurtosis, n: Floats) -> Bools:
    """Look for a short, deep segment, which has the lag sums of a correlation but not its tails.

    A burst of L values that holds a share s of the variance gives a kurtosis of n s^2 / L.
    """
    excess = kurtosis.estimate - EXPONENTIAL - DOMINANT_ERRORS * kurtosis.jump_error
    length = np.minimum(curve.memory + 1, USUAL_LAGS)  # A longer memory is more often real.
    return (curve.memory > 0) & (excess * length > n * LIFT**2)


def has_large_jumps(F: Floats, Y: Floats, n: Floats, curve: Curve) -> Bools:
    """Tell whether jumps, peaks or a chirp are what hides the noise."""
    few_jumps = F[:, 0] - 6 * Y[:, 0] ** 2 > 2 * DOMINANT_KURTOSIS * Y[:, 0] ** 2
    in_doubt = curve.variance_risk > np.maximum(n * SPIKE_SHARE**2, _DOUBTFUL_RISK)
    return few_jumps | (is_heavy(Y, F, min(Y.shape[1], 5) - 1) & in_doubt)


def diagnose_line(
    Y: Floats, non_circular: Floats, n: Floats, line: Curve, kurtosis: Kurtosis
) -> Ints:
    """Return a finding for each sequence, from its OLS line."""
    inflation = inflation_by(kurtosis)
    bends = Finding.BEND * _bends(Y, n, line, inflation)
    return np.where(drifts(non_circular, n, 1, line.K, inflation), Finding.DRIFT, bends)


def few_values_dominate(kurtosis: Kurtosis, n: Floats) -> Bools:
    beyond_error = np.abs(kurtosis.shrunk - GAUSSIAN) - DOMINANT_ERRORS * kurtosis.jump_error
    return beyond_error > np.maximum(DOMINANT_KURTOSIS, n * DOMINANT_SHARE**2)


def mean_moves(non_circular: Floats, n: Floats, curve: Curve) -> Bools:
    """Test the slope of what a curve's noise leaves of the Y_k, as one line through all lags."""
    K = non_circular.shape[1]
    noise = Curve(curve.gamma, 0 * curve.slope, K, None, curve.long_run).expected(K)
    _, slope = ols(non_circular - noise, 1, K)
    variance = np.maximum(curve.variance, 0) * curve.spectral_peak()
    return slope > SIGNIFICANT_Z * variance / np.sqrt(n * K * (K * K - 1) / 12)
