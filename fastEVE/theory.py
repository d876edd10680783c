"""The paper's exact moments, risks and minimax bounds.

Risk is n E(estimate - sigma^2)^2 / sigma^4. W is the sum of squared jumps round the circle, V
the same without the jump from the last value to the first, w is W / (n sigma^2), kappa4 the
noise's kurtosis and L the shortest segment's length.
"""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from ._arrays.array_likes import readable
from ._checks import real_number, whole_number
from ._estimators.eve import ols_risk
from ._estimators.least_squares import gls_intercept_variance
from ._typing import Flag, Floats, Integer, PerSequence, Real

__all__ = [
    "cov_S",
    "cov_T",
    "exact_risk",
    "gls_risk",
    "is_unbiased",
    "mean_S",
    "mean_T",
    "minimax_bounds",
    "ms_risk",
    "quadratic_form",
    "risk",
    "risk_bound",
]


def _finite(name: str, values: ArrayLike, ndim: int | None = None) -> Floats:
    array = readable(values).astype(np.float64)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    has_shape = array.ndim == ndim and array.size > 0
    if ndim is not None and not has_shape:
        raise ValueError(
            f"{name} must have {ndim} dimension(s) and some values, not shape {array.shape}"
        )
    return array


def _checked(name: str, K: Integer, w: ArrayLike, kappa4: Any) -> tuple[int, Floats, float]:
    w = _finite("w", w)
    if (w < 0).any():
        raise ValueError("w must not be negative")
    return whole_number(name, K, 2), w, real_number("kappa4", kappa4, 1)


def _plain(result: PerSequence) -> PerSequence:
    return result if np.ndim(result) else float(result)


def _differences(theta: ArrayLike, K: Integer, circular: bool) -> tuple[Floats, Floats, Floats]:
    """Describe the sums as quadratic forms x'A_k x, in a row for each k.

    Return theta_i - theta_(i+k), A_k theta, and the diagonal of A_k.
    """
    theta = _finite("theta", theta, 1)
    n = len(theta)
    if whole_number("K", K, 1) >= n:
        raise ValueError(f"K must be less than the length of theta, {n}, not {K}")
    lags = np.arange(1, K + 1)[:, None]
    places = np.arange(n)
    paired = (circular | (places + lags < n)).astype(float)
    gaps = (theta - theta[(places + lags) % n]) * paired
    back = (lags - 1, (places - lags) % n)
    return gaps, gaps - gaps[back], paired + paired[back]


def _mean(theta: ArrayLike, K: Integer, sigma: Real, circular: bool) -> Floats:
    gaps, _, diagonal = _differences(theta, K, circular)
    mean: Floats = (gaps**2).sum(axis=1) + real_number("sigma", sigma, 0) ** 2 * diagonal.sum(
        axis=1
    )
    return mean


def _cov(
    theta: ArrayLike, K: Integer, sigma: Real, kappa4: Real, kappa3: Real, circular: bool
) -> Floats:
    _, pulled, diagonal = _differences(theta, K, circular)
    sigma = real_number("sigma", sigma, 0)
    kappa4 = real_number("kappa4", kappa4, 1)
    n = diagonal.shape[1]
    lags = np.arange(1, K + 1)
    # Twice the trace of A_k A_l off the diagonal. On a circle, lags k and n - k pair alike.
    shared = np.diag(2 * diagonal.sum(axis=1)) + 4 * n * circular * (lags + lags[:, None] == n)
    skew = 2 * real_number("kappa3", kappa3, -np.inf) * sigma**3 * pulled @ diagonal.T
    noise = sigma**4 * ((kappa4 - 1) * diagonal @ diagonal.T + shared)
    cov: Floats = noise + 4 * sigma**2 * pulled @ pulled.T + skew + skew.T
    return cov


def mean_T(theta: ArrayLike, K: Integer, sigma: Real = 1) -> Floats:
    """Return E T_1..T_K for any mean. Up to k = L it is 2 n sigma^2 + k W.

    Parameters
    ----------
    theta : array_like
        The mean of each value.
    K : int
        The number of lags.
    sigma : float, default 1
        The noise's standard deviation.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.mean_T([0, 0, 0, 1, 1, 1], 2)
    array([14., 16.])
    """
    return _mean(theta, K, sigma, True)


def mean_S(theta: ArrayLike, K: Integer, sigma: Real = 1) -> Floats:
    """Return E S_1..S_K, the sums that do not wrap. Up to k = L it is 2 (n - k) sigma^2 + k V.

    Parameters
    ----------
    theta : array_like
        The mean of each value.
    K : int
        The number of lags.
    sigma : float, default 1
        The noise's standard deviation.

    Returns
    -------
    array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.mean_S([0, 0, 0, 1, 1, 1], 2)
    array([11., 10.])
    """
    return _mean(theta, K, sigma, False)


def cov_T(theta: ArrayLike, K: Integer, sigma: Real = 1, kappa4: Real = 3) -> Floats:
    """Return the covariance of T_1..T_K for any mean. The paper gives it up to k = L / 2.

    Parameters
    ----------
    theta : array_like
        The mean of each value.
    K : int
        The number of lags.
    sigma : float, default 1
        The noise's standard deviation.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    array of shape (K, K)

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.cov_T(np.zeros(10), 2)[0]
    array([120.,  80.])
    """
    return _cov(theta, K, sigma, kappa4, 0, True)


def cov_S(
    theta: ArrayLike, K: Integer, sigma: Real = 1, kappa4: Real = 3, kappa3: Real = 0
) -> Floats:
    """Return the covariance of S_1..S_K for any mean.

    Parameters
    ----------
    theta : array_like
        The mean of each value.
    K : int
        The number of lags.
    sigma : float, default 1
        The noise's standard deviation.
    kappa4 : float, default 3
        The noise's kurtosis.
    kappa3 : float, default 0
        The noise's skewness.

    Returns
    -------
    array of shape (K, K)

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.cov_S(np.zeros(10), 2)[0]
    array([104.,  60.])
    """
    return _cov(theta, K, sigma, kappa4, kappa3, False)


@overload
def risk(K: Integer, w: Real, kappa4: Real = ...) -> float: ...
@overload
def risk(K: Integer, w: ArrayLike, kappa4: Real = ...) -> Any: ...
def risk(K: Integer, w: ArrayLike, kappa4: Real = 3) -> PerSequence:
    """Return the exact risk of EVE where K <= L / 2.

    It is kappa4 - 1 + (4K + 2 + 2w (K + 1) (K + 2) (2K + 1) / 15) / (K (K - 1)).

    Parameters
    ----------
    K : int
        The number of lags.
    w : float or array_like
        The sum of squared jumps, over n sigma^2. An array gives an array.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    float or array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> round(fe.theory.risk(10, 0.03), 3)
    2.59
    """
    K, w, kappa4 = _checked("K", K, w, kappa4)
    return _plain(kappa4 - 3 + ols_risk(K, w))


@overload
def risk_bound(K: Integer, w: Real, kappa4: Real = ...) -> float: ...
@overload
def risk_bound(K: Integer, w: ArrayLike, kappa4: Real = ...) -> Any: ...
def risk_bound(K: Integer, w: ArrayLike, kappa4: Real = 3) -> PerSequence:
    """Return a bound on the risk of EVE where K <= L. A long staircase comes close to it.

    It is the risk at w = 0, plus w (K + 1) (K + 2)^2 / (3K (K - 1)).

    Parameters
    ----------
    K : int
        The number of lags.
    w : float or array_like
        The sum of squared jumps, over n sigma^2. An array gives an array.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    float or array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> round(fe.theory.risk_bound(10, 0.03), 3)
    2.643
    """
    K, w, kappa4 = _checked("K", K, w, kappa4)
    return _plain(risk(K, 0, kappa4) + w * (K + 1) * (K + 2) ** 2 / (3 * K * (K - 1)))


@overload
def ms_risk(K: Integer, w: Real, n: Integer, kappa4: Real = ...) -> float: ...
@overload
def ms_risk(K: Integer, w: ArrayLike, n: Integer, kappa4: Real = ...) -> Any: ...
def ms_risk(K: Integer, w: ArrayLike, n: Integer, kappa4: Real = 3) -> PerSequence:
    """Return the exact risk of the MS estimator where K <= L / 2. Here w is V / (n sigma^2).

    The paper's formula is this one at kappa4 = 3. Otherwise it lacks a term of order 1 / n.

    Parameters
    ----------
    K : int
        The number of lags.
    w : float or array_like
        The sum of squared jumps, over n sigma^2. An array gives an array.
    n : int
        The number of values.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    float or array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> round(fe.theory.ms_risk(10, 0.03, 100), 3)
    2.596
    """
    K, w, kappa4 = _checked("K", K, w, kappa4)
    ends = (K + 1) * (K + 2) / (15 * K * (K - 1) * whole_number("n", n, 2 * K))
    return _plain(risk(K, w, kappa4) + ends * (2 * (K - 7) + (kappa4 - 3) * (2 * K + 1) / 2))


@overload
def gls_risk(K: Integer, w: Real, kappa4: Real = ...) -> float: ...
@overload
def gls_risk(K: Integer, w: ArrayLike, kappa4: Real = ...) -> Any: ...
def gls_risk(K: Integer, w: ArrayLike, kappa4: Real = 3) -> PerSequence:
    """Return g_K(2w), the risk of the weights `coefficients(K, w)` where K <= L / 2.

    Parameters
    ----------
    K : int
        The number of lags.
    w : float or array_like
        The sum of squared jumps, over n sigma^2. An array gives an array.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    float or array

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.gls_risk(10, 0.5) < fe.theory.risk(10, 0.5)
    True
    """
    K, w, kappa4 = _checked("K", K, w, kappa4)
    return _plain(kappa4 - 1 + gls_intercept_variance(K, 2 * w.ravel()).reshape(w.shape))


@overload
def minimax_bounds(L: Integer, w: Real, kappa4: Real = ...) -> tuple[float, float]: ...
@overload
def minimax_bounds(L: Integer, w: ArrayLike, kappa4: Real = ...) -> tuple[Any, Any]: ...
def minimax_bounds(L: Integer, w: ArrayLike, kappa4: Real = 3) -> tuple[PerSequence, PerSequence]:
    """Return bounds on the minimax risk among equivariant unbiased estimators.

    Parameters
    ----------
    L : int
        The length of the shortest segment.
    w : float or array_like
        The sum of squared jumps, over n sigma^2. An array gives an array.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    lower, upper : float or array
        g_L(2w), and the smaller of g_L(4w) and `risk_bound`.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> np.round(fe.theory.minimax_bounds(10, 0), 3)
    array([2.467, 2.467])
    """
    L, w, kappa4 = _checked("L", L, w, kappa4)
    upper = np.minimum(gls_risk(L, 2 * w, kappa4), risk_bound(L, w, kappa4))
    return _plain(np.minimum(gls_risk(L, w, kappa4), upper)), _plain(upper)


def exact_risk(c: ArrayLike, theta: ArrayLike, sigma: Real = 1, kappa4: Real = 3) -> float:
    """Return the risk of sum c_k Y_k at a given mean: the paper's Theorem 3.

    The theorem asks for unbiased weights and len(c) <= L. Outside that, the risk returned
    includes the squared bias.

    Parameters
    ----------
    c : array_like
        The weights of Y_1, Y_2, and so on.
    theta : array_like
        The mean of each value.
    sigma : float, default 1
        The noise's standard deviation.
    kappa4 : float, default 3
        The noise's kurtosis.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.exact_risk([2, -1], np.zeros(50))
    7.0
    """
    c = _finite("c", c, 1)
    if real_number("sigma", sigma, 0) == 0:
        raise ValueError("sigma must be above 0")
    theta = _finite("theta", theta, 1) / sigma
    n = len(theta)
    bias = c @ mean_T(theta, len(c)) / (2 * n) - 1
    return float(c @ cov_T(theta, len(c), 1, kappa4) @ c / (4 * n) + n * bias**2)


def quadratic_form(c: ArrayLike, n: Integer, *, circular: Flag = True) -> Floats:
    """Return the matrix A for which x'Ax is sum c_k Y_k.

    Parameters
    ----------
    c : array_like
        The weights of Y_1, Y_2, and so on.
    n : int
        The number of values.
    circular : bool, default True
        Whether the last values pair with the first, as in the paper's T_k, or not, as in its S_k.

    Returns
    -------
    array of shape (n, n)

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.quadratic_form([1], 4)[0]
    array([ 0.25 , -0.125,  0.   , -0.125])
    """
    c = _finite("c", c, 1)
    n = whole_number("n", n, len(c) + 1)
    A = np.zeros((n, n))
    for k, weight in enumerate(c / (2 * n), 1):
        i = np.arange(n if circular else n - k)
        j = (i + k) % n
        for rows, columns, sign in ((i, i, 1), (j, j, 1), (i, j, -1), (j, i, -1)):
            A[rows, columns] += sign * weight
    return A


def is_unbiased(A: ArrayLike, L: Integer, *, circular: Flag = True) -> bool:
    """Tell whether x'Ax is unbiased for sigma^2 at every mean whose segments have length >= L.

    It is, if A has trace 1 and sums to 0 over the square of every interval that could be a segment.

    Parameters
    ----------
    A : array_like
        A square matrix.
    L : int
        The length of the shortest segment.
    circular : bool, default True
        Whether the first and the last segment may be one. If not, each must have length L itself.

    Returns
    -------
    bool

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> fe.theory.is_unbiased(fe.theory.quadratic_form([2, -1], 12), 2)
    True
    """
    A, L = _finite("A", A, 2), whole_number("L", L, 1)
    n = len(A)
    if A.shape != (n, n) or n < L:
        raise ValueError(f"A must be square, with at least L = {L} rows, not of shape {A.shape}")
    tolerance = 1e-10 * np.abs(A).sum()
    C = np.pad(np.tile(A, (2, 2) if circular else 1).cumsum(axis=0).cumsum(axis=1), (1, 0))
    a, b = np.ogrid[:n, : len(C)]
    length = b - a
    if circular:
        segment = (length >= L) & ((length <= n - L) | (length == n))
    else:
        segment = (length >= L) & ((a == 0) | (a >= L)) & ((b == n) | (b <= n - L))
    sums = C[b, b] - C[a, b] - C[b, a] + C[a, a]
    return bool(abs(np.trace(A) - 1) <= tolerance and (np.abs(sums[segment]) <= tolerance).all())
