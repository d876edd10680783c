"""The covariance of Y_1..Y_K under correlated Gaussian noise, jumps and drift, to first order.

For noise of spectrum f and jumps of spectrum g = slope / (1 - cos w), n Cov(Y_j, Y_k) is the mean
over w in (0, pi) of 2 (1 - cos jw) (1 - cos kw) (f^2 + 2fg). With v_h the mean of
2 (1 - cos hw) (f^2 + 2fg), that is v_j + v_k - (v_(j+k) + v_(j-k)) / 2.
"""

import math

import numpy as np

from .._kernels.compiler import allocating_helper, helper
from .._typing import Floats
from .algebra import dot, factorise

# This share of the spectrum is taken to be white. A filter's stop band would otherwise promise
# some combinations of the Y_k more precision than any model of the correlation has.
WHITE_SHARE = 0.01


@helper
def _advance(first: Floats, before: Floats, now: Floats) -> None:
    """Step 1 - cos hw on from h to h + 1 at every frequency, by Chebyshev's recurrence."""
    for i in range(len(first)):
        before[i], now[i] = now[i], 2 * (now[i] + first[i] * (1 - now[i])) - before[i]


@allocating_helper
def error_factor(
    gamma: Floats, slope: float, curvature: float, K: int, n: int, white: float
) -> Floats:
    """Return the factor (see `factorise`) of n Cov(Y), for autocovariances from lag 0."""
    count = 2 * K  # Frequencies; the mean over so many is exact.
    first, f, long_run = np.empty(count), np.zeros(count), gamma[0]
    for i in range(count):
        first[i] = 2 * math.sin(math.pi * (i + 0.5) / (2 * count)) ** 2
    before, now = np.zeros(count), first.copy()
    for h in range(1, len(gamma)):
        long_run += 2 * gamma[h]
        for i in range(count):
            f[i] += 2 * gamma[h] * (1 - now[i])
        _advance(first, before, now)

    power = np.empty(count)
    for i in range(count):
        density = (1 - white) * max(gamma[0] + f[i], 0.0) + white * gamma[0]
        power[i] = 2 * density * (density + 2 * max(slope, 0.0) / first[i]) / count
    v, before, now = np.zeros(2 * K + 1), np.zeros(count), first.copy()
    for h in range(1, 2 * K + 1):
        v[h] = dot(now, power)
        _advance(first, before, now)

    # Without the wrap, a slope meets the noise at the two ends, and nothing cancels it.
    ends = 4 * max(curvature, 0.0) * max(long_run, 0.0) / n
    C = np.empty((K, K))
    for j in range(1, K + 1):
        for k in range(j, K + 1):
            C[j - 1, k - 1] = v[j] + v[k] - (v[j + k] + v[k - j]) / 2 + ends * j * j * k
    factorise(C)
    return C


@helper
def colour(U: Floats, weights: Floats) -> None:
    """Turn weights on the Y_k into weights on their whitened errors, in place."""
    for j in range(len(U) - 1, -1, -1):
        total = 0.0
        for i in range(j + 1):
            total += weights[i] * U[i, j]
        weights[j] = total
