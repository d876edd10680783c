"""What the methods with a model of the noise or the mean share: an average of candidate curves."""

from functools import lru_cache

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..averaging import averaged_curve
from ..candidates import CandidateSet
from ..curve import Curve, floored
from ..diagnostics import LARGE_SHARE, SIGNIFICANT_Z, chi_squared_z, drifts, inflation_by
from ..estimator import MOST_MODEL_LAGS, USUAL_MAX_K, Estimator
from ..findings import BEND, IMPOSSIBLE_CORRELATION, NO_FINDING
from ..fitted import Fitted
from ..intervals import curve_jump_test
from ..kurtosis import Kurtosis
from ..least_squares import ols

# No correlation is under -1, but an estimate may be, by chance. Less gives fewer notes.
LOWEST_CORRELATION = -1.1


@lru_cache(maxsize=32)
def candidates_of(estimator: "Averaged", K: int) -> CandidateSet:
    return estimator.candidates(K)


class Averaged(Estimator):
    has_matrices = True
    curve_fields = ("cubic", "quartic", "degree", "own_bands")

    def check_model(self, max_K: int, fewest: int) -> None:
        """Refuse what the lag sums cannot tell apart from `memory` or `trend`."""
        model = self.model_in_words
        if self.memory and self.rule:
            raise ValueError(
                f"K={self.rule!r} cannot go with memory={self.memory!r}: short segments and "
                "correlation bend the lag sums alike; leave one out, or both for method='auto'"
            )
        if self.trend and self.searches_memory:
            raise ValueError(
                "trend cannot go with memory='auto': a slow correlation and a smooth mean bend "
                "the lag sums alike; give memory as an integer, or leave both out for method='auto'"
            )
        if self.rule == "tuned":
            raise ValueError("K='tuned' is a rule for lines, so it cannot take trend; use 'auto'")
        if not self.rule and max_K != USUAL_MAX_K:
            raise ValueError(f"max_K is for K='auto' and 'tuned'; with {model}, K is the last lag")
        if min(self.Ks) < fewest:
            raise ValueError(
                f"{model} needs {self.lags_argument} of at least {fewest}, not {min(self.Ks)}"
            )
        self.require_at_most(MOST_MODEL_LAGS, model)

    def candidates(self, K: int) -> CandidateSet:
        """Return the curves that it offers for K lags."""
        raise NotImplementedError

    def curve(self, Y: Floats, n: Floats) -> Curve:
        return averaged_curve(candidates_of(self, Y.shape[1]), Y, n)

    def squared_jumps(self, fitted: Fitted) -> Floats:
        """Plain sums that do not wrap lose a pair a lag, and so sigma^2 / n of their slope."""
        W = super().squared_jumps(fitted)
        return W + 2 * fitted.curve.variance if self.method == "ms" and not self.trend else W

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        return curve_jump_test(fitted.curve, fitted.n, W)

    def mean_moves(self, fitted: Fitted) -> Bools:
        """Test the slope of what the noise leaves of the Y_k, as one line through all the lags.

        The curve's own test is weak, since a drift or a slow correlation might fit as well.
        """
        curve, K = fitted.curve, fitted.lags
        noise = Curve(curve.gamma, 0 * curve.slope, K, None, curve.long_run).expected(K)
        _, slope = ols(fitted.unwrapped - noise, 1, K)
        variance = np.maximum(curve.variance, 0) * curve.spectral_peak()
        return slope > SIGNIFICANT_Z * variance / np.sqrt(fitted.n * K * (K * K - 1) / 12)

    def first_correlation(self, fitted: Fitted) -> Floats:
        return 1 - fitted.Y[:, 0] / fitted.curve.variance

    def departure(self, Y: Floats, n: Floats, curve: Curve) -> Floats:
        """Return how far the Y_k lie from the curve, as a share of the variance."""
        k = np.arange(1, Y.shape[1] + 1)
        expected = curve.expected(Y.shape[1])
        largest = np.abs((Y - expected) * (k <= curve.K[:, None])).max(axis=1)
        return largest / floored(curve.variance, Y, n)

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        """Here and in each method, later findings name likelier causes, and prevail."""
        curve = fitted.curve
        found = np.full(len(fitted.n), NO_FINDING)
        impossible = (curve.long_run < 0) | (self.first_correlation(fitted) < LOWEST_CORRELATION)
        found[impossible & (curve.variance > 0) & (curve.memory > 0)] = IMPOSSIBLE_CORRELATION
        misfit = chi_squared_z(curve.chi_squared / inflation_by(kurtosis), curve.degrees_of_freedom)
        if len(rows := np.flatnonzero(misfit > SIGNIFICANT_Z)):
            departure = self.departure(fitted.Y[rows], fitted.n[rows], curve[rows])
            found[rows[departure > LARGE_SHARE]] = BEND
        return found

    @staticmethod
    def drifts_past(memory: int, fitted: Fitted, kurtosis: Kurtosis) -> Bools:
        """Correlation inflates the errors too, by at most the square of the spectrum's peak."""
        inflation = inflation_by(kurtosis) * fitted.curve.spectral_peak() ** 2
        return drifts(fitted.unwrapped, fitted.n, memory + 1, fitted.lags, inflation)
