"""Candidates whose correlation decays, as in an ARMA(p, q) process or behind an analogue filter.

The autocovariances from lag 0 are the power series of N(z) / A(z), with N = N_0 + .. + N_q z^q
and A = 1 - a_1 z - .. - a_p z^p. Gauss-Newton fits theta = (slope, N_0..N_2, a_1..a_3) for every
order at once, holding at 0 the parameters that an order lacks.
"""

import numpy as np

from .._typing import Array, Bools, Floats, Ints
from .curve import Curve, floored, is_impossible
from .least_squares import ridged

_P, _Q = np.array([(1, 0), (1, 1), (2, 1), (2, 2), (3, 2)]).T  # The orders that are tried.
_SLOPE, _N, _A = 0, slice(1, 4), slice(4, 7)  # The parts of theta.
_FREE = np.hstack(
    [np.ones((len(_P), 1), bool), np.arange(3) <= _Q[:, None], np.arange(3) < _P[:, None]]
)

# `python -m bench.constants` shows what each constant trades.

# An order above AR(1) pays for this many more parameters than it has. It can mimic much else, and
# its tail is then a guess: less hurts the long-run variance of simple noise, more that of filters.
SURCHARGE = 0.6
# What may be left of an impulse at the last lag, under AR(1) and under the other orders. More
# admits slower decay, which passes for jumps; less rules out a true slow decay.
SLOWEST_AR1, SLOWEST_OTHER = 0.3, 0.1
# The precision of a prior that keeps a step in the a_i to about a half. Less lets a fit to white
# noise, which leaves them open, run away; more needs further steps.
DAMPING = 4.0
_MOST_STEPS, _LAST_GAIN = 6, 1.0  # A step that gains less chi-squared than this is the last.
_YULE_WALKER_LAGS = 6  # Those after lag q, from which the a_i start.
_FADED = 0.01  # The reported memory ends where the correlation stays under this.
_UNFINISHED = 0.05  # A larger correlation past the longest memory may go on beyond the lags.


def _divided(numerator: Floats, a: Floats, count: int) -> Floats:
    """Return the first terms of a power series over A(z). All are [power of z, fit]."""
    series, oldest_first = np.zeros((3 + count, a.shape[1])), a[::-1]
    series[3 : 3 + len(numerator)] = numerator
    for h in range(4, 3 + count):
        series[h] += np.add.reduce(oldest_first * series[h - 3 : h])
    return series[3:]


def _shifts(series: Floats) -> Floats:
    """Return a series times 1, z and z^2."""
    shifts = np.zeros((3, *series.shape))
    shifts[0], shifts[1, 1:], shifts[2, 2:] = series, series[:-1], series[:-2]
    return shifts


def _start(gamma: Floats, slope: Floats) -> Floats:
    """Return theta as [parameter, fit], by least squares on a pilot's Yule-Walker equations."""
    h = _Q[:, None] + 1 + np.arange(_YULE_WALKER_LAGS)
    earlier = gamma[:, h[..., None] - np.arange(1, 4)] * _FREE[:, None, _A]
    ridge = (1e-3 * gamma[:, :1, None, None]) ** 2 * np.eye(3)  # In case the pilot is white.
    normal = ridged(earlier.mT @ earlier + ridge)
    a = np.linalg.solve(normal, earlier.mT @ gamma[:, h, None].copy()).reshape(-1, 3).T
    g = gamma[:, :3].repeat(len(_P), axis=0).T
    N = [g[0], g[1] - a[0] * g[0], g[2] - a[0] * g[1] - a[1] * g[0]]
    return np.array([slope.repeat(len(_P)), *N, *a]) * np.tile(_FREE.T, len(slope))


def _linearised(theta: Floats, Y: Floats) -> Floats:
    """Return the derivatives of the curve and then its residuals, as [column, lag, fit]."""
    K, k, a = len(Y), np.arange(1.0, len(Y) + 1)[:, None], theta[_A]
    impulse = _divided(np.ones((1, 1)), a, K + 1)
    # The derivative of N / A is z^j / A by N_j, and z^i (N / A) / A by a_i.
    by_N = _shifts(impulse)
    gamma = np.add.reduce(by_N * theta[_N, None])
    columns = np.empty((8, *Y.shape))
    columns[_SLOPE], columns[_N] = k, by_N[:, :1] - by_N[:, 1:]
    columns[_A] = _shifts(_divided(-gamma[:K], a, K))
    columns[7] = Y - (gamma[0] - gamma[1:] + theta[_SLOPE] * k)
    return columns


def _gauss_newton(theta: Floats, Y: Floats, n: Floats, C: Floats) -> tuple[Floats, Floats]:
    """Improve theta in place. Return each fit's chi-squared, and its information over n."""
    K, count = Y.shape[1], theta.shape[1]
    whitener = np.linalg.inv(np.linalg.cholesky(C).mT)
    columns, chi_squared, information = (
        np.zeros((count, 8, K)),
        np.empty(count),
        np.empty((count, 7, 7)),
    )
    fits = np.arange(count)  # Those that have yet to converge.
    for steps_left in reversed(range(_MOST_STEPS)):
        sequences, orders = np.divmod(fits, len(_P))
        columns[fits] = _linearised(theta[:, fits], Y.T[:, sequences]).transpose(2, 0, 1)
        if 3 * len(fits) > count:  # Then whitening all costs less than copying out their whiteners.
            white = (columns.reshape(len(Y), -1, 8, K) @ whitener[:, None]).reshape(-1, 8, K)[fits]
        else:
            white = columns[fits] @ whitener[sequences]
        products, free = white @ white.mT.copy(), _FREE[orders]
        normal = np.where(free[:, None] & free[..., None], products[:, :-1, :-1], np.eye(7))
        np.einsum("fii->fi", normal)[:, _A] += DAMPING / n[sequences, None]
        information[fits], gradient = ridged(normal), products[:, -1, :-1] * free

        step = np.linalg.solve(normal, gradient[..., None])[..., 0]
        gain = n[sequences] * np.vecdot(step, gradient)
        # The linear model predicts a small gain well, so the last step needs no further pass.
        last = gain <= _LAST_GAIN
        chi_squared[fits] = n[sequences] * products[:, -1, -1] - np.where(last, gain, 0)
        theta[:, fits] += step.T * (last | (steps_left > 0))
        if not len(fits := fits[gain > _LAST_GAIN]):
            break
    return chi_squared, information


def _last_true(marks: Bools) -> Ints:
    return (marks * np.arange(marks.shape[1])).max(axis=1)


class Arma:
    """A line, under each order of decaying correlation."""

    def __init__(self, longest_memory: int) -> None:
        self._longest_memory = longest_memory
        self.parameters: Array = _P + _Q + SURCHARGE * (_Q > 0)

    def fit(self, Y: Floats, n: Floats, C: Floats, assumed: Curve) -> Curve:
        K, pilot = Y.shape[1], assumed.gamma.copy()
        pilot[:, 0] = floored(assumed.variance, Y, n)
        theta = _start(pilot, assumed.slope)
        chi_squared, information = _gauss_newton(theta, Y, n, C)
        gamma, orders = _divided(theta[_N], theta[_A], K + 1).T, np.tile(np.arange(len(_P)), len(n))
        impulse, theta = _divided(np.ones((1, 1)), theta[_A], K + 3), theta.T.copy()

        # The sum of the autocovariances from lag 0 is N(1) / A(1).
        A_1 = 1 - theta[:, _A].sum(axis=1, keepdims=True)
        one_side = theta[:, _N].sum(axis=1, keepdims=True) / A_1
        long_run, gradient = 2 * one_side[:, 0] - gamma[:, 0], np.zeros(theta.shape)
        gradient[:, _N], gradient[:, _A] = 2 / A_1 - np.array([1, 0, 0]), 2 * one_side / A_1
        gradient *= _FREE[orders]
        covariance = np.linalg.inv(information)

        dies_away = (
            np.abs(impulse[K:]).mean(axis=0) < np.where(_Q, SLOWEST_OTHER, SLOWEST_AR1)[orders]
        )
        valid = dies_away & (gamma[:, 0] > 0) & ~is_impossible(gamma[:, 0], long_run)
        size = np.abs(gamma) / gamma[:, :1]
        curve = Curve(
            gamma=gamma,
            slope=theta[:, _SLOPE],
            long_run=long_run,
            K=K,
            memory=_last_true(size >= _FADED),
            variance_risk=covariance[:, _N.start, _N.start],
            slope_risk=covariance[:, _SLOPE, _SLOPE],
            long_run_risk=np.vecdot(gradient, np.vecdot(covariance, gradient[:, None])),
            chi_squared=np.where(valid & (chi_squared < np.inf), chi_squared, np.inf),
            degrees_of_freedom=K - _FREE.sum(axis=1)[orders],
            at_memory_limit=_last_true(size > _UNFINISHED) > self._longest_memory,
        )
        return curve[np.arange(len(theta)).reshape(len(n), len(_P))]
