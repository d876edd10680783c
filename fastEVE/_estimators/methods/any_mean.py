"""The curve of method="auto": the search for the correlation, widened to any mean."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._sums.interior import interior_count
from ..._sums.lag_sums import LagSums
from ..._typing import Bools, Floats, Ints
from ..arma import Arma
from ..averaging import averaged_curve
from ..candidates import CandidateSet, MovingAverages
from ..curve import MEAN_TERMS, ROUNDING, Curve
from ..curve_estimator import CurveEstimator
from ..dense_steps import cumulant_arches, cumulant_falls, loses_its_tails
from ..findings import Finding
from ..fitted import Fitted
from ..jump_removal import are_too_dense, error_of_joins
from ..kurtosis import Kurtosis, kurtosis_beside_any_mean
from ..lag_limits import LagLimits
from ..misfit import bursts_pass_for_memory, has_large_jumps
from ..options import MOST_MODEL_LAGS, USUAL_MAX_K, Options
from ..results import Inference
from ..simple_noise import simple_curves
from .averaged import misfits, takes_steps_for_noise
from .found_memory import (
    CORRELATION_PENALTY,
    DECAYS,
    FEWEST_SEARCHED,
    SearchDiagnostics,
)

_FEWEST_LAGS = 5  # With fewer, a line and a correlation could not be told apart at all.
_FEWEST_FOR_DRIFT = 10  # Lags. With fewer, the AR spectrum alone looks past a drift.
_DECAYS_ON_DRIFT = [(1, 0, 2), (1, 0, 3), (1, 0, 4)]

# `python -m bench.constants` shows what each constant trades.

# A sequence has so many values for each lag. Fewer leave too little interior, and more too few
# lags to tell correlation from jumps.
VALUES_A_LAG = 8
# A shorter sequence pays the penalties of this many values. Less lets a hundred values buy
# parameters by chance; more overlooks their true correlation.
PENALISED_AS = 1000


@dataclass(frozen=True)
class _InteriorLimits(LagLimits):
    """The sums leave out both ends, so each lag needs more values."""

    @property
    def kept(self) -> int:
        """The interior's sums need twice as many values of each end."""
        return 2 * self.most

    @property
    def ample(self) -> int:
        return max(self.shortest, VALUES_A_LAG * self.most)

    def used(self, n: Ints, K: int) -> Ints:
        return np.clip(n // VALUES_A_LAG, _FEWEST_LAGS, K) * (n >= self.shortest)

    def shown(self, n: Ints) -> Ints:
        return self.used(n, self.most)

    def count(self, sums: LagSums, lags: int) -> Ints:
        return interior_count(sums.n, lags, sums.members)


def _penalty(n: Floats) -> Floats:
    return CORRELATION_PENALTY * np.log(np.maximum(n, PENALISED_AS))


@lru_cache(maxsize=32)
def candidates(K: int) -> CandidateSet:
    """Offer every cut-off correlation and AR(1) on every polynomial; other decays on a line."""
    drifts = K >= _FEWEST_FOR_DRIFT
    orders = [order for order in DECAYS + _DECAYS_ON_DRIFT * drifts if sum(order) + 2 <= K]
    return CandidateSet(
        families=[
            MovingAverages(K, K // 2, len(MEAN_TERMS) if drifts else 1),
            Arma(orders, 3 * K // 4, most_steps=4),
        ],
        penalty=_penalty,
        pilot=MovingAverages.pilot,
        rounds=3,
        ar_spectrum=True,
    )


def any_mean_curve(Y: Floats, n: Floats) -> Curve:
    return averaged_curve(candidates(Y.shape[1]), Y, n)


def _weighted_departure(Y: Floats, n: Floats, curve: Curve) -> Floats:
    """A season is no part of the curve, so take the weighted residuals."""
    return np.sqrt(curve.chi_squared / (curve.degrees_of_freedom * n))


def _has_dense_steps(fitted: Fitted) -> Bools:
    by_shape = takes_steps_for_noise(fitted.non_circular, fitted) & loses_its_tails(fitted)
    by_shape &= fitted.summary.jumps == 0  # In smooth noise, the joins themselves are steps.
    by_fall = cumulant_falls(fitted, allowance=error_of_joins(fitted))
    found = by_shape | by_fall | are_too_dense(fitted)
    return found | cumulant_arches(fitted, wanted=~found)


class AnyMeanDiagnostics(SearchDiagnostics):
    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        curve = fitted.curve
        # A season may make up most of Y_1, so the first correlation is the fitted one.
        found = misfits(fitted, kurtosis, _weighted_departure, curve.gamma[:, 1] / curve.variance)
        found[curve.at_memory_limit] = Finding.MEMORY_LIMIT
        found[bursts_pass_for_memory(curve, kurtosis, fitted.n)] = Finding.BURSTS
        if np.count_nonzero(is_hidden := hidden & (np.abs(curve.variance) > ROUNDING)):
            is_rough = has_large_jumps(fitted.F, fitted.non_circular, fitted.n, curve)
            found[is_hidden & is_rough] = Finding.LARGE_JUMPS
        found[_has_dense_steps(fitted)] = Finding.STEPS
        return found


class AnyMean(CurveEstimator):
    """It fits the interior's lag sums, as a `Remainder` holds them."""

    diagnostics = AnyMeanDiagnostics()

    def check(self, max_K: int) -> None:
        """Refuse what would choose in its place."""
        options = self.options
        if given := options.choices | ({"max_K": max_K} if max_K != USUAL_MAX_K else {}):
            names = " and ".join(f"{name}={value!r}" for name, value in given.items())
            raise ValueError(
                "method='auto' chooses the model itself, and takes only an integer K as its last "
                f"lag; leave out {names}"
            )
        if options.lags < _FEWEST_LAGS:
            raise ValueError(
                f"method='auto' needs K of at least {_FEWEST_LAGS}, not {options.lags}"
            )
        options.require_at_most(MOST_MODEL_LAGS, "method='auto'")

    @cached_property
    def limits(self) -> LagLimits:
        return _InteriorLimits(self.options.lags, FEWEST_SEARCHED)

    def curve(self, Y: Floats, n: Floats) -> Curve:
        simple, is_simple = simple_curves(Y, n, _penalty(n))
        if simple is None or not len(simple.slope):
            return any_mean_curve(Y, n)
        if len(simple.slope) == len(n):
            return simple.filled()
        searched = any_mean_curve(Y[~is_simple], n[~is_simple])
        places = np.argsort(np.argsort(~is_simple, kind="stable"))
        return Curve.concatenate([simple.filled(), searched])[places]

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        F = fitted.F_if_positive
        return kurtosis_beside_any_mean(F, fitted.non_circular, fitted.n, fitted.curve)

    def infer(self, fitted: Fitted) -> Inference:
        """Where the model fits, its risk holds for a negative estimate too, and gives a bound."""
        fields, _ = inference = super().infer(fitted)
        curve = fitted.curve
        gaussian = np.abs(curve.variance) * np.sqrt(curve.variance_risk / fitted.n) * fitted.unit
        is_sound = (curve.variance < 0) & (fields["finding"] == Finding.NONE)
        fields["stderr"] = np.where(is_sound, gaussian, fields["stderr"])
        return inference
