"""Estimates for sliding windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import whole_number
from .._sums.lag_sums import LagSums
from .._sums.slider import Slider
from .._typing import Floats, Ints
from .choices import Estimator
from .estimate import from_sums
from .lines import ROUNDING
from .weights import ols_weights


@dataclass(frozen=True)
class Windows:
    """A window, its step and its estimator.

    Fixed weights go into the kernel, which then slides one sum. An estimator that needs the
    Y_k themselves slides one sum for each lag.
    """

    estimator: Estimator
    window: int
    step: int

    @classmethod
    def parse(cls, estimator: Estimator, window: Any, step: Any) -> "Windows":
        """Check a user's arguments."""
        window, step = whole_number("window", window, 1), whole_number("step", step, 1)
        if window < estimator.shortest:
            raise ValueError(
                f"window={window} is too short: {estimator} needs at least {estimator.shortest} "
                "values"
            )
        return cls(estimator, window, step)

    def slider(self) -> Slider:
        """Make the state for one pass."""
        estimator = self.estimator
        if estimator.fixed_weights:
            weights = np.array(
                [np.pad(ols_weights(K), (0, estimator.lags - K)) for K in estimator.Ks]
            )
        else:
            weights = np.eye(min(estimator.lags, self.window // 2))
        return Slider(self.window, self.step, weights, estimator.circular, ROUNDING)

    def variances(self, slid: Floats, n: Ints) -> Floats:
        """Turn a slider's results, which may be overwritten, into [K given, window]."""
        if not self.estimator.fixed_weights:
            return from_sums(self.estimator, self.lag_sums(slid, n)).variance
        with np.errstate(invalid="ignore"):
            slid /= 2.0 * n
        if n.min(initial=self.window) < self.estimator.shortest:
            slid[n < 2 * np.array(self.estimator.Ks)[:, None]] = np.nan
        return slid

    @staticmethod
    def lag_sums(slid: Floats, n: Ints) -> LagSums:
        """Read the results of a slider that has one sum for each lag."""
        return LagSums(np.ascontiguousarray(slid.T)[:, None], n, np.zeros_like(n), np.zeros_like(n))
