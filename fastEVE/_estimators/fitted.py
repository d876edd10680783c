"""A fitted curve beside the sums that it goes through, as the steps after the fit need them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._sums.lag_sums import LagSums
from .._typing import Floats, Ints
from .curve import Curve


@dataclass(frozen=True)
class Fitted:
    """The curve and Y are in units of Y_1, in which no square can overflow or vanish."""

    summary: Any  # The method's own `Summary`.
    curve: Curve
    Y: Floats
    n: Floats  # The count that sets the errors of the Y_k.
    unit: Floats  # Y_1 itself. A constant sequence has 0, and is fitted as if it were white noise.

    def __getitem__(self, rows: Ints) -> "Fitted":
        return Fitted(
            self.summary[rows], self.curve[rows], self.Y[rows], self.n[rows], self.unit[rows]
        )

    @property
    def sums(self) -> LagSums:
        return self.summary.sums

    @property
    def lags(self) -> int:
        return int(self.Y.shape[1])

    def variances(self, *, long_run: bool = False) -> Floats:
        """Return the estimates, or the long-run ones, in the units of the values."""
        return (self.curve.long_run if long_run else self.curve.variance) * self.unit

    @cached_property
    def non_circular(self) -> Floats:
        """The Y_k without the pairs that wrap round the circle."""
        assert self.sums.non_circular is not None
        return self.sums.non_circular[:, : self.lags] / self.sums.T[:, :1]

    @cached_property
    def F(self) -> Floats:
        """Half the mean fourth power of the differences at each lag."""
        return self.sums.sums[:, 1, : self.lags] / (self.sums.T[:, 0] * self.unit)[:, None]

    @cached_property
    def F_if_positive(self) -> Floats:
        """The same, or NaN for a variance of 0 or less, which has no kurtosis and no error bar."""
        return np.where(self.curve.variance[:, None] > 0, self.F, np.nan)
