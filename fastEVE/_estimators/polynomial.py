"""A line, or under `trend` a parabola, through the lags beyond a given memory.

Noise that is uncorrelated past lag m leaves Y_(m+1)..Y_K on the curve of the mean, whose
intercept is the variance. What Y_h falls short of that curve is the autocovariance at h.
"""

import math
from typing import Any

import numpy as np

from .._kernels.compiler import allocating_helper, helper, kernel
from .._typing import Array, Floats, Ints
from .algebra import RESPONSE, dot, lag_powers, regress, whiten
from .curve import misfit_z, noise_floor, normalise, rescale, set_correlations, set_line
from .estimator import TREND_FEWEST
from .lag_covariance import WHITE_SHARE, colour, error_factor

# K="auto" takes the most lags at which neither the misfit nor a term in k^4, which a wave would
# add next, passes so many standard errors.
_MISFIT_Z, _WAVE_Z = 3.0, 2.5
# A term that is barely unseen still biases the intercept, by K^4. So it keeps this share of them.
_CAUTION = 0.7


@helper
def _at(solution: Floats, terms: int, k: float) -> float:
    """Evaluate a fitted polynomial."""
    total = 0.0
    for term in range(terms - 1, -1, -1):
        total = total * k + solution[term, RESPONSE]
    return total


@allocating_helper
def _autocovariances(Y: Floats, solution: Floats, terms: int, memory: int) -> Floats:
    gamma = np.empty(memory + 1)
    for h in range(memory + 1):
        gamma[h] = _at(solution, terms, float(h)) - (Y[h - 1] if h else 0.0)
    return gamma


@allocating_helper
def _weights(design: Floats, solution: Floats, terms: int, memory: int, gradient: Floats) -> Floats:
    """Return the weights on a design's responses that give a combination of its coefficients."""
    weights = np.zeros(len(design))
    for term in range(terms):
        factor = dot(solution[term, :terms], gradient)
        for i in range(memory, len(design)):
            weights[i] += factor * design[i, term]
    return weights


@allocating_helper
def _set_risks(
    curve: Any, U: Floats, design: Floats, solution: Floats, terms: int, gls: bool, unit: float
) -> None:
    """Record the variances of the intercept, the slope and the long-run variance."""
    memory, risks = int(curve["memory"]), np.empty(3)
    gradients, early = np.zeros((3, 3)), np.zeros(len(U))
    gradients[0, 0] = gradients[1, 1] = gradients[2, 0] = 1.0
    for h in range(1, memory + 1):  # Each autocovariance is the curve at h, less Y_h.
        early[h - 1] = -2.0
        for term in range(terms):
            gradients[2, term] += 2.0 * h**term
    colour(U, early)
    for which in range(3):
        weights = _weights(design, solution, terms, memory, gradients[which])
        if not gls:
            colour(U, weights)
        for i in range(len(U) if which == 2 else 0):
            weights[i] += early[i]
        risks[which] = dot(weights, weights) / unit**2
    curve["excess"], curve["slope_risk"], curve["long_run_risk"] = risks[0] - 2, risks[1], risks[2]


@allocating_helper
def _fit(
    Y: Floats, K: int, n: int, memory: int, terms: int, gls: bool, curve: Any, acf: Floats
) -> float:
    """Fit one curve. Return how many standard errors a parabola's next term has."""
    plain = lag_powers(Y, K)
    solution = regress(plain, memory, terms)
    for _ in range(1 + gls):
        gamma = _autocovariances(Y, solution, terms, memory)
        gamma[0] = noise_floor(gamma[0], Y[0], n)
        curvature = solution[2, RESPONSE] if terms == 3 else 0.0
        U = error_factor(gamma, solution[1, RESPONSE], curvature, K, n, WHITE_SHARE)
        white = plain.copy()
        whiten(U, white)
        general = regress(white, memory, terms)
        solution = general if gls else solution

    unit, gamma = gamma[0], _autocovariances(Y, solution, terms, memory)
    set_line(curve, gamma[0], solution[1, RESPONSE], K, math.nan)
    curve["memory"], curve["freedom"] = memory, K - memory - terms
    curve["misfit"] = n * general[RESPONSE, RESPONSE]
    set_correlations(curve, gamma, acf)
    for h in range(1, memory + 1):
        curve["long_run"] += 2 * gamma[h]
    _set_risks(curve, U, white if gls else plain, solution, terms, gls, unit)
    for k in range(memory + 1, K + 1):
        curve["off"] = max(curve["off"], abs(Y[k - 1] - _at(solution, terms, float(k))) / unit)
    if terms == 2:
        return 0.0

    curve["curvature"] = solution[2, RESPONSE]
    sag = -general[2, RESPONSE]
    if sag > 0:  # No drift bends Y downward, so that is misfit too.
        curve["misfit"] += n * sag * sag / general[2, 2]
        curve["freedom"] += 1
        curve["off"] = max(curve["off"], sag * (K - memory) ** 2 / (6 * unit))
    if K - memory < 4:
        return 0.0
    wider = regress(white, memory, 4)
    curve["off"] = max(curve["off"], abs(wider[0, RESPONSE] - general[0, RESPONSE]) / unit)
    return math.sqrt(n * wider[3, RESPONSE] ** 2 / wider[3, 3])


@kernel
def fit_polynomials(
    sums: Floats,
    n: Ints,
    lags: Ints,
    memory: int,
    terms: int,
    gls: bool,
    choose_K: bool,
    curves: Array,
    acf: Floats,
) -> None:
    """Fit each sequence's polynomial; see `curve`."""
    Y = np.empty(sums.shape[2])
    for row in range(len(n)):
        K, curve = lags[row], curves[row]
        unit = normalise(sums[row, 0], K, n[row], Y)
        if math.isnan(unit):
            set_line(curve, math.nan, math.nan, math.nan, math.nan)
            continue
        searching = choose_K
        while True:
            wave = _fit(Y, K, n[row], memory, terms, gls, curve, acf[row])
            fits = wave < _WAVE_Z and misfit_z(curve["misfit"], curve["freedom"]) < _MISFIT_Z
            if not searching or K == TREND_FEWEST or (fits and lags[row] == K):
                break
            searching = not fits
            K = max(int(_CAUTION * K + 0.5) if fits else K - 1 - K // 20, TREND_FEWEST)
        rescale(curve, unit)
