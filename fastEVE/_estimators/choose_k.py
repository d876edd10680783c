"""The two rules that choose K from the data. docs/method.md defines them.

Batches, rolling windows and single small calls all need their speed, so each takes O(K) steps.
Under "auto", a Kalman filter from the left gives the likelihood of every head Y_1..Y_L, and one
from the right that of every tail. Each filter is a chain of divisions, so several sequences go
through it together, one in each lane of a vector.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.compiler import helper, kernel
from .._kernels.emitter import LANES
from .._kernels.lanes import Lanes, exp, get, if_less, put, sqrt
from .._kernels.simd import lesser
from .._typing import Floats

TUNED_FEWEST = 6  # The authors' rule fits five lags and predicts the sixth.
TUNED_THRESHOLD = 2.3263478740408408  # The normal 0.99 quantile, as in the authors' code.

# The prior of K="auto". Slopes are in units of the error of one Y_k, sigma^2 / sqrt(n).
# `python -m bench.constants` shows what each constant trades.

# The variance of the slope after the bend, beyond the square of the slope before it. More asks for
# a sharper bend: fewer false ones on long segments, and more faint ones missed.
NEW_SLOPE_VARIANCE = 12.0
# The share of that variance by which the slope of a wandering tail changes at each lag. More
# follows the zigzag of regular short segments, but gives a gentle bend less credit.
WANDERING = 0.06
# The odds of a straight tail, and of no bend at all. A straight tail fits with less freedom, so
# higher odds find faint bends sooner, and false ones too.
STRAIGHT_ODDS = math.exp(-6)
# The odds of L = 2, where any two points make a line. Higher suits pairs, and costs all else.
PAIR_ODDS = math.exp(-4.5)
# The prior of the first slope is (slope^2 + its variance + this)^(-1/4). Less favours a flat mean.
FLAT_SLOPE_VARIANCE = 0.2
# The penalty of a falling first slope, which no jumps can give. More resists negative noise in the
# slope; less lets a flat mean keep its lags.
FALLING_PENALTY = 5.0
# The share of GLS in the line through L lags grows to 1 over so many lags. GLS suits long segments
# with large jumps; OLS suits K near L, where the covariance I + 2wH no longer holds.
GLS_LAGS = 10.0


@kernel
def _tuned_lines(Ys: Floats, out: Floats) -> None:
    """Each prediction error is a recursive residual, so it also updates the RSS."""
    for row in range(len(Ys)):
        Y = Ys[row]
        lags = Ys.shape[1]
        best = TUNED_THRESHOLD**2
        total = moment = Y[1] - Y[0]  # The sums of y and of (k - 1) y, with y = Y_k - Y_1.
        rss = 0.0
        chosen = (0, 0.0, 0.0)
        for K in range(2, lags):
            y = Y[K] - Y[0]
            scale = 1 / (K * (K - 1.0))
            error = y - (6 * moment - 2 * (K - 1) * total) * scale
            if K >= TUNED_FEWEST - 1 and error * error * K > best * rss:
                best = error * error * K / rss
                chosen = (K, total, moment)
            rss += error * error / (1 + (4 * K + 2) * scale)
            total = total + y
            moment = moment + K * y
        K, total, moment = chosen if chosen[0] else (lags, total, moment)
        slope = 6 * (2 * moment - (K - 1) * total) / (K * (K * K - 1.0))
        out[row, 0] = Y[0] + total / K - slope * (K + 1) / 2
        out[row, 1] = slope
        out[row, 3] = K


# Rows of the working table, which has a column for each L from 0, and the lanes as its third axis.
# Y_L; then the head that ends at L; then for each kind of tail, the whole curve's misfit and odds.
_Y, _LEVEL, _SLOPE, _LEVEL_VARIANCE, _CHI_SQUARED, _PRIOR = range(6)
_MISFIT, _ODDS, _POSTERIOR, _RESULTS, _ROWS = 6, 8, 10, 11, 12
_HUGE = 1e100


class _Filter(NamedTuple):
    """A Kalman filter's level and slope, their covariance, and the parts of its likelihood."""

    level: Lanes
    slope: Lanes
    level_variance: Lanes
    covariance: Lanes
    slope_variance: Lanes
    chi_squared: Lanes
    determinant: Lanes  # Of the covariance so far. A huge factor moves to `chi_squared`, as a log.


@helper
def _positive(x: Lanes) -> Lanes:
    return if_less(x, 0.0, 0.0, x)


@helper
def _start(first: Lanes, second: Lanes, v: Lanes, wandering: Lanes) -> _Filter:
    zero = 0 * v
    return _Filter(second, second - first, zero + 1, zero + 1, 2 + v + wandering, zero, zero + 1)


@helper
def _predict(f: _Filter, v: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Return the next level, its variance, and its covariance with the slope."""
    variance = f.level_variance + 2 * f.covariance + f.slope_variance + v
    return f.level + f.slope, variance, f.covariance + f.slope_variance


@helper
def _observe(f: _Filter, y: Lanes, v: Lanes, wandering: Lanes) -> _Filter:
    level, variance, covariance = _predict(f, v)
    gain = 1 / (variance + 1)
    error = y - level
    determinant = f.determinant * (variance + 1)
    return _Filter(
        level + variance * gain * error,
        f.slope + covariance * gain * error,
        variance * gain,
        covariance * gain,
        f.slope_variance - covariance * covariance * gain + wandering,
        f.chi_squared + error * error * gain + if_less(_HUGE, determinant, math.log(_HUGE), 0.0),
        determinant * if_less(_HUGE, determinant, 1 / _HUGE, 1.0),
    )


@helper
def _fill_heads(t: Floats, lags: int, scale: Lanes, v: Lanes) -> None:
    """Describe the head that ends at each L. Its prior takes in the likelihood's determinant."""
    f = _start(get(t, _Y, 1) * scale, get(t, _Y, 2) * scale, v, 0 * v)
    for L in range(2, lags + 1):
        put(t, _LEVEL, L, f.level)
        put(t, _SLOPE, L, f.slope)
        put(t, _LEVEL_VARIANCE, L, f.level_variance)
        rising = _positive(f.slope)
        falling = (f.slope - rising) * (f.slope - rising) / f.slope_variance
        put(t, _CHI_SQUARED, L, f.chi_squared + FALLING_PENALTY * falling)
        size = sqrt(rising * rising + f.slope_variance + FLAT_SLOPE_VARIANCE)
        put(t, _PRIOR, L, (PAIR_ODDS if L == 2 else 1.0) / L / sqrt(f.determinant * size))
        if lags > L:
            f = _observe(f, get(t, _Y, L + 1) * scale, v, 0 * v)


@helper
def _fill_tails(t: Floats, lags: int, scale: Lanes, v: Lanes, wanders: int) -> Lanes:
    """Join each head to a straight or a wandering tail, and return the least misfit."""
    rise = _positive(get(t, _SLOPE, 2))
    least = get(t, _CHI_SQUARED, lags)
    wandering = wanders * WANDERING * (NEW_SLOPE_VARIANCE + rise * rise)
    odds = STRAIGHT_ODDS
    put(t, _MISFIT + wanders, lags, least)  # No bend: count one tail, not both.
    put(t, _ODDS + wanders, lags, get(t, _PRIOR, lags) * odds * (1 - wanders))
    tail = _start(get(t, _Y, lags) * scale, get(t, _Y, lags - 1) * scale, v, wandering)
    for L in range(lags - 1, 1, -1):
        new_slope = NEW_SLOPE_VARIANCE + get(t, _SLOPE, L) * get(t, _SLOPE, L)
        if lags - 1 == L:  # A tail of one point.
            gap = get(t, _Y, lags) * scale - get(t, _LEVEL, L)
            determinant = get(t, _LEVEL_VARIANCE, L) + v + 1 + new_slope
            misfit = gap * gap / determinant
        else:  # The tail's level at L must meet the head's, and its slope must be a new one.
            level, a, b = _predict(tail, v)
            gap = level - get(t, _LEVEL, L)
            slope = tail.slope
            a = a + get(t, _LEVEL_VARIANCE, L)
            c = tail.slope_variance + new_slope
            determinant = a * c - b * b
            misfit = (gap * (gap * c - 2 * slope * b) + slope * slope * a) / determinant
            misfit += tail.chi_squared
            determinant *= tail.determinant
            tail = _observe(tail, get(t, _Y, L) * scale, v, wandering)
        misfit += get(t, _CHI_SQUARED, L)
        put(t, _MISFIT + wanders, L, misfit)
        put(
            t,
            _ODDS + wanders,
            L,
            get(t, _PRIOR, L) * (1.0 if wanders else odds) / sqrt(determinant),
        )
        least = if_less(misfit, least, misfit, least)
    return least


@helper
def _average_lines(t: Floats, lags: int, v: Lanes, scale: Lanes) -> None:
    """Write the mean intercept, slope and risk of the lines that end at each L, and the median L.

    Differences of Y have a tridiagonal covariance, so GLS whitens 1, k and Y a lag at a time.
    """
    gain = 1 / (1 + v)
    one = 1.0
    k = 1.0
    y = get(t, _Y, 1)
    aa = ab = bb = gain  # The normal equations of GLS: their matrix,
    ay = by = y * gain  # and their right side.
    sum_Y = sum_kY = y  # Those of OLS.
    intercept = slope = risk = below = median = 0 * v
    for L in range(2, lags + 1):
        Y = get(t, _Y, L)
        one = gain * one
        k = 1 + gain * k
        y = Y - get(t, _Y, L - 1) + gain * y
        gain = 1 / (2 + v - gain)
        aa = aa + one * one * gain
        ab = ab + one * k * gain
        bb = bb + k * k * gain
        ay, by = ay + one * y * gain, by + k * y * gain
        sum_Y = sum_Y + Y
        sum_kY = sum_kY + L * Y

        weight = get(t, _POSTERIOR, L) * scale
        share = (L - 2) / GLS_LAGS if L - 2 < GLS_LAGS else 1.0
        gls = weight * share / (aa * bb - ab * ab)
        ols = weight * ((1 - share) / (L * (L - 1.0)))
        intercept += gls * (bb * ay - ab * by) + ols * ((4 * L + 2) * sum_Y - 6 * sum_kY)
        slope += gls * (aa * by - ab * ay) + ols * (12 / (L + 1) * sum_kY - 6 * sum_Y)
        risk += gls * bb + ols * (4 * L + 2 + v * ((L + 1) * (L + 2) * (2 * L + 1) / 15))
        median = if_less(below, 0.5, L, median)
        below += weight
    for place, result in enumerate((intercept, slope, 2 + risk, median)):
        put(t, _RESULTS, place, result)


@helper
def _auto_line(t: Floats, lags: int) -> None:
    """Run K="auto", given the Y_k, and n in the place of Y_0."""
    root_n = sqrt(get(t, _Y, 0))
    first = get(t, _Y, 1)
    second = get(t, _Y, 2)
    rise = _positive(second - first)
    floor = 2 * first / root_n
    variance = if_less(first - rise, floor, floor, first - rise)
    scale = root_n / variance
    v = 4 * rise / variance
    _fill_heads(t, lags, scale, v)
    least = get(t, _CHI_SQUARED, lags)  # Weights are relative to this, so that few underflow.
    for wanders in range(2):
        own = _fill_tails(t, lags, scale, v, wanders)
        least = if_less(own, least, own, least)
    total = slope = 0 * v
    for L in range(2, lags + 1):
        weight = 0 * v
        for wanders in range(2):
            weight += get(t, _ODDS + wanders, L) * exp(0.5 * (least - get(t, _MISFIT + wanders, L)))
        put(t, _POSTERIOR, L, weight)
        total = total + weight
        slope = slope + weight * get(t, _SLOPE, L)
    _average_lines(t, lags, 4 * _positive(slope / total) / root_n, 1 / total)


@kernel
def _auto_lines(
    Y: Floats, row_step: int, lag_step: int, ns: Floats, t: Floats, out: Floats
) -> None:
    lags = len(Y) // len(ns)
    for first in range(0, len(ns), LANES):
        for lane in range(LANES):
            row = lesser(first + lane, len(ns) - 1)  # Spare lanes repeat the last sequence.
            t[_Y, 0, lane] = ns[row]
            for k in range(lags):
                t[_Y, k + 1, lane] = Y[np.uint64(row * row_step + k * lag_step)]
        _auto_line(t, lags)
        for lane in range(lesser(LANES, len(ns) - first)):
            for place in range(4):
                out[first + lane, place] = t[_RESULTS, place, lane]


def chosen_lines(rule: str, Y: Floats, n: Floats) -> Floats:
    """Return the intercept, the slope, the risk (under "auto") and K, a row for each sequence."""
    out = np.empty((len(n), 4))
    rows, lags = Y.shape
    if rule != "auto":
        _tuned_lines(np.ascontiguousarray(Y), out)
    elif rows:
        # The windows of a rolling estimate come lag by lag, and are read as they lie.
        flat, row_step, lag_step = (
            (Y.T.ravel(), 1, rows) if Y.flags.f_contiguous else (Y.ravel(), lags, 1)
        )
        _auto_lines(flat, row_step, lag_step, n, np.empty((_ROWS, lags + 2, LANES)), out)
    return out
