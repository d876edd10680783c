"""memory="auto": a line, under whichever correlation fits."""

import numpy as np

from ..._notes import Option
from ..._typing import Bools, Ints
from ..arma import Arma
from ..candidates import CandidateSet, MovingAverages
from ..diagnostics import LARGE_SHARE, bursts_pass_for_memory
from ..estimator import Memory
from ..findings import BEND, BURSTS, DRIFT, MEMORY_LIMIT, STEPS, Situation
from ..fitted import Fitted
from ..kurtosis import Kurtosis
from ..steps import moves_in_steps
from .averaged import Averaged

# 30 lags are too few for real amplifiers. 60 gain little over 40, and need longer segments. A
# short sequence uses fewer, down to the second number.
_LAGS, _FEWEST_LAGS = 40, 10
DECAYS = [(1, 0, 1), (1, 1, 1), (2, 1, 1), (2, 2, 1), (3, 2, 1)]  # Orders p and q, on a line.

# `python -m bench.constants` shows what each constant trades.

# The price of a parameter of the correlation, over log n; BIC has 1. Less finds faint correlation,
# and more keeps independent noise free of a false one.
CORRELATION_PRICE = 0.8
# The white share of the first covariance, whose pilot is rough. Less trusts a pilot that may be
# wrong; more takes strong correlation for misfit.
PILOT_WHITE_SHARE = 0.35


class FoundMemory(Averaged):
    searches_memory = True

    @classmethod
    def unset_K(cls, memory: Memory) -> int:
        return _LAGS

    def check(self, max_K: int) -> None:
        self.check_model(max_K, _FEWEST_LAGS)

    @property
    def option(self) -> Option:
        return Option("memory", "auto")

    def fewest_lags(self, K: int) -> int:
        return _FEWEST_LAGS

    @property
    def circular(self) -> bool:
        return self.method in ("eve", "gls")

    def candidates(self, K: int) -> CandidateSet:
        longest_memory = 3 * K // 4  # The line needs the other lags.
        return CandidateSet(
            families=[MovingAverages(K, longest_memory), Arma(DECAYS, longest_memory)],
            price=lambda n: CORRELATION_PRICE * np.log(n),
            pilot=MovingAverages.pilot,
            rounds=4,
            pilot_white_share=PILOT_WHITE_SHARE,
        )

    def _drifts(self, fitted: Fitted, kurtosis: Kurtosis) -> Bools:
        return self.drifts_past(fitted.lags // 2, fitted, kurtosis)

    def _takes_steps_for_noise(self, fitted: Fitted) -> Bools:
        """Look for a correlation that lifts the variance, and that moves in steps."""
        Y = fitted.Y if self.circular else fitted.unwrapped
        noise_alone = np.minimum(2 * Y[:, 0] - Y[:, 1], Y[:, 0])
        matters = fitted.curve.variance > (1 + 2 * LARGE_SHARE) * noise_alone
        return (fitted.curve.memory > 0) & matters & moves_in_steps(Y, fitted.F, fitted.n)

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        found = super().findings(fitted, kurtosis, hidden)
        found[fitted.curve.at_memory_limit] = MEMORY_LIMIT
        found[self._drifts(fitted, kurtosis)] = DRIFT
        found[bursts_pass_for_memory(fitted.curve, kurtosis, fitted.n)] = BURSTS
        found[self._takes_steps_for_noise(fitted)] = STEPS
        return found

    def cause(self, finding: int, situation: Situation) -> str:
        if finding == STEPS:
            return "the correlated noise moves in steps, and so may be the mean"
        if finding != BEND:
            return super().cause(finding, situation)
        return "no correlation within the limit fits the lag sums"
