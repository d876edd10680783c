"""The compiled twins of the rules in `choose_k`, which defines them and their constants.

Batches, rolling windows and single small calls all need their speed, so each takes O(K) steps.
Under "auto", a Kalman filter from the left gives the likelihood of every head Y_1..Y_L, and one
from the right that of every tail.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.compiler import helper, kernel
from .._typing import Floats
from .choose_k import (
    FALLING_PRICE,
    FLAT_SLOPE_VARIANCE,
    GLS_LAGS,
    NEW_SLOPE_VARIANCE,
    PAIR_ODDS,
    STRAIGHT_ODDS,
    TUNED_THRESHOLD,
    WANDERING,
)
from .estimator import TUNED_FEWEST


@kernel
def _tuned_lines(Ys: Floats, out: Floats) -> None:
    """Each prediction error is a recursive residual, so it also updates the RSS."""
    for row in range(len(Ys)):
        Y, lags, best = Ys[row], Ys.shape[1], TUNED_THRESHOLD**2
        total = moment = Y[1] - Y[0]  # The sums of y and of (k - 1) y, with y = Y_k - Y_1.
        rss, chosen = 0.0, (0, 0.0, 0.0)
        for K in range(2, lags):
            y, scale = Y[K] - Y[0], 1 / (K * (K - 1.0))
            error = y - (6 * moment - 2 * (K - 1) * total) * scale
            if K >= TUNED_FEWEST - 1 and error * error * K > best * rss:
                best, chosen = error * error * K / rss, (K, total, moment)
            rss += error * error / (1 + (4 * K + 2) * scale)
            total, moment = total + y, moment + K * y
        K, total, moment = chosen if chosen[0] else (lags, total, moment)
        slope = 6 * (2 * moment - (K - 1) * total) / (K * (K * K - 1.0))
        out[row, 0], out[row, 1], out[row, 3] = Y[0] + total / K - slope * (K + 1) / 2, slope, K


# Rows of the table of heads, which has a column for each L from 0.
_LEVEL, _SLOPE, _LEVEL_VARIANCE, _CHI_SQUARED, _PRIOR, _POSTERIOR = _ROWS = range(6)


class _Filter(NamedTuple):
    """A Kalman filter's level and slope, their covariance, and the parts of its likelihood."""

    level: float
    slope: float
    level_variance: float
    covariance: float
    slope_variance: float
    chi_squared: float
    determinant: float  # Of the covariance so far. Its log moves to `chi_squared` when it is huge.


@helper
def _start(first: float, second: float, v: float, wandering: float) -> _Filter:
    return _Filter(second, second - first, 1.0, 1.0, 2 + v + wandering, 0.0, 1.0)


@helper
def _predict(f: _Filter, v: float) -> tuple[float, float, float]:
    """Return the next level, its variance, and its covariance with the slope."""
    variance = f.level_variance + 2 * f.covariance + f.slope_variance + v
    return f.level + f.slope, variance, f.covariance + f.slope_variance


@helper
def _observe(f: _Filter, y: float, v: float, wandering: float) -> _Filter:
    level, variance, covariance = _predict(f, v)
    gain, error = 1 / (variance + 1), y - level
    chi_squared, determinant = f.chi_squared + error * error * gain, f.determinant * (variance + 1)
    if determinant > 1e100:
        chi_squared, determinant = chi_squared + math.log(determinant), 1.0
    return _Filter(
        level + variance * gain * error,
        f.slope + covariance * gain * error,
        variance * gain,
        covariance * gain,
        f.slope_variance - covariance * covariance * gain + wandering,
        chi_squared,
        determinant,
    )


@helper
def _fill_heads(Y: Floats, scale: float, v: float, heads: Floats) -> None:
    """Describe the head that ends at each L. Its prior takes in the likelihood's determinant."""
    f = _start(Y[0] * scale, Y[1] * scale, v, 0.0)
    for L in range(2, len(Y) + 1):
        heads[_LEVEL, L], heads[_SLOPE, L] = f.level, f.slope
        heads[_LEVEL_VARIANCE, L] = f.level_variance
        falling = min(f.slope, 0.0) ** 2 / f.slope_variance
        heads[_CHI_SQUARED, L] = f.chi_squared + FALLING_PRICE * falling
        size = math.sqrt(max(f.slope, 0.0) ** 2 + f.slope_variance + FLAT_SLOPE_VARIANCE)
        heads[_PRIOR, L] = 1 / (L * math.sqrt(f.determinant * size))
        if len(Y) > L:
            f = _observe(f, Y[L] * scale, v, 0.0)
    heads[_PRIOR, 2] *= PAIR_ODDS


@helper
def _fill_posterior(Y: Floats, scale: float, v: float, heads: Floats) -> None:
    """Join each head to both kinds of tail. The posterior is left to be normalised."""
    lags, rise = len(Y), max(heads[_SLOPE, 2], 0.0)
    least = heads[_CHI_SQUARED, lags]  # Weights are relative to this, so that few underflow.
    for L in range(lags + 1):
        heads[_POSTERIOR, L] = heads[_PRIOR, L] * STRAIGHT_ODDS if lags == L else 0.0
    for wanders in range(2):
        wandering = wanders * WANDERING * (NEW_SLOPE_VARIANCE + rise * rise)
        tail = _start(Y[lags - 1] * scale, Y[lags - 2] * scale, v, wandering)
        for L in range(lags - 1, 1, -1):
            new_slope = NEW_SLOPE_VARIANCE + heads[_SLOPE, L] ** 2
            if lags - 1 == L:  # A tail of one point.
                determinant = heads[_LEVEL_VARIANCE, L] + v + 1 + new_slope
                chi_squared = (Y[L] * scale - heads[_LEVEL, L]) ** 2 / determinant
            else:  # The tail's level at L must meet the head's, and its slope must be a new one.
                level, a, b = _predict(tail, v)
                gap, slope = level - heads[_LEVEL, L], tail.slope
                a, c = a + heads[_LEVEL_VARIANCE, L], tail.slope_variance + new_slope
                determinant = a * c - b * b
                chi_squared = (gap * (gap * c - 2 * slope * b) + slope * slope * a) / determinant
                chi_squared += tail.chi_squared
                determinant *= tail.determinant
                tail = _observe(tail, Y[L - 1] * scale, v, wandering)
            chi_squared += heads[_CHI_SQUARED, L]
            if chi_squared < least - 200:
                shrink, least = math.exp((chi_squared - least) / 2), chi_squared
                for other in range(2, lags + 1):
                    heads[_POSTERIOR, other] *= shrink
            odds = heads[_PRIOR, L] * (1.0 if wanders else STRAIGHT_ODDS)
            likelihood = math.exp((least - chi_squared) / 2) / math.sqrt(determinant)
            heads[_POSTERIOR, L] += odds * likelihood


@helper
def _average_lines(Y: Floats, v: float, heads: Floats, total: float, out: Floats) -> None:
    """Write the mean intercept, slope and risk of the lines that end at each L, and the median L.

    Differences of Y have a tridiagonal covariance, so GLS whitens 1, k and Y a lag at a time.
    """
    gain, one, k, y = 1 / (1 + v), 1.0, 1.0, Y[0]
    aa, ab, bb, ay, by = gain, gain, gain, y * gain, y * gain  # The normal equations of GLS,
    sum_Y = sum_kY = Y[0]  # and those of OLS.
    intercept = slope = risk = below = median = 0.0
    for L in range(2, len(Y) + 1):
        one, k, y = gain * one, 1 + gain * k, Y[L - 1] - Y[L - 2] + gain * y
        gain = 1 / (2 + v - gain)
        aa, ab, bb = aa + one * one * gain, ab + one * k * gain, bb + k * k * gain
        ay, by = ay + one * y * gain, by + k * y * gain
        sum_Y, sum_kY = sum_Y + Y[L - 1], sum_kY + L * Y[L - 1]

        weight = heads[_POSTERIOR, L] / total
        share = min((L - 2) / GLS_LAGS, 1.0)
        gls, ols = weight * share / (aa * bb - ab * ab), weight * (1 - share) / (L * (L - 1.0))
        intercept += gls * (bb * ay - ab * by) + ols * ((4 * L + 2) * sum_Y - 6 * sum_kY)
        slope += gls * (aa * by - ab * ay) + ols * (12 * sum_kY / (L + 1) - 6 * sum_Y)
        risk += gls * bb + ols * (4 * L + 2 + v * (L + 1) * (L + 2) * (2 * L + 1) / 15)
        median = L if below < 0.5 else median
        below += weight
    out[0], out[1], out[2], out[3] = intercept, slope, 2 + risk, median


@kernel
def _auto_lines(Ys: Floats, ns: Floats, heads: Floats, out: Floats) -> None:
    for row in range(len(ns)):
        Y, root_n = Ys[row], math.sqrt(ns[row])
        variance = max(min(2 * Y[0] - Y[1], Y[0]), 2 * Y[0] / root_n)
        v = 4 * max(Y[1] - Y[0], 0.0) / variance
        _fill_heads(Y, root_n / variance, v, heads)
        _fill_posterior(Y, root_n / variance, v, heads)
        total = slope = 0.0
        for L in range(2, len(Y) + 1):
            total += heads[_POSTERIOR, L]
            slope += heads[_POSTERIOR, L] * heads[_SLOPE, L]
        _average_lines(Y, 4 * max(slope / total, 0.0) / root_n, heads, total, out[row])


def chosen_lines(rule: str, Y: Floats, n: Floats) -> Floats:
    """Return the intercept, the slope, the risk (under "auto") and K, a row for each sequence."""
    out = np.empty((len(n), 4))
    if rule == "auto":
        _auto_lines(Y, n, np.empty((len(_ROWS), Y.shape[1] + 1)), out)
    else:
        _tuned_lines(Y, out)
    return out
