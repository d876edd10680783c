"""Lines whose K or weights depend on the data, for a batch at a time."""

import math

import numpy as np

from .._kernels.compiler import kernel
from .._typing import Floats, Ints
from .auto import SCRATCH_ROWS, averaged_line
from .lines import feasible_line, line, settle
from .tuned import tuned_K

RULE_CODES = {None: 0, "tuned": 1, "auto": 2}
_TUNED, _AUTO = RULE_CODES["tuned"], RULE_CODES["auto"]
VARIANCE, SLOPE, EXCESS, CHOSEN = range(4)


@kernel
def fit_lines(sums: Floats, n: Ints, lags: Ints, rule: int, gls: bool, out: Floats) -> None:
    """Fill `out[sequence]` from its first `lags[sequence]` sums; 0 lags give NaN.

    EXCESS is the risk less kappa4 - 1. It is NaN for an OLS line, whose risk is (V5).
    """
    Y, scratch = np.empty(sums.shape[2]), np.empty((SCRATCH_ROWS, sums.shape[2] + 1))
    for row in range(len(n)):
        K, largest, total = lags[row], 0.0, 0.0
        for k in range(K):
            largest = max(largest, sums[row, 0, k])
            total += sums[row, 0, k]
        intercept = slope = excess = chosen = math.nan
        if K > 0 and math.isfinite(total):
            for k in range(K):  # The rules square Y, which could overflow or vanish.
                Y[k] = sums[row, 0, k] / largest if largest > 0 else 0.0
            if rule == _TUNED:
                K = tuned_K(Y, K)
            if rule == _AUTO:
                intercept, slope, excess, K = averaged_line(Y, K, n[row], scratch)
            elif gls:
                intercept, slope, excess = feasible_line(Y, K, n[row])
            else:
                intercept, slope, _ = line(Y, K, 0.0)
            chosen = K
        unit = largest / (2 * n[row])
        out[row, VARIANCE], out[row, SLOPE] = settle(intercept, 1.0) * unit, slope * unit
        out[row, EXCESS], out[row, CHOSEN] = excess, chosen
