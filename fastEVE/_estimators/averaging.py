"""The one way to fit a curve: fit each candidate by GLS, score it, and average by score.

The score is the chi-squared plus a penalty for each parameter, as in BIC, and a candidate's weight
is exp(-score / 2). The spread between the candidates joins the risks, so that error bars allow
for the choice. GLS needs the covariance, which needs the curve: so the fit is repeated.
"""

import numpy as np

from .._typing import Floats
from .ar_spectrum import ArSpectrum
from .candidates import CandidateSet
from .curve import MEAN_TERMS, Curve, floor
from .lag_covariance import WHITE_SHARE, LagErrors, lag_covariance

# `python -m bench.constants` shows what each constant trades.

# Occam's window: a candidate that scores so much worse than the best has no weight. Less narrows
# the intervals; more lets a poor candidate with a wild long-run variance into the average.
WINDOW = 6.0
# The fit has settled once the errors that it implies are within this factor of those that it
# assumed. Less costs more rounds, and more stops at a poor covariance.
AGREEMENT = 2.0
# Weighing the risks apart may widen an interval so many times. Less undercovers a faint tail; more
# lets in candidates that a season leaves undetermined.
MOST_WIDENING = 3.0
# The first fit under a sequence's AR spectrum counts at most so many values. A season leaves a
# misfit there that grows with n, and more would buy parameters to chase it; fewer start too simply.
FIRST_FIT_VALUES = 2000
_HEAVY_RISK = 9.0  # The risk of Y_1 under exponential noise.


def _weights(scores: Floats) -> Floats:
    behind = scores - scores.min(axis=1, keepdims=True)
    weights = np.where(behind < WINDOW, np.exp(-behind / 2), 0)
    return weights / weights.sum(axis=1, keepdims=True)


def _mean(weights: Floats, values: Floats) -> Floats:
    return np.vecdot(weights, np.where(weights > 0, values, 0))


def _average(fits: Curve, penalties: tuple[Floats, Floats], n: Floats, unit: Floats) -> Curve:
    """Average the estimates. K, the memory and the quality of fit are the best candidate's."""
    scores = fits.chi_squared + penalties[0]
    curve = fits[np.arange(len(n)), scores.argmin(axis=1)]
    if scores.shape[1] > 1:
        weights = _weights(scores)
        for_errors = _weights(fits.chi_squared + penalties[1])

        def total_risk(values: Floats, own_risks: Floats) -> Floats:
            spread = (values - _mean(weights, values)[:, None]) ** 2
            risks = own_risks + n[:, None] * spread
            return np.minimum(_mean(for_errors, risks), MOST_WIDENING**2 * _mean(weights, risks))

        curve.gamma = (weights[:, None] @ np.where(weights[..., None] > 0, fits.gamma, 0))[:, 0]
        for name in (*MEAN_TERMS, "long_run"):
            setattr(curve, name, _mean(weights, getattr(fits, name)))
        curve.variance_risk = total_risk(fits.gamma[..., 0], fits.variance_risk)
        curve.slope_risk = total_risk(fits.slope, fits.slope_risk)
        curve.long_run_risk = total_risk(fits.long_run, fits.long_run_risk)
    curve.variance_risk, curve.slope_risk, curve.long_run_risk = (
        risk / unit**2 for risk in (curve.variance_risk, curve.slope_risk, curve.long_run_risk)
    )
    return curve


def _error_scale(curve: Curve) -> Floats:
    """Return the sum of squared autocovariances, to which the variances of the Y_k are tied."""
    return np.vecdot(curve.gamma, curve.gamma)


def _refit(
    candidates: CandidateSet,
    Y: Floats,
    n: Floats,
    assumed: Curve,
    own: ArSpectrum | None,
    done: int,
) -> Curve:
    """Fit under the covariance of an assumed curve, after `done` earlier rounds."""
    lowest = floor(Y[:, 0] if own is None else own.innovation_variance, n)
    assumed = assumed.at_least(lowest)
    own_bands = np.zeros(len(n))
    counted = n
    if own is None:
        white_share = WHITE_SHARE if done else candidates.pilot_white_share
        errors = LagErrors(lag_covariance(assumed, Y.shape[1], n, white_share))
    elif done:
        errors, own_bands = own.or_model(assumed, Y, n)
    else:
        errors = LagErrors(whitener=own.whitener)
        counted = np.minimum(n, FIRST_FIT_VALUES)
    unit, families = assumed.variance, candidates.families
    fits = Curve.concatenate([f.fit(Y, counted, errors, assumed).filled() for f in families], 1)
    if own is not None:
        # The noise's part of Y_1, gamma_0 - gamma_1, cannot exceed Y_1. The AR spectrum hardly
        # punishes a curve for that, so count the excess as misfit.
        excess = np.maximum((fits.gamma[..., 0] - fits.gamma[..., 1]) / Y[:, :1] - 1, 0)
        fits.chi_squared += np.where(excess > 0, counted[:, None] * excess**2 / _HEAVY_RISK, 0)
    curve = _average(fits, candidates.penalties(counted), counted, unit)
    if own is not None:
        # These errors were measured on the sequence, and do not scale with the assumed variance.
        # So state each risk relative to the new estimate.
        for risk in (curve.variance_risk, curve.slope_risk, curve.long_run_risk):
            risk *= (unit / curve.variance) ** 2
        curve.own_bands[:] = own_bands

    change = _error_scale(curve) / _error_scale(assumed)
    moving = ~((change > 1 / AGREEMENT) & (change < AGREEMENT))
    if done + 1 == candidates.rounds:
        curve.at_memory_limit |= moving & (curve.variance >= lowest)
    elif not done:
        return _refit(candidates, Y, n, curve, own, 1)
    elif moving.any():
        own = None if own is None else own[moving]
        curve[moving] = _refit(candidates, Y[moving], n[moving], curve[moving], own, done + 1)
    return curve


def averaged_curve(candidates: CandidateSet, Y: Floats, n: Floats) -> Curve:
    own = ArSpectrum.of(Y, n) if candidates.ar_spectrum else None
    return _refit(candidates, Y, n, candidates.pilot(Y), own, 0)
