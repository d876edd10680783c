"""The noise's kurtosis, from the fourth powers of the same differences.

Each way gives the estimate, and a credible value for error bars, which is moved toward the usual
range as far as jumps or drift blur the estimate.
"""

import math
from typing import Any

import numpy as np

from .._kernels.compiler import helper, kernel
from .._typing import Array, Floats, Ints
from .algebra import RESPONSE, WIDTH, regress
from .eve import line_through

GAUSSIAN, _EXPONENTIAL = 3.0, 9.0  # The ends of the usual range.
_LAGS_PAST_MEMORY = 10
_ROUGHNESS = 1.5  # The whole error of a kurtosis over the part that comes from cubed jumps.
_PRIOR_VARIANCE = 4.0  # Of a kurtosis about the Gaussian one.


@helper
def _walk_variance(first: int, stop: int) -> float:
    """Return the variance that a random walk of unit steps gives the intercept of these lags.

    Each step counts by the square of the weights from its lag on, which sum to this.
    """
    count = stop - first
    centre = first + (count + 1) / 2
    return (
        first
        + (count + 1) * (2 * count + 1) / (6 * count)
        - centre
        + 1.2 * centre**2 * (count**2 + 1) / (count * (count**2 - 1.0))
    )


@helper
def line_kurtosis(fourths: Floats, n: int, curve: Any, W: float) -> tuple[float, float, float]:
    """Use that the mean fourth power is linear in k past the memory, from 2 (kappa4 + 3) sigma^4.

    Its error from the jumps grows as their cube, and could widen an interval tenfold. That error
    follows from the sum of their sixth powers, here put at (sum of fourth powers)^2 / W, and is
    returned too.
    """
    variance, first, stop = curve["variance"], int(curve["memory"]), int(curve["K"])
    if first:
        first = min(first, 3 * stop // 4)  # A decaying correlation may reach the last lag.
        stop = min(stop, first + _LAGS_PAST_MEMORY)
        first = min(first, stop - 2)
    intercept, slope = line_through(fourths, first, stop)
    kurtosis, count = intercept / (2 * n) / variance**2 - 3, stop - first
    jump_fourths = max(slope - 12 * variance * W, 0.0) / variance**2
    # The sum of squared jumps, or thrice its error.
    squares = max(W / variance, 6 * math.sqrt(12 * n / (count * (count * count - 1.0))))
    error = math.sqrt(8 * _walk_variance(first, stop) / squares) * jump_fourths / n
    if first:  # From late lags it is rough: it may widen a bar, by as much as is credible.
        tails, rough = max(kurtosis - GAUSSIAN, 0.0), (_ROUGHNESS * error * curve["spread"]) ** 2
        return kurtosis, GAUSSIAN + tails / (1 + rough / _PRIOR_VARIANCE), error
    reach = 2 * max(error - 1, 0.0)
    usual = min(max(kurtosis, GAUSSIAN), _EXPONENTIAL)
    return kurtosis, min(max(usual, kurtosis - reach), kurtosis + reach), error


@kernel
def drift_kurtoses(sums: Floats, n: Ints, curves: Array, out: Array) -> None:
    """Fit the differences' fourth cumulant, to which jumps add a term in k and drift one in k^4.

    Drift also adds error, the more the longer the lag, so the lags are weighted by it.
    """
    for row in range(len(n)):
        curve, record = curves[row], out[row]
        record["kurtosis"] = record["credible"] = math.nan
        if not curve["variance"] > 0:
            continue
        unit, first = 2 * n[row] * curve["variance"], int(curve["memory"])
        design = np.zeros((int(curve["K"]), WIDTH))
        for i in range(first, len(design)):
            k = i + 1.0
            drift = max(curve["curvature"], 0.0) * k * k / curve["variance"]
            weight = math.sqrt(n[row] / (24 + 400 * drift + 256 * drift**3 * k / n[row]))
            cumulant = (
                sums[row, 1, i] / unit / curve["variance"] - 6 * (sums[row, 0, i] / unit) ** 2
            )
            design[i, 0], design[i, 1], design[i, 2] = weight, weight * k, weight * k**4
            design[i, RESPONSE] = weight * cumulant
        solution = regress(design, first, 3)
        # What the fit leaves over, such as the products of jumps and drift, is error too.
        error = solution[0, 0] * max(
            1.0, solution[RESPONSE, RESPONSE] / max(len(design) - first - 3, 1)
        )
        record["kurtosis"] = GAUSSIAN + solution[0, RESPONSE]
        record["credible"] = GAUSSIAN + solution[0, RESPONSE] / (1 + error / _PRIOR_VARIANCE)
