"""Lines through (k, Y_k), compiled."""

import math
from typing import NamedTuple

from .._kernels.compiler import helper, kernel
from .._kernels.single_array import circular_sums
from .._kernels.source import open_source
from .._typing import Array, Floats, Ints
from .curve import noise_floor, set_line, settle


@helper
def weigh(T: Floats, n: int, weights: Floats) -> float:
    """Return d . Y."""
    total = largest = 0.0
    for k in range(len(weights)):
        total += weights[k] * T[k]
    for k in range(len(weights) if total < 0 else 0):
        largest = max(largest, T[k])
    return settle(total, largest) / (2 * n)


@kernel
def weigh_rows(sums: Floats, n: Ints, weights: Floats, out: Floats) -> None:
    """Apply one set of weights to each sequence that has two values for each weight."""
    _weigh_each(sums, n, weights, out)


@helper
def _weigh_each(sums: Floats, n: Ints, weights: Floats, out: Floats) -> None:
    """The loop of `weigh_rows`, where taking a row costs no reference count."""
    for row in range(len(n)):
        out[row] = weigh(sums[row, 0], n[row], weights) if n[row] >= 2 * len(weights) else math.nan


@helper
def line_through(T: Floats, first: int, stop: int) -> tuple[float, float]:
    """Return the OLS intercept and slope of `T[first:stop]` against the lags, which are from 1."""
    count, centre, total, moment = stop - first, (first + 1 + stop) / 2, 0.0, 0.0
    for i in range(first, stop):
        total += T[i]
        moment += (i + 1 - centre) * T[i]
    slope = 12 * moment / (count * (count * count - 1.0))
    return total / count - slope * centre, slope


@kernel
def complete_lines(sums: Floats, n: Ints, K: int, variance: Floats, curves: Array) -> None:
    """Describe the OLS lines whose intercepts `weigh_rows` gave."""
    for row in range(len(n)):
        slope = math.nan if math.isnan(variance[row]) else line_through(sums[row, 0], 0, K)[1]
        set_line(curves[row], variance[row], slope / (2 * n[row]), K, math.nan)


@kernel
def weigh_array(address: int, n: int, stride: int, kind: int, weights: Floats) -> float:
    """Return the estimate for one sequence in a single call."""
    return weigh(circular_sums(open_source(address, n, stride, kind), len(weights)), n, weights)


class Regression(NamedTuple):
    """Generalised least squares under I + walk * H, a lag at a time; see `weights`."""

    gain: float
    last: float  # The latest Y.
    u: float  # The latest whitened constant, lag and Y,
    v: float
    y: float
    uu: float  # and the sums of their products.
    uv: float
    vv: float
    uy: float
    vy: float


@helper
def begin(Y_1: float, walk: float) -> Regression:
    g = 1 / (1 + walk)
    return Regression(g, Y_1, 1.0, 1.0, Y_1, g, g, g, Y_1 * g, Y_1 * g)


@helper
def extend(r: Regression, Y_k: float, walk: float) -> Regression:
    u, v, y = r.gain * r.u, 1 + r.gain * r.v, Y_k - r.last + r.gain * r.y
    g = 1 / (2 + walk - r.gain)
    uu, uv, vv = r.uu + u * u * g, r.uv + u * v * g, r.vv + v * v * g
    return Regression(g, Y_k, u, v, y, uu, uv, vv, r.uy + u * y * g, r.vy + v * y * g)


@helper
def solve(r: Regression) -> tuple[float, float, float]:
    """Return the intercept, the slope, and the intercept's risk less kappa4 - 1."""
    scale = 1 / (r.uu * r.vv - r.uv * r.uv)
    return (r.vv * r.uy - r.uv * r.vy) * scale, (r.uu * r.vy - r.uv * r.uy) * scale, r.vv * scale


@helper
def line(Y: Floats, K: int, walk: float) -> tuple[float, float, float]:
    """Fit Y_1..Y_K, and return what `solve` does."""
    regression = begin(Y[0], walk)
    for k in range(1, K):
        regression = extend(regression, Y[k], walk)
    return solve(regression)


@helper
def feasible_line(Y: Floats, K: int, n: int) -> tuple[float, float, float]:
    """Fit by GLS, with w taken from an OLS fit and then from a first GLS fit.

    The weights are those for half that w. This keeps nearly all the gain where segments are long,
    and halves the loss where K is above L / 2 and the covariance is no longer (V4).
    """
    w = 0.0
    for _ in range(2):
        intercept, slope, _ = line(Y, K, w)
        w = 2 * max(slope, 0.0) / noise_floor(intercept, Y[0], n)  # The slope is W / 2n.
    intercept, slope, _ = line(Y, K, w)  # The walk of w itself is 2w.
    return intercept, slope, line(Y, K, 2 * w)[2]
