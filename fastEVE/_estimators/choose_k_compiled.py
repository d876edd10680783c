"""K="auto": average the lines through Y_1..Y_L over how likely each L is to be where Y bends.

Up to the shortest segment length L, the Y_k follow a line plus the noise of (V4). At L the slope
is drawn afresh; after it, Y either runs straight (one kind of short segment) or goes on bending
(several kinds). A Kalman filter from the left gives the likelihood of every head, and one from
the right that of every tail, so all L are weighed in O(K) steps.

Y is measured in units of its own error, sigma^2 / sqrt(n), so nothing depends on scale. The prior's
constants were fitted by simulation; `bench.accuracy` tries the rule on fresh signals.
"""

import math
from typing import NamedTuple

from .._kernels.compiler import helper
from .._typing import Floats
from .curve import noise_floor
from .eve import begin, extend, solve
from .weights import ols_excess

_FRESH_SLOPE = 12.0  # Variance of the slope after the bend, beyond the square of the one before.
_BENDING = 0.06  # Share of that variance by which the slope of a bending tail changes each lag.
_STRAIGHT_ODDS = math.exp(-6)  # Against a straight tail, and against no bend at all.
_PAIRS_ODDS = math.exp(-4.5)  # Against L = 2, where any two points make a line.
_SLOPE_TAIL = 0.2  # The head's slope has the prior (slope^2 + its variance + this)^(-1/4)
_FALLING = 5.0  # and is, since W >= 0, this many times less free to be negative.
# (V4) holds up to L / 2 only, and short heads lie mostly beyond: there OLS does better than GLS.
# The share of GLS grows with L, to all of it after this many lags.
_GLS_RAMP = 10.0

# Rows of the scratch array, which has a column for each L from 0.
_LEVEL, _SLOPE, _LEVEL_VAR, _MISFIT, _PRIOR, _WEIGHT = range(6)
SCRATCH_ROWS = 6


class _Track(NamedTuple):
    """A Kalman filter's belief in level and slope, and minus twice its log likelihood in parts."""

    level: float
    slope: float
    level_var: float
    covariance: float
    slope_var: float
    misfit: float
    spread: float  # The product of the predictions' variances, while it is small.


@helper
def _start(first: float, second: float, walk: float, bending: float) -> _Track:
    return _Track(second, second - first, 1.0, 1.0, 2 + walk + bending, 0.0, 1.0)


@helper
def _predict(t: _Track, walk: float) -> tuple[float, float, float]:
    """Return the next level, its variance, and its covariance with the slope."""
    variance = t.level_var + 2 * t.covariance + t.slope_var + walk
    return t.level + t.slope, variance, t.covariance + t.slope_var


@helper
def _observe(t: _Track, y: float, walk: float, bending: float) -> _Track:
    level, variance, covariance = _predict(t, walk)
    gain, error = 1 / (variance + 1), y - level
    misfit, spread = t.misfit + error * error * gain, t.spread * (variance + 1)
    if spread > 1e100:
        misfit, spread = misfit + math.log(spread), 1.0
    level, slope = level + variance * gain * error, t.slope + covariance * gain * error
    slope_var = t.slope_var - covariance * covariance * gain + bending
    return _Track(level, slope, variance * gain, covariance * gain, slope_var, misfit, spread)


@helper
def _weigh_bends(Y: Floats, lags: int, unit: float, walk: float, s: Floats) -> None:
    """Put the posterior weight of each L from 2 to `lags` in `s[_WEIGHT]`."""
    head = _start(Y[0] / unit, Y[1] / unit, walk, 0.0)
    rise = max(head.slope, 0.0)
    for L in range(2, lags + 1):
        s[_LEVEL, L], s[_SLOPE, L], s[_LEVEL_VAR, L] = head.level, head.slope, head.level_var
        s[_MISFIT, L] = head.misfit + _FALLING * min(head.slope, 0.0) ** 2 / head.slope_var
        size = math.sqrt(max(head.slope, 0.0) ** 2 + head.slope_var + _SLOPE_TAIL)
        s[_PRIOR, L] = 1 / (L * math.sqrt(head.spread * size))
        if lags > L:
            head = _observe(head, Y[L] / unit, walk, 0.0)
    s[_PRIOR, 2] *= _PAIRS_ODDS

    # Weights are kept relative to the least misfit so far, so that none underflows needlessly.
    least = s[_MISFIT, lags]
    for L in range(lags + 1):
        s[_WEIGHT, L] = s[_PRIOR, L] * _STRAIGHT_ODDS if lags == L else 0.0
    for bends in range(2):
        bending = bends * _BENDING * (_FRESH_SLOPE + rise * rise)
        tail = _start(Y[lags - 1] / unit, Y[lags - 2] / unit, walk, bending)
        for L in range(lags - 1, 1, -1):
            fresh = _FRESH_SLOPE + s[_SLOPE, L] ** 2
            if lags - 1 == L:  # A tail of one point.
                spread = s[_LEVEL_VAR, L] + walk + 1 + fresh
                misfit = (Y[L] / unit - s[_LEVEL, L]) ** 2 / spread
            else:  # The tail's level at L must meet the head's, and its slope must be a fresh one.
                level, a, b = _predict(tail, walk)
                gap, a, c = level - s[_LEVEL, L], a + s[_LEVEL_VAR, L], tail.slope_var + fresh
                spread = a * c - b * b
                misfit = (gap * (gap * c - 2 * tail.slope * b) + tail.slope**2 * a) / spread
                misfit, spread = misfit + tail.misfit, spread * tail.spread
                tail = _observe(tail, Y[L - 1] / unit, walk, bending)
            misfit += s[_MISFIT, L]
            if misfit < least - 200:
                shrink, least = math.exp((misfit - least) / 2), misfit
                for other in range(2, lags + 1):
                    s[_WEIGHT, other] *= shrink
            odds = s[_PRIOR, L] * (1.0 if bends else _STRAIGHT_ODDS)
            s[_WEIGHT, L] += odds * math.exp((least - misfit) / 2) / math.sqrt(spread)


@helper
def averaged_line(Y: Floats, lags: int, n: int, scratch: Floats) -> tuple[float, float, float, int]:
    """Return what `lines.solve` does, averaged over L, and the median L."""
    variance = noise_floor(min(2 * Y[0] - Y[1], Y[0]), Y[0], n)
    unit = variance / math.sqrt(n)
    _weigh_bends(Y, lags, unit, 4 * max(Y[1] - Y[0], 0.0) / variance, scratch)
    total = rise = 0.0
    for L in range(2, lags + 1):
        total += scratch[_WEIGHT, L]
        rise += scratch[_WEIGHT, L] * scratch[_SLOPE, L]
    walk = 4 * max(rise / total, 0.0) * unit / variance

    ols, gls = begin(Y[0], 0.0), begin(Y[0], walk)
    intercept = slope = excess = below = 0.0
    K = 2
    for L in range(2, lags + 1):
        ols, gls = extend(ols, Y[L - 1], 0.0), extend(gls, Y[L - 1], walk)
        weight = scratch[_WEIGHT, L] / total
        to_gls = weight * min(1.0, (L - 2) / _GLS_RAMP)
        plain, general = solve(ols), solve(gls)
        intercept += (weight - to_gls) * plain[0] + to_gls * general[0]
        slope += (weight - to_gls) * plain[1] + to_gls * general[1]
        excess += (weight - to_gls) * ols_excess(L, walk / 2) + to_gls * general[2]
        if below < 0.5:
            K = L
        below += weight
    return intercept, slope, excess, K
