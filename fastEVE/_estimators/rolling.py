"""Estimates for sliding windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import whole_number
from .._sums.lag_sums import LagSums
from .._sums.rolling_sums import RollingSums
from .._typing import Floats, Ints
from .curve import ROUNDING
from .estimates import variances
from .estimator import MOST_FIT_LAGS, MOST_MODEL_LAGS, Estimator

_MOST_CELLS = 200_000_000  # Of a window's values and sums; each takes 32 bytes.


def checked_window(estimator: Estimator, window: object, step: object) -> tuple[int, int]:
    """Check a user's window and step."""
    window = whole_number("window", window, 1, 2**62)
    step = whole_number("step", step, 1, 2**62)
    if window < estimator.shortest:
        raise ValueError(
            f"window={window} is too short: {estimator} needs at least {estimator.shortest} values"
        )
    return window, step


@dataclass(frozen=True)
class RollingEstimator:
    """A sliding window, its step and its estimator.

    Fixed weights go into the kernel, which then slides one sum. An estimator that needs the
    Y_k themselves slides one sum for each lag; so does a parabola, whose weights depend on n.
    """

    estimator: Estimator
    window: int
    step: int

    @classmethod
    def parse(cls, estimator: Estimator, window: object, step: object) -> Self:
        """Check a user's arguments."""
        if estimator.searches_memory:
            raise ValueError(
                f"a rolling window cannot take {estimator}, which has no fixed weights; in its "
                "place, give the memory that `fit` finds, as an integer"
            )
        return cls(estimator, *checked_window(estimator, window, step))

    @cached_property
    def weighs(self) -> bool:
        return self.estimator.fixed_weights and not self.estimator.trend

    @property
    def sums_slid(self) -> int:
        """How many sums a slider keeps for each value of the window."""
        return len(self.estimator.Ks) if self.weighs else min(self.estimator.lags, self.window // 2)

    def check_size(self) -> None:
        """Refuse a slider that would take too long or too much memory."""
        self.estimator.require_at_most(MOST_FIT_LAGS, "a rolling window")
        if self.sums_slid > MOST_MODEL_LAGS:
            raise ValueError(
                f"a rolling window has a limit of {MOST_MODEL_LAGS:,} sums, and "
                f"{self.estimator} needs {self.sums_slid:,}"
            )
        whole_number("window", self.window, 1, _MOST_CELLS // (self.sums_slid + 1))

    def rolling_sums(self) -> RollingSums:
        """Make the state for one pass."""
        estimator = self.estimator
        if self.weighs:
            padded = [np.pad(estimator.weights(K), (0, estimator.lags - K)) for K in estimator.Ks]
            weights = np.array(padded)
        else:
            weights = np.eye(self.sums_slid)
        return RollingSums(self.window, self.step, weights, estimator.circular, ROUNDING)

    def variances(self, slid: Floats, n: Ints) -> Floats:
        """Turn a slider's results, which may be overwritten, into [K given, window]."""
        if not self.weighs:
            none = np.zeros_like(n)
            sums = LagSums(slid.T[:, None], n, none, none)
            return variances(self.estimator, sums)
        with np.errstate(invalid="ignore"):
            slid /= 2.0 * n
        if n.min(initial=self.window) < self.estimator.shortest:
            slid[n < 2 * np.array(self.estimator.Ks)[:, None]] = np.nan
        return slid
