"""The curves among which `memory`, `trend` and method="auto" choose, for `averaging` to fit.

A family fits its candidates to Y under some errors, and returns a `Curve` whose arrays are
[sequence, candidate]. Its risks are not yet divided by sigma^4. A new model of the mean or the
noise is a new family, or a new `CandidateSet` of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._typing import Array, Floats, PerSequence
from .curve import RISING_TERMS, Curve, falling_misfit, is_impossible, mean_terms
from .lag_covariance import WHITE_SHARE, LagErrors, NestedModels
from .least_squares import ols, ols_weights, ridged

# `python -m bench.constants` shows what each constant trades.

# To have a drift at all costs so many parameters, and each of its terms so many more. Less takes
# the tail of a correlation for drift; more fits a smooth mean with too low a degree.
DRIFT_PENALTY, TERM_PENALTY = 1.5, 0.5
# A correlation that needs so many parameters is seldom exact, and may well have a faint tail. So
# error bars weigh the candidates as if further parameters had the second penalty. Less of either
# widens the intervals of simple filters; more leaves those of real amplifiers too narrow.
SIMPLE_PARAMETERS = 5
FURTHER_PENALTY = 1.75


class Family(Protocol):
    parameters: Array  # How many each candidate must pay for,
    drift_terms: Array  # and how many powers of k above the first.

    def fit(self, Y: Floats, n: Floats, errors: LagErrors, assumed: Curve) -> Curve:
        """Fit every candidate. The assumed curve is the one that gave the errors."""


@dataclass(frozen=True)
class CandidateSet:
    """All that an estimator offers to `averaging.averaged_curve`."""

    families: Sequence[Family]
    penalty: Callable[[Floats], PerSequence]  # Of a parameter, in chi-squared, for each n.
    pilot: Callable[[Floats], Curve]  # A rough fit, for the first covariance.
    rounds: int  # At most so many fits, each under the covariance of the one before.
    pilot_white_share: float = WHITE_SHARE
    ar_spectrum: bool = False  # Whether the errors also come from the sequence's AR spectrum.

    def penalties(self, n: Floats) -> tuple[Floats, Floats]:
        """Return what each candidate adds to its chi-squared: for estimates, and for errors."""
        parameters = np.concatenate([family.parameters for family in self.families])
        terms = np.concatenate([family.drift_terms for family in self.families])
        penalty = np.reshape(self.penalty(n), (-1, 1))
        both = penalty * (parameters + TERM_PENALTY * terms)
        rebate = np.maximum(penalty - FURTHER_PENALTY, 0) * np.maximum(
            parameters - SIMPLE_PARAMETERS, 0
        )
        return both + penalty * DRIFT_PENALTY * (terms > 0), both - rebate


def design(K: int, terms: int, free_lags: Sequence[int]) -> Floats:
    """Return the columns 1, k, .., k^(terms - 1), and then one that lowers each free lag alone."""
    k = np.arange(1.0, K + 1)[:, None]
    return np.hstack([k ** np.arange(terms), -1.0 * (k == np.array(free_lags))], dtype=float)


def _sum_of_squares(terms: Floats) -> Floats:
    return np.vecdot(terms, terms)


class Polynomials:
    """Lines or parabolas from the lag after a given memory to each of some last lags.

    They are fitted by OLS or by GLS. What Y_h falls short of one, up to the memory, is gamma_h.
    """

    def __init__(self, K: int, fewest: int, memory: int, terms: int, gls: bool) -> None:
        self.memory, self.terms, self.gls = memory, terms, gls
        self.parameters: Array = np.arange(K - fewest + 1)  # It pays for lags left out.
        self.drift_terms = 0 * self.parameters  # A drift that the user asked for is free.
        free_lags = [*range(1, memory + 1), *range(K, fewest, -1)]
        self._models = NestedModels(design(K, terms, free_lags))
        self._fitted = 1.0 * (np.arange(K) < terms + memory + self.parameters[:, None])
        self._ols = np.zeros((len(self.parameters), terms, K))
        for weights, last in zip(self._ols, range(K, fewest - 1, -1), strict=True):
            weights[:, :last] = ols_weights(memory + 1, last, terms - 1)
        self._powers = np.arange(memory + 1.0)[:, None] ** np.arange(terms)

    def _curve(self, coefficients: Floats, Y: Floats, K: Any) -> Curve:
        gamma = np.vecdot(coefficients[..., None, :], self._powers)
        gamma[..., 1:] -= Y[..., : self.memory]
        long_run = 2 * np.vecdot(gamma, self._powers[:, 0]) - gamma[..., 0]
        curvature = coefficients[..., 2] if self.terms == 3 else 0.0
        return Curve(gamma, coefficients[..., 1], K, None, long_run, curvature, self.memory)

    def pilot(self, Y: Floats) -> Curve:
        """Fit the one with the fewest lags, by OLS."""
        return self._curve(np.vecdot(Y[:, None], self._ols[-1]), Y, None)

    def fit(self, Y: Floats, n: Floats, errors: LagErrors, assumed: Curve) -> Curve:
        # A coefficient is its loadings times z. These are [sequence, candidate, power, i].
        assert errors.C is not None
        G, z = self._models.decompose(Y, errors.C)
        by_gls = (self._models.pseudoinverse[: self.terms] @ G)[:, None] * self._fitted[:, None]
        if self.gls:
            loadings = by_gls
            coefficients = np.vecdot(by_gls, z[:, None, None])
        else:
            loadings = self._ols @ G[:, None]
            coefficients = np.vecdot(self._ols, Y[:, None, None])
        curve = self._curve(coefficients, Y[:, None], Y.shape[1] - self.parameters)

        curve.variance_risk = curve.long_run_risk = _sum_of_squares(loadings[:, :, 0])
        curve.slope_risk = _sum_of_squares(loadings[:, :, 1])
        if self.memory:
            both_sides = 2 * self._powers.sum(axis=0) - self._powers[0]
            early = np.ones((1, self.memory)) @ G[:, : self.memory]
            curve.long_run_risk = _sum_of_squares(both_sides @ loadings - 2 * early)

        misfit = np.vecdot(z[:, None] ** 2, 1 - self._fitted)
        curve.degrees_of_freedom = curve.K - self.memory - self.terms
        if self.terms == 3:  # No drift bends Y downward, so such a curvature is misfit too.
            curvature = np.vecdot(by_gls[:, :, 2], z[:, None])
            misfit += falling_misfit(curvature, _sum_of_squares(by_gls[:, :, 2]))
            curve.degrees_of_freedom = curve.degrees_of_freedom + (curvature < 0)
        curve.chi_squared = n[:, None] * misfit
        curve.degree = self.terms - 1
        return curve


class MovingAverages:
    """Polynomials in k, under a correlation that is free to lag m and 0 after it, for each m."""

    def __init__(self, K: int, longest_memory: int, highest_degree: int = 1) -> None:
        memory, degree = np.arange(longest_memory + 1), np.arange(1, highest_degree + 1)
        self._memory, self._degree = np.tile(memory, len(degree)), degree.repeat(len(memory))
        self.parameters, self.drift_terms = self._memory, self._degree - 1
        self._terms = terms = highest_degree + 1
        self._design = design(K, terms, range(1, longest_memory + 1)).T.copy()
        column = np.arange(len(self._design))
        # These are [degree, column] and [memory, column].
        self._is_used = 1.0 * ((column <= degree[:, None]) | (column >= terms))
        self._fitted = 1.0 * (column < terms + memory[:, None])
        self._both_sides = np.append(np.eye(1, terms), np.full(longest_memory, 2.0))

    @staticmethod
    def pilot(Y: Floats) -> Curve:
        """Fit a line to the last two thirds of the lags, and taper what the first fall short."""
        K = Y.shape[1]
        memory = Y.shape[1] // 3
        h = np.arange(1, memory + 1)
        intercept, slope = ols(Y, memory + 1, K)
        gamma = np.zeros((len(Y), K + 1))
        gamma[:, 0] = np.maximum(intercept, Y[:, 0] / 2)  # Y_1 is at most twice the variance.
        gamma[:, h] = (gamma[:, :1] + slope[:, None] * h - Y[:, :memory]) * (1 - h / (memory + 1))
        return Curve(gamma, slope, K, None, gamma[:, 0])

    def fit(self, Y: Floats, n: Floats, errors: LagErrors, assumed: Curve) -> Curve:
        # The models of one degree are nested, so one Cholesky factor L of the normal equations
        # serves them all. With z = L^-1 X'C^-1 Y, each has the first terms of (L')^-1 z.
        K = Y.shape[1]
        terms, is_used = self._terms, self._is_used[:, None]
        X = self._design @ errors.whitener
        y = Y[:, None] @ errors.whitener
        normal = ridged(X @ X.mT.copy(), 40)[:, None]
        normal = np.where(is_used * is_used.mT, normal, np.eye(is_used.shape[2]))
        loadings = np.linalg.inv(np.linalg.cholesky(normal).mT)
        z = ((y @ X.mT)[:, None] * is_used) @ loadings
        # As [sequence, candidate, coefficient]: of 1, k, .., and then gamma_1, gamma_2, ..
        coefficients = ((z * self._fitted) @ loadings.mT).reshape(len(Y), len(self._memory), -1)
        gamma = np.zeros((len(Y), len(self._memory), K + 1))
        gamma[..., 0] = coefficients[..., 0]
        gamma[..., 1 : len(self._fitted)] = coefficients[..., terms:]
        long_run = coefficients @ self._both_sides

        rising = min(terms, 1 + RISING_TERMS)
        of_each = np.concatenate([loadings[:, :, :rising], self._both_sides[None] @ loadings], 2)
        risks = (self._fitted @ (of_each**2).mT).reshape(len(Y), len(self._memory), -1)
        misfit = _sum_of_squares(y - coefficients @ X)
        misfit += falling_misfit(coefficients[..., 1:rising], risks[..., 1:rising]).sum(axis=2)
        misfit[(self._memory > 0) & is_impossible(gamma[..., 0], long_run)] = np.inf
        return Curve(
            gamma=gamma,
            **mean_terms(coefficients[..., 1:terms]),
            degree=self._degree,
            long_run=long_run,
            K=K,
            memory=self._memory,
            variance_risk=risks[..., 0],
            slope_risk=risks[..., 1],
            long_run_risk=risks[..., -1],
            chi_squared=n[:, None] * misfit,
            degrees_of_freedom=K - 1 - self._degree - self._memory,
            at_memory_limit=self._memory >= self._memory[-1] - 1,
        )
