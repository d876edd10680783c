"""The steps that all methods with a curve share: the fit, its errors, its test and findings."""

from abc import abstractmethod
from typing import Any

import numpy as np

from .._sums.lag_sums import LagSums
from .._typing import Bools, Floats, Rows
from .curve import MEAN_TERMS, Curve, without_rounding
from .estimator import Estimator
from .eve import weighted_variances
from .fitted import Fitted
from .intervals import curve_jump_test, standard_errors
from .kurtosis import Kurtosis, kurtosis_beside_jumps
from .misfit import few_values_dominate, mean_moves
from .results import Estimates, Inference
from .row_blocks import for_blocks
from .summary import Summary

_BEYOND_A_LINE = ("cubic", "quartic", "degree", "own_bands", "decay")  # Fields of a `Curve`.


@np.errstate(all="ignore")
def set_bounds(estimator: Estimator, results: Any, sums: LagSums) -> None:
    """Where no error bar holds, bound the noise by about the variance of signal and noise."""
    if last_findings := estimator.diagnostics.last_findings:
        whole = sums.T.max(axis=1, initial=0) / (2 * sums.n)
        results["bound"] = np.where(np.isin(results["finding"], last_findings), whole, np.nan)


class CurveEstimator(Estimator):
    """A method whose estimate is the intercept of a curve through the variogram, Y_1..Y_K."""

    # What each method decides.

    @abstractmethod
    def curve(self, Y: Floats, n: Floats) -> Curve:
        """Fit its curve to all the lags of Y."""

    def as_fitted(self, summary: Any) -> Summary:
        """Return the summary with the sums that its curve goes through."""
        return summary

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        return kurtosis_beside_jumps(fitted.F_if_positive, fitted.n, fitted.curve, W)

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        """Return the one-sided p-value of W = 0."""
        return curve_jump_test(fitted.curve, fitted.n, W)

    # The shared steps.

    def fit(self, summary: Summary, lags: int) -> Fitted:
        """Fit sequences that all have room for so many lags."""
        sums = summary.sums
        first = sums.T[:, :1]
        Y = sums.T[:, :lags] / first
        if np.count_nonzero(first) < len(first):
            Y[first[:, 0] == 0] = 1
        n = self.limits.count(sums, lags).astype(float)
        curve = self.curve(Y, n)
        without_rounding(curve.variance, Y)
        if self.options.correlated:
            without_rounding(curve.long_run, Y)
        return Fitted(summary, curve, Y, n, unit=first[:, 0] / (2.0 * sums.n))

    def _squared_jumps(self, fitted: Fitted) -> Floats:
        """Return W. The sums of "ms" lose a pair a lag, and so sigma^2 / n of their slope."""
        W = 2 * fitted.n * fitted.curve.slope
        loses_pairs = self.options.method == "ms" and not self.options.trend
        return W + 2 * fitted.curve.variance if loses_pairs else W

    def _autocorrelations(self, fitted: Fitted) -> Floats | float:
        options = self.options
        if not options.correlated:
            return 1.0
        acf = fitted.curve.acf()
        if options.searches_memory and fitted.lags < options.lags:
            acf = np.pad(acf, ((0, 0), (0, options.lags - fitted.lags)))
        acf[fitted.unit == 0, 1:] = np.nan
        if options.searches_memory:  # The average of its candidates need not be a correlation.
            acf.clip(-1, 1, out=acf)
        return acf

    def infer(self, fitted: Fitted) -> Inference:
        """Work out all that follows from a fit."""
        sums, curve, unit, n = fitted.sums, fitted.curve, fitted.unit, fitted.n
        T, non_circular = sums.T, fitted.non_circular
        if self.has_fixed_weights:  # The very bits of `var`.
            variance = weighted_variances(T, n, self.weights(fitted.lags))
        else:
            variance = curve.variance * unit
        W = self._squared_jumps(fitted)
        kurtosis = self.kurtosis(fitted, W)
        stderr, long_run_stderr, hidden = standard_errors(curve, n, W, kurtosis)

        first_fourths = sums.sums[:, 1, 0] / T[:, 0] / T[:, 0] - (1 - non_circular[:, 0]) ** 2
        fields = {
            "variance": variance,
            "slope": curve.slope * unit,
            "curvature": curve.curvature * unit,
            "K": curve.K,
            "memory": curve.memory,
            "long_run": curve.long_run * unit if self.options.correlated else variance,
            "W": W * unit * (sums.n / n),
            "kurtosis": np.where(kurtosis.estimate < 1, np.nan, kurtosis.estimate),
            "stderr": stderr * unit,
            "long_run_stderr": long_run_stderr * unit,
            "p_value": np.where(unit > 0, self.jump_test(fitted, W), np.nan),
            "finding": self.diagnostics.findings(self.options, fitted, kurtosis, hidden),
            "few_values_dominate": few_values_dominate(kurtosis, n),
            "hidden": hidden,
            "first": non_circular[:, 0] * unit,
            "first_kurtosis": 2 * n * first_fourths / non_circular[:, 0] ** 2 - 3,
            "n": n,
        }
        if curve.slope_risk is not None:  # Its own test is weak, since other curves compete.
            fields["moves"] = mean_moves(non_circular, n, curve)
        for name in _BEYOND_A_LINE:
            if isinstance(values := getattr(curve, name), np.ndarray):
                fields[name] = values * unit if name in MEAN_TERMS else values
        return Inference(fields, self._autocorrelations(fitted))

    def _weighted(self, K: int, sums: LagSums) -> Floats:
        n = np.where(sums.n < 2 * K, np.nan, sums.n)
        return weighted_variances(sums.T, n, self.weights(K)) if sums.T.shape[1] >= K else n

    @np.errstate(all="ignore")
    def variances(self, summary: Summary, threads: int = 1, *, long_run: bool = False) -> Floats:
        summary = self.as_fitted(summary)
        long_run = long_run and self.options.correlated
        if self.has_fixed_weights and not long_run:
            return np.array([self._weighted(K, summary.sums) for K in self.options.Ks])

        def work(j: int, rows: Rows, lags: int) -> None:
            found[j, rows] = self.fit(summary[rows], lags).variances(long_run=long_run)

        found = np.full((len(self.options.Ks), len(summary.sums.n)), np.nan)
        for_blocks(work, self, summary.sums, True, threads)
        return found

    def estimate(
        self, summary: Summary, threads: int = 1, wanted: Bools | bool = True
    ) -> Estimates:
        summary = self.as_fitted(summary)
        is_white = self.has_fixed_weights and not self.options.model
        estimates = Estimates.unset(self.options, summary.sums, white=is_white)

        def work(j: int, rows: Rows, lags: int) -> None:
            estimates.store(j, rows, self.infer(self.fit(summary[rows], lags)))

        for_blocks(work, self, summary.sums, wanted, threads)
        set_bounds(self, estimates.results, summary.sums)
        return estimates
