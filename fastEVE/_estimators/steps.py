"""Telling steps, peaks and large jumps from correlated noise, which bends the Y_k as they do.

The fourth powers tell. Under steps, Y_k and F_k both rise with the share of pairs that span a
jump, so F_k is straight in Y_k. Under Gaussian noise of any correlation, beside long segments, the
cumulant F_k - 6 Y_k^2 is straight in k.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Bools, Floats, Ints
from .curve import ROUNDING, USUAL_LAGS, Curve
from .eve import ols_risk

_CUMULANT_RISK = 96  # n times the variance of the cumulant, over Y_k^4, for Gaussian values.
_STRAIGHT = 0.8  # The Y_k end straight if their last slope is this share of their middle one.
_FEWEST_LAGS = 5  # Fewer leave no misfit to compare. Peaks are looked for at this lag too.

# `python -m bench.constants` shows what each constant trades.

# method="robust" clips differences at so many sigmas, which is 4.2 of their own standard
# deviations. Less trims the noise's tails, and more lets jumps and spikes count.
CLIP = 6.0
# Steps are sure if they leave so many times less misfit than correlation does, and possible from
# the second ratio. Less of either takes correlation for steps, and more takes steps for it.
SURE_RATIO, POSSIBLE_RATIO = 1.7, 1.3
# Sure steps also gain so much in chi-squared. Less finds steps by chance in short sequences.
LEAST_GAIN = 12.0
# Differences have heavy tails from this excess kurtosis. Less finds peaks by chance in short
# sequences, and more misses a chirp.
ROUGH_EXCESS = 1.5
# Jumps spoil a variance if they give it this relative standard error. Less notes usable estimates.
SPOILT_ERROR = 0.3


class _Misfits(NamedTuple):
    """Sums of squared residuals, in the changes from one lag to the next."""

    of_steps: Floats
    of_correlation: Floats


def _misfit_of_cumulant(changes: Floats) -> Floats:
    """Long segments add a term in k, which is never negative."""
    residuals = changes - np.maximum(changes.mean(axis=1, keepdims=True), 0)
    return np.vecdot(residuals, residuals)


def _misfits(Y: Floats, F: Floats) -> _Misfits:
    dY = np.diff(Y)
    dF = np.diff(F)
    cumulant = np.diff(F - 6 * Y**2)
    by_steps = dF - dY * (np.vecdot(dY, dF) / np.vecdot(dY, dY))[:, None]
    # Where the Y_k end straight, frequent jumps bend the cumulant by the square of their part.
    late = dY[:, -2:].mean(axis=1)
    middle = dY[:, len(dY.T) // 2]
    slope = np.where(late > _STRAIGHT * middle, late, 0)
    squared = 6 * np.diff(np.outer(slope, np.arange(1, Y.shape[1] + 1)) ** 2)
    by_correlation = np.minimum(*map(_misfit_of_cumulant, (cumulant, cumulant + squared)))
    return _Misfits(np.vecdot(by_steps, by_steps), by_correlation)


def rises_as_under_steps(Y: Floats, F: Floats) -> Bools:
    """Under random steps the Y_k level off slowly.

    Near misses: regular steps turn them down again, and a short filter levels them at once. A slow
    wave makes them rise ever faster, and a fast one gives the first differences light tails.
    """
    rises = np.diff(Y[:, :USUAL_LAGS])
    keeps_rising = (rises[:, 1] > rises[:, 0] / 3) & (rises.min(axis=1) > -rises[:, 0] / 4)
    levels_off = rises[:, -1] < rises[:, 1]
    has_jumps = F[:, 0] > 6 * Y[:, 0] ** 2
    return keeps_rising & levels_off & has_jumps


def _favours_steps(Y: Floats, F: Floats, ratio: float, gain: Floats | float = 0) -> Bools:
    if Y.shape[1] < _FEWEST_LAGS:
        return np.zeros(len(Y), bool)
    misfits = _misfits(Y[:, :USUAL_LAGS], F[:, :USUAL_LAGS])
    return rises_as_under_steps(Y, F) & (misfits.of_correlation > ratio * misfits.of_steps + gain)


def may_move_in_steps(Y: Floats, F: Floats) -> Bools:
    return _favours_steps(Y, F, POSSIBLE_RATIO)


def moves_in_steps(Y: Floats, F: Floats, n: Floats) -> Bools:
    # The errors of the cumulant's changes come from the noise, and from cubed jumps times noise.
    # For the jumps' sixth powers stands the square of their fourth, over their second.
    fourths = np.maximum(F[:, 1] - F[:, 0] - 6 * (Y[:, 1] ** 2 - Y[:, 0] ** 2), 0)
    by_jumps = 16 * Y[:, 0] * fourths**2 / np.abs(Y[:, 1] - Y[:, 0])
    chance = (_CUMULANT_RISK * Y[:, 1] ** 4 + by_jumps) / n
    return _favours_steps(Y, F, SURE_RATIO, LEAST_GAIN * chance)


def ends_straight(Y: Floats) -> Bools:
    """Tell whether the Y_k rise nearly as fast in their second half as in their first."""
    middle = (Y.shape[1] - 1) // 2
    return Y[:, -1] - Y[:, -1 - middle] > _STRAIGHT * (Y[:, middle] - Y[:, 0])


def first_rate(Y: Floats, F: Floats) -> Floats:
    """Return how fast F_k rises with Y_k up to lag 2, over how fast it does from there to lag 5.

    Under steps in independent noise that is 1. Correlation first adds differences that are small.
    """
    if Y.shape[1] < _FEWEST_LAGS:
        return np.ones(len(Y))
    lags = [0, 1, _FEWEST_LAGS - 1]
    first, later = (np.diff(F[:, lags]) / np.diff(Y[:, lags])).T
    return first / later


def kurtosis_z(Y: Floats, F: Floats, n: Floats | Ints) -> Floats:
    """Return by how many standard errors the differences' kurtosis is above a Gaussian's."""
    return (F / Y**2 - 6) * np.sqrt(n / _CUMULANT_RISK)


def is_heavy(Y: Floats, F: Floats, lag: int) -> Bools:
    """Tell whether the differences at a lag, counted from 0, have heavy tails."""
    return F[:, lag] > (6 + 2 * ROUGH_EXCESS) * Y[:, lag] ** 2


def has_peaks(Y: Floats, F: Floats, n: Floats) -> Bools:
    """Peaks and chirps give heavy tails, and a cumulant that grows far faster than k."""
    if Y.shape[1] < _FEWEST_LAGS:
        return np.zeros(len(Y), bool)
    lag = _FEWEST_LAGS - 1
    first = F[:, 0] - 6 * Y[:, 0] ** 2
    later = F[:, lag] - 6 * Y[:, lag] ** 2
    chance = Y[:, 0] ** 2 * np.sqrt(_CUMULANT_RISK / n)  # The cumulant's standard error at lag 1.
    return is_heavy(Y, F, lag) & (later > 3 * _FEWEST_LAGS * np.maximum(first, chance))


def jumps_spoil(Y: Floats, F: Floats, n: Floats, line: Curve) -> Bools:
    """Tell where rare jumps, far beyond the clip, make up most of a line's large error."""
    if not np.count_nonzero(heavy := is_heavy(Y, F, -1)):
        return heavy
    variance = line.variance
    cumulant = F[:, 0] - 6 * Y[:, 0] ** 2
    risk = line.variance_risk
    if risk is None:
        risk = ols_risk(line.K, 2 * line.slope / variance)
    uncertain = ((risk > n * SPOILT_ERROR**2) | (variance < 0)) & (np.abs(variance) > ROUNDING)
    return uncertain & heavy & (cumulant > 2 * CLIP**2 * variance * line.slope)
