"""Lines whose K or weights depend on the data."""

import math

import numpy as np

from .._kernels.compiler import kernel
from .._typing import Array, Floats, Ints
from .choose_k import tuned_K
from .choose_k_compiled import SCRATCH_ROWS, averaged_line
from .curve import normalise, rescale, set_line
from .eve import feasible_line, line

RULE_CODES = {None: 0, "tuned": 1, "auto": 2}
_TUNED, _AUTO = RULE_CODES["tuned"], RULE_CODES["auto"]


@kernel
def fit_lines(sums: Floats, n: Ints, lags: Ints, rule: int, gls: bool, curves: Array) -> None:
    """Fit each sequence's line; see `curve`."""
    Y, scratch = np.empty(sums.shape[2]), np.empty((SCRATCH_ROWS, sums.shape[2] + 1))
    for row in range(len(n)):
        K, excess = lags[row], math.nan
        unit = normalise(sums[row, 0], K, n[row], Y)
        if math.isnan(unit):
            set_line(curves[row], math.nan, math.nan, math.nan, math.nan)
            continue
        if rule == _TUNED:
            K = tuned_K(Y, K)
        if rule == _AUTO:
            intercept, slope, excess, K = averaged_line(Y, K, n[row], scratch)
        elif gls:
            intercept, slope, excess = feasible_line(Y, K, n[row])
        else:
            intercept, slope, _ = line(Y, K, 0.0)
        set_line(curves[row], intercept, slope, K, excess)
        rescale(curves[row], unit)
