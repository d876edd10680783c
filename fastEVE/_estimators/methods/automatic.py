"""method="auto": the search for the memory, widened to any mean."""

from dataclasses import replace

import numpy as np

from ..._kernels.gather import ends_of
from ..._kernels.running_sums import HEAD, TAIL
from ..._notes import Note, Option
from ..._sums.interior import interior, interior_count
from ..._sums.lag_sums import LagSums
from ..._sums.running_sums import RunningSums
from ..._sums.sequences import Sequences
from ..._typing import Bools, Floats, Ints
from ..arma import Arma
from ..candidates import CandidateSet, MovingAverages
from ..curve import MEAN_TERMS, ROUNDING, USUAL_LAGS, Curve
from ..dense_steps import cumulant_falls, loses_its_tails
from ..diagnostics import needs_levelling
from ..estimates import estimate
from ..estimator import MOST_MODEL_LAGS, USUAL_MAX_K, Reading
from ..findings import (
    BEND,
    BURSTS,
    IMPOSSIBLE_CORRELATION,
    LARGE_JUMPS,
    MEMORY_LIMIT,
    NO_FINDING,
    NO_METHOD,
    STEPS,
    Situation,
)
from ..fitted import Fitted
from ..jump_removal import are_too_dense, error_of_joins, with_levelled
from ..kurtosis import GAUSSIAN, Kurtosis, kurtosis_beside_any_mean
from ..measurements import Measurements
from .found_memory import CORRELATION_PRICE, DECAYS, FoundMemory
from .robust import FOR_AUTO, Robust

_FEWEST_LAGS = 5  # With fewer, a line and a correlation could not be told apart at all.
_FEWEST_FOR_DRIFT = 10  # Lags. With fewer, the own spectrum alone looks past a drift.
_DECAYS_ON_DRIFT = [(1, 0, 2), (1, 0, 3), (1, 0, 4)]
_CUT_OUT = "look for a burst, and cut it out"
_NEEDS_VALUES = "jumps can be cut out only where the values are at hand, as in a window"

# `python -m bench.constants` shows what each constant trades.

# A sequence has so many values for each lag. Fewer leave too little interior, and more too few
# lags to tell correlation from jumps.
VALUES_A_LAG = 8
# A shorter sequence pays the prices of this many values. Less lets a hundred values buy parameters
# by chance; more overlooks their true correlation.
PRICED_AS = 1000


@np.errstate(all="ignore")
def _robust_suits(sequences: Sequences, sums: LagSums, threads: int) -> Bools:
    """Try method="robust" wherever a note might advise it, so that no advice leads back here."""
    suits = np.zeros(len(sequences), bool)
    squares, fourths = sums.sums[:, :, 0].T
    # Steps that it can deal with give the first differences heavier tails than a Gaussian's.
    excess = fourths / squares * sums.n / squares - GAUSSIAN
    if len(rows := np.flatnonzero(excess > 2 * np.sqrt(24 / sums.n))):
        robust = Robust("robust", (USUAL_LAGS,))
        measured = Measurements(robust.read(sequences[rows], threads, in_full=True).sums)
        (results,) = estimate(robust, measured, threads).results
        suits[rows] = (results["variance"] > 0) & ~np.isin(results["finding"], FOR_AUTO)
    return suits


class Automatic(FoundMemory):
    names_model = True
    is_whole_model = True
    last_findings = (BEND, MEMORY_LIMIT, IMPOSSIBLE_CORRELATION, BURSTS, STEPS, LARGE_JUMPS)

    def check(self, max_K: int) -> None:
        """Refuse what would choose in its place."""
        given = self.model | ({"K": self.arguments()["K"]} if self.rule or self.listed else {})
        given |= {"max_K": max_K} if max_K != USUAL_MAX_K else {}
        if given:
            names = " and ".join(f"{name}={value!r}" for name, value in given.items())
            raise ValueError(
                "method='auto' chooses the model itself, and takes only an integer K as its last "
                f"lag; leave out {names}"
            )
        if self.lags < _FEWEST_LAGS:
            raise ValueError(f"method='auto' needs K of at least {_FEWEST_LAGS}, not {self.lags}")
        self.require_at_most(MOST_MODEL_LAGS, "method='auto'")

    @property
    def option(self) -> Option:
        return Option("method", "auto")

    @property
    def running_lags(self) -> int:
        """The interior's sums need twice as many values of each end."""
        return 2 * self.lags

    @property
    def ample(self) -> int:
        return max(self.shortest, VALUES_A_LAG * self.lags)

    def lags_for(self, n: Ints, K: int) -> Ints:
        return np.clip(n // VALUES_A_LAG, _FEWEST_LAGS, K) * (n >= self.shortest)

    def lags_seen(self, n: Ints) -> Ints:
        return self.lags_for(n, self.lags)

    def read(self, sequences: Sequences, threads: int, *, in_full: bool) -> Reading:
        sums = super().read(sequences, threads, in_full=in_full).sums
        most = self.lags_summed(sequences)
        lags = self.lags_for(sums.n, most)
        plain = interior(sums, ends_of(sequences.table, 2 * most), lags)
        sums = with_levelled(sequences, plain, lags, threads)
        return Reading(sums, None, _robust_suits(sequences, sums, threads) if in_full else None)

    def sums_of_running(self, running: RunningSums) -> LagSums:
        sums = super().sums_of_running(running)
        K = self.lags
        ends = np.stack([running.ends[:, HEAD], running.ends[:, TAIL, ::-1]], axis=1)
        sums = replace(sums, sums=sums.sums[..., :K], unwrapped=sums.T[:, :K])
        return interior(sums, ends, self.lags_for(sums.n, K))

    def count(self, sums: LagSums, lags: int) -> Ints:
        return interior_count(sums.n, lags, sums.members)

    def candidates(self, K: int) -> CandidateSet:
        """Offer every cut-off correlation and AR(1) on every polynomial; other decays on a line."""
        drifts = K >= _FEWEST_FOR_DRIFT
        degrees = range(1, len(MEAN_TERMS) + 1) if drifts else [1]
        orders = [order for order in DECAYS + _DECAYS_ON_DRIFT * drifts if sum(order) + 2 <= K]
        return CandidateSet(
            families=[
                *(MovingAverages(K, K // 2, degree) for degree in degrees),
                Arma(orders, 3 * K // 4, most_steps=4),
            ],
            price=lambda n: CORRELATION_PRICE * np.log(np.maximum(n, PRICED_AS)),
            pilot=MovingAverages.pilot,
            rounds=3,
            own_spectrum=True,
        )

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        F = fitted.F_if_positive
        return kurtosis_beside_any_mean(F, fitted.unwrapped, fitted.n, fitted.curve)

    def first_correlation(self, fitted: Fitted) -> Floats:
        """A season may make up most of Y_1."""
        return fitted.curve.gamma[:, 1] / fitted.curve.variance

    def departure(self, Y: Floats, n: Floats, curve: Curve) -> Floats:
        """A season is no part of the curve, so take the weighted residuals."""
        return np.sqrt(curve.chi_squared / (curve.degrees_of_freedom * n))

    def _drifts(self, fitted: Fitted, kurtosis: Kurtosis) -> Bools:
        """Drift is part of this model."""
        return np.zeros(len(fitted.n), bool)

    def _takes_steps_for_noise(self, fitted: Fitted) -> Bools:
        by_shape = super()._takes_steps_for_noise(fitted) & loses_its_tails(fitted)
        by_shape &= fitted.sums.jumps == 0  # In smooth noise, the joins themselves are steps.
        by_fall = cumulant_falls(fitted, allowance=error_of_joins(fitted))
        return by_shape | by_fall | are_too_dense(fitted)

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        found = super().findings(fitted, kurtosis, hidden)
        rough = needs_levelling(fitted.F, fitted.unwrapped, fitted.n, fitted.curve, hidden)
        if fitted.sums.central is not None:  # The values were at hand, so levelling had its turn.
            rough &= hidden & (np.abs(fitted.curve.variance) > ROUNDING)
        found[rough & (found != STEPS)] = LARGE_JUMPS
        return found

    def revised_error(self, fitted: Fitted, stderr: Floats, findings: Ints) -> Floats:
        """Where the model fits, its risk holds for a negative estimate too, and gives a bound."""
        curve = fitted.curve
        gaussian = np.abs(curve.variance) * np.sqrt(curve.variance_risk / fitted.n)
        return np.where((curve.variance < 0) & (findings == NO_FINDING), gaussian, stderr)

    def note(self, cause: str, finding: int, situation: Situation, result: np.void) -> Note:
        """This is the last method to try, but for one that is known to end the advice."""
        if finding in (STEPS, BURSTS, LARGE_JUMPS) and situation.stream:
            return Note(cause, _NEEDS_VALUES)
        if finding in (STEPS, BURSTS, LARGE_JUMPS) and result["robust_suits"]:
            return self.advising(cause, "robust")
        if finding == MEMORY_LIMIT:
            n = np.array(result["n"] + 2 * result["K"] - 1, int)  # It counts the interior.
            more = int(self.lags_for(n, min(4 * self.lags, MOST_MODEL_LAGS)))
            if more >= 2 * self.lags:
                return Note(cause, "try {}", (Option("K", more),))
        return Note(cause, NO_METHOD if result["bound"] > 0 else _CUT_OUT * (finding == BURSTS))
