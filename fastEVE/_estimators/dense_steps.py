"""Telling when the correlated noise of method="auto" is really steps, too dense to be cut out.

The fourth cumulant of the differences tells. Filtered noise has a larger one at late lags than at
early ones, whatever its tails, and long segments add to that. Steps between a few levels, or
between levels that are drawn anew, have a smaller one.
"""

import numpy as np

from .._typing import Bools, Floats
from .curve import USUAL_LAGS
from .fitted import Fitted

# `python -m bench.constants` shows what each constant trades.

# Steps lower the excess kurtosis of late lags by so much, and by so many times a rough error. Less
# of either takes Gaussian noise for steps, and more takes steps for it.
LEAST_FALL, FALL_ERRORS = 0.15, 8.5
# It need only fail to grow if the first differences' central peak has under this share of their
# variance. Less misses steps, and more takes heavy tails for them.
NARROW_PEAK = 0.5

_LIFT = 1.25  # A correlation matters if it lifts the variance so far above the noise's part of Y_1.
_NOISE_SHARE = 0.6  # Of the late Y_k. Under this, a season may be what lowers the cumulant.
_LOST = 0.7  # Tails are lost if under this share of the excess kurtosis is left.


def loses_its_tails(fitted: Fitted) -> Bools:
    """Noise whose loudness varies has the same kurtosis at every lag, and steps do not."""
    excess = fitted.F / fitted.unwrapped**2 - 6
    return excess[:, min(fitted.lags, USUAL_LAGS) - 1] < _LOST * excess[:, 0]


def cumulant_falls(fitted: Fitted, allowance: Floats) -> Bools:
    """Compare the first fifth of the lags with the last three fifths."""
    Y, curve, sums = fitted.unwrapped, fitted.curve, fitted.sums
    fifth = max(fitted.lags // 5, 1)
    level = Y[:, 2 * fifth :].mean(axis=1)
    cumulant = (fitted.F - 6 * Y**2) / (2 * level[:, None] ** 2)
    first = cumulant[:, 0]
    late = cumulant[:, 2 * fifth :].mean(axis=1)
    chance = np.sqrt((2 + np.maximum(curve.long_run / curve.variance, 0)) / fitted.n)
    least = np.maximum(LEAST_FALL + allowance, FALL_ERRORS * chance) + np.maximum(late, 0)
    falls = cumulant[:, :fifth].max(axis=1) - late > least

    noise = curve.gamma[:, 0] - curve.gamma[:, 1]
    if sums.central is not None:
        is_narrow = (sums.central > 0) & (sums.central < NARROW_PEAK * noise * sums.T[:, 0])
        falls |= is_narrow & (late < first + LEAST_FALL / 2)
    matters = (curve.memory > 0) & (
        curve.variance > np.maximum(_LIFT * noise, _NOISE_SHARE * level)
    )
    has_light_tails = first * level**2 < -LEAST_FALL * Y[:, 0] ** 2  # As a fast wave gives.
    return falls & matters & ~has_light_tails
