"""Candidates whose correlation decays, as in an ARMA(p, q) process or behind an analogue filter.

The autocovariances from lag 0 are the power series of N(z) / A(z), with N = N_0 + .. + N_q z^q
and A = 1 - a_1 z - .. - a_p z^p. Gauss-Newton fits theta = (N_0..N_2, a_1..a_3, and the
coefficients of k, k^2, ..) for every order at once, holding at 0 what an order lacks.
"""

from collections.abc import Sequence

import numpy as np

from .._kernels.gauss_newton import GAMMA, IMPULSE, ZEROS, gauss_newton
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
_YULE_WALKER_LAGS = 6  # Those after lag q, from which the a_i start.
FADED = 0.01  # The reported memory ends where the correlation stays under this.
_UNFINISHED = 0.05  # A larger correlation past the longest memory may go on beyond the lags.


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
        """Return theta as [fit, parameter], by least squares on a pilot's Yule-Walker equations."""
        h = self._q[:, None] + 1 + np.arange(min(_YULE_WALKER_LAGS, gamma.shape[1] - 3))
        earlier = gamma.take(h[..., None] - np.arange(1, 4), 1) * self._free[:, None, _A]
        ridge = (1e-3 * gamma[:, :1, None, None]) ** 2 * np.eye(3)  # In case the pilot is white.
        normal = ridged(earlier.mT @ earlier + ridge)
        theta = np.zeros((len(slope), *self._free.shape))
        theta[..., _A] = a = np.linalg.solve(normal, earlier.mT @ gamma.take(h[..., None], 1))[
            ..., 0
        ]
        theta[..., _N] = g = gamma[:, None, :3]
        theta[..., 1:3] -= a[..., :1] * g[..., :2]
        theta[..., 2] -= a[..., 1] * g[..., 0]
        theta[..., _MEAN.start] = slope[:, None]
        return (theta * self._free).reshape(-1, theta.shape[2])

    def fit(self, Y: Floats, n: Floats, errors: LagErrors, assumed: Curve) -> Curve:
        K = Y.shape[1]
        theta = self._start(assumed.gamma, assumed.slope)
        fits, size = theta.shape
        orders = np.arange(fits) % len(self._q)
        series, covariance = (
            np.zeros((fits, 3, ZEROS + K + 3)),
            np.empty((fits, size + 1, size + 1)),
        )
        Y, n, whiteners = map(np.ascontiguousarray, (Y, n, errors.whitener))
        settings = self._free, float(DAMPING), self._most_steps, np.empty((size + 1, K))
        gauss_newton(Y, n, whiteners, *settings, theta, series, covariance)
        chi_squared, covariance = covariance[:, size, size], covariance[:, :size, :size]
        gamma, last_impulses = series[:, GAMMA, ZEROS:-2], series[:, IMPULSE, -3:]

        # The sum of the autocovariances from lag 0 is N(1) / A(1).
        A_1 = 1 - theta[:, _A].sum(axis=1, keepdims=True)
        one_side = theta[:, _N].sum(axis=1, keepdims=True) / A_1
        long_run = 2 * one_side[:, 0] - gamma[:, 0]
        gradient = np.zeros(theta.shape)
        gradient[:, _N] = 2 / A_1 - np.array([1, 0, 0])
        gradient[:, _A] = 2 * one_side / A_1
        gradient *= self._free[orders]

        slowest = np.where(self._q, SLOWEST_OTHER, SLOWEST_AR1)[orders]
        valid = (np.abs(last_impulses).sum(axis=1) < 3 * slowest) & (chi_squared < np.inf)
        valid &= (gamma[:, 0] > 0) & ~is_impossible(gamma[:, 0], long_run)
        for j in range(_MEAN.start, min(_MEAN.start + RISING_TERMS, theta.shape[1])):
            chi_squared += n.repeat(len(self._q)) * falling_misfit(theta[:, j], covariance[:, j, j])
        acf_size = np.abs(gamma) / gamma[:, :1]
        curve = Curve(
            gamma=gamma,
            **mean_terms(theta[:, _MEAN]),
            degree=self._degree[orders],
            long_run=long_run,
            K=K,
            memory=_last_true(acf_size >= FADED),
            variance_risk=covariance[:, 0, 0],
            slope_risk=covariance[:, _MEAN.start, _MEAN.start],
            long_run_risk=np.vecdot(gradient, np.vecdot(covariance, gradient[:, None])),
            chi_squared=np.where(valid, chi_squared, np.inf),
            degrees_of_freedom=K - self._free.sum(axis=1)[orders],
            at_memory_limit=_last_true(acf_size > _UNFINISHED) > self._longest_memory,
        )
        return curve[np.arange(fits).reshape(len(n), -1)]
