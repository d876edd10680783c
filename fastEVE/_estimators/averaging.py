"""The one way to fit a curve: fit each candidate by GLS, score it, and average by score.

The score is the chi-squared plus a price for each parameter, as in BIC, and a candidate's weight
is exp(-score / 2). The spread between the candidates joins the risks, so that error bars allow
for the choice. GLS needs the covariance, which needs the curve: so the fit is repeated.
"""

from typing import Any

import numpy as np

from .._typing import Floats
from .candidates import CandidateSet
from .curve import Curve, floored
from .lag_covariance import WHITE_SHARE, lag_covariance

# `python -m bench.constants` shows what each constant trades.

# Occam's window: a candidate that scores so much worse than the best has no weight. Less narrows
# the intervals; more lets a poor candidate with a wild long-run variance into the average.
WINDOW = 6.0
# The fit has settled once the errors that it implies are within this factor of those that it
# assumed. Less costs more rounds, and more stops at a poor covariance.
AGREEMENT = 2.0


def _filled(curve: Curve) -> Curve:
    """Give every field an entry for each sequence and candidate."""
    shape = curve.slope.shape
    return Curve(
        *[part if np.ndim(part) > 1 else np.full(shape, part) for part in vars(curve).values()]
    )


def _average(fits: Curve, scores: Floats, n: Floats, unit: Floats) -> Curve:
    """Average the estimates. K, the memory and the quality of fit are the best candidate's."""
    best = scores.argmin(axis=1)
    curve, behind = fits[np.arange(len(n)), best], scores - scores.min(axis=1, keepdims=True)
    if scores.shape[1] > 1:
        weights = np.where(behind < WINDOW, np.exp(-behind / 2), 0)
        weights /= weights.sum(axis=1, keepdims=True)

        def mean(values: Floats) -> Any:
            return np.vecdot(weights, np.where(weights > 0, values, 0))

        def total_risk(values: Floats, own_risks: Floats) -> Any:
            return mean(own_risks + n[:, None] * (values - mean(values)[:, None]) ** 2)

        curve.gamma = (weights[:, None] @ np.where(weights[..., None] > 0, fits.gamma, 0))[:, 0]
        curve.slope, curve.curvature = mean(fits.slope), mean(fits.curvature)
        curve.long_run = mean(fits.long_run)
        curve.variance_risk = total_risk(fits.gamma[..., 0], fits.variance_risk)
        curve.slope_risk = total_risk(fits.slope, fits.slope_risk)
        curve.long_run_risk = total_risk(fits.long_run, fits.long_run_risk)
    curve.variance_risk, curve.slope_risk, curve.long_run_risk = (
        risk / unit**2 for risk in (curve.variance_risk, curve.slope_risk, curve.long_run_risk)
    )
    return curve


def _error_scale(curve: Curve, variance: Floats) -> Floats:
    """Return the sum of squared autocovariances, to which the variances of the Y_k are tied."""
    return variance**2 + np.vecdot(curve.gamma[:, 1:], curve.gamma[:, 1:])


def _refit(candidates: CandidateSet, Y: Floats, n: Floats, assumed: Curve, done: int) -> Curve:
    """Fit under the covariance of an assumed curve, after `done` earlier rounds."""
    C = lag_covariance(assumed, Y, n, WHITE_SHARE if done else candidates.pilot_white_share)
    families, unit = candidates.families, floored(assumed.variance, Y, n)
    fits = Curve.concatenate([_filled(family.fit(Y, n, C, assumed)) for family in families], axis=1)
    parameters = np.concatenate([family.parameters for family in families])
    curve = _average(fits, fits.chi_squared + np.outer(candidates.price(n), parameters), n, unit)

    change = _error_scale(curve, curve.variance) / _error_scale(assumed, unit)
    moving = ~((change > 1 / AGREEMENT) & (change < AGREEMENT))
    if done + 1 == candidates.rounds:
        curve.at_memory_limit |= moving & (curve.variance == floored(curve.variance, Y, n))
    elif not done:
        return _refit(candidates, Y, n, curve, 1)
    elif moving.any():
        curve[moving] = _refit(candidates, Y[moving], n[moving], curve[moving], done + 1)
    return curve


def averaged_curve(candidates: CandidateSet, Y: Floats, n: Floats) -> Curve:
    return _refit(candidates, Y, n, candidates.pilot(Y), 0)
