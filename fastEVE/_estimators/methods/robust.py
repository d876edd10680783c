"""method="robust": clipped differences, and a curve that allows for short, random steps.

The mean of any function of the differences at lag k is its value for noise alone, plus a term in
proportion to the share of pairs that span a jump. With clipped squares, no jump, peak or spike
counts for much. If a segment ends at each place with probability 1 - rho, that share goes as
1 - rho^k.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..._kernels.central_peak import spread_shares
from ..._kernels.gather import spaced_steps
from ..._notes import Note
from ..._sums.batch import batch_sums, clipped_sums
from ..._sums.lag_sums import LagSums
from ..._sums.running_sums import RunningSums
from ..._sums.schedule import SPAN, share
from ..._sums.sequences import Sequences
from ..._typing import Bools, Floats, Ints
from ..curve import Curve, floored
from ..curve_estimator import CurveEstimator
from ..diagnostics import Diagnostics
from ..eve import ols_curve
from ..findings import NO_METHOD, Finding, Situation
from ..fitted import Fitted
from ..intervals import slope_test
from ..jump_removal import central_squares
from ..kurtosis import EXPONENTIAL, Kurtosis, toward_usual
from ..least_squares import sine_basis, to_sines
from ..medians import DK
from ..misfit import SIGNIFICANT_Z, chi_squared_z, diagnose_line, inflation_by
from ..options import MOST_MODEL_LAGS, Options
from ..results import Inference
from ..steps import CLIP, ends_straight, first_rate, has_peaks, kurtosis_z, may_move_in_steps
from ..summary import Summary

# The values of rho. The last gives a line.
DECAYS = np.array([0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 1])
FOR_AUTO = (Finding.BEND, Finding.DRIFT)  # The findings on which it advises that method.
_PICKS = 128  # First differences, from which the first clip comes to within about a tenth.

_FEWEST_MOVING, _MOST_PICKS = 5, 2**16

# `python -m bench.constants` shows what each constant trades.

# What a curve that bends adds to its score. Less makes long segments pay for a needless bend, and
# more overlooks a slight one.
BEND_PENALTY = 6.0
# Random steps make the Y_k wander so many times as much as fixed ones do. Less trusts the late
# lags too far, and more wastes them.
WALK = 3.0
# Noise is correlated if the clipped sums imply a kurtosis under the first number, while F_k first
# rises with Y_k under the second share of its later rate. More of either gives more notes.
IMPOSSIBLE_KURTOSIS, SLOWER_START = -3.0, 0.95
# Unless steps make up most of Y_1 and the estimate reaches this share of the central peak's
# variance. Less keeps correlated noise here, and more sends dense steps to a method that fails.
CENTRAL_SHARE = 0.85


def _first_variances(sequences: Sequences, used: Ints, threads: int, picks: int = _PICKS) -> Floats:
    """Return "dk" of a sample of the differences that are not 0, or infinity if none is.

    Without the zeros, counts and rounded values start from one step of their own. Where nearly all
    are 0, the sample grows.
    """
    medians = np.empty(len(sequences))
    moving = np.empty(len(sequences), np.int64)
    shares = spread_shares(picks)

    def work(part: slice) -> None:
        sizes = spaced_steps(sequences.table[part], used[part], shares)
        sizes.sort(axis=1)
        moving[part] = np.count_nonzero(sizes, axis=1)
        middles = np.minimum(picks - (moving[part] + 1) // 2, picks - 1)
        medians[part] = sizes[np.arange(len(sizes)), middles]

    share(work, np.full(len(sequences), picks), threads, cost=8, most=SPAN)
    found = (DK * np.where(medians > 0, medians, np.inf)) ** 2
    rows = np.flatnonzero((moving < _FEWEST_MOVING) & (picks < np.minimum(used, _MOST_PICKS)))
    if len(rows):
        found[rows] = _first_variances(sequences[rows], used[rows], threads, 8 * picks)
    return found


@lru_cache(maxsize=32)
def _rises(K: int) -> Floats:
    """Return (1 - rho^k) / (1 - rho) in the basis of the sines, as [sine, candidate]."""
    return to_sines(np.cumsum(DECAYS[:, None] ** np.arange(K), axis=1)).T.copy()


def _line_of(fitted: Fitted) -> Curve:
    return ols_curve(fitted.Y, fitted.lags)


def unclipped_variogram(sums: LagSums, lags: int) -> tuple[Floats, Floats]:
    """Return the Y_k and the F_k of the differences as they are, in units of that Y_1."""
    squares, fourths = sums.sums[:, 2:, :lags].swapaxes(0, 1)
    first = squares[:, :1]
    return squares / first, fourths / first * (2 * sums.n[:, None] / first)


def _causes(fitted: Fitted, found: Ints, kurtosis: Floats, inflation: Floats) -> Ints:
    """Keep a bend unless steps or peaks explain it, and look for what those may hide.

    Tall peaks are a finding if their flanks reach the clip so often that they pass for tails
    heavier than any usual noise has.
    """
    curve, sums, n = fitted.curve, fitted.sums, fitted.n
    Y, F = unclipped_variogram(sums, fitted.lags)
    rate = first_rate(fitted.Y, fitted.F)
    is_correlated = (kurtosis < IMPOSSIBLE_KURTOSIS) & (rate < SLOWER_START)
    is_correlated |= (
        (kurtosis < 1) & (found != Finding.NONE) & ~(kurtosis_z(Y[:, 0], F[:, 0], n) > 2)
    )
    misfits = chi_squared_z(curve.chi_squared / inflation, fitted.lags - 3) > SIGNIFICANT_Z

    # Where each level is the last plus a step, unclipped sums are straight. Only the clip bends.
    is_clipped = sums.sums[:, 2, fitted.lags - 1] > 1.1 * sums.T[:, fitted.lags - 1]
    walks = is_clipped & ends_straight(Y) & (np.abs(rate - 1) < 2 * (1 - SLOWER_START))
    steps = (may_move_in_steps(Y, F) | walks) & ~misfits
    # The first differences of correlated noise are far larger than its estimate.
    peaks = has_peaks(Y, F, n) & (curve.variance > 0.5)
    found = np.where(steps | peaks, Finding.NONE, found)
    found[is_correlated & (found == Finding.NONE)] = Finding.BEND

    central = fitted.summary.central / sums.T[:, 0]
    found[(found != Finding.NONE) & (central > 0) & (curve.variance > CENTRAL_SHARE * central)] = (
        Finding.STEPS
    )
    found[peaks & (kurtosis > EXPONENTIAL)] = Finding.BURSTS
    return found


class _Diagnostics(Diagnostics):
    last_findings = (Finding.STEPS, Finding.BURSTS)

    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        found = diagnose_line(fitted.Y, fitted.Y, fitted.n, _line_of(fitted), kurtosis)
        is_usual = (kurtosis.estimate > IMPOSSIBLE_KURTOSIS) & (kurtosis.estimate <= EXPONENTIAL)
        if len(rows := np.flatnonzero((found != Finding.NONE) | ~is_usual)):
            inflation = inflation_by(kurtosis)[rows]
            found[rows] = _causes(fitted[rows], found[rows], kurtosis.estimate[rows], inflation)
        return found

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        if finding == Finding.BEND:
            season = "" if situation.genome else ", or the mean has a season"
            return f"the noise seems correlated{season}, so sigma is biased"
        if finding == Finding.DRIFT:
            return "the mean drifts, or the noise is correlated, so sigma is too low"
        if finding == Finding.BURSTS:
            return (
                "peaks or bursts are too tall and too many to be clipped, and make sigma too high"
            )
        if finding == Finding.STEPS:
            return "steps are so dense that they overlap, and may make sigma too high"
        return super().cause(options, finding, situation, result)

    def note(
        self, options: Options, cause: str, finding: Finding, situation: Situation, result: np.void
    ) -> Note:
        """Only correlation and drift are better left to another method."""
        if finding in FOR_AUTO:
            return super().note(options, cause, finding, situation, result)
        return Note(
            cause, {Finding.BURSTS: "cut them out", Finding.STEPS: NO_METHOD}.get(finding, "")
        )


@dataclass(frozen=True)
class ClippedSummary(Summary):
    """The sums are clipped. In a full summary, the two powers that are not follow them."""

    # What T_1 would be if all first differences were like their central peak, or 0 if not known.
    central: Floats

    @classmethod
    def unclipped(cls, sums: LagSums, lags: int) -> "ClippedSummary":
        """Return that of values which no clip would touch, from their non-circular sums."""
        both = np.tile(sums.sums[..., :lags], (1, 2, 1))
        counts = sums.n.copy(), sums.missing.copy(), sums.outliers.copy()
        return cls(LagSums(both, *counts, both[:, 0].copy()), np.zeros(len(sums.n)))


class Robust(CurveEstimator):
    diagnostics = _Diagnostics()

    def check(self, max_K: int) -> None:
        if given := self.options.choices:
            raise ValueError(
                "method='robust' takes an integer K, and noise that is independent; leave out "
                + " and ".join(f"{name}={value!r}" for name, value in given.items())
            )
        self.options.require_at_most(MOST_MODEL_LAGS, str(self.options))

    @np.errstate(all="ignore")
    def summarise(self, sequences: Sequences, threads: int, *, in_full: bool) -> ClippedSummary:
        """Clip at a first estimate, and then once more at the estimate that this gives."""
        lags = self.limits.summed(sequences)

        def summed(rows: Sequences, variance: Floats, fourths: bool = False) -> LagSums:
            return clipped_sums(rows, CLIP**2 * variance, lags, threads, fourths=fourths)

        first = _first_variances(sequences, sequences.lengths, threads)
        sums = summed(sequences, first)
        # The sample must be spread over the usable values. So take it again where gaps showed.
        if len(rows := np.flatnonzero(sums.n < sequences.lengths)):
            first[rows] = _first_variances(sequences[rows], sums.n[rows], threads)
            sums.sums[rows] = summed(sequences[rows], first[rows]).sums
        (second,) = self.variances(Summary(sums), threads)
        sums = summed(sequences, np.fmax(second, first / 4), in_full)
        central = np.zeros(len(sequences))
        if in_full:  # Clipping would make correlated noise pass for steps.
            plain = batch_sums(sequences, lags, threads, circular=False, fourths=True)
            if len(rows := np.flatnonzero(sums.T[:, 0] / (2 * sums.n) > 2 * second)):
                central[rows] = sums.n[rows] * central_squares(sequences[rows], threads)
            both = np.concatenate([sums.sums, plain.sums], axis=1)
            sums = replace(sums, sums=both)
        return ClippedSummary(sums, central)

    def summarise_running(self, running: RunningSums) -> ClippedSummary:
        return ClippedSummary(running.lag_sums(False), np.zeros(len(running.counts)))

    def as_fitted(self, summary: Summary) -> Summary:
        scaled = summary.sums.per_pair()
        return replace(summary, sums=replace(scaled, non_circular=scaled.T))

    def curve(self, Y: Floats, n: Floats) -> Curve:
        """Fit sigma^2 + b (1 - rho^k) / (1 - rho) by GLS for each rho, and average by score."""
        K = Y.shape[1]
        trial = floored(np.minimum(2 * Y[:, 0] - Y[:, 1], Y[:, 0]), Y, n)
        walk = WALK * 4 * np.maximum(Y[:, 1] - Y[:, 0], 0) / trial
        basis = sine_basis(K)
        rises = _rises(K)
        y = to_sines(Y)
        precision = 1 / (1 + walk[:, None] * basis.eigenvalues)
        one = basis.design[0]

        def summed(weights: Floats, columns: Floats) -> Floats:
            return (weights[:, None] @ columns)[:, 0]

        # Weighted least squares, about the weighted means.
        total = np.vecdot(precision, one * one)[:, None]
        mean = np.vecdot(precision, one * y)[:, None] / total
        y -= mean * one
        mean_rise = summed(precision, one[:, None] * rises) / total
        spread = summed(precision, rises**2) - total * mean_rise**2
        slope = summed(precision * y, rises) / spread
        intercept = mean - slope * mean_rise
        misfit = np.vecdot(precision * y, y)[:, None] - slope**2 * spread
        misfit *= (n / trial**2)[:, None]

        scores = misfit + BEND_PENALTY * (DECAYS < 1)
        weights = np.exp((scores.min(axis=1, keepdims=True) - scores) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        variance = np.vecdot(weights, intercept)
        own_risks = trial[:, None] ** 2 * (1 / total + mean_rise**2 / spread)
        risks = own_risks + n[:, None] * (intercept - variance[:, None]) ** 2
        curve = Curve.line(
            variance, np.vecdot(weights, slope), K, 2 + np.vecdot(weights, risks) / variance**2
        )
        return replace(curve, decay=np.vecdot(weights, DECAYS), chi_squared=misfit.min(axis=1))

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        """F_k and Y_k rise in step, so follow the line between them back to the noise alone."""
        Y = fitted.Y
        F = fitted.F_if_positive
        curve = fitted.curve
        centred = Y - Y.mean(axis=1, keepdims=True)
        slope = np.vecdot(centred, F) / np.maximum(
            np.vecdot(centred, centred), np.finfo(float).tiny
        )
        at_variance = F.mean(axis=1) + slope * (curve.variance - Y.mean(axis=1))
        estimate = at_variance / curve.variance**2 - 3
        error = CLIP**2 * np.sqrt((curve.variance_risk - 2) / fitted.n)
        return Kurtosis(estimate, toward_usual(estimate, error), error)

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        return slope_test(_line_of(fitted), fitted.n, circular=True)

    def infer(self, fitted: Fitted) -> Inference:
        inference = super().infer(fitted)
        inference.fields["clipped"] = True
        return inference
