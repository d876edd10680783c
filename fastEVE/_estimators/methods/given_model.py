"""`memory=m` and `trend=True`: a line or a parabola through the lags past the memory."""

from functools import cached_property, lru_cache, partial

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..averaging import averaged_curve
from ..candidates import CandidateSet, Polynomials, design
from ..curve import USUAL_LAGS, Curve, floor, floored
from ..curve_estimator import CurveEstimator
from ..diagnostics import Diagnostics
from ..findings import Finding, Situation
from ..fitted import Fitted
from ..kurtosis import Kurtosis, kurtosis_beside_drift
from ..lag_covariance import WHITE_SHARE, NestedModels, lag_covariance
from ..lag_limits import LagLimits
from ..misfit import LARGE_SHARE, bursts_pass_for_memory
from ..options import Options
from ..summary import Summary
from .any_mean import any_mean_curve
from .averaged import check_model, drifts_past, largest_departure, misfits, takes_steps_for_noise

_TREND_FEWEST = 4  # One more than a parabola always fits.
# The penalty of each lag that a parabola leaves out; AIC has 2. Less follows a curved drift more
# closely, and more keeps the precision of many lags on a straight one.
LAG_PENALTY = 1.75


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
    other = any_mean_curve(Y, n)
    return (other.memory > 0) & (np.abs(variance / other.variance - 1) > 2 * LARGE_SHARE)


def _parabola_departure(memory: int, Y: Floats, n: Floats, curve: Curve) -> Floats:
    """A parabola may lie close to every point, and still miss the intercept."""
    bias = np.zeros(len(n))
    for K in np.unique(curve.K).tolist():
        rows = curve.K == K
        bias[rows] = _parabola_bias(Y[rows, :K], n[rows], curve[rows], K, memory)
    return np.maximum(largest_departure(Y, n, curve), bias / floored(curve.variance, Y, n))


class _Diagnostics(Diagnostics):
    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        memory, curve = int(options.memory), fitted.curve
        if not options.trend:
            found = misfits(fitted, kurtosis)
            found[drifts_past(memory, fitted, kurtosis)] = Finding.DRIFT
            found[bursts_pass_for_memory(curve, kurtosis, fitted.n)] = Finding.BURSTS
            found[takes_steps_for_noise(fitted.non_circular, fitted)] = Finding.STEPS
            return found
        found = misfits(fitted, kurtosis, partial(_parabola_departure, memory))
        if options.rule and fitted.lags >= USUAL_LAGS:
            rows = np.flatnonzero((found == Finding.NONE) & (fitted.lags > curve.K))
            if len(rows):
                hides = _hides_correlation(fitted.Y[rows], fitted.n[rows], curve.variance[rows])
                found[rows[hides]] = Finding.CORRELATED
        return found

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        if finding != Finding.BEND:
            return super().cause(options, finding, situation, result)
        if options.memory:
            return f"the variogram still bends past lag {options.memory}, so sigma is biased"
        return "a smooth trend does not explain the variogram, so sigma is biased"


def _terms(options: Options) -> int:
    """Count the coefficients of the mean's part of the curve: a line has two, a parabola three."""
    return 2 + options.trend


@lru_cache(maxsize=32)
def candidates(options: Options, K: int) -> CandidateSet:
    gls = options.method == "gls"
    fewest = _TREND_FEWEST if options.rule else K
    family = Polynomials(K, fewest, int(options.memory), _terms(options), gls)
    return CandidateSet([family], lambda n: LAG_PENALTY, family.pilot, rounds=2 if gls else 1)


class GivenModel(CurveEstimator):
    diagnostics = _Diagnostics()

    def check(self, max_K: int) -> None:
        options = self.options
        fewest = _TREND_FEWEST if options.rule else int(options.memory) + _terms(options)
        check_model(options, max_K, fewest)

    @cached_property
    def limits(self) -> LagLimits:
        return LagLimits(self.options.lags, _TREND_FEWEST if self.options.rule else None)

    @property
    def circular(self) -> bool:
        """Round a circle, a drift would end in one huge jump."""
        return self.options.method != "ms" and not self.options.trend

    def as_fitted(self, summary: Summary) -> Summary:
        return Summary(summary.sums.per_pair()) if self.options.trend else summary

    def curve(self, Y: Floats, n: Floats) -> Curve:
        return averaged_curve(candidates(self.options, Y.shape[1]), Y, n)

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        if not self.options.trend:
            return super().kurtosis(fitted, W)
        return kurtosis_beside_drift(fitted.F_if_positive, fitted.Y, fitted.n, fitted.curve)
