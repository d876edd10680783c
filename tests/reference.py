"""One slow, obvious version of each formula."""

import math
import subprocess
import sys
import textwrap

import numpy as np


def usable(x):
    x = np.asarray(x, float)
    return x[np.isfinite(x)]


def lag_sums(x, K, circular=True, power=2):
    x = np.asarray(x, float)
    gaps = [x - np.roll(x, -k) if circular else x[k:] - x[:-k] for k in range(1, K + 1)]
    return np.array([math.fsum((gap**power).tolist()) for gap in gaps])


def Y(x, K, circular=True):
    return lag_sums(x, K, circular) / (2 * len(x))


def line(y):
    slope, intercept = np.polyfit(np.arange(1, len(y) + 1), y, 1)
    return intercept, slope


def gls(X, V, y):
    """Return the coefficients, their covariance, and the chi-squared."""
    covariance = np.linalg.inv(X.T @ np.linalg.solve(V, X))
    coefficients = covariance @ X.T @ np.linalg.solve(V, y)
    residuals = y - X @ coefficients
    return coefficients, covariance, residuals @ np.linalg.solve(V, residuals)


def gls_weights(K, w):
    k = np.arange(1, K + 1)
    Z = np.column_stack([np.ones(K), k])
    whitened = np.linalg.solve(np.eye(K) + 2 + 2 * w * np.minimum.outer(k, k), Z)
    return np.linalg.solve(Z.T @ whitened, whitened.T)


def tuned_K(y):
    scores = []
    for K in range(5, len(y)):
        a, b = line(y[:K])
        rss = ((y[:K] - a - b * np.arange(1, K + 1)) ** 2).sum()
        scores.append(abs(y[K] - a - b * (K + 1)) / math.sqrt(rss / K))
    return 5 + int(np.argmax(scores)) if max(scores) >= 2.3263478740408408 else len(y)


def var(x, K=10, method="eve"):
    x = np.asarray(x, float)
    if method == "rice":
        return (np.diff(x) ** 2).sum() / (2 * (len(x) - 1))
    if method == "dk":
        return (1.48 * np.median(abs(np.diff(x)))) ** 2 / 2
    if method == "mad":
        return (1.4826 * np.median(abs(x - np.median(x)))) ** 2
    if K == "tuned":
        K = tuned_K(Y(x, min(20, len(x) // 2), method != "ms"))
    y = Y(x, K, method != "ms")
    a, b = line(y)
    for _ in range(2 if method == "gls" else 0):
        a, b = gls_weights(K, max(b, 0) / max(a, 2 * y[0] / len(x) ** 0.5)) @ y
    return a


def spikes(x, limit):
    distances = np.sort([abs(x - np.roll(x, k)) for k in (-2, -1, 1, 2)], axis=0)
    return distances[:2].sum(axis=0) > limit


def form_variance(A, theta, sigma=1.0, kappa4=3.0, kappa3=0.0):
    """Var(x'Ax) for independent noise about theta."""
    d = np.diag(A)
    noise = sigma**4 * (2 * np.trace(A @ A) + (kappa4 - 3) * d @ d)
    return noise + 4 * sigma**2 * theta @ A @ A @ theta + 4 * kappa3 * sigma**3 * theta @ A @ d


def form(c, n, circular=True):
    """The matrix of sum c_k Y_k, from the matrices that take differences."""
    eye = np.eye(n)
    gaps = [
        eye - np.roll(eye, k, 1) if circular else eye[k:] - eye[:-k] for k in range(1, len(c) + 1)
    ]
    return sum(weight * D.T @ D for weight, D in zip(c, gaps, strict=True)) / (2 * n)


def python(code, **options):
    """Run code in a new interpreter, and return what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
