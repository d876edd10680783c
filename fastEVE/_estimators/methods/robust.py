"""method="robust": clipped differences, and a curve that allows for short, random steps.

The mean of any function of the differences at lag k is its value for noise alone, plus a term in
proportion to the share of pairs that span a jump. With clipped squares, no jump, peak or spike
counts for much. If a segment ends at each place with probability 1 - rho, that share goes as
1 - rho^k.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._kernels.gather import spaced_steps
from ..._notes import Note
from ..._sums.batch import batch_sums, clipped_sums
from ..._sums.lag_sums import LagSums
from ..._sums.schedule import SPAN, share
from ..._sums.sequences import Sequences
from ..._typing import Bools, Floats, Ints
from ..curve import Curve, floored
from ..diagnostics import SIGNIFICANT_Z, chi_squared_z, diagnose_line, inflation_by
from ..estimates import variances
from ..estimator import MOST_MODEL_LAGS, Estimator, Reading
from ..eve import ols_curve
from ..findings import BEND, BURSTS, DRIFT, NO_FINDING, STEPS, Situation
from ..fitted import Fitted
from ..intervals import slope_test
from ..kurtosis import EXPONENTIAL, Kurtosis, toward_usual
from ..least_squares import sine_basis, to_sines
from ..medians import DK
from ..steps import CLIP, has_peaks, may_move_in_steps

# The values of rho. The last gives a line.
DECAYS = np.array([0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 1])
_PICKS = 128  # First differences, from which the first clip comes to within about a tenth.

# `python -m bench.constants` shows what each constant trades.

# What a curve that bends adds to its score. Less makes long segments pay for a needless bend, and
# more overlooks a slight one.
BEND_PRICE = 6.0
# Random steps make the Y_k wander so many times as much as fixed ones do. Less trusts the late
# lags too far, and more wastes them.
WALK = 3.0


def _shares(count: int) -> Floats:
    """Spread places over a sequence, alike from both ends, and in step with no period."""
    cells = np.arange(count // 2)
    half = (cells + (cells + 1) * (np.sqrt(5) - 1) / 2 % 1) / count
    return np.append(half, 1 - half[::-1])


def _first_variances(sequences: Sequences, used: Ints, threads: int) -> Floats:
    """Return "dk" of a sample of the differences that are not 0, or infinity if none is.

    Without the zeros, counts and rounded values start from one step of their own.
    """
    medians = np.empty(len(sequences))
    shares = _shares(_PICKS)

    def work(part: slice) -> None:
        sizes = spaced_steps(sequences.table[part], used[part], shares)
        sizes.sort(axis=1)
        zeros = np.count_nonzero(sizes == 0, axis=1)
        middle = sizes[np.arange(len(sizes)), np.minimum((zeros + _PICKS) // 2, _PICKS - 1)]
        medians[part] = np.where(middle > 0, middle, np.inf)

    share(work, np.full(len(sequences), _PICKS), threads, cost=8, most=SPAN)
    return (DK * medians) ** 2


@lru_cache(maxsize=32)
def _rises(K: int) -> Floats:
    """Return (1 - rho^k) / (1 - rho) in the basis of the sines, as [sine, candidate]."""
    return to_sines(np.cumsum(DECAYS[:, None] ** np.arange(K), axis=1)).T.copy()


class Robust(Estimator):
    needs_values = True
    is_whole_model = True
    resists_spikes = True
    curve_fields = ("decay",)

    def check(self, max_K: int) -> None:
        given = self.model | ({"K": self.arguments()["K"]} if self.rule or self.listed else {})
        if given:
            raise ValueError(
                "method='robust' takes an integer K, and noise that is independent; leave out "
                + " and ".join(f"{name}={value!r}" for name, value in given.items())
            )
        self.require_at_most(MOST_MODEL_LAGS, str(self))

    @np.errstate(all="ignore")
    def read(self, sequences: Sequences, threads: int, *, in_full: bool) -> Reading:
        """Clip at a first estimate, and then once more at the estimate that this gives."""
        lags = self.lags_summed(sequences)

        def summed(rows: Sequences, variance: Floats, fourths: bool = False) -> LagSums:
            return clipped_sums(rows, CLIP**2 * variance, lags, threads, fourths=fourths)

        first = _first_variances(sequences, sequences.lengths, threads)
        sums = summed(sequences, first)
        # The sample must be spread over the usable values. So take it again where gaps showed.
        if len(rows := np.flatnonzero(sums.n < sequences.lengths)):
            first[rows] = _first_variances(sequences[rows], sums.n[rows], threads)
            sums.sums[rows] = summed(sequences[rows], first[rows]).sums
        (second,) = variances(self, sums, threads)
        sums = summed(sequences, np.fmax(second, first / 4), in_full)
        if in_full:  # Clipping would make correlated noise pass for steps.
            plain = batch_sums(sequences, lags, threads, circular=False, fourths=True)
            sums = replace(sums, sums=np.concatenate([sums.sums, plain.sums], axis=1))
        return Reading(sums)

    def as_fitted(self, sums: LagSums) -> LagSums:
        scaled = sums.per_pair()
        return replace(scaled, unwrapped=scaled.T)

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

        scores = misfit + BEND_PRICE * (DECAYS < 1)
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
        return slope_test(ols_curve(fitted.Y, fitted.lags), fitted.n, circular=True)

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        """A bend is a finding unless steps or peaks explain it.

        Tall peaks are one too, if their flanks reach the clip so often that they pass for tails
        heavier than any usual noise has.
        """
        Y = fitted.Y
        n = fitted.n
        curve = fitted.curve
        found = diagnose_line(Y, Y, n, ols_curve(Y, fitted.lags), kurtosis)
        too_heavy = kurtosis.estimate > EXPONENTIAL
        if len(rows := np.flatnonzero((found != NO_FINDING) | too_heavy)):
            squares, fourths = fitted.sums.sums[rows, 2:, : fitted.lags].swapaxes(0, 1)
            first = squares[:, :1]
            plain = squares / first, fourths / first * (2 * n[rows, None] / first), n[rows]
            steps = may_move_in_steps(*plain[:2])
            # The first differences of correlated noise are far larger than its estimate.
            peaks = has_peaks(*plain) & (curve.variance[rows] > 0.5)
            misfit = chi_squared_z(curve.chi_squared / inflation_by(kurtosis), fitted.lags - 3)
            odd_steps = steps & (misfit[rows] > SIGNIFICANT_Z) & (found[rows] != NO_FINDING)
            found[rows[peaks | steps]] = NO_FINDING
            found[rows[odd_steps]] = STEPS
            found[rows[peaks & too_heavy[rows]]] = BURSTS
        return found

    def cause(self, finding: int, situation: Situation) -> str:
        if finding == BEND:
            season = "" if situation.genome else ", or the mean has a season"
            return f"the noise seems correlated{season}"
        if finding == DRIFT:
            return "the mean drifts, or the noise is correlated"
        if finding == BURSTS:
            return "peaks or bursts are too tall and too many for the clip, and lift the estimate"
        if finding == STEPS:
            return "the mean moves in steps, but they are not random or the noise is correlated too"
        return super().cause(finding, situation)

    def note(self, cause: str, finding: int, situation: Situation, n: int) -> Note:
        """Only correlation and drift are better left to another method."""
        if finding in (BEND, DRIFT):
            return super().note(cause, finding, situation, n)
        return Note(cause, "cut them out" if finding == BURSTS else "")
