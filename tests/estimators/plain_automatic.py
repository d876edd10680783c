"""method="auto", written plainly, sharing nothing with the package."""

import numpy as np
from scipy.linalg import eigh, toeplitz

from tests.reference import gls

from .plain_models import Candidate, arma, moving_average, tapered_pilot, weights_of


def interior_sums(x, K):
    d = np.diff(x)
    inside = np.arange(K - 1, len(d) - K + 1)
    c = [np.mean(d[inside] * (d[inside + h] + d[inside - h]) / 2) for h in range(K)]
    return np.array([toeplitz(c[:k]).sum() / 2 for k in range(1, K + 1)]), len(inside)


def covariance(spectrum, K, points):
    omega = np.pi * (np.arange(points) + 0.5) / points
    terms = (1 - np.cos(np.outer(np.arange(1, K + 1), omega))) * spectrum(omega)
    return 2 * terms @ terms.T / points


def ar_spectrum(y, n):
    """Return the covariance under the autoregression, its ridge, and its innovations' variance."""
    K, c = len(y), np.diff([y[0], 0, *y], 2)
    powers = np.linalg.eigvalsh(toeplitz(c))
    ridge = 3 * np.sqrt(K * c[0] * abs(powers[K // 2])) / n + 2 * max(-powers[0], 0)
    c[0] += ridge
    a = np.linalg.solve(toeplitz(c[:-1]), c[1:])
    innovations = c[0] - a @ c[1:]

    def spectrum(omega):
        response = 1 - np.exp(-1j * np.outer(omega, np.arange(1, K))) @ a
        return innovations / abs(response) ** 2 / (2 - 2 * np.cos(omega))

    return covariance(spectrum, K, 100_000), ridge, innovations


def model_or_own(own, ridge, gamma, slope, residuals, n):
    K = len(own)

    def spectrum(omega):
        f = np.maximum(gamma[0] + 2 * gamma[1:] @ np.cos(np.outer(np.arange(1, K + 1), omega)), 0)
        return 0.97 * f + 0.03 * gamma[0] + (max(slope, 0) + ridge / 2) / (1 - np.cos(omega))

    ratios, axes = eigh(covariance(spectrum, K, 2 * K), own)  # On these axes, `own` is I.
    variances = np.where(1 / ratios > np.exp(6 * np.sqrt(2 * K / n)), 1, ratios)
    peaks = (variances == 1) & (1 / ratios > 25)
    variances[peaks] = np.maximum(n * (residuals @ axes[:, peaks]) ** 2, 1)
    return own @ axes @ np.diag(variances) @ axes.T @ own


def average(y, n, C, assumed):
    """Return the average, with the variance's risk alone, and what the Y_k leave of it."""
    K = len(y)
    degrees = range(1, 5) if K >= 10 else [1]
    orders = [(1, 0, d) for d in degrees] + [(1, 1, 1), (2, 1, 1), (2, 2, 1), (3, 2, 1)]
    fits = [(moving_average(y, n, C, m, d), d) for d in degrees for m in range(K // 2 + 1)]
    fits += [(arma(y, n, C, p, q, assumed, d), d) for p, q, d in orders if p + q + d + 2 <= K]
    gammas, estimates, risks, scores, counts = map(
        np.array, zip(*(f for f, _ in fits), strict=True)
    )
    terms, price = np.array([d - 1 for _, d in fits]), 0.8 * np.log(max(n, 1000))
    excess = np.maximum((gammas[:, 0] - gammas[:, 1]) / y[0] - 1, 0)
    scores += (price - 0.8 * np.log(n)) * counts + 0.5 * price * terms + n * excess**2 / 9
    weights = weights_of(scores + 1.5 * price * (terms > 0))
    for_errors = weights_of(scores - (price - 1.75) * np.maximum(counts - 5, 0))
    risks = risks[:, 0] + n * (estimates[:, 0] - weights @ estimates[:, 0]) ** 2
    risk = min(for_errors @ risks, 9 * weights @ risks)
    left = 0
    for weight, gamma, (_, degree) in zip(weights, gammas, fits, strict=True):
        if weight:
            mean, X = (
                y - gamma[0] + gamma[1:],
                np.vander(np.arange(1, K + 1) / K, degree + 1)[:, :-1],
            )
            left += weight * (mean - X @ gls(X, C, mean)[0])
    return Candidate(weights @ gammas, weights @ estimates, risk, 0), left


def automatic(x):
    """Return the variance, and its standard error under Gaussian noise."""
    y, n = interior_sums(x, np.clip(len(x) // 8, 5, 40))
    own, ridge, innovations = ar_spectrum(y, n)
    fit, left = tapered_pilot(y), None
    for done in range(3):
        assumed = np.append(max(fit.gamma[0], 2 * innovations / n**0.5), fit.gamma[1:])
        if done:
            C = model_or_own(own, ridge, assumed, fit.estimates[1], left, n)
            fit, left = average(y, n, C, assumed)
        else:
            fit, left = average(y, min(n, 2000), own, assumed)
        if done and 0.5 < (fit.gamma @ fit.gamma) / (assumed @ assumed) < 2:
            break
    return fit.gamma[0], np.sqrt(fit.risks / n)
