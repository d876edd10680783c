"""`memory` and `trend`, written plainly: one sequence and one candidate at a time.

The constants are written out here as they are there. Nothing is shared with the package.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from tests.reference import gls


class Candidate(NamedTuple):
    gamma: np.ndarray  # From lag 0 to K.
    estimates: np.ndarray  # The variance, the slope, the long-run variance and the curvature.
    risks: np.ndarray  # n times the variances of the first three.
    score: float
    parameters: float = 0  # Of the correlation.


def floor(variance, y, n):
    return max(variance, 2 * y[0] / n**0.5)


def covariance(gamma, slope, curvature, n, white=0.01):
    K = len(gamma) - 1
    k, omega = np.arange(1, K + 1), np.pi * (np.arange(2 * K) + 0.5) / (2 * K)
    f = np.maximum(gamma[0] + 2 * gamma[1:] @ np.cos(np.outer(k, omega)), 0)
    f, g = (1 - white) * f + white * gamma[0], max(slope, 0) / (1 - np.cos(omega))
    C = [
        [
            np.mean(2 * (1 - np.cos(i * omega)) * (1 - np.cos(j * omega)) * (f**2 + 2 * f * g))
            for j in k
        ]
        for i in k
    ]
    ends = 4 * max(curvature, 0) * max(2 * gamma.sum() - gamma[0], 0) / n
    return C + ends * np.outer(k, k) * np.minimum.outer(k, k)


def moving_average(y, n, C, m, degree=1):
    K, terms = len(y), degree + 1
    X = np.column_stack([np.vander(np.arange(1, K + 1) / K, terms, True), -np.eye(K)[:, :m]])
    b, V, misfit = gls(X, C, y)
    picks = np.zeros((4, terms + m))
    picks[[0, 2], 0], picks[1, 1], picks[2, terms:] = 1, 1 / K, 2
    picks[3, 2:3] = (degree > 1) / K**2
    possible = m == 0 or picks[2] @ b >= -0.05 * b[0]
    misfit += sum(min(b[power], 0) ** 2 / V[power, power] for power in range(1, min(terms, 3)))
    score = n * misfit + 0.8 * np.log(n) * m if possible else np.inf
    gamma = np.pad(np.delete(b, range(1, terms)), (0, K - m))
    return Candidate(gamma, picks @ b, np.diag(picks @ V @ picks.T)[:3], score, m)


def arma(y, n, C, p, q, pilot, degree=1):
    """Fit the slope, gamma_0..gamma_q, a_1..a_p and any drift by a library's optimiser."""
    K, whiten = len(y), np.linalg.inv(np.linalg.cholesky(C))
    a, drift = slice(2 + q, 2 + q + p), slice(2 + q + p, None)
    powers = np.vander(np.arange(1, K + 1) / K, degree + 1, True)[:, 2:]

    def autocovariances(theta, lags=K):
        A = np.append(1, -theta[a])
        return lfilter(np.convolve(theta[1 : 2 + q], A)[: q + 1], A, np.eye(1, lags + 1)[0])

    def residuals(theta):
        gamma = autocovariances(theta)
        mean = theta[0] * np.arange(1, K + 1) + powers @ theta[drift]
        return whiten @ (y - gamma[0] + gamma[1:] - mean)

    def estimates(theta):
        return np.array([theta[1], theta[0], 2 * autocovariances(theta, 2000).sum() - theta[1]])

    lags = range(q + 1, q + 1 + min(6, K - 2))
    earlier = [[pilot[h - i] for i in range(1, p + 1)] for h in lags]
    start = [0, *pilot[: q + 1], *np.linalg.lstsq(earlier, pilot[lags])[0]]
    with np.errstate(all="ignore"):
        found = least_squares(residuals, start + [0] * (degree - 1))
        theta, impulse = found.x, lfilter([1], np.append(1, -found.x[a]), np.eye(1, K + 3)[0])
        if abs(impulse[K:]).mean() >= (0.1 if q else 0.3) or estimates(theta)[2] < -0.05 * theta[1]:
            return Candidate(np.zeros(K + 1), np.zeros(4), np.zeros(3), np.inf)
    V = np.linalg.inv(
        found.jac.T @ found.jac + np.diag([0] * (2 + q) + [4 / n] * p + [0] * (degree - 1))
    )
    gradient = (
        np.array([estimates(theta + 1e-7 * e) - estimates(theta) for e in np.eye(len(V))]) / 1e-7
    )
    count = p + q + 0.6 * (q > 0)
    falling = sum(min(theta[i], 0) ** 2 / V[i, i] for i in (0, drift.start)[:degree])
    score = n * (2 * found.cost + falling) + 0.8 * np.log(n) * count
    risks = np.diag(gradient.T @ V @ gradient)
    return Candidate(autocovariances(theta), np.append(estimates(theta), 0), risks, score, count)


def polynomial(y, n, C, memory, last, terms, by_gls):
    K, k = len(y), np.arange(memory + 1, last + 1)
    X, V = np.vander(k, terms, True), C[memory:last, memory:last]
    b, covariance, misfit = gls(X, V, y[memory:last])
    if terms == 3:
        misfit += min(b[2], 0) ** 2 / covariance[2, 2]
    weights = np.zeros((3, K))
    weights[:terms, memory:last] = (
        covariance @ np.linalg.solve(V, X).T if by_gls else np.linalg.pinv(X)
    )
    of_gamma = np.vander(np.arange(memory + 1), 3, True) @ weights - np.eye(memory + 1, K, -1)
    rows = np.array([weights[0], weights[1], 2 * of_gamma.sum(axis=0) - of_gamma[0], weights[2]])
    gamma, score = np.pad(of_gamma @ y, (0, K - memory)), n * misfit + 1.75 * (K - last)
    return Candidate(gamma, rows @ y, np.diag(rows @ C @ rows.T)[:3], score)


def weights_of(scores):
    weights = np.exp((scores.min() - scores) / 2) * (scores < scores.min() + 6)
    return weights / weights.sum()


def average(candidates, n):
    gammas, estimates, risks, scores, counts = map(np.array, zip(*candidates, strict=True))
    weights = weights_of(scores)
    for_errors = weights_of(scores - (0.8 * np.log(n) - 1.75) * np.maximum(counts - 5, 0))
    spread = n * (estimates - weights @ estimates)[:, :3] ** 2
    widened = np.minimum(for_errors @ (risks + spread), 9 * weights @ (risks + spread))
    return Candidate(weights @ gammas, weights @ estimates, widened, scores.min())


def refitted(y, n, fit, candidates, rounds, white=0.01):
    """Return the last average, with its risks over the sigma^4 that it assumed."""
    for done in range(rounds):
        assumed = np.append(floor(fit.gamma[0], y, n), fit.gamma[1:])
        C = covariance(assumed, *fit.estimates[[1, 3]], n, 0.01 if done else white)
        fit = average(candidates(C, assumed), n)
        if done and 0.5 < (fit.gamma @ fit.gamma) / (assumed @ assumed) < 2:
            break
    return fit._replace(risks=fit.risks / assumed[0] ** 2)


def tapered_pilot(y):
    K, m = len(y), len(y) // 3
    slope, intercept = np.polyfit(np.arange(m + 1, K + 1), y[m:], 1)
    h, variance = np.arange(1, K + 1), max(intercept, y[0] / 2)
    gamma = np.append(variance, (variance + slope * h - y) * np.maximum(1 - h / (m + 1), 0))
    return Candidate(gamma, np.array([variance, slope, 0, 0]), None, 0)


def memory_auto(y, n):
    K = len(y)

    def candidates(C, assumed):
        orders = (1, 0), (1, 1), (2, 1), (2, 2), (3, 2)
        decays = [arma(y, n, C, p, q, assumed) for p, q in orders]
        return [moving_average(y, n, C, m) for m in range(3 * K // 4 + 1)] + decays

    return refitted(y, n, tapered_pilot(y), candidates, 4, white=0.35)


def polynomials(y, n, memory, fewest, terms, by_gls):
    def candidates(C, _):
        lasts = range(fewest, len(y) + 1)
        return [polynomial(y, n, C, memory, last, terms, by_gls) for last in lasts]

    pilot = polynomial(y, n, np.eye(len(y)), memory, fewest, terms, False)
    return refitted(y, n, pilot, candidates, 1 + by_gls)
