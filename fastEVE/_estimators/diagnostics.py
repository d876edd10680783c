"""Signs in the lag sums that the data break the model. `notes` has the words for them.

A finding needs both a departure that chance gives less than once in a thousand, and one large
enough to matter. Without the second, any long real sequence would have one.
"""

from typing import Any

import numpy as np

from .._typing import Array, Bools, Floats, Ints
from .averaging import averaged_curve
from .candidates import candidates_of, design
from .curve import Curve, floor, floored
from .estimator import USUAL_LAGS, Estimator
from .kurtosis import EXPONENTIAL, GAUSSIAN, Kurtosis
from .lag_covariance import WHITE_SHARE, NestedModels, lag_covariance
from .least_squares import gls_residuals, ols, to_sines

NO_FINDING, BEND, DRIFT, MEMORY_LIMIT, IMPOSSIBLE_CORRELATION, BURSTS, CORRELATED = range(7)

# Each constant trades false notes on sound data against missed faults. More of any of these gives
# fewer notes; `python -m bench.constants` shows by how much.
SIGNIFICANT_Z = 3.5
LARGE_SHARE = 0.05  # Of the variance.
# Heavy tails, as of noise whose level varies, inflate the errors of the Y_k by up to kappa4 / 3.
# A larger factor than this comes from a broken model, and must not excuse it.
MOST_INFLATION = 8.0
# Each of a few jumps meets a few values of the noise, so their walk may be this much larger.
WALK_MARGIN = 2.0
# No correlation is under -1, but an estimate may be, by chance.
LOWEST_CORRELATION = -1.1
# One value that holds a share s of the variance gives a kurtosis of n s^2. A few values dominate
# if the kurtosis is past both limits by so many of its errors.
DOMINANT_SHARE, DOMINANT_KURTOSIS, DOMINANT_ERRORS = 0.25, 20.0, 4.0
# Bursts pass for correlation if they hold this share of the variance, which lifts sigma by 8%.
BURST_SHARE = 0.15
# A mean is rough in places if the differences at a lag have this excess kurtosis, and that matters
# if the variance has this relative standard error.
ROUGH_EXCESS, DOUBTFUL_ERROR, _ROUGH_LAG = 1.5, 0.12, 5


def chi_squared_z(chi_squared: Floats, degrees_of_freedom: Any) -> Floats:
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
        columns[0], columns[1] = residuals[rows] * np.sqrt(n[rows, None]), shape
        white, term = gls_residuals(to_sines(columns), WALK_MARGIN * 2 * np.maximum(w[rows], 0))
        chi_squared[rows] = np.vecdot(white, white)
        z[rows] = np.vecdot(white, term) / np.sqrt(np.vecdot(term, term))
    return chi_squared, z


def _line_residuals(Y: Floats, k: Floats, intercept: Floats, slope: Floats, unit: Floats) -> Floats:
    residuals = Y - intercept[:, None]
    residuals -= slope[:, None] * k
    return np.divide(residuals, unit[:, None], out=residuals)


def _drifts(unwrapped: Floats, n: Floats, first: int, last: int, inflation: Floats) -> Bools:
    """Look for an upward parabola in the Y_k that do not wrap.

    Round a circle, a ramp ends in one huge jump, whose error would hide the parabola.
    """
    found = np.zeros(len(n), bool)
    if last - first < 2:
        return found
    line, parabola = ols(unwrapped, first, last), ols(unwrapped, first, last, 2)
    variance = floored(parabola[0], unwrapped, n)
    (rows,) = (parabola[0] - line[0] > LARGE_SHARE * variance).nonzero()  # The line's bias.
    if len(rows):
        k, Y, (intercept, slope) = np.arange(first, last + 1.0), unwrapped[rows], line[:, rows]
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
        chi_squared, z = chi_squared[found] / inflation[found], z[found] / np.sqrt(inflation[found])
        significant = np.maximum(chi_squared_z(chi_squared, K - 2), np.abs(z)) > SIGNIFICANT_Z
        found[found] = significant & (np.abs(residuals[found]).max(axis=1) > LARGE_SHARE)
    return found


def _parabola_bias(Y: Floats, n: Floats, curve: Curve, K: int, memory: int) -> Floats:
    """Return how far a downward curvature, or a wave's next term in k^4, moves a parabola."""
    X, size = design(K, 3, range(1, memory + 1)), 3 + memory
    models = NestedModels(np.column_stack([X, np.arange(1.0, K + 1) ** 4])[:, :K])
    G, z = models.decompose(Y, lag_covariance(curve.at_least(floor(Y[:, 0], n)), K, n, WHITE_SHARE))
    terms = models.pseudoinverse[:3] @ G * z[:, None]
    sag = -terms[:, 2, :size].sum(axis=1) * (K - memory) ** 2 / 6
    return np.maximum(sag, np.abs(terms[:, 0, size : size + 1].sum(axis=1)))


def _largest_departure(estimator: Estimator, Y: Floats, n: Floats, curve: Curve) -> Floats:
    """Return how far the Y_k lie from a fitted curve, as a share of the variance."""
    if estimator.automatic:  # A season is no part of its curve, so take the weighted residuals.
        return np.sqrt(curve.chi_squared / (curve.degrees_of_freedom * n))
    k, fitted = np.arange(1, Y.shape[1] + 1), curve.expected(Y.shape[1])
    largest = np.abs((Y - fitted) * (k <= curve.K[:, None])).max(axis=1)
    for K in np.unique(curve.K).tolist() if estimator.trend else ():
        rows = curve.K == K
        bias = _parabola_bias(Y[rows, :K], n[rows], curve[rows], K, int(estimator.memory))
        largest[rows] = np.maximum(largest[rows], bias)
    return largest / floored(curve.variance, Y, n)


def _inflation(kurtosis: Kurtosis) -> Floats:
    return np.minimum(np.fmax(kurtosis.shrunk / GAUSSIAN, 1), MOST_INFLATION)


def _bursts_pass_for_memory(curve: Curve, kurtosis: Kurtosis, n: Floats) -> Bools:
    """Look for a short, deep segment, which has the lag sums of a correlation but not its tails.

    A burst of L values that holds a share s of the variance gives a kurtosis of n s^2 / L.
    """
    excess = kurtosis.estimate - EXPONENTIAL - DOMINANT_ERRORS * kurtosis.jump_error
    length = np.minimum(curve.memory + 1, USUAL_LAGS)  # A longer memory is more often real.
    return (curve.memory > 0) & (excess * length > n * BURST_SHARE**2)


def _hides_correlation(Y: Floats, n: Floats, variance: Floats) -> Bools:
    """Get a second opinion. Through its first few lags, a parabola fits any correlation."""
    other = averaged_curve(candidates_of(Estimator.parse(method="auto"), Y.shape[1]), Y, n)
    return (other.memory > 0) & (np.abs(variance / other.variance - 1) > 2 * LARGE_SHARE)


def is_rough_in_places(F: Floats, Y: Floats, n: Floats, curve: Curve, hidden: Bools) -> Bools:
    """Look for a few jumps that hide the noise, and peaks or a chirp that leave it in doubt.

    Those have differences with heavy tails, as those of jumps do, but a fourth cumulant that grows
    far faster than k.
    """
    cumulant = (F - 6 * Y**2)[:, [0, _ROUGH_LAG - 1]]
    heavy = cumulant[:, 1] > 2 * ROUGH_EXCESS * Y[:, _ROUGH_LAG - 1] ** 2
    chance = Y[:, 0] ** 2 * np.sqrt(96 / n)  # The cumulant's standard error at lag 1.
    growing = cumulant[:, 1] > 2 * _ROUGH_LAG * np.maximum(cumulant[:, 0], chance)
    few_jumps = cumulant[:, 0] > 2 * DOMINANT_KURTOSIS * Y[:, 0] ** 2
    return (hidden & few_jumps) | (heavy & growing & (curve.variance_risk > n * DOUBTFUL_ERROR**2))


def diagnose_line(Y: Floats, unwrapped: Floats, n: Floats, line: Curve, kurtosis: Kurtosis) -> Ints:
    """Return a finding for each sequence, from its OLS line."""
    inflation = _inflation(kurtosis)
    bends = BEND * _bends(Y, n, line, inflation)
    return np.where(_drifts(unwrapped, n, 1, line.K, inflation), DRIFT, bends)


def diagnose_curve(
    estimator: Estimator,
    Y: Floats,
    unwrapped: Floats,
    n: Floats,
    curve: Curve,
    kurtosis: Kurtosis,
) -> Ints:
    """Do the same under `memory` or `trend`. Later findings name likelier causes, and prevail."""
    K, findings, inflation = Y.shape[1], np.full(len(n), NO_FINDING), _inflation(kurtosis)
    variance = curve.variance
    # Under method="auto" a season may make up most of Y_1.
    first = curve.gamma[:, 1] / variance if estimator.automatic else 1 - Y[:, 0] / variance
    impossible = (curve.long_run < 0) | (first < LOWEST_CORRELATION)
    findings[impossible & (variance > 0) & (curve.memory > 0)] = IMPOSSIBLE_CORRELATION
    misfit = chi_squared_z(curve.chi_squared / inflation, curve.degrees_of_freedom)
    if len(rows := np.flatnonzero(misfit > SIGNIFICANT_Z)):
        departure = _largest_departure(estimator, Y[rows], n[rows], curve[rows])
        findings[rows[departure > LARGE_SHARE]] = BEND
    if estimator.searches_memory:
        findings[curve.at_memory_limit] = MEMORY_LIMIT
    if not estimator.trend and not estimator.automatic:
        # Correlation inflates the errors too, by at most the square of the spectrum's peak.
        peak = np.fmax(np.maximum(curve.squared_correlations(), curve.long_run / variance), 1)
        memory = K // 2 if estimator.searches_memory else int(estimator.memory)
        findings[_drifts(unwrapped, n, memory + 1, K, inflation * peak**2)] = DRIFT
    if estimator.trend and estimator.rule and K >= USUAL_LAGS:
        rows = np.flatnonzero((findings == NO_FINDING) & (curve.K < K))
        if len(rows):
            findings[rows[_hides_correlation(Y[rows], n[rows], variance[rows])]] = CORRELATED
    if estimator.searches_memory:
        findings[_bursts_pass_for_memory(curve, kurtosis, n)] = BURSTS
    return findings


def few_values_dominate(kurtosis: Kurtosis, n: Floats) -> Bools:
    beyond_error = np.abs(kurtosis.shrunk - GAUSSIAN) - DOMINANT_ERRORS * kurtosis.jump_error
    return beyond_error > np.maximum(DOMINANT_KURTOSIS, n * DOMINANT_SHARE**2)
