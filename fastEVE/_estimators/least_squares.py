"""Lines and parabolas through (k, Y_k), by ordinary and by generalised least squares."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._typing import Floats, PerSequence

_LARGEST_MATRIX = 64  # Up to this many lags, a product with the sines is faster than their FFT.


def _frozen(array: Floats) -> Floats:
    """Back an array with bytes, so that nobody can make the cached values writable."""
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def _ols_weights(first: PerSequence, last: PerSequence, degree: int, lags: int) -> Floats:
    """Work out `ols_weights` from the polynomials that are orthogonal over those lags."""
    first, last = (np.asarray(end, float)[..., None] for end in (first, last))
    k = np.arange(1.0, lags + 1)
    count = last - first + 1
    centre = (first + last) / 2
    t = k - centre
    width = count**2 - 1
    weights = [(width - 12 * centre * t) / (count * width), 12 * t / (count * width)]
    if degree == 2:
        curvature = 15 * (12 * t**2 - width) / (count * width * (count**2 - 4))
        weights[0] += (centre**2 - width / 12) * curvature
        weights[1] -= 2 * centre * curvature
        weights.append(curvature)
    return np.where((first <= k) & (k <= last), weights, 0.0)


@lru_cache(maxsize=256)
def ols_weights(first: int, last: int, degree: int = 1) -> Floats:
    """Return the weights on Y_1..Y_last of a line or a parabola through lags `first` to `last`.

    Row p gives the coefficient of k^p. For the line through lags 1 to K, row 0 is d_K.
    """
    return _frozen(_ols_weights(first, last, degree, last))


def ols(Y: Floats, first: PerSequence, last: PerSequence, degree: int = 1) -> Floats:
    """Return those coefficients as [power, sequence]. Each sequence may have its own lags."""
    if isinstance(first, int) and isinstance(last, int):
        Y = Y[:, :last]
        weights = ols_weights(first, last, degree)[:, None]
    else:
        weights = _ols_weights(first, last, degree, Y.shape[1])
    return np.vecdot(Y, weights)


def intercept_variances(first: PerSequence, last: PerSequence) -> tuple[PerSequence, PerSequence]:
    """Return d'd and d'Hd, for the weights d of an OLS line's intercept and H_jk = min(j, k).

    They are its variances under white noise and under a random walk, both of unit steps.
    """
    count = last - first + 1.0
    centre = (first + last) / 2
    leverage = centre**2 / (count * (count**2 - 1))
    within = (count + 1) * (2 * count + 1) / (6 * count) + 1.2 * leverage * (count**2 + 1)
    return 1 / count + 12 * leverage, first - 1 - centre + within


def ridged(normal_matrices: Floats, errors: int = 4) -> Floats:
    """Add rounding errors to each diagonal. NumPy fails a whole batch for one singular matrix."""
    diagonals = np.einsum("...ii->...i", normal_matrices)
    diagonals += errors * np.finfo(float).eps * diagonals + np.finfo(float).tiny
    return normal_matrices


# GLS under the covariance I + vH: white noise, plus a random walk whose steps have variance v.
# The eigenvectors of H are sines, so in their basis this is weighted least squares for every v.
# That stays sound where the paper's recursion for D_k cancels (small v) or overflows (large K).


class _SineBasis(NamedTuple):
    angles: Floats  # Eigenvector i is sin(k angles[i]), scaled to length 1.
    eigenvalues: Floats
    design: Floats  # The columns 1 and k, in this basis.
    products: Floats  # Of those columns, as the adjugate of the normal equations has them.


@lru_cache(maxsize=32)
def sine_basis(K: int) -> _SineBasis:
    angles = np.pi * np.arange(1, 2 * K, 2) / (2 * K + 1)
    eigenvalues = 1 / (2 * np.sin(angles / 2)) ** 2
    # 1 and k are the first and the last column of H.
    first = np.sin(angles)
    last = (-1) ** np.arange(K) * np.cos(angles / 2)
    one, k = design = eigenvalues * np.array([first, last]) / np.sqrt((2 * K + 1) / 4)
    return _SineBasis(angles, eigenvalues, design, np.array([k * k, -one * k, one * one]))


@lru_cache(maxsize=_LARGEST_MATRIX)
def _sines(K: int) -> Floats:
    return np.sin(np.outer(np.arange(1, K + 1), sine_basis(K).angles)) / np.sqrt((2 * K + 1) / 4)


def to_sines(Y: Floats) -> Floats:
    """Return Y, whose last axis is the lag, in the basis of the sines."""
    if (K := Y.shape[-1]) <= _LARGEST_MATRIX:
        return (Y[..., None, :] @ _sines(K))[..., 0, :]
    sums = -np.fft.rfft(np.insert(Y, 0, 0, axis=-1), 4 * K + 2).imag[..., 1 : 2 * K : 2]
    return sums / np.sqrt((2 * K + 1) / 4)


def _normal_equations(K: int, v: Floats) -> tuple[Floats, Floats]:
    """Return the precision of each sine, and the entries 00, 01 and 11 of (X'V^-1 X)^-1."""
    basis = sine_basis(K)
    precision = 1 / (1 + v[:, None] * basis.eigenvalues)
    adjugate = np.vecdot(precision, basis.products[:, None])
    return precision, adjugate / (adjugate[0] * adjugate[2] - adjugate[1] ** 2)


def _solve(sines: Floats, precision: Floats, inverse: Floats) -> tuple[Floats, Floats]:
    weighted = precision * sines
    one, k = sine_basis(sines.shape[-1]).design
    a, b = np.vecdot(weighted, one), np.vecdot(weighted, k)
    return inverse[0] * a + inverse[1] * b, inverse[1] * a + inverse[2] * b


def gls_line(sines: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Return the intercepts and the slopes, from what `to_sines` gave."""
    return _solve(sines, *_normal_equations(sines.shape[-1], v))


def gls_residuals(sines: Floats, v: Floats) -> Floats:
    """Return the whitened residuals of that line, whose sum of squares is its chi-squared."""
    precision, inverse = _normal_equations(sines.shape[-1], v)
    intercept, slope = _solve(sines, precision, inverse)
    one, k = sine_basis(sines.shape[-1]).design
    return (sines - intercept[..., None] * one - slope[..., None] * k) * np.sqrt(precision)


def gls_intercept_variance(K: int, v: Floats) -> Floats:
    return _normal_equations(K, v)[1][0]


@lru_cache(maxsize=256)
def gls_weights(K: int, v: float) -> Floats:
    """Return the weights on Y_1..Y_K of that line's intercept."""
    if v == 0 or K == 2:
        return ols_weights(1, K)[0]
    precision, inverse = _normal_equations(K, np.array([v]))
    spectrum = np.zeros(2 * K)
    spectrum[1::2] = precision[0] * (inverse[:2, 0] @ sine_basis(K).design)
    return _frozen(-np.fft.rfft(spectrum, 4 * K + 2).imag[1 : K + 1] / np.sqrt((2 * K + 1) / 4))
