"""The two forms of correlation among which `memory="auto"` chooses, each fitted by GLS.

One ends at a lag and is free before it. The other decays: past lag q each autocovariance is a
fixed combination of the p before it, as in an ARMA(p, q) process or behind an analogue filter.
"""

import math
from typing import Any

import numpy as np

from .._kernels.compiler import allocating_helper, helper
from .._typing import Array, Floats
from .algebra import (
    RESPONSE,
    WIDTH,
    add_products,
    dot,
    lag_powers,
    regress,
    solved,
    variance_of,
    whiten,
)
from .lag_covariance import colour

MODEL = np.dtype(
    [
        ("misfit", float),  # Chi-squared over n; infinite for a model that is ruled out.
        ("parameters", np.int64),
        ("cut_off", np.int64),  # The lag at which it ends, or -1 if it decays.
        ("slope", float),
        ("long_run", float),
        # n times the variances of the estimates.
        ("variance_risk", float),
        ("slope_risk", float),
        ("long_run_risk", float),
    ]
)
_MOST_STEPS = 6  # Of Gauss and Newton's method,
_CONVERGED = 0.05  # which ends when a step would gain less chi-squared than this.
_DAMPING = 4.0  # Keeps a step in the recursion's coefficients to about a half.
_START_LAGS = 6  # The recursion starts from its fit to so many lags of the pilot.
_SLOWEST = 0.3  # What may be left of an impulse at the last lag. Slower decay passes for jumps,
_SLOWEST_FREE = 0.1  # and does so sooner where the first lags do not pin its size down.
_ALMOST_ZERO = 0.05  # A long-run variance further below 0 than this share belongs to no noise.


@allocating_helper
def fit_cut_offs(U: Floats, Y: Floats, models: Array, gammas: Floats) -> None:
    """Fit the model that ends at each lag m from 0, and fill `gammas[m]` from lag 0."""
    K = len(U)
    white, ones, residuals = lag_powers(Y, K), np.ones(K), np.empty(K)
    whiten(U, white)
    colour(U, ones)
    # The long-run variance is the line's sum over all lags, on both sides, less the fitted Y_k.
    gradient, products = np.array([2.0 * K + 1, K * (K + 1.0)]), np.zeros((WIDTH, WIDTH))
    for m in range(K - 1, -1, -1):
        add_products(white, m, m + 1, 2, products)
        for term in range(2):
            gradient[term] -= 2 * ones[m] * white[m, term]
        if m >= len(models):
            continue
        solution, model, gamma = solved(products, 2), models[m], gammas[m]
        variance, slope = solution[0, RESPONSE], solution[1, RESPONSE]
        for i in range(m, K):
            residuals[i] = white[i, RESPONSE] - variance * white[i, 0] - slope * white[i, 1]
        gamma[0] = model["long_run"] = variance
        for h in range(1, m + 1):  # The later residuals tell part of the error of Y_h.
            gamma[h] = variance + slope * h - Y[h - 1] + dot(U[h - 1, m:], residuals[m:])
            model["long_run"] += 2 * gamma[h]
        model["misfit"], model["slope"] = dot(residuals[m:], residuals[m:]), slope
        if m and model["long_run"] < -_ALMOST_ZERO * variance:
            model["misfit"] = math.inf
        model["parameters"] = model["cut_off"] = m
        model["variance_risk"], model["slope_risk"] = solution[0, 0], solution[1, 1]
        model["long_run_risk"] = variance_of(gradient, solution, 2) + 4 * dot(ones[:m], ones[:m])


# The parameters of a decay are the slope, the autocovariances at 0 to q, and p coefficients.
_SLOPE, _VARIANCE = 0, 1


@allocating_helper
def _first_guess(pilot: Floats, slope: float, p: int, q: int) -> Floats:
    theta, equations = np.zeros(2 * WIDTH), np.zeros((_START_LAGS + p, WIDTH))
    for row in range(_START_LAGS):
        equations[row, RESPONSE] = pilot[q + 1 + row]
        for i in range(p):
            equations[row, i] = pilot[q + row - i]
    for i in range(p):
        equations[_START_LAGS + i, i] = 1e-3 * pilot[0]  # In case the pilot is all but white.
    solution = regress(equations, 0, p)
    theta[_SLOPE] = slope
    for h in range(q + 1):
        theta[_VARIANCE + h] = pilot[h]
    for i in range(p):
        theta[2 + q + i] = solution[i, RESPONSE]
    return theta


@allocating_helper
def _decay(theta: Floats, p: int, q: int, K: int) -> Floats:
    """Return the autocovariances at 0 to K as a design's response, beside their derivatives."""
    out = np.zeros((K + 1, WIDTH))
    for h in range(q + 1):
        out[h, RESPONSE], out[h, _VARIANCE + h] = theta[_VARIANCE + h], 1.0
    for h in range(q + 1, K + 1):
        for i in range(p):
            coefficient, now, earlier = theta[2 + q + i], out[h], out[h - 1 - i]
            for j in range(WIDTH):
                now[j] += coefficient * earlier[j]
        for i in range(p):
            out[h, 2 + q + i] += out[h - 1 - i, RESPONSE]
    return out


@helper
def _dies_away(coefficients: Floats, K: int, q: int) -> bool:
    """Follow an impulse through a recursion of up to three terms."""
    a, b, c, late = 1.0, 0.0, 0.0, 0.0
    for h in range(1, K + 3):
        a, b, c = coefficients[0] * a + coefficients[1] * b + coefficients[2] * c, a, b
        late += abs(a) / 3 if h >= K else 0.0
    return late < (_SLOWEST_FREE if q else _SLOWEST)


@allocating_helper
def _long_run(theta: Floats, decay: Floats, p: int, q: int) -> Floats:
    """Return the long-run variance and its derivatives, as a row of `_decay`."""
    K, rest, tail = len(decay) - 1, 1.0, np.zeros(WIDTH)
    for i in range(p):  # The sum past K obeys the recursion too, which gives it in closed form.
        rest -= theta[2 + q + i]
        for h in range(K - i, K + 1):
            for j in range(WIDTH):
                tail[j] += theta[2 + q + i] * decay[h, j]
            tail[2 + q + i] += decay[h, RESPONSE]
    for i in range(p):
        tail[2 + q + i] += tail[RESPONSE] / rest
    for j in range(WIDTH):
        tail[j] = 2 * tail[j] / rest + decay[0, j]
        for h in range(1, K + 1):
            tail[j] += 2 * decay[h, j]
    return tail


@allocating_helper
def fit_decay(
    U: Floats,
    Y: Floats,
    n: int,
    pilot: Floats,
    slope: float,
    p: int,
    q: int,
    model: Any,
    gamma: Floats,
) -> None:
    """Fit the model that decays with orders p <= 3 and q >= p - 1, and fill `gamma` from lag 0."""
    K, count, theta = len(U), 2 + p + q, _first_guess(pilot, slope, p, q)
    design = np.empty((K, WIDTH))
    model["misfit"], model["parameters"], model["cut_off"] = math.inf, p + q, -1
    for step in range(_MOST_STEPS):
        decay, products = _decay(theta, p, q, K), np.zeros((WIDTH, WIDTH))
        for i in range(K):
            for j in range(WIDTH):
                design[i, j] = decay[0, j] - decay[i + 1, j]
            design[i, _SLOPE] = i + 1
            design[i, RESPONSE] = Y[i] - design[i, RESPONSE] - theta[_SLOPE] * (i + 1)
        whiten(U, design)
        add_products(design, 0, K, count, products)
        for i in range(2 + q, count):
            products[i, i] += _DAMPING / n
        solution, misfit = solved(products, count), products[RESPONSE, RESPONSE]
        if step == _MOST_STEPS - 1 or not n * (misfit - solution[RESPONSE, RESPONSE]) > _CONVERGED:
            break
        for i in range(count):
            theta[i] += solution[i, RESPONSE]
    if not (theta[_VARIANCE] > 0 and misfit < math.inf and _dies_away(theta[2 + q :], K, q)):
        return
    long_run = _long_run(theta, decay, p, q)
    if long_run[RESPONSE] < -_ALMOST_ZERO * theta[_VARIANCE]:
        return
    for h in range(K + 1):
        gamma[h] = decay[h, RESPONSE]
    model["misfit"], model["slope"], model["long_run"] = misfit, theta[_SLOPE], long_run[RESPONSE]
    model["variance_risk"] = solution[_VARIANCE, _VARIANCE]
    model["slope_risk"] = solution[_SLOPE, _SLOPE]
    model["long_run_risk"] = variance_of(long_run, solution, count)
