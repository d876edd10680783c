"""The shortcut of method="auto": a line under independent or AR(1) noise, where that plainly fits.

The full search would give such a curve nearly all of its weight, at thirty times the cost. Here the
correlation and the slope are rounded to a grid. Near each point of the grid the fit is linear, so
its estimates and its tests are one product of the Y_k with a matrix that is made once.
"""

from functools import lru_cache

import numpy as np

from .._typing import Bools, Floats
from .ar_spectrum import END_ERRORS, MODEL_WHITE_SHARE
from .arma import FADED
from .curve import USUAL_LAGS, Curve
from .lag_covariance import LagErrors, lag_covariance
from .least_squares import ols
from .misfit import chi_squared_z

_CORRELATION_STEP = 0.02
_SLOPE_STEPS = 2  # For each doubling.
_LEAST_SLOPE, _STEEPEST = 2.0**-16, 0.25  # Over the variance. A steeper one needs the AR spectrum.
_TESTS = 7  # The shapes that `_omitted_shapes` gives, and a falling slope.
_FURTHER_PENALTY = 1.5  # In the search, each shape but the first costs at least so many parameters.
_VARIANCE, _SLOPE, _SHIFT, _LONG_RUN = range(4)  # The estimates. _SHIFT is gamma_0 times rho's.
_ESTIMATES = 4


def _omitted_shapes(k: Floats) -> Floats:
    """Return what a further term of the full search would add, from lag 1 alone to a drift."""
    return np.array([k == 1, k**0, k == 2, 0.6**k, 0.9**k, k**2])


@lru_cache(maxsize=512)
def _weights(K: int, correlation_steps: int, slope_steps: int) -> tuple[Floats, Floats]:
    """Return the weights on the Y_k at a point of the grid, and the risks of the estimates.

    The columns of weights give the estimates, the tests, and the whitened residuals.
    """
    rho, k = correlation_steps * _CORRELATION_STEP, np.arange(1.0, K + 1)
    gamma, slope = rho ** np.arange(K + 1.0), 2.0 ** (slope_steps / _SLOPE_STEPS)
    model = Curve(gamma[None], np.array([slope]), K, None, gamma[:1])
    C = lag_covariance(model, K, np.ones(1), MODEL_WHITE_SHARE, walk=True)
    (whitener,) = LagErrors(C).whitener

    design = np.array([1 - gamma[1:], k, -k * gamma[:-1]])[: 3 if rho else 2] @ whitener
    basis, triangle = np.linalg.qr(design.T)
    estimates = np.zeros((_ESTIMATES, K))
    estimates[: len(design)] = np.linalg.solve(triangle, basis.T)
    estimates[_LONG_RUN] = (1 + rho) / (1 - rho) * estimates[_VARIANCE]
    estimates[_LONG_RUN] += 2 / (1 - rho) ** 2 * estimates[_SHIFT]

    residuals = np.eye(K) - basis @ basis.T
    shapes = _omitted_shapes(k) @ whitener
    tests = np.vstack([shapes @ residuals, estimates[_SLOPE]])
    sizes = np.linalg.norm(tests, axis=1)
    sizes[:-1][sizes[:-1] < 1e-6 * np.linalg.norm(shapes, axis=1)] = np.inf  # The curve holds it.
    columns = np.vstack([estimates, tests / sizes[:, None], residuals])
    return whitener @ columns.T, np.vecdot(estimates, estimates)


def _grid_points(Y: Floats, n: Floats, penalty: Floats) -> tuple[Floats, Bools]:
    """Return a rough rho and slope in steps of the grid, and where those are worth a trial."""
    K = Y.shape[1]
    variance, slope = ols(Y, K // 2 + 1, K)
    slope = np.maximum(slope, 0)
    rho = (Y[:, 1] - Y[:, 0] - slope) / (Y[:, 0] - slope)
    # A faint AR(1) cannot be told from MA(1), so it must fit as no correlation, or be searched for.
    rho[n * rho**4 < 4 * penalty] = 0
    # The two ends add to the slope, as they do in the full search.
    slope = (slope + END_ERRORS * np.sqrt(K) * Y[:, 0] / n) / variance
    is_tried = (np.abs(rho) ** (K // 2) < FADED) & (slope < _STEEPEST) & (variance > 0)
    # Spare a hopeless trial: the pilot must be near the first Y_k after those that set it.
    missed = Y[:, 2] - 3 * slope * variance - variance * (1 - rho**3)
    is_tried &= np.abs(missed) < variance * (4 * slope + 4 * penalty / np.sqrt(n))
    steps = rho / _CORRELATION_STEP, _SLOPE_STEPS * np.log2(np.maximum(slope, _LEAST_SLOPE))
    return np.rint(steps).T, is_tried


def simple_curves(Y: Floats, n: Floats, penalty: Floats) -> tuple[Curve | None, Bools]:
    """Return the curves of those sequences for which no further parameter is worth its penalty."""
    K = Y.shape[1]
    if K < USUAL_LAGS:
        return None, np.zeros(len(n), bool)
    points, fits = _grid_points(Y, n, penalty)
    if not len(rows := np.flatnonzero(fits)):
        return None, fits
    weights, risks = map(
        np.array, zip(*[_weights(K, *point) for point in points[rows].tolist()], strict=True)
    )
    products = (Y[rows, None] @ weights)[:, 0]
    variance, slope, shift, long_run = products[:, :_ESTIMATES].T
    rho = points[rows, 0] * _CORRELATION_STEP + shift / variance

    misfits = products[:, _ESTIMATES:] ** 2 * (n[rows] / variance**2)[:, None]
    misfits[slope > 0, _TESTS - 1] = 0
    misfits[:, 1:_TESTS] /= _FURTHER_PENALTY
    chi_squared, freedom = misfits[:, _TESTS:].sum(axis=1), K - 2 - (rho != 0)
    worst = np.maximum(
        misfits[:, :_TESTS].max(axis=1), chi_squared_z(chi_squared, freedom).clip(0) ** 2
    )
    holds = (
        (worst < penalty[rows])
        & (variance > 0)
        & (np.abs(shift) < 2 * _CORRELATION_STEP * variance)
    )
    fits[rows] = holds

    acf = rho[:, None] ** np.arange(K + 1.0)
    curve = Curve(
        gamma=variance[:, None] * acf,
        slope=slope,
        K=K,
        long_run=long_run,
        memory=np.count_nonzero(np.abs(acf) >= FADED, axis=1) - 1,
        variance_risk=risks[:, _VARIANCE],
        slope_risk=risks[:, _SLOPE],
        long_run_risk=risks[:, _LONG_RUN],
        chi_squared=chi_squared,
        degrees_of_freedom=freedom,
    )
    return curve[holds], fits
