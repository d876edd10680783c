"""When method="auto" returns what method="robust" gives.

Steps that are too dense to be cut out have the variogram of correlated noise, so the search for a
correlation takes them for noise, and comes out too high. Clipping suits them, but not correlation.
"""

import numpy as np

from ..._typing import Array, Bools, Floats
from ..dense_steps import MATTERS, NARROW_PEAK
from ..findings import ROUGH, Finding
from ..jump_removal import MOST_LEFT_OUT, are_sparse
from ..misfit import LIFT
from ..steps import may_move_in_steps, moves_in_steps
from .robust import FOR_AUTO, ClippedSummary, unclipped_variogram


def _explains_a_doubtful_fit(own: Array, robust: Array, summary: ClippedSummary) -> Bools:
    """The search found no fault, but steps show, and clipping gives a lower, more precise fit."""
    n = summary.sums.n
    Y, F = unclipped_variogram(summary.sums.per_pair(), summary.sums.T.shape[1])
    has_many_jumps = ~are_sparse(own["jumps_cut"], n)
    has_steps = moves_in_steps(Y, F, n.astype(float)) | (has_many_jumps & may_move_in_steps(Y, F))
    is_lower = own["variance"] > (1 + LIFT) * robust["variance"]
    is_more_precise = (
        MATTERS * robust["stderr"] / robust["variance"] < own["stderr"] / own["variance"]
    )
    lost_much = own["left_out"] > MOST_LEFT_OUT * n
    is_more_precise |= (
        lost_much
        & (own["variance"] > MATTERS**2 * robust["variance"])
        & (robust["stderr"] < own["stderr"])
    )
    is_even = own["noisy_sigma"] == 0  # One clip would trim a noisy state.
    return (robust["finding"] == Finding.NONE) & has_steps & is_lower & is_more_precise & is_even


def _is_nearer(own: Array, robust: Array, central: Floats) -> Bools:
    """Each method blames what the other suits. Clipping is nearer if the noise seems independent.

    That is where it gives a possible kurtosis, or much of the variance of the central peak.
    """
    fills_peak = (own["jumps_cut"] == 0) & (robust["variance"] > NARROW_PEAK * central)
    # A fit without the jumps is less far off, so then the gap must be wider.
    is_lower = own["variance"] > MATTERS ** np.where(own["jumps_cut"], 4, 2) * robust["variance"]
    is_random = (own["finding"] == Finding.STEPS) & (own["period"] == 0)
    return is_random & is_lower & ((robust["kurtosis"] >= 1) | fills_peak)


def choose(own: Array, robust: Array, summary: ClippedSummary, central: Floats) -> Bools:
    """Tell where to take the robust result. Each result may get a finding from the other.

    `central` is the noise's variance as the first differences' central peak shows it.
    """
    has_variance = robust["variance"] > 0
    blames_correlation = np.isin(robust["finding"], FOR_AUTO)
    is_rough = np.isin(own["finding"], ROUGH) | own["few_values_dominate"]
    suits = (is_rough & ~blames_correlation) | _explains_a_doubtful_fit(own, robust, summary)
    suits &= (own["period"] == 0) | (robust["kurtosis"] >= 1)  # A square wave may hide correlation.
    is_nearer = blames_correlation & _is_nearer(own, robust, central)

    overlap = has_variance & (robust["finding"] == Finding.STEPS) & (own["memory"] > 1)
    overlap &= own["variance"] > MATTERS**4 * robust["variance"]
    own["finding"][overlap & (own["finding"] == Finding.NONE)] = Finding.STEPS
    robust["finding"][is_nearer] = Finding.STEPS
    return has_variance & (suits | is_nearer)
