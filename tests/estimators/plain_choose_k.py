"""The two rules for K, in plain NumPy. `bench.constants` moves their constants here."""

import math

import numpy as np

from fastEVE._estimators import choose_k as rules
from fastEVE._estimators.curve import Curve, floored
from fastEVE._estimators.eve import ols_risk
from fastEVE._estimators.least_squares import gls_intercept_variance, gls_line, ols, to_sines
from fastEVE._typing import Floats, Ints


def tuned_K(Y: Floats) -> Ints:
    """Return the K whose line predicts Y_(K+1) worst, or the last lag if none fails clearly.

    This is the rule that made the paper's tables; its text differs.
    """
    k = np.arange(1, Y.shape[1] + 1)
    scores = []
    for K in range(rules.TUNED_FEWEST - 1, Y.shape[1]):
        intercept, slope = ols(Y, 1, K)[..., None]
        residuals = Y - intercept - slope * k
        scores.append(np.abs(residuals[:, K]) / np.sqrt((residuals[:, :K] ** 2).mean(axis=1)))
    worst = rules.TUNED_FEWEST - 1 + np.argmax(scores, axis=0)
    return np.where(np.max(scores, axis=0) > rules.TUNED_THRESHOLD, worst, Y.shape[1])


def _gaussian(y: Floats, V: Floats) -> tuple[Floats, Floats]:
    """Return y' V^-1 y and log det V."""
    return np.vecdot(y, np.linalg.solve(V, y[..., None])[..., 0]), np.linalg.slogdet(V)[1]


def _log_posterior(y: Floats, L: int, v: Floats) -> tuple[Floats, Floats]:
    """Return the log posterior of a bend at lag L, up to a constant, and the slope before it."""
    k = np.arange(1, L + 1)
    rise = np.maximum(y[:, 1] - y[:, 0], 0)[:, None, None]

    # The head, y_1..y_L, is a line with a flat prior, so its likelihood is the restricted one.
    X = np.column_stack([k**0, k - L])
    V = np.eye(L) + v[:, None, None] * np.minimum.outer(k, k)
    weighted = np.linalg.solve(V, X)
    covariance = np.linalg.inv(X.T @ weighted)
    level, slope = (y[:, None, :L] @ weighted @ covariance)[:, 0].T
    chi_squared, log_det = _gaussian(y[:, :L] - level[:, None] - slope[:, None] * (k - L), V)
    slope_variance = covariance[:, 1, 1]
    head = -(chi_squared + log_det - np.linalg.slogdet(covariance)[1]) / 2

    prior = -np.log(np.maximum(slope, 0) ** 2 + slope_variance + rules.FLAT_SLOPE_VARIANCE) / 4
    prior -= rules.FALLING_PENALTY * np.minimum(slope, 0) ** 2 / slope_variance / 2
    prior += math.log((rules.PAIR_ODDS if L == 2 else 1) / L)
    if y.shape[1] == L:
        return head + prior + math.log(rules.STRAIGHT_ODDS), slope

    # The tail starts from the head's fitted value at L, with a new slope that may then wander.
    # That value includes the part of the walk that the residuals reveal.
    last = v[:, None] * k  # The covariance of the walk at L with the head.
    gain = np.linalg.solve(V, last[..., None])[..., 0]
    bias = np.array([1, 0]) - gain @ X
    start = np.vecdot(gain, y[:, :L]) + bias[:, 0] * level + bias[:, 1] * slope
    start_variance = (
        v * L - np.vecdot(gain, last) + np.einsum("si,sij,sj->s", bias, covariance, bias)
    )

    j = np.arange(1, y.shape[1] - L + 1)
    ramps = np.maximum(j[:, None] - j, 0)
    straight = np.eye(len(j)) + v[:, None, None] * np.minimum.outer(j, j)
    straight += start_variance[:, None, None]
    straight += (rules.NEW_SLOPE_VARIANCE + slope[:, None, None] ** 2) * np.outer(j, j)
    wandering = straight + rules.WANDERING * (rules.NEW_SLOPE_VARIANCE + rise**2) * (
        ramps @ ramps.T
    )
    tails = [-np.add(*_gaussian(y[:, L:] - start[:, None], V)) / 2 for V in (straight, wandering)]
    return head + prior + np.logaddexp(tails[0] + math.log(rules.STRAIGHT_ODDS), tails[1]), slope


def auto_curve(Y: Floats, n: Floats) -> Curve:
    """Average the lines through Y_1..Y_L over the posterior of L, the lag at which Y bends."""
    variance = floored(np.minimum(2 * Y[:, 0] - Y[:, 1], Y[:, 0]), Y, n)
    y = Y * (np.sqrt(n) / variance)[:, None]
    v = 4 * np.maximum(Y[:, 1] - Y[:, 0], 0) / variance
    bends = range(2, Y.shape[1] + 1)
    log_posterior, slopes = np.stack([_log_posterior(y, L, v) for L in bends], axis=1)
    posterior = np.exp(log_posterior - log_posterior.max(axis=0))
    posterior /= posterior.sum(axis=0)

    v = 4 * np.maximum((posterior * slopes).sum(axis=0), 0) / np.sqrt(n)
    average = np.zeros((3, len(n)))
    for L, weight in zip(bends, posterior, strict=True):
        by_ols = np.array([*ols(Y, 1, L), ols_risk(L, v / 2)])
        by_gls = np.array([*gls_line(to_sines(Y[:, :L]), v), 2 + gls_intercept_variance(L, v)])
        average += weight * (by_ols + min((L - 2) / rules.GLS_LAGS, 1) * (by_gls - by_ols))
    median = 2 + (posterior.cumsum(axis=0) < 0.5).sum(axis=0)
    return Curve.line(average[0], average[1], median, average[2])
