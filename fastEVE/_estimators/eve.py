"""The paper's estimators: the intercept of the OLS or the GLS line through Y_1..Y_K.

The Mueller-Stadtmueller estimator is the same, from non-circular sums. Apart from a part that
all lags share, n Cov(Y) / sigma^4 is I + 2wH, where w = W / (n sigma^2) and H_jk = min(j, k).
"""

from typing import Any

import numpy as np

from .._typing import Floats, PerSequence
from .curve import Curve, floored, without_rounding
from .least_squares import gls_intercept_variance, gls_line, intercept_variances, ols, to_sines

# "gls" takes the weights for this share of the estimated w. At 1 it gains most where segments are
# long, and loses most where K is above L / 2 and the covariance is no longer I + 2wH.
SHARE_OF_W = 0.5
_FEW = 32  # Fewer sequences are weighed one by one, and more a lag at a time.
_CACHED_TERMS = 2**16  # So many terms stay in the cache.


def _weighed(T: Floats, weights: Floats) -> Floats:
    """Add each sequence's terms in order, as the kernels do. A dot product picks its own order."""
    if len(T) < _FEW:
        return (T * weights).cumsum(axis=1)[:, -1]
    if T.size > _CACHED_TERMS:
        return np.concatenate(
            [_weighed(half, weights) for half in (T[: len(T) // 2], T[len(T) // 2 :])]
        )
    # `sum` keeps the order only across the rows of a matrix.
    return np.multiply(T.T, weights[:, None], order="C").sum(axis=0)


def weighted_variances(T: Floats, n: Floats, weights: Floats) -> Floats:
    """Return d . Y, for weights d that do not depend on the data."""
    T = T[:, : len(weights)]
    return without_rounding(_weighed(T, weights), T) / (2 * n)


def ols_risk(K: PerSequence, w: PerSequence) -> PerSequence:
    """Return the risk of the OLS intercept under Gaussian noise, which is exact for K <= L / 2."""
    white, walk = intercept_variances(1, K)
    return 2 + white + 2 * w * walk


def ols_curve(Y: Floats, K: Any) -> Curve:
    """Fit the OLS line. Its risk is left to `intervals`, since `var` has no need of it."""
    intercept, slope = ols(Y, 1, K)
    return Curve.line(intercept, slope, K, None)


def gls_curve(Y: Floats, n: Floats, K: Any) -> Curve:
    """Fit by feasible GLS, with w from an OLS fit and then from a first GLS fit."""
    if not isinstance(K, int):
        variance, slope, risk = np.empty((3, len(n)))
        for one_K in np.unique(K).tolist():
            rows = one_K == K
            part = gls_curve(Y[rows], n[rows], one_K)
            variance[rows] = part.variance
            slope[rows] = part.slope
            risk[rows] = part.variance_risk
        return Curve.line(variance, slope, K, risk)

    sines = to_sines(Y[:, :K])
    intercept, slope = ols(Y, 1, K)
    for _ in range(2):
        w = 2 * np.maximum(slope, 0) / floored(intercept, Y, n)  # The slope is W / 2n.
        intercept, slope = gls_line(sines, 2 * SHARE_OF_W * w)
    return Curve.line(intercept, slope, K, 2 + gls_intercept_variance(K, 2 * w))
