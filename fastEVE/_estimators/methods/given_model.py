"""`memory=m` and `trend=True`: a line or a parabola through the lags past the memory."""

import numpy as np

from ..._notes import Option
from ..._sums.lag_sums import LagSums
from ..._typing import Bools, Floats, Ints
from ..candidates import CandidateSet, Polynomials, design
from ..curve import USUAL_LAGS, Curve, floor, floored
from ..diagnostics import LARGE_SHARE
from ..estimator import Memory
from ..findings import BEND, CORRELATED, DRIFT, NO_FINDING, Situation
from ..fitted import Fitted
from ..kurtosis import Kurtosis, kurtosis_beside_drift
from ..lag_covariance import WHITE_SHARE, NestedModels, lag_covariance
from ..least_squares import ols_weights
from .automatic import Automatic
from .averaged import Averaged

_TREND_FEWEST = 4  # One more than a parabola always fits.
# The price of each lag that a parabola leaves out; AIC has 2. Less follows a curved drift more
# closely, and more keeps the precision of many lags on a straight one.
LAG_PRICE = 1.75


def _parabola_bias(Y: Floats, n: Floats, curve: Curve, K: int, memory: int) -> Floats:
    """Return how far a downward curvature, or a wave's next term in k^4, moves a parabola."""
    X = design(K, 3, range(1, memory + 1))
    size = 3 + memory
    models = NestedModels(np.column_stack([X, np.arange(1.0, K + 1) ** 4])[:, :K])
    G, z = models.decompose(Y, lag_covariance(curve.at_least(floor(Y[:, 0], n)), K, n, WHITE_SHARE))
    terms = models.pseudoinverse[:3] @ G * z[:, None]
    sag = -terms[:, 2, :size].sum(axis=1) * (K - memory) ** 2 / 6
    return np.maximum(sag, np.abs(terms[:, 0, size : size + 1].sum(axis=1)))


def _hides_correlation(Y: Floats, n: Floats, variance: Floats) -> Bools:
    """Get a second opinion. Through its first few lags, a parabola fits any correlation."""
    other = Automatic("auto", (Y.shape[1],)).curve(Y, n)
    return (other.memory > 0) & (np.abs(variance / other.variance - 1) > 2 * LARGE_SHARE)


class GivenModel(Averaged):
    @classmethod
    def unset_K(cls, memory: Memory) -> int:
        return int(memory) + USUAL_LAGS

    def check(self, max_K: int) -> None:
        self.check_model(max_K, _TREND_FEWEST if self.rule else int(self.memory) + self._terms)

    @property
    def _terms(self) -> int:
        """The coefficients of the mean's part of the curve: a line has two, a parabola three."""
        return 2 + self.trend

    @property
    def option(self) -> Option:
        return Option("K", self.rule or self.lags)

    def fewest_lags(self, K: int) -> int:
        return _TREND_FEWEST if self.rule else K

    @property
    def circular(self) -> bool:
        """Round a circle, a drift would end in one huge jump."""
        return self.method != "ms" and not self.trend

    def as_fitted(self, sums: LagSums) -> LagSums:
        return sums.per_pair() if self.trend else sums

    @property
    def fixed_weights(self) -> bool:
        return self.method != "gls" and not self.rule

    def weights(self, K: int) -> Floats:
        return ols_weights(int(self.memory) + 1, K, self._terms - 1)[0]

    def candidates(self, K: int) -> CandidateSet:
        gls = self.method == "gls"
        family = Polynomials(K, self.fewest_lags(K), int(self.memory), self._terms, gls)
        return CandidateSet([family], lambda n: LAG_PRICE, family.pilot, rounds=2 if gls else 1)

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        if not self.trend:
            return super().kurtosis(fitted, W)
        return kurtosis_beside_drift(fitted.F_if_positive, fitted.Y, fitted.n, fitted.curve)

    def departure(self, Y: Floats, n: Floats, curve: Curve) -> Floats:
        """A parabola may lie close to every point, and still miss the intercept."""
        bias = np.zeros(len(n))
        for K in np.unique(curve.K).tolist() if self.trend else ():
            rows = curve.K == K
            bias[rows] = _parabola_bias(Y[rows, :K], n[rows], curve[rows], K, int(self.memory))
        return np.maximum(super().departure(Y, n, curve), bias / floored(curve.variance, Y, n))

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        found = super().findings(fitted, kurtosis, hidden)
        curve = fitted.curve
        if not self.trend:
            found[self.drifts_past(int(self.memory), fitted, kurtosis)] = DRIFT
        elif self.rule and fitted.lags >= USUAL_LAGS:
            rows = np.flatnonzero((found == NO_FINDING) & (fitted.lags > curve.K))
            if len(rows):
                hides = _hides_correlation(fitted.Y[rows], fitted.n[rows], curve.variance[rows])
                found[rows[hides]] = CORRELATED
        return found

    def cause(self, finding: int, situation: Situation) -> str:
        if finding != BEND:
            return super().cause(finding, situation)
        if self.memory:
            return f"the lag sums still bend past lag {self.memory}"
        return "no parabola fits the lag sums"
