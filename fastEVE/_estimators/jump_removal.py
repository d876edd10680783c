"""When method="auto" prefers the sequence without its detectable jumps, and what it reports.

`_kernels.jump_removal` cuts them out. That also trims heavy tails and breaks a fast season, so the
fit of the whole stands unless the jumps or the spikes really spoil it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from .._kernels.edges import LONGEST_LAG
from .._kernels.removal_workspace import Limits
from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.schedule import SPAN, share
from .._sums.sequences import Sequences
from .._sums.without_jumps import PART, cut_jumps_of_each, sums_without_jumps
from .._typing import Bools, Floats, Ints, PerSequence
from .curve import USUAL_LAGS
from .eve import ols_curve
from .findings import Finding
from .fitted import Fitted
from .intervals import slope_test
from .kurtosis import GAUSSIAN
from .misfit import LIFT
from .results import Inference
from .summary import Summary

# `python -m bench.constants` shows what each constant trades.

# The threshold for a jump rises where the noise is over so many times its usual scale: in a long
# cell, and in a short window. Less takes dense jumps for noise, and more takes noise for jumps.
NOISIER, CLEARLY_NOISIER = 1.25, 2.5
# A spike lies so many second differences beyond both neighbours: 7.3 sigma in independent noise.
# Less trims heavy tails, and more keeps spikes.
SPIKE = 3.0
# The threshold is sqrt(2 log(this / the share of clear jumps)). Less cuts out the noise's own
# swings, and more leaves small jumps, whose rounded edges pass for noise.
RARITY = 20.0
# A margin goes on while the mean step there is this share of the noise's. Less wastes values, and
# more leaves a filter's tail.
RISE = 0.2
# Runs are joined by the means of so many values. Fewer take slow noise out at each join, and more
# reach across a small jump or a curve.
MATCHED = 25
# The fit without jumps serves if it is so many times as precise, or the root of that if it is also
# the higher. Less trims heavy tails for no gain, and more keeps fits that jumps have biased.
GAIN = 1.7
# Each join, and each faint jump for those that were missed, errs by so many long-run variances.
# Less of either undercovers where jumps are dense, and more widens those intervals.
JOIN_ERROR, FAINT_ERROR = 0.4, 3.0
# The relative error of a variance whose tails were trimmed, for each unit of excess kurtosis.
TAIL_ERROR = 0.015
# Jumps are too dense if the runs that remain are shorter on average, or if the faint ones have more
# long-run variances than this for each value. The stricter, the more notes on usable estimates.
SHORTEST_RUNS, MOST_FAINT = 28.0, 0.04
# To leave out more than this share, beside the margins of jumps, gets a note. Less notes peaks that
# were rightly cut out, and more misses a noisy state that was.
MOST_LEFT_OUT = 0.3

_TAIL_SQUARES = 10  # A value in a tail of the noise holds up to about so many variances.
_MOST_LIFT_BY_TAILS = 0.5
_LEAST_VALUES_A_LAG = 4  # With fewer left, the interior is too small to fit.


def _limits() -> Limits:
    return Limits(NOISIER, CLEARLY_NOISIER, SPIKE, RARITY, RISE, MATCHED)


def central_squares(sequences: Sequences, threads: int) -> Floats:
    """Return the squared width of the first differences' central peak, near each start.

    It is 0 where jump removal leaves little else of them, and so can deal with the steps.
    """
    starts = sequences.cut(np.arange(len(sequences)), 0, np.minimum(sequences.lengths, PART))
    central = np.empty(len(starts))

    def work(some: slice) -> None:
        _, jumpless, found = cut_jumps_of_each(
            starts[some], _limits()._replace(clearly_noisier=np.inf)
        )
        squares = found["step_width"] ** 2
        left = batch_sums(jumpless, 1, 1, circular=False).T[:, 0]
        central[some] = squares * (left > 2 * found["n"] * squares)

    share(work, starts.lengths, threads, most=SPAN)
    return central


@dataclass(frozen=True)
class Remainder(Summary):
    """The interior's lag sums of what jump removal leaves, and the totals of what it found."""

    # What T_1 would be if all first differences were like their central peak, or 0 if not known.
    central: Floats
    with_jumps: Floats  # The first non-circular lag sums without the spikes alone.
    jumps: Ints
    faint_jumps: Ints
    spike_squares: Floats

    @classmethod
    def unsearched(cls, sums: LagSums) -> Self:
        """Return that of sequences from which nothing is removed, with a copy of their sums."""
        assert sums.non_circular is not None
        rows, lags = len(sums.n), min(sums.T.shape[1], LONGEST_LAG)
        with_jumps, counts = np.zeros((rows, LONGEST_LAG)), np.zeros((2, rows), np.int64)
        with_jumps[:, :lags] = sums.non_circular[:, :lags]
        central = with_jumps[:, 0].copy()
        return cls(sums[np.arange(rows)], central, with_jumps, counts[0], counts[1], np.zeros(rows))

    @np.errstate(all="ignore")
    def with_nothing_removed(self, whole: LagSums) -> Self:
        """Return the same for the sums of the whole sequences."""
        return replace(self.unsearched(whole), central=self.central * (whole.n / self.sums.n))


def _falls(whole: LagSums, left: LagSums, lags: Ints | int) -> tuple[Floats, Floats]:
    """Return the least and the greatest ratio of a Y_k before jump removal to that after it.

    The ends count in these Y_k.
    """
    assert whole.non_circular is not None and left.non_circular is not None
    ratios = whole.non_circular / left.non_circular * (left.n / whole.n)[:, None]
    is_fitted = np.arange(ratios.shape[1]) < np.reshape(lags, (-1, 1))
    return ratios.min(1, initial=np.inf, where=is_fitted), ratios.max(1, initial=1, where=is_fitted)


@np.errstate(all="ignore")
def remove_jumps(sequences: Sequences, whole: LagSums, lags: Ints, threads: int) -> Remainder:
    """Where too little would be left to fit, nothing is removed."""
    sums, found = sums_without_jumps(sequences, whole, lags, _limits(), threads)
    return _undone(whole, Remainder(sums, **found), sums.n < _LEAST_VALUES_A_LAG * lags)


def _undone(whole: LagSums, left: Remainder, where: Bools) -> Remainder:
    if len(rows := np.flatnonzero(where)):
        left[rows] = left[rows].with_nothing_removed(whole[rows])
    return left


@np.errstate(all="ignore")
def without_idle(whole: LagSums, left: Remainder, lags: Ints) -> Remainder:
    """Undo, in place, a removal that changes too little to matter."""
    least, greatest = _falls(whole, left.sums, lags)
    # What raises one Y_k as far as it lowers another has only broken a season.
    matters = greatest * np.minimum(least, 1) > 1 + LIFT
    return _undone(whole, left, was_cut(whole, left) & ~matters)


@np.errstate(all="ignore")
def clearly_gains(whole: LagSums, left: Remainder, lags: Ints | int) -> Bools:
    """Tell where a few jumps or spikes dominate every Y_k so far that the whole is not worth a fit.

    Its fit could not even show the harm of a huge value at one end, which its sums half leave out.
    """
    are_few = are_sparse(left.jumps, whole.n) & (left.sums.n > (1 - MOST_LEFT_OUT) * whole.n)
    return are_few & (_falls(whole, left.sums, lags)[0] > GAIN)


def was_cut(whole: LagSums, left: Remainder) -> Bools:
    return (left.sums.n < whole.n) | (left.jumps > 0)


def are_sparse(jumps: Ints, n: Ints) -> Bools:
    return 4 * SHORTEST_RUNS * jumps < n


def _relative_error(fitted: Fitted) -> Floats:
    curve = fitted.curve
    return np.where(curve.variance > 0, np.sqrt(curve.variance_risk / fitted.n), np.inf)


def gains(whole: Fitted, jumpless: Fitted) -> Bools:
    """Tell where the fit without jumps is better."""
    sums = jumpless.sums
    variance = jumpless.variances()
    error, whole_error = _relative_error(jumpless), _relative_error(whole)
    ratio = whole.variances() / variance
    # To trim a tail lowers a variance too, but it takes many values to lower it far.
    by_tails = np.minimum(_TAIL_SQUARES * (1 - sums.n / whole.sums.n), _MOST_LIFT_BY_TAILS)
    is_lifted = ratio > (1 + LIFT + by_tails) * np.exp(np.where(error < whole_error, 2, 5) * error)
    is_lowered = (ratio < np.exp(-2 * error)) & (error < whole_error)
    has_spikes = jumpless.summary.spike_squares > LIFT * sums.n * variance
    is_more_precise = whole_error > np.where(ratio < 1, GAIN**0.5, GAIN) * error
    return (variance > 0) & (is_more_precise | is_lifted | is_lowered | has_spikes)


def _by_each(count: PerSequence, jumpless: Fitted) -> Floats:
    """Return the share of the variance that so many long-run variances make in all."""
    curve = jumpless.curve
    return count / jumpless.sums.n * np.maximum(curve.long_run / curve.variance, 1)


def error_of_joins(fitted: Fitted) -> Floats:
    """Return the relative error that the joins, and the jumps that were just missed, may add."""
    return _by_each(
        JOIN_ERROR * fitted.summary.jumps + FAINT_ERROR * fitted.summary.faint_jumps, fitted
    )


def error_of_removal(jumpless: Fitted, kurtosis: Floats) -> Floats:
    """Return the whole relative error that jump removal adds. It does not shrink with n."""
    curve = jumpless.curve
    # A filter rounds the jumps that stay, too, and then a part of each passes for noise.
    rise_time = np.maximum(curve.long_run / curve.variance - 1, 0)
    by_rounding = np.maximum(curve.slope, 0) / curve.variance * rise_time
    by_tails = TAIL_ERROR * np.fmax(kurtosis - GAUSSIAN, 0)
    return np.sqrt(error_of_joins(jumpless) ** 2 + by_rounding**2 + by_tails**2)


def are_too_dense(fitted: Fitted) -> Bools:
    """Tell where jumps come so fast, or so many only just show, that others must have stayed."""
    sums, found = fitted.sums, fitted.summary
    come_fast = found.jumps - 2 * np.sqrt(found.jumps) > sums.n / SHORTEST_RUNS
    # Regular jumps leave no run that is too short, but their small ones may pass for correlation.
    come_fast &= (sums.outliers > sums.n / 100) | (fitted.curve.memory > 0)
    many_faint = _by_each(found.faint_jumps - 2 * np.sqrt(found.faint_jumps), fitted) > MOST_FAINT
    return come_fast | many_faint


class CutJumps(NamedTuple):
    W: Floats
    p_value: Floats


def cut_jumps(n: Ints, left: Fitted) -> CutJumps:
    """Measure and test the jumps that were removed, by what they added to the Y_k.

    The curve of the whole cannot: it is the one that took them, or the spikes, for noise.
    """
    lags = min(left.lags, LONGEST_LAG)
    added = left.summary.with_jumps[:, :lags] / (2 * n * left.unit)[:, None]
    added -= left.non_circular[:, :lags]
    noise = left.curve.variance
    line = ols_curve(added + noise[:, None], min(lags, USUAL_LAGS))
    # A filtered jump takes some lags to reach its full slope. Of many slopes, the steepest is too
    # high by about two standard errors, which come from the jumps and from the values that went.
    steepest = np.maximum(np.diff(added).max(axis=1), 0)
    error = 2 * np.sqrt(noise / n * (steepest + noise * (1 - left.sums.n / n)))
    slope = np.maximum(line.slope, steepest - 2 * error)
    return CutJumps(2 * n * slope * left.unit, slope_test(line, n.astype(float), circular=True))


def allowing_for_removal(inference: Inference, n: Ints, left: Fitted) -> Inference:
    """Widen the errors of a remainder's fit. W and its test still speak of the whole sequence."""
    fields = inference.fields
    cut = cut_jumps(n, left)
    fields["W"] += cut.W
    fields["p_value"] = np.minimum(2 * np.fmin(fields["p_value"], cut.p_value), 1)
    error = error_of_removal(left, fields["kurtosis"])
    fields["stderr"] = np.hypot(fields["stderr"], error * fields["variance"])
    # The joins take out slow noise above all, which weighs more in the long run.
    error *= 2 * np.maximum(fields["long_run"], fields["variance"])
    fields["long_run_stderr"] = np.hypot(fields["long_run_stderr"], error)
    fields["jumps_cut"] = left.summary.jumps
    fields["left_out"] = n - left.sums.n
    lost_much = fields["left_out"] > MOST_LEFT_OUT * n + 2 * LONGEST_LAG * left.summary.jumps
    fields["finding"][lost_much & (fields["finding"] == Finding.NONE)] = Finding.MUCH_LEFT_OUT
    return inference
