"""memory="auto": average the models of `correlations` over how well each explains the Y_k.

The models are fitted by GLS under the covariance that a rough fit implies, and again under that of
their average until it settles. Each is scored by its chi-squared plus a price for every parameter.
The spread between the models joins the error bars, which therefore allow for the choice.
"""

import math
from typing import Any

import numpy as np

from .._kernels.compiler import allocating_helper, helper, kernel
from .._typing import Array, Floats, Ints
from .algebra import dot
from .candidates import MODEL, fit_cut_offs, fit_decay
from .curve import noise_floor, normalise, rescale, set_correlations, set_line
from .eve import line_through
from .lag_covariance import WHITE_SHARE, error_factor

_DECAYS = ((1, 0), (1, 1), (2, 1), (2, 2), (3, 2))  # The orders (p, q) that are tried.
_PRICE = 0.8  # Of a parameter, times log n.
# A decay that is free in its first lags can mimic much else, and its tail is then a guess.
_SURCHARGE = 0.6
_WINDOW = 6.0  # A model that scores so much worse than the best has no say.
_PILOT_WHITE = 0.35  # See `lag_errors.WHITE_SHARE`; the first fit is trusted less.
_MOST_TURNS, _AGREEMENT = 4, 2.0  # A fit that still moves by this factor has not settled.
_FADED = 0.01  # The memory of a decaying model ends where its correlation stays under this.


@helper
def _longest(K: int) -> int:
    """Return the longest memory that leaves enough lags for the line."""
    return 3 * K // 4


@allocating_helper
def _pilot(Y: Floats, K: int) -> tuple[Floats, float]:
    """Return tapered autocovariances, and the slope, from a line through the later lags."""
    memory, gamma = K // 3, np.zeros(K + 1)
    intercept, slope = line_through(Y, memory, K)
    gamma[0] = max(intercept, Y[0] / 2)  # No correlation takes Y_1 past twice the variance.
    for h in range(1, memory + 1):
        gamma[h] = (gamma[0] + slope * h - Y[h - 1]) * (1 - h / (memory + 1))
    return gamma, slope


@allocating_helper
def _model_weights(models: Array, n: int) -> tuple[Floats, int]:
    """Return each model's share of the average, and the best model."""
    weights, best = np.empty(len(models)), 0
    for i in range(len(models)):
        parameters = float(models[i]["parameters"])
        if models[i]["cut_off"] < 0 and parameters > 1:
            parameters += _SURCHARGE
        weights[i] = n * models[i]["misfit"] + _PRICE * math.log(n) * parameters
        best = i if weights[i] < weights[best] else best
    least, total = weights[best], 0.0
    for i in range(len(models)):
        weights[i] = math.exp((least - weights[i]) / 2) if weights[i] - least < _WINDOW else 0.0
        total += weights[i]
    for i in range(len(models)):
        weights[i] /= total
    return weights, best


@helper
def _set_errors(
    curve: Any, models: Array, gammas: Floats, weights: Floats, n: int, unit: float
) -> None:
    """Record the average's long-run variance, and its risks within and between the models."""
    long_run = variance_risk = slope_risk = long_run_risk = 0.0
    for i in range(len(models)):
        long_run += weights[i] * models[i]["long_run"]
    for i in range(len(models)):
        model, share = models[i], weights[i] / unit**2
        variance_risk += share * (
            model["variance_risk"] + n * (gammas[i, 0] - curve["variance"]) ** 2
        )
        slope_risk += share * (model["slope_risk"] + n * (model["slope"] - curve["slope"]) ** 2)
        long_run_risk += share * (model["long_run_risk"] + n * (model["long_run"] - long_run) ** 2)
    curve["excess"], curve["slope_risk"] = variance_risk - 2, slope_risk
    curve["long_run"], curve["long_run_risk"] = long_run, long_run_risk


@helper
def _set_fit(curve: Any, Y: Floats, n: int, best: Any, gamma: Floats, unit: float) -> None:
    """Record how far the best model reaches, and how well it fits."""
    K = len(gamma) - 1
    longest = _longest(K)
    curve["misfit"], curve["freedom"] = n * best["misfit"], K - 2 - best["parameters"]
    curve["memory"] = max(best["cut_off"], 0)
    curve["unsettled"] = 1.0 if best["cut_off"] >= longest - 1 else 0.0
    for k in range(1, K + 1):
        residual = Y[k - 1] - gamma[0] + gamma[k] - best["slope"] * k
        curve["off"] = max(curve["off"], abs(residual) / unit)
        if abs(gamma[k]) >= _FADED * unit:
            curve["memory"] = k
        if k > longest:
            curve["unsettled"] = max(curve["unsettled"], abs(gamma[k]) / unit)


@allocating_helper
def _fit_models(
    Y: Floats, n: int, gamma: Floats, slope: float, white: float
) -> tuple[Array, Floats]:
    """Fit every model under the covariance of one correlation; return them and their own."""
    K = len(gamma) - 1
    cut_offs = _longest(K) + 1
    U = error_factor(gamma, slope, 0.0, K, n, white)
    models = np.zeros(cut_offs + len(_DECAYS), MODEL)
    gammas = np.zeros((len(models), K + 1))
    fit_cut_offs(U, Y, models[:cut_offs], gammas)
    for i, (p, q) in enumerate(_DECAYS, cut_offs):
        fit_decay(U, Y, n, gamma, slope, p, q, models[i], gammas[i])
    return models, gammas


@allocating_helper
def _search(Y: Floats, K: int, n: int, curve: Any, acf: Floats) -> None:
    gamma, slope = _pilot(Y, K)
    for turn in range(_MOST_TURNS):
        assumed = gamma
        assumed[0] = noise_floor(assumed[0], Y[0], n)
        models, gammas = _fit_models(Y, n, assumed, slope, WHITE_SHARE if turn else _PILOT_WHITE)
        weights, best = _model_weights(models, n)
        gamma, slope = np.zeros(K + 1), 0.0
        for i in range(len(models)):
            slope += weights[i] * models[i]["slope"]
            for h in range(K + 1 if weights[i] else 0):
                gamma[h] += weights[i] * gammas[i, h]
        # The errors that a fit assumed go by the sum of its squared autocovariances.
        agrees = 1 / _AGREEMENT < dot(gamma, gamma) / dot(assumed, assumed) < _AGREEMENT
        if turn and agrees:
            break

    unit = noise_floor(gamma[0], Y[0], n)
    set_line(curve, gamma[0], slope, K, math.nan)
    set_correlations(curve, gamma, acf)
    _set_errors(curve, models, gammas, weights, n, unit)
    _set_fit(curve, Y, n, models[best], gammas[best], unit)
    if not agrees and gamma[0] == unit:
        curve["unsettled"] = 1.0


@kernel
def search_memories(sums: Floats, n: Ints, lags: Ints, curves: Array, acf: Floats) -> None:
    """Fit each sequence's correlation and line; see `curve`."""
    Y = np.empty(sums.shape[2])
    for row in range(len(n)):
        unit = normalise(sums[row, 0], lags[row], n[row], Y)
        if unit > 0:
            _search(Y, lags[row], n[row], curves[row], acf[row])
            rescale(curves[row], unit)
        else:  # A constant, or no estimate.
            set_line(curves[row], unit, unit, lags[row] + unit, math.nan)
