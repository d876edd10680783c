"""Gauss-Newton steps for the ARMA curves of `_estimators.arma`, which says what theta holds.

Each step runs a recurrence along the lags, which would take NumPy a call for each lag.
"""

from .._typing import Bools, Floats
from .compiler import kernel

IMPULSE, GAMMA, _TWICE = range(3)  # The power series of 1 / A, of N / A and of N / A^2.
ZEROS = 3  # Each series starts with so many zeros, which the recurrence looks back on.
_LAST_GAIN = 1.0  # A step that gains less chi-squared than this is the last.
_RIDGE = 1e-13  # Rounding errors, which keep the normal equations from being singular.


@kernel
def gauss_newton(
    Y: Floats,
    n: Floats,
    whiteners: Floats,
    free: Bools,
    damping: float,
    most_steps: int,
    white: Floats,
    thetas: Floats,
    all_series: Floats,
    covariances: Floats,
) -> None:
    """Improve each fit's theta in place. A sequence has a fit for each row of `free`.

    `white` is a workspace, as [column, lag]. Each of `covariances` gets n times the covariance of
    theta, with the chi-squared after it on the diagonal.
    """
    K, size = Y.shape[1], thetas.shape[1]
    for fit in range(len(thetas)):
        row, order = fit // len(free), fit % len(free)
        theta, series, P = thetas[fit], all_series[fit], covariances[fit]
        steps_left = most_steps
        while True:
            for h in range(ZEROS, series.shape[1]):
                source = 1.0 if h == ZEROS else 0.0
                for kind in range(3):
                    if kind == GAMMA:
                        source = theta[h - ZEROS] if h < ZEROS + 3 else 0.0
                    for i in range(3):
                        source += theta[5 - i] * series[kind, h - 3 + i]
                    series[kind, h] = source
            if steps_left == 0:
                break
            steps_left -= 1

            # Whiten the curve's derivative by each free parameter, and then its residuals.
            for j in range(size + 1):
                for i in range(K):
                    white[j, i] = 0.0
                if j < size and not free[order, j]:
                    continue
                for k in range(1, K + 1):
                    if j < 3:
                        entry = series[IMPULSE, ZEROS - j] - series[IMPULSE, ZEROS + k - j]
                    elif j < 6:
                        entry = -series[_TWICE, ZEROS + k + 2 - j]
                    else:
                        power = entry = 1.0
                        residual = Y[row, k - 1] - series[GAMMA, ZEROS] + series[GAMMA, ZEROS + k]
                        for term in range(6, size):
                            power *= k
                            residual -= theta[term] * power
                            entry = power if term == j else entry
                        entry = residual if j == size else entry
                    for i in range(K):
                        white[j, i] += entry * whiteners[row, k - 1, i]

            for j in range(size + 1):
                for other in range(j + 1):
                    product = 0.0
                    if other == size or free[order, other]:
                        for i in range(K):
                            product += white[j, i] * white[other, i]
                    P[j, other] = P[other, j] = product
                if j < size:
                    P[j, j] += damping / n[row] if 3 <= j < 6 else 0.0
                    P[j, j] += _RIDGE * P[j, j] if free[order, j] else 1.0
            misfit = P[size, size]

            # Gauss-Jordan elimination inverts the normal equations, and leaves the step last.
            gain = 0.0
            for j in range(size):
                scale = 1.0 / P[j, j]
                gain += P[j, size] * P[j, size] * scale
                P[j, j] = 1.0
                for i in range(size + 1):
                    P[j, i] *= scale
                for other in range(size):
                    if other != j:
                        times = P[other, j]
                        P[other, j] = 0.0
                        for i in range(size + 1):
                            P[other, i] -= times * P[j, i]

            # The linear model predicts a small gain well, so the last step needs no further pass.
            if not n[row] * gain > _LAST_GAIN:
                misfit -= gain
                steps_left = 0
            elif steps_left == 0:
                P[size, size] = n[row] * misfit
                break
            P[size, size] = n[row] * misfit
            for j in range(size):
                theta[j] += P[j, size]
