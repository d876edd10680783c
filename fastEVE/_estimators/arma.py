"""Candidates whose correlation decays, as in an ARMA(p, q) process or behind an analogue filter.

The autocovariances from lag 0 are the power series of N(z) / A(z), with N = N_0 + .. + N_q z^q
and A = 1 - a_1 z - .. - a_p z^p. Gauss-Newton fits theta = (N_0..N_2, a_1..a_3, and the
coefficients of k, k^2, ..) for every order at once, holding at 0 what an order lacks.
"""

from collections.abc import Sequence

import numpy as np

from .._typing import Array, Bools, Floats, Ints
from .curve import RISING_TERMS, Curve, falling_misfit, is_impossible, mean_terms
from .lag_covariance import LagErrors
from .least_squares import ridged

# The parts of the parameters, theta: the numerator N, the denominator's a_i, and the mean's terms.
_N = slice(0, 3)
_A = slice(3, 6)
_MEAN = slice(6, None)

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
_LAST_GAIN = 1.0  # A step that gains less chi-squared than this is the last.
_YULE_WALKER_LAGS = 6  # Those after lag q, from which the a_i start.
_FADED = 0.01  # The reported memory ends where the correlation stays under this.
_UNFINISHED = 0.05  # A larger correlation past the longest memory may go on beyond the lags.


def _divided(numerator: Floats, a: Floats, count: int) -> Floats:
    """Return the first terms of a power series over A(z). All are [power of z, fit]."""
    series = np.zeros((3 + count, a.shape[1]))
    oldest_first = a[::-1]
    series[3 : 3 + len(numerator)] = numerator
    for h in range(4, 3 + count):
        series[h] += np.add.reduce(oldest_first * series[h - 3 : h])
    return series[3:]


def _shifts(series: Floats) -> Floats:
    """Return a series times 1, z and z^2."""
    shifts = np.zeros((3, *series.shape))
    shifts[0] = series
    shifts[1, 1:] = series[:-1]
    shifts[2, 2:] = series[:-2]
    return shifts


def _linearised(theta: Floats, Y: Floats) -> Floats:
    """Return the derivatives of the curve and then its residuals, as [column, lag, fit]."""
    K = len(Y)
    a = theta[_A]
    powers = np.arange(1.0, K + 1)[:, None] ** np.arange(1, len(theta[_MEAN]) + 1)[:, None, None]
    # The derivative of N / A is z^j / A by N_j, and z^i (N / A) / A by a_i.
    by_N = _shifts(_divided(np.ones((1, 1)), a, K + 1))
    gamma = np.add.reduce(by_N * theta[_N, None])
    columns = np.empty((len(theta) + 1, *Y.shape))
    columns[_N] = by_N[:, :1] - by_N[:, 1:]
    columns[_A] = _shifts(_divided(-gamma[:K], a, K))
    columns[_MEAN.start : -1] = powers
    columns[-1] = Y - (gamma[0] - gamma[1:] + np.add.reduce(theta[_MEAN, None] * powers))
    return columns


def _last_true(marks: Bools) -> Ints:
    return (marks * np.arange(marks.shape[1])).max(axis=1)


class Arma:
    """A decaying correlation and a polynomial in k, for each of some orders (p, q, degree)."""

    def __init__(
        self, orders: Sequence[tuple[int, int, int]], longest_memory: int, most_steps: int = 6
    ) -> None:
        self._longest_memory, self._most_steps = longest_memory, most_steps
        p, self._q, self._degree = p, q, degree = np.array(orders).T
        self.parameters: Array = p + q + SURCHARGE * (q > 0)
        self.drift_terms: Array = degree - 1
        counts = [(q + 1, 3), (p, 3), (degree, degree.max())]
        self._free = np.hstack([np.arange(most) < count[:, None] for count, most in counts])

    def _start(self, gamma: Floats, slope: Floats) -> Floats:
        """Return theta as [parameter, fit], by least squares on a pilot's Yule-Walker equations."""
        h = self._q[:, None] + 1 + np.arange(min(_YULE_WALKER_LAGS, gamma.shape[1] - 3))
        earlier = gamma[:, h[..., None] - np.arange(1, 4)] * self._free[:, None, _A]
        ridge = (1e-3 * gamma[:, :1, None, None]) ** 2 * np.eye(3)  # In case the pilot is white.
        normal = ridged(earlier.mT @ earlier + ridge)
        a = np.linalg.solve(normal, earlier.mT @ gamma[:, h, None].copy()).reshape(-1, 3).T
        g = gamma[:, :3].repeat(len(h), axis=0).T
        theta = np.tile(1.0 * self._free.T, len(slope))
        theta[_N] *= [g[0], g[1] - a[0] * g[0], g[2] - a[0] * g[1] - a[1] * g[0]]
        theta[_A] = a
        theta[_MEAN] = 0
        theta[_MEAN.start] = slope.repeat(len(h))
        return theta

    def _gauss_newton(
        self, theta: Floats, Y: Floats, n: Floats, whitener: Floats
    ) -> tuple[Floats, Floats]:
        """Improve theta in place. Return each fit's chi-squared, and its information over n."""
        size, count = theta.shape
        columns = np.zeros((count, size + 1, Y.shape[1]))
        chi_squared = np.empty(count)
        information = np.empty((count, size, size))
        fits = np.arange(count)  # Those that have yet to converge.
        for steps_left in reversed(range(self._most_steps)):
            sequences, orders = np.divmod(fits, len(self._free))
            columns[fits] = _linearised(theta[:, fits], Y.T[:, sequences]).transpose(2, 0, 1)
            if 3 * len(fits) > count:  # Whitening all then costs less than copying their whiteners.
                white = columns.reshape(len(Y), -1, *columns.shape[1:]) @ whitener[:, None]
                white = white.reshape(columns.shape)[fits]
            else:
                white = columns[fits] @ whitener[sequences]
            products = white @ white.mT.copy()
            free = self._free[orders]
            normal = np.where(free[:, None] & free[..., None], products[:, :-1, :-1], np.eye(size))
            np.einsum("fii->fi", normal)[:, _A] += DAMPING / n[sequences, None]
            information[fits] = ridged(normal, 400)
            gradient = products[:, -1, :-1] * free

            step = np.linalg.solve(normal, gradient[..., None])[..., 0]
            gain = n[sequences] * np.vecdot(step, gradient)
            # The linear model predicts a small gain well, so the last step needs no further pass.
            last = gain <= _LAST_GAIN
            chi_squared[fits] = n[sequences] * products[:, -1, -1] - np.where(last, gain, 0)
            theta[:, fits] += step.T * (last | (steps_left > 0))
            if not len(fits := fits[gain > _LAST_GAIN]):
                break
        return chi_squared, information

    def fit(self, Y: Floats, n: Floats, errors: LagErrors, assumed: Curve) -> Curve:
        K = Y.shape[1]
        theta = self._start(assumed.gamma, assumed.slope)
        orders = np.tile(np.arange(len(self._q)), len(n))
        chi_squared, information = self._gauss_newton(theta, Y, n, errors.whitener)
        gamma = _divided(theta[_N], theta[_A], K + 1).T
        impulse = _divided(np.ones((1, 1)), theta[_A], K + 3)
        theta = theta.T.copy()

        # The sum of the autocovariances from lag 0 is N(1) / A(1).
        A_1 = 1 - theta[:, _A].sum(axis=1, keepdims=True)
        one_side = theta[:, _N].sum(axis=1, keepdims=True) / A_1
        long_run = 2 * one_side[:, 0] - gamma[:, 0]
        gradient = np.zeros(theta.shape)
        gradient[:, _N] = 2 / A_1 - np.array([1, 0, 0])
        gradient[:, _A] = 2 * one_side / A_1
        gradient *= self._free[orders]
        covariance = np.linalg.inv(information)

        slowest = np.where(self._q, SLOWEST_OTHER, SLOWEST_AR1)[orders]
        valid = (np.abs(impulse[K:]).mean(axis=0) < slowest) & (chi_squared < np.inf)
        valid &= (gamma[:, 0] > 0) & ~is_impossible(gamma[:, 0], long_run)
        for j in range(_MEAN.start, min(_MEAN.start + RISING_TERMS, theta.shape[1])):
            chi_squared += n.repeat(len(self._q)) * falling_misfit(theta[:, j], covariance[:, j, j])
        size = np.abs(gamma) / gamma[:, :1]
        curve = Curve(
            gamma=gamma,
            **mean_terms(theta[:, _MEAN]),
            degree=self._degree[orders],
            long_run=long_run,
            K=K,
            memory=_last_true(size >= _FADED),
            variance_risk=covariance[:, 0, 0],
            slope_risk=covariance[:, _MEAN.start, _MEAN.start],
            long_run_risk=np.vecdot(gradient, np.vecdot(covariance, gradient[:, None])),
            chi_squared=np.where(valid, chi_squared, np.inf),
            degrees_of_freedom=K - self._free.sum(axis=1)[orders],
            at_memory_limit=_last_true(size > _UNFINISHED) > self._longest_memory,
        )
        return curve[np.arange(len(theta)).reshape(len(n), -1)]
