"""Signs in the lag sums that the data break the model.

A doubt needs both a departure that chance gives less than once in a thousand, and one large
enough to matter. Without the second, any long real sequence would raise one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._kernels.compiler import allocating_helper, helper
from .._typing import Floats
from .algebra import RESPONSE, WIDTH, regress
from .curve import ROUNDING, misfit_z
from .eve import line_through
from .kurtosis import GAUSSIAN

SOUND, BENT, DRIFT, UNSETTLED, IMPOSSIBLE = range(5)
_RARE_Z = 3.5
_MATTERS = 0.05  # A share of the variance.
_LAGS_UNDER_A_RULE = 10
_MOST_INFLATION = 8.0  # A larger kurtosis is itself the work of a broken model.
_WALK_MARGIN = 2.0  # A few jumps meet a few values of the noise, which may be large ones.


class _Departure(NamedTuple):
    """How some Y_k depart from a line."""

    misfit: float  # Chi-squared.
    z: float  # Of one shape that was looked for, in standard errors.
    off: float  # The largest residual over the variance.


@helper
def _whiten_walk(design: Floats, walk: float) -> None:
    """Whiten errors that are white noise plus a random walk, as `lines.Regression` does."""
    for i in range(len(design) - 1, 0, -1):  # Differences have a tridiagonal covariance.
        for j in range(WIDTH):
            design[i, j] -= design[i - 1, j]
    gain, carry = 1.0, 0.0
    for i in range(len(design)):
        gain = 1 / (2 + walk - gain)
        scale = math.sqrt(gain)
        for j in range(WIDTH):
            design[i, j] = (design[i, j] + carry * design[max(i - 1, 0), j]) * scale
        carry = scale


@allocating_helper
def _departure(
    T: Floats, first: int, stop: int, n: int, variance: float, slope: float, curved: bool
) -> _Departure:
    """Test `T[first:stop]` for a line, under the covariance (V4) of some variance and slope.

    The shape looked for is a parabola, or else a first lag off the line, as correlation gives.
    """
    intercept, rise = line_through(T, first, stop)
    scale, squares = 1 / (2 * n * variance), 0.0
    for i in range(first, stop):
        squares += ((T[i] - intercept - rise * (i + 1)) * scale) ** 2
    if n * squares < _RARE_Z**2:  # Allowing for the jumps could only lessen so small a misfit.
        return _Departure(0.0, 0.0, 0.0)
    design, off = np.zeros((stop - first, WIDTH)), 0.0
    for i in range(len(design)):
        residual = (T[first + i] - intercept - rise * (first + i + 1)) * scale
        design[i, 0], design[i, 1] = 1.0, i + 1.0
        design[i, 2] = (i + 1.0) ** 2 if curved else 1.0 if i == 0 else 0.0
        design[i, RESPONSE], off = residual * math.sqrt(n), max(off, abs(residual))
    _whiten_walk(design, _WALK_MARGIN * 4 * max(slope, 0.0) / variance)
    solution = regress(design, 0, 3)
    z = solution[2, RESPONSE] / math.sqrt(solution[2, 2])
    return _Departure(solution[RESPONSE, RESPONSE] + z * z, z, off)


@allocating_helper
def _drifts(S: Floats, first: int, stop: int, n: int, inflation: float) -> bool:
    """Look for an upward curve in the sums that do not wrap.

    Round a circle, a ramp ends in one huge jump, whose error hides the curve.
    """
    count = stop - first
    if count < 3:
        return False
    centre, curvature = first + (count + 1) / 2, 0.0
    for i in range(first, stop):
        curvature += ((i + 1 - centre) ** 2 - (count * count - 1) / 12) * S[i]
    curvature *= 180 / (count * (count * count - 1.0) * (count * count - 4.0))
    intercept, rise = line_through(S, first, stop)
    bias = curvature * (centre * centre - (count * count - 1) / 12)  # Of the line's intercept.
    variance = max(
        (intercept + bias) / (2 * n), S[0] / (n * math.sqrt(n)), ROUNDING * S[stop - 1] / n
    )
    if not bias / (2 * n) > _MATTERS * variance:
        return False
    slope = (rise - 2 * centre * curvature) / (2 * n)
    return _departure(S, first, stop, n, variance, slope, True).z > _RARE_Z * math.sqrt(inflation)


@allocating_helper
def _bends(T: Floats, K: int, n: int, inflation: float) -> bool:
    if K < 3:
        return False
    intercept, slope = line_through(T, 0, K)
    variance = max(intercept / (2 * n), T[0] / (n * math.sqrt(n)), ROUNDING * T[K - 1] / n)
    found = _departure(T, 0, K, n, variance, slope / (2 * n), False)
    if not found.off > _MATTERS:
        return False
    return (
        max(misfit_z(found.misfit / inflation, K - 2), abs(found.z) / math.sqrt(inflation))
        > _RARE_Z
    )


@allocating_helper
def doubt_of(
    T: Floats, unwrapped: Floats, n: int, lags: int, curve: Any, kurtosis: float, model: Any
) -> int:
    """Judge one curve, for which `lags` lag sums were to be had."""
    # Noise whose level varies has larger errors, by at most this.
    inflation = min(kurtosis / GAUSSIAN, _MOST_INFLATION) if kurtosis > GAUSSIAN else 1.0
    K = int(curve["K"])
    if not model.modelled:
        K = min(lags, _LAGS_UNDER_A_RULE) if model.ruled else K
        if _drifts(unwrapped, 0, K, n, inflation):
            return DRIFT
        return BENT if _bends(T, K, n, inflation) else SOUND

    if not model.trend:
        # Correlated errors are larger too, by at most the square of the spectrum's peak.
        peak = max(curve["spread"], curve["long_run"] / curve["variance"])
        first = K // 2 if model.searches else int(curve["memory"])
        if _drifts(unwrapped, first, K, n, inflation * (peak * peak if peak > 1 else 1.0)):
            return DRIFT
    misfit = misfit_z(curve["misfit"] / inflation, curve["freedom"])
    if curve["unsettled"] > _MATTERS:
        return UNSETTLED
    if misfit > _RARE_Z and curve["off"] > _MATTERS:
        return BENT
    # Each of the Y_k, and the long-run variance, is a variance of something.
    impossible = curve["long_run"] < 0 < curve["variance"] or T[0] > 4.2 * n * curve["variance"] > 0
    return IMPOSSIBLE if impossible and curve["memory"] else SOUND
