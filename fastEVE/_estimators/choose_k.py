"""The authors' rule for K, as it produced the paper's tables (its text differs)."""

from .._kernels.compiler import helper
from .._typing import Floats
from .estimator import TUNED_FEWEST

_THRESHOLD = 2.3263478740408408  # The normal 0.99 quantile.


@helper
def tuned_K(Y: Floats, lags: int) -> int:
    """Return the K whose line predicts Y_(K+1) worst, or `lags` if none fails clearly.

    The score is the prediction error over sqrt(RSS / K). Each error also updates the RSS, so
    all the fits together take one pass.
    """
    chosen, best = lags, _THRESHOLD**2
    total = moment = Y[1] - Y[0]  # Sums of y and of (k - 1) y, with y = Y_k - Y_1.
    rss = 0.0
    for K in range(2, lags):
        y, scale = Y[K] - Y[0], 1 / (K * (K - 1.0))
        error = y - (6 * moment - 2 * (K - 1) * total) * scale
        if K >= TUNED_FEWEST - 1 and error * error * K > best * rss:
            chosen, best = K, error * error * K / rss
        rss += error * error / (1 + (4 * K + 2) * scale)
        total += y
        moment += K * y
    return chosen
