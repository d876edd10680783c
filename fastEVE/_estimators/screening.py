"""What the lag sums rule out, so that method="auto" need not look for it in the values."""

from typing import NamedTuple

import numpy as np

from .._sums.lag_sums import LagSums
from .._typing import Bools, Ints
from .misfit import LARGE_SHARE, SIGNIFICANT_Z, chi_squared_z
from .steps import kurtosis_z

_SUSPECT_Z = 2.5  # A needless search only costs time, so less is asked than of a finding.


class Screening(NamedTuple):
    has_heavy_steps: Bools  # The first differences have heavy tails, as dense steps give.
    has_tails: Bools  # The differences at some lag plainly have, as any large jump or spike gives.
    is_flat: Bools  # The variogram is that of independent noise about a constant mean.

    @property
    def may_have_steps(self) -> Bools:
        return self.has_heavy_steps & (self.has_tails | ~self.is_flat)

    @property
    def may_have_jumps(self) -> Bools:
        return self.may_have_steps | self.has_tails

    @property
    def may_be_uneven(self) -> Bools:
        return self.has_heavy_steps & self.may_have_jumps


@np.errstate(all="ignore")
def screen(sums: LagSums, lags: Ints) -> Screening:
    """Take non-circular sums with fourth powers, of which each sequence uses so many lags."""
    assert sums.non_circular is not None
    first, n = sums.non_circular[:, :1], sums.n[:, None]
    k = np.arange(1.0, sums.T.shape[1] + 1)
    is_used = k <= lags[:, None]
    Y = sums.non_circular / first
    F = sums.sums[:, 1] / first * (2 * n / first)
    z = kurtosis_z(Y, F, n)
    # Correlation may double the variance of that z. Fourth powers that overflow rule out nothing.
    has_tails = ~(z.max(axis=1, initial=0, where=is_used) < np.sqrt(2) * SIGNIFICANT_Z)

    level = Y.sum(axis=1, where=is_used) / lags
    errors = np.where(is_used, Y / level[:, None] - 1, 0) * np.sqrt(n)
    slope_z = np.vecdot(errors, k) / np.sqrt(lags * (lags**2 - 1) / 12)
    misfit_z = chi_squared_z(np.vecdot(errors, errors), lags.astype(float) - 1)
    is_flat = np.max([slope_z, misfit_z, np.abs(errors[:, 0])], axis=0) < _SUSPECT_Z
    is_heavy = (z[:, 0] > 2) & (F[:, 0] > 6 * (1 + LARGE_SHARE)) & (lags > 0)
    return Screening(is_heavy, has_tails, is_flat)
