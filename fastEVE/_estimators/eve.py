"""The paper's estimators: the intercept of the OLS or the GLS line through Y_1..Y_K.

The Mueller-Stadtmueller estimator is the same, from sums that do not wrap. Apart from a part that
all lags share, n Cov(Y) / sigma^4 is I + 2wH, where w = W / (n sigma^2) and H_jk = min(j, k).
"""

from typing import Any

import numpy as np

from .._typing import Floats
from .curve import Curve, floored, without_rounding
from .least_squares import gls_intercept_variance, gls_line, intercept_variances, ols, to_sines

# "gls" takes the weights for this share of the estimated w. At 1 it gains most where segments are
# long, and loses most where K is above L / 2 and the covariance is no longer I + 2wH.
SHARE_OF_W = 0.5


def weighted_variances(T: Floats, n: Floats, weights: Floats) -> Floats:
    """Return d . Y, for weights d that do not depend on the data.

    The terms are added in order, as the kernels add them. A dot product would choose its own.
    """
    T = T[:, : len(weights)]
    terms = np.multiply(T.T, weights[:, None], order="C")
    # NumPy adds rows in order, but a single column pairwise.
    total = terms.sum(axis=0) if len(T) > 1 else terms.cumsum()[-1:]
    return without_rounding(total, T) / (2 * n)


def ols_risk(K: Any, w: Any) -> Any:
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
            variance[rows], slope[rows], risk[rows] = part.variance, part.slope, part.variance_risk
        return Curve.line(variance, slope, K, risk)

    sines, (intercept, slope) = to_sines(Y[:, :K]), ols(Y, 1, K)
    for _ in range(2):
        w = 2 * np.maximum(slope, 0) / floored(intercept, Y, n)  # The slope is W / 2n.
        intercept, slope = gls_line(sines, 2 * SHARE_OF_W * w)
    return Curve.line(intercept, slope, K, 2 + gls_intercept_variance(K, 2 * w))
