"""What every model fits through the Y_k, and the steps that the models' kernels share.

Each model has a kernel `(sums, n, lags, ..., curves, acf)` that fills one record for each
sequence from its first `lags[sequence]` sums. Estimates, intervals and notes follow from that.
"""

import math
from typing import Any

import numpy as np

from .._kernels.compiler import helper
from .._typing import Floats

CURVE = np.dtype(
    [
        # Y_k = variance (1 - acf_k) + slope k + curvature k^2.
        ("variance", float),
        ("slope", float),
        ("curvature", float),
        ("K", float),
        ("memory", float),
        ("long_run", float),  # The long-run variance.
        ("spread", float),  # The sum of squared autocorrelations, on both sides of lag 0.
        # n times the estimates' variances over sigma^4, under Gaussian noise. The first is less
        # 2, and is NaN for an OLS line, whose risk is (V5).
        ("excess", float),
        ("long_run_risk", float),
        ("slope_risk", float),
        # How well the curve fits: a chi-squared, its degrees of freedom, and the largest
        # residual over the variance. A line leaves these to `doubts`.
        ("misfit", float),
        ("freedom", float),
        ("off", float),
        ("unsettled", float),  # The correlation left where the lags run out.
    ]
)
# Lag sums are good to this share of the largest, so a smaller negative estimate is really 0.
ROUNDING = 1e-12


@helper
def settle(variance: float, largest: float) -> float:
    """Turn a negative that is only rounding into 0, and the result of an overflow into NaN."""
    if not (math.isfinite(variance) and math.isfinite(largest)):
        return math.nan
    return 0.0 if -ROUNDING * largest <= variance <= 0 else variance


@helper
def noise_floor(variance: float, Y_1: float, n: int) -> float:
    """Keep a trial estimate above its own error, so that ratios to it stay sane."""
    return max(variance, 2 * Y_1 / math.sqrt(n), ROUNDING)


@helper
def normalise(T: Floats, K: int, n: int, Y: Floats) -> float:
    """Put the first K sums in `Y` over their largest, whose square could overflow or vanish.

    Return the unit of these Y, or NaN if there are no sums or they have overflowed.
    """
    largest = total = 0.0
    for k in range(K):
        largest, total = max(largest, T[k]), total + T[k]
    for k in range(K):
        Y[k] = T[k] / largest if largest > 0 else 0.0
    return largest / (2 * n) if K > 0 and math.isfinite(total) else math.nan


@helper
def set_line(curve: Any, variance: float, slope: float, K: float, excess: float) -> None:
    """Make a curve the line of independent noise. Other models start from this."""
    curve["variance"], curve["slope"], curve["K"], curve["excess"] = variance, slope, K, excess
    curve["long_run"], curve["spread"] = variance, 1.0
    curve["curvature"] = curve["memory"] = curve["unsettled"] = 0.0
    curve["misfit"] = curve["freedom"] = curve["off"] = 0.0
    curve["long_run_risk"] = curve["slope_risk"] = math.nan


@helper
def set_correlations(curve: Any, gamma: Floats, acf: Floats) -> None:
    """Record autocovariances, from lag 0, as correlations."""
    for h in range(1, len(gamma)):
        acf[h] = gamma[h] / gamma[0] if gamma[0] > 0 else math.nan
        curve["spread"] += 2 * acf[h] ** 2


@helper
def rescale(curve: Any, unit: float) -> None:
    """Undo `normalise`."""
    curve["variance"] = settle(curve["variance"], 1.0) * unit
    curve["long_run"] = settle(curve["long_run"], 1.0) * unit
    curve["slope"] *= unit
    curve["curvature"] *= unit


@helper
def misfit_z(misfit: float, freedom: float) -> float:
    """Return a chi-squared as a normal deviate, by Wilson and Hilferty's cube root."""
    if freedom < 1:
        return 0.0
    spread = 2 / (9 * freedom)
    root: float = (max(misfit, 0.0) / freedom) ** (1 / 3)
    return (root - 1 + spread) / math.sqrt(spread)
