"""The curves among which `memory` and `trend` choose. `averaging` fits, scores and averages them.

A family fits its candidates to Y under a covariance C, and returns a `Curve` whose arrays are
[sequence, candidate]. Its risks are not yet divided by sigma^4. A new model of the mean or the
noise is a new family, or a new `CandidateSet` of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from .._typing import Array, Floats
from .arma import Arma
from .curve import Curve, is_impossible
from .estimator import TREND_FEWEST, Estimator
from .lag_covariance import WHITE_SHARE, NestedModels
from .least_squares import ols, ols_weights

# `python -m bench.constants` shows what each constant trades.

# The price of a parameter of the correlation, over log n; BIC has 1. Less finds faint correlation,
# and more keeps independent noise free of a false one.
CORRELATION_PRICE = 0.8
# The price of each lag that a parabola leaves out; AIC has 2. Less follows a curved drift more
# closely, and more keeps the precision of many lags on a straight one.
LAG_PRICE = 1.75
# The white share of the first covariance under memory="auto", whose pilot is rough. Less trusts
# a pilot that may be wrong; more takes strong correlation for misfit.
PILOT_WHITE_SHARE = 0.35


class Family(Protocol):
    parameters: Array  # How many each candidate must pay for.

    def fit(self, Y: Floats, n: Floats, C: Floats, assumed: Curve) -> Curve:
        """Fit every candidate. The assumed curve is the one that gave C."""


@dataclass(frozen=True)
class CandidateSet:
    """All that an estimator offers to `averaging.averaged_curve`."""

    families: Sequence[Family]
    price: Callable[[Floats], Any]  # Of a parameter, in chi-squared, for each n.
    pilot: Callable[[Floats], Curve]  # A rough fit, for the first covariance.
    rounds: int  # At most so many fits, each under the covariance of the one before.
    pilot_white_share: float = WHITE_SHARE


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
        self.parameters: Array = np.arange(K - fewest + 1)  # The last lags, which it leaves out.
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

    def fit(self, Y: Floats, n: Floats, C: Floats, assumed: Curve) -> Curve:
        # A coefficient is its loadings times z. These are [sequence, candidate, power, i].
        G, z = self._models.decompose(Y, C)
        by_gls = (self._models.pseudoinverse[: self.terms] @ G)[:, None] * self._fitted[:, None]
        if self.gls:
            loadings, coefficients = by_gls, np.vecdot(by_gls, z[:, None, None])
        else:
            loadings, coefficients = self._ols @ G[:, None], np.vecdot(self._ols, Y[:, None, None])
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
            misfit += np.minimum(curvature, 0) ** 2 / _sum_of_squares(by_gls[:, :, 2])
            curve.degrees_of_freedom = curve.degrees_of_freedom + (curvature < 0)
        curve.chi_squared = n[:, None] * misfit
        return curve


class MovingAverages:
    """A line, under correlations that are free up to lag m and 0 after it, for each m from 0."""

    def __init__(self, K: int, longest_memory: int) -> None:
        self.parameters: Array = np.arange(longest_memory + 1)
        self._models = NestedModels(design(K, 2, range(1, longest_memory + 1)))
        self._fitted = 1.0 * (np.arange(K) < 2 + self.parameters[:, None])

    @staticmethod
    def pilot(Y: Floats) -> Curve:
        """Fit a line to the last two thirds of the lags, and taper what the first fall short."""
        K, memory = Y.shape[1], Y.shape[1] // 3
        h, (intercept, slope) = np.arange(1, memory + 1), ols(Y, memory + 1, K)
        gamma = np.zeros((len(Y), K + 1))
        gamma[:, 0] = np.maximum(intercept, Y[:, 0] / 2)  # Y_1 is at most twice the variance.
        gamma[:, h] = (gamma[:, :1] + slope[:, None] * h - Y[:, :memory]) * (1 - h / (memory + 1))
        return Curve(gamma, slope, K, None, gamma[:, 0])

    def fit(self, Y: Floats, n: Floats, C: Floats, assumed: Curve) -> Curve:
        K, memory = Y.shape[1], self.parameters
        G, z = self._models.decompose(Y, C)
        loadings = self._models.pseudoinverse @ G  # Of gamma_0, the slope, gamma_1, gamma_2, ..
        coefficients = (z[:, None] * self._fitted) @ loadings.mT
        gamma = np.zeros((len(Y), len(memory), K + 1))
        gamma[..., 0], gamma[..., 1 : len(memory)] = coefficients[..., 0], coefficients[..., 2:]

        both_sides = np.append([1.0, 0.0], np.full(len(memory) - 1, 2.0))
        long_run = coefficients @ both_sides
        chi_squared = n[:, None] * np.vecdot(z[:, None] ** 2, 1 - self._fitted)
        chi_squared[(memory > 0) & is_impossible(gamma[..., 0], long_run)] = np.inf
        return Curve(
            gamma=gamma,
            slope=coefficients[..., 1],
            long_run=long_run,
            K=K,
            memory=memory,
            variance_risk=np.vecdot(loadings[:, :1] ** 2, self._fitted),
            slope_risk=np.vecdot(loadings[:, 1:2] ** 2, self._fitted),
            long_run_risk=np.vecdot((both_sides[None] @ loadings) ** 2, self._fitted),
            chi_squared=chi_squared,
            degrees_of_freedom=K - 2 - memory,
            at_memory_limit=memory >= memory[-1] - 1,
        )


@lru_cache(maxsize=32)
def candidates_of(estimator: Estimator, K: int) -> CandidateSet:
    """Return what an estimator with `memory` or `trend` offers for K lags."""
    if estimator.searches_memory:
        longest_memory = 3 * K // 4  # The line needs the other lags.
        return CandidateSet(
            families=[MovingAverages(K, longest_memory), Arma(longest_memory)],
            price=lambda n: CORRELATION_PRICE * np.log(n),
            pilot=MovingAverages.pilot,
            rounds=4,
            pilot_white_share=PILOT_WHITE_SHARE,
        )
    fewest, gls = TREND_FEWEST if estimator.rule else K, estimator.method == "gls"
    family = Polynomials(K, fewest, int(estimator.memory), estimator.terms, gls)
    return CandidateSet([family], lambda n: LAG_PRICE, family.pilot, 2 if gls else 1)
