"""When method="auto" prefers the sequence without its plain jumps, and what it then reports.

`_kernels.levelling` cuts them out. That also trims heavy tails and breaks a fast season, so the
plain fit stands unless the jumps or the spikes really spoil it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._kernels.jump_removal import Limits
from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.schedule import SPAN, share
from .._sums.sequences import Sequences
from .._sums.without_jumps import PART, level_each, levelled_sums
from .._typing import Bools, Floats, Ints, PerSequence
from .curve import USUAL_LAGS
from .eve import ols_curve
from .fitted import Fitted
from .intervals import slope_test
from .kurtosis import GAUSSIAN

# `python -m bench.constants` shows what each constant trades.

# The threshold for a jump rises where the noise is over so many times as loud as it mostly is. Less
# takes dense jumps for loud noise, and more takes loud noise for jumps.
LOUDER = 1.25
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
# The levelled fit serves if it is so many times as precise, or the root of that if it is also the
# higher. Less trims heavy tails for no gain, and more keeps fits that jumps have biased.
GAIN = 1.7
# It also serves if a few values lift the variance by this share. Less takes heavy tails for spikes,
# and more leaves spikes in.
LIFT = 0.15
# Each join, and each faint jump for those that were missed, errs by so many long-run variances.
# Less of either undercovers where jumps are dense, and more widens those intervals.
JOIN_ERROR, FAINT_ERROR = 0.4, 3.0
# The relative error of a variance whose tails were trimmed, for each unit of excess kurtosis.
TAIL_ERROR = 0.015
# Jumps are too dense if the runs that remain are shorter on average, or if the faint ones have more
# long-run variances than this for each value. The stricter, the more notes on usable estimates.
SHORTEST_RUNS, MOST_FAINT = 28.0, 0.04

_TAIL_SQUARES = 10  # A value in a tail of the noise holds up to about so many variances.
_MOST_LIFT_BY_TAILS = 0.5
_LEAST_VALUES_A_LAG = 4  # With fewer left, the interior is too small to fit.
_RISING_LAGS = 16  # A filtered jump has its full slope by then.
_LEVEL = 0.001  # Of the test that what was cut out holds jumps, and not only spikes.


def _limits() -> Limits:
    return Limits(LOUDER, SPIKE, RARITY, RISE, MATCHED)


def central_squares(sequences: Sequences, threads: int) -> Floats:
    """Return the squared width of the first differences' central peak, near each start.

    It is 0 where levelling leaves little else of them, and so can deal with the steps.
    """
    starts = sequences.cut(np.arange(len(sequences)), 0, np.minimum(sequences.lengths, PART))
    central = np.empty(len(starts))

    def work(some: slice) -> None:
        levelled, found = level_each(starts[some], _limits())
        squares = found["step_width"] ** 2
        left = batch_sums(levelled, 1, 1, circular=False).T[:, 0]
        central[some] = squares * (left > 2 * found["n"] * squares)

    share(work, starts.lengths, threads, most=SPAN)
    return central


@np.errstate(all="ignore")
def with_levelled(sequences: Sequences, plain: LagSums, lags: Ints, threads: int) -> LagSums:
    """Add the levelled sums. Where those differ too little to matter, they are the plain ones."""
    levelled = levelled_sums(sequences, plain, lags, _limits(), threads)
    ratios = plain.T / levelled.T * (levelled.n / plain.n)[:, None]
    is_fitted = np.arange(plain.T.shape[1]) < lags[:, None]
    # What raises one Y_k as far as it lowers another has only broken a season.
    fall = ratios.max(1, initial=1, where=is_fitted) * ratios.min(1, initial=1, where=is_fitted)
    idle = ~(fall > 1 + LIFT) | (levelled.n < _LEAST_VALUES_A_LAG * lags)
    assert levelled.central is not None
    plain = replace(plain, central=levelled.central * (plain.n / levelled.n))
    levelled.put_rows(idle, plain)
    return replace(plain, levelled=levelled)


def _relative_error(fitted: Fitted) -> Floats:
    curve = fitted.curve
    return np.where(curve.variance > 0, np.sqrt(curve.variance_risk / fitted.n), np.inf)


def gains(plain: Fitted, levelled: Fitted) -> Bools:
    """Tell where the levelled fit is better. Squares alone decide, so `var` agrees with `fit`."""
    sums = levelled.sums
    variance = levelled.curve.variance * levelled.unit
    error, plain_error = _relative_error(levelled), _relative_error(plain)
    ratio = plain.curve.variance * plain.unit / variance
    # To trim a tail lowers a variance too, but it takes many values to lower it far.
    by_tails = np.minimum(_TAIL_SQUARES * (1 - sums.n / plain.sums.n), _MOST_LIFT_BY_TAILS)
    is_lifted = ratio > (1 + LIFT + by_tails) * np.exp(np.where(error < plain_error, 2, 5) * error)
    is_lowered = (ratio < np.exp(-2 * error)) & (error < plain_error)
    has_spikes = sums.spike_squares > LIFT * sums.n * variance
    is_more_precise = plain_error > np.where(ratio < 1, GAIN**0.5, GAIN) * error
    return (variance > 0) & (is_more_precise | is_lifted | is_lowered | has_spikes)


def _by_each(count: PerSequence, levelled: Fitted) -> Floats:
    """Return the share of the variance that so many long-run variances make in all."""
    curve = levelled.curve
    return count / levelled.sums.n * np.maximum(curve.long_run / curve.variance, 1)


def error_of_joins(fitted: Fitted) -> Floats:
    """Return the relative error that the joins, and the jumps that were just missed, may add."""
    return _by_each(JOIN_ERROR * fitted.sums.jumps + FAINT_ERROR * fitted.sums.faint_jumps, fitted)


def error_of_levelling(levelled: Fitted, kurtosis: Floats) -> Floats:
    """Return the whole relative error that levelling adds. It does not shrink with n."""
    curve = levelled.curve
    # A filter rounds the jumps that stay, too, and then a part of each passes for noise.
    rise_time = np.maximum(curve.long_run / curve.variance - 1, 0)
    by_rounding = np.maximum(curve.slope, 0) / curve.variance * rise_time
    by_tails = TAIL_ERROR * np.fmax(kurtosis - GAUSSIAN, 0)
    return np.sqrt(error_of_joins(levelled) ** 2 + by_rounding**2 + by_tails**2)


def are_too_dense(fitted: Fitted) -> Bools:
    """Tell where jumps come so fast, or so many only just show, that others must have stayed."""
    sums = fitted.sums
    come_fast = sums.jumps - 2 * np.sqrt(sums.jumps) > sums.n / SHORTEST_RUNS
    come_fast &= sums.outliers > sums.n / 100  # Regular jumps leave no run that is too short.
    many_faint = _by_each(sums.faint_jumps - 2 * np.sqrt(sums.faint_jumps), fitted) > MOST_FAINT
    return come_fast | many_faint


class CutJumps(NamedTuple):
    W: Floats
    p_value: Floats


def cut_jumps(plain: Fitted, levelled: Fitted) -> CutJumps:
    """Measure and test the jumps that were cut out, by what they added to the Y_k.

    The plain curve cannot: it is the one that took them for noise.
    """
    added = plain.unwrapped - levelled.unwrapped * (levelled.unit / plain.unit)[:, None]
    noise = levelled.curve.variance * levelled.unit / plain.unit
    line = ols_curve(added + noise[:, None], min(plain.lags, USUAL_LAGS))
    p_value = slope_test(line, plain.n, circular=True)
    steepest = np.diff(added[:, :_RISING_LAGS]).max(axis=1) * plain.unit
    return CutJumps(np.where(p_value < _LEVEL, 2 * plain.sums.n * steepest, 0), p_value)
