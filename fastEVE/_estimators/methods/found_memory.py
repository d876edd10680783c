"""memory="auto": a line, under whichever correlation fits."""

from functools import cached_property, lru_cache

import numpy as np

from ..._typing import Bools, Floats, Ints
from ..arma import Arma
from ..averaging import averaged_curve
from ..candidates import CandidateSet, MovingAverages
from ..curve import USUAL_LAGS, Curve
from ..curve_estimator import CurveEstimator
from ..diagnostics import Diagnostics
from ..findings import Finding, Situation
from ..fitted import Fitted
from ..kurtosis import Kurtosis
from ..lag_limits import LagLimits
from ..misfit import bursts_pass_for_memory
from ..options import Options
from .averaged import check_model, drifts_past, misfits, takes_steps_for_noise

FEWEST_SEARCHED = USUAL_LAGS  # A short sequence uses fewer lags than K, down to so many.
DECAYS = [(1, 0, 1), (1, 1, 1), (2, 1, 1), (2, 2, 1), (3, 2, 1)]  # Orders p and q, on a line.

# `python -m bench.constants` shows what each constant trades.

# The penalty of a parameter of the correlation, over log n; BIC has 1. Less finds faint
# correlation, and more keeps independent noise free of a false one.
CORRELATION_PENALTY = 0.8
# The white share of the first covariance, whose pilot is rough. Less trusts a pilot that may be
# wrong; more takes strong correlation for misfit.
PILOT_WHITE_SHARE = 0.35


@lru_cache(maxsize=32)
def candidates(K: int) -> CandidateSet:
    longest_memory = 3 * K // 4  # The line needs the other lags.
    return CandidateSet(
        families=[MovingAverages(K, longest_memory), Arma(DECAYS, longest_memory)],
        penalty=lambda n: CORRELATION_PENALTY * np.log(n),
        pilot=MovingAverages.pilot,
        rounds=4,
        pilot_white_share=PILOT_WHITE_SHARE,
    )


class SearchDiagnostics(Diagnostics):
    """For a method that searches for the correlation."""

    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        found = misfits(fitted, kurtosis)
        found[fitted.curve.at_memory_limit] = Finding.MEMORY_LIMIT
        found[drifts_past(fitted.lags // 2, fitted, kurtosis)] = Finding.DRIFT
        found[bursts_pass_for_memory(fitted.curve, kurtosis, fitted.n)] = Finding.BURSTS
        Y = fitted.non_circular if options.method == "ms" else fitted.Y
        found[takes_steps_for_noise(Y, fitted)] = Finding.STEPS
        return found

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        if finding == Finding.STEPS:
            return "what passes for correlated noise may be short steps, which make sigma too high"
        if finding == Finding.BEND:
            return "no model of the autocorrelation fits the variogram, so sigma is unreliable"
        return super().cause(options, finding, situation, result)


class FoundMemory(CurveEstimator):
    diagnostics = SearchDiagnostics()

    def check(self, max_K: int) -> None:
        check_model(self.options, max_K, FEWEST_SEARCHED)

    @cached_property
    def limits(self) -> LagLimits:
        return LagLimits(self.options.lags, FEWEST_SEARCHED)

    @property
    def circular(self) -> bool:
        return self.options.method != "ms"

    def curve(self, Y: Floats, n: Floats) -> Curve:
        return averaged_curve(candidates(Y.shape[1]), Y, n)
