"""Telling when the correlated noise of method="auto" is really steps, too dense to be cut out.

The fourth cumulant of the differences tells. Filtered noise has a larger one at late lags than at
early ones, whatever its tails, and long segments add to that. Steps between a few levels, or
between levels that are drawn anew, have a smaller one.
"""

import numpy as np

from .._typing import Bools, Floats, Ints
from .curve import ROUNDING, USUAL_LAGS
from .fitted import Fitted
from .misfit import SPIKE_SHARE
from .steps import LEAST_GAIN, rises_as_under_steps

# `python -m bench.constants` shows what each constant trades.

# Steps lower the excess kurtosis of late lags by so much, and by so many times a rough error. Less
# of either takes Gaussian noise for steps, and more takes steps for it.
LEAST_FALL, FALL_ERRORS = 0.15, 8.5
# It need only fail to grow if the first differences' central peak has under this share of their
# variance. Less misses steps, and more takes heavy tails for them.
NARROW_PEAK = 0.5

# A correlation matters if it lifts the variance so far above the noise's part of Y_1.
MATTERS = 1 / (1 - SPIKE_SHARE)
_NOISE_SHARE = 0.6  # Of the late Y_k. Under this, a season may be what lowers the cumulant.
_ARCH_LAGS = 16  # Neighbouring late lags say much the same.
_LOST = 0.7  # Tails are lost if under this share of the excess kurtosis is left.


def loses_its_tails(fitted: Fitted) -> Bools:
    """Noise whose scale varies has the same kurtosis at every lag, and steps do not."""
    excess = fitted.F / fitted.non_circular**2 - 6
    return excess[:, min(fitted.lags, USUAL_LAGS) - 1] < _LOST * excess[:, 0]


def cumulant_falls(fitted: Fitted, allowance: Floats) -> Bools:
    """Compare the first fifth of the lags with the last three fifths."""
    Y, curve, sums = fitted.non_circular, fitted.curve, fitted.sums
    fifth = max(fitted.lags // 5, 1)
    level = Y[:, 2 * fifth :].mean(axis=1)
    cumulant = (fitted.F - 6 * Y**2) / (2 * level[:, None] ** 2)
    first = cumulant[:, 0]
    late = cumulant[:, 2 * fifth :].mean(axis=1)
    chance = np.sqrt((2 + np.maximum(curve.long_run / curve.variance, 0)) / fitted.n)
    least = np.maximum(LEAST_FALL + allowance, FALL_ERRORS * chance) + np.maximum(late, 0)
    falls = cumulant[:, :fifth].max(axis=1) - late > least

    noise = curve.gamma[:, 0] - curve.gamma[:, 1]
    central = fitted.summary.central
    is_narrow = (central > 0) & (central < NARROW_PEAK * noise * sums.T[:, 0])
    falls |= is_narrow & (late < first + LEAST_FALL / 2)
    matters = (curve.memory > 0) & (
        curve.variance > np.maximum(MATTERS * noise, _NOISE_SHARE * level)
    )
    has_light_tails = first * level**2 < -LEAST_FALL * Y[:, 0] ** 2  # As a fast wave gives.
    return falls & matters & ~has_light_tails


def _cumulant_covariance(gamma: Floats, lags: Ints) -> Floats:
    """Return n times the covariance of the F_k - 6 Y_k^2 at these lags, for Gaussian noise."""
    shifts = np.arange(-2 * lags[-1], 2 * lags[-1] + 1)
    gamma = np.pad(gamma, ((0, 0), (0, 3 * lags[-1])))

    def with_differences(shifts: Ints) -> Floats:
        """Return the covariances of a value with the differences that start so far from it."""
        return gamma[:, np.abs(shifts)][:, None] - gamma[:, np.abs(shifts + lags[:, None])]

    of_first = with_differences(shifts)
    squares = ((of_first - with_differences(shifts - lag)) ** 2 for lag in lags)
    return 6 * np.stack([np.vecdot(square, square) for square in squares], axis=1)


def _gain_of_steps(columns: Floats) -> Floats:
    """Return by how much the arch of steps fits the cumulants better than none, in chi-squared.

    The columns are 1, the variogram, the arch and the cumulants, as [sequence, column, lag].
    Both fits have a free part of the first two. What neither explains sets the scale of the errors.
    """
    columns = columns.copy()
    for i in range(2):
        unit = columns[:, i] / np.sqrt(np.vecdot(columns[:, i], columns[:, i]))[:, None]
        columns[:, i:] -= np.vecdot(columns[:, i:], unit[:, None])[..., None] * unit[:, None]
    arch, cumulant = columns[:, 2], columns[:, 3]
    size, shared = np.vecdot(arch, arch), np.vecdot(arch, cumulant)
    misfit = np.vecdot(cumulant, cumulant) - shared**2 / size
    return (2 * shared - size) / np.maximum(misfit / (columns.shape[2] - 3), 1)


def cumulant_arches(fitted: Fitted, wanted: Bools) -> Bools:
    """Find steps of only a sigma or two, by the exact shape that they give the cumulant.

    If what passes for noise is steps, F_k is straight in its variogram V_k, whatever their sizes.
    So the cumulant is a line in V_k less 6 V_k^2. Under Gaussian noise it has no such arch.
    """
    Y, gamma = fitted.non_circular, fitted.curve.gamma
    found = wanted & (fitted.curve.memory > 1) & rises_as_under_steps(Y, fitted.F)
    found &= gamma[:, 0] > MATTERS * (2 * Y[:, 0] - Y[:, 1])
    if not len(rows := np.flatnonzero(found)):
        return found
    lags = np.unique(np.geomspace(1, fitted.lags, _ARCH_LAGS).round().astype(np.int64))
    gamma = np.pad(gamma[rows], ((0, 0), (0, fitted.lags + 1 - gamma.shape[1])))
    V, cumulant = gamma[:, :1] - gamma[:, lags], (fitted.F - 6 * Y**2)[rows][:, lags - 1]
    columns = np.stack([np.ones_like(V), V, -6 * V**2, cumulant], axis=1)
    # The covariance is slow to find, so most sequences are ruled out without it.
    found[rows] = is_likely = _gain_of_steps(columns) > 0
    if len(rows := rows[is_likely]):
        variances, axes = np.linalg.eigh(_cumulant_covariance(gamma[is_likely], lags))
        errors = np.sqrt(np.maximum(variances, ROUNDING) / fitted.n[rows, None])
        found[rows] = _gain_of_steps(columns[is_likely] @ axes / errors[:, None]) > LEAST_GAIN / 2
    return found
