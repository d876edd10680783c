"""Estimates for sliding windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import whole_number
from .._kernels.rolling_sums import lag_spans
from .._sums.lag_sums import LagSums
from .._sums.rolling_sums import RollingSums, Slide, slide_along, windows_apart
from .._sums.sequences import Sequences
from .._typing import Floats, Ints
from .containers import needs_only_lag_sums
from .curve import ROUNDING
from .estimates import CountedVariances, counted_variances
from .estimator import Estimator
from .measurements import Measurements, measure
from .options import MOST_FIT_LAGS, MOST_MODEL_LAGS
from .outliers import without_spikes
from .summary import Summary

_WINDOWS_A_BATCH = 4096  # So that the memory for their sums stays small.
_MOST_CELLS = 200_000_000  # Of a window's values and sums; each takes 32 bytes.


def checked_window(estimator: Estimator, window: object, step: object) -> tuple[int, int]:
    """Check a user's window and step."""
    window = whole_number("window", window, 1, 2**62)
    step = whole_number("step", step, 1, 2**62)
    if window < estimator.limits.shortest:
        raise ValueError(
            f"window={window} is too short: {estimator.options} needs "
            f"at least {estimator.limits.shortest} values"
        )
    return window, step


@dataclass(frozen=True)
class RollingEstimator:
    """A sliding window, its step and its estimator.

    Fixed weights go into the kernel, which then slides one sum. An estimator that needs the
    Y_k themselves slides one sum for each lag; so does a parabola, whose weights depend on n.
    Whatever needs more than that takes the windows as a batch.
    """

    estimator: Estimator
    window: int
    step: int
    drops: bool

    @classmethod
    def parse(cls, estimator: Estimator, window: object, step: object, drops: bool) -> Self:
        """Check a user's arguments."""
        return cls(estimator, *checked_window(estimator, window, step), drops)

    @cached_property
    def slides(self) -> bool:
        options = self.estimator.options
        return needs_only_lag_sums(options, self.drops) and not options.searches_memory

    @cached_property
    def weighs(self) -> bool:
        return self.estimator.has_fixed_weights and not self.estimator.options.trend

    @property
    def sums_slid(self) -> int:
        """How many sums a slider keeps for each value of the window."""
        return (
            len(self.estimator.options.Ks)
            if self.weighs
            else min(self.estimator.options.lags, self.window // 2)
        )

    def check_size(self) -> None:
        """Refuse a slider that would take too long or too much memory."""
        self.estimator.options.require_at_most(MOST_FIT_LAGS, "a rolling window")
        if self.slides and self.sums_slid > MOST_MODEL_LAGS:
            raise ValueError(
                f"a rolling window has a limit of {MOST_MODEL_LAGS:,} sums, and "
                f"{self.estimator.options} needs {self.sums_slid:,}"
            )
        whole_number("window", self.window, 1, _MOST_CELLS // (self.slides * self.sums_slid + 1))

    @cached_property
    def _slide(self) -> tuple[Slide, Ints]:
        estimator = self.estimator
        if self.weighs:
            padded = [
                np.pad(estimator.weights(K), (0, estimator.options.lags - K))
                for K in estimator.options.Ks
            ]
            weights = np.array(padded)
        else:
            weights = np.eye(self.sums_slid)
        slide = Slide(self.window, self.step, weights, estimator.circular, ROUNDING)
        return slide, lag_spans(weights)

    def rolling_sums(self) -> RollingSums:
        """Make the state of one window that slides."""
        return RollingSums(*self._slide)

    def of_slid(self, slid: Floats, n: Ints, length: int) -> CountedVariances:
        """Finish a slider's results, which may be overwritten, for windows of some length."""
        if not self.weighs:
            none = np.zeros_like(n)
            found = self.estimator.variances(Summary(LagSums(slid.T[:, None], n, none, none)))
            return CountedVariances(found, n, length - n)
        if n.min(initial=self.window) < self.estimator.limits.shortest:
            slid[n < 2 * np.array(self.estimator.options.Ks)[:, None]] = np.nan
        slid /= 2.0 * n  # An n of 0 meets a NaN, so nothing is divided by 0.
        return CountedVariances(slid, n, length - n)

    def _usable(self, sequences: Sequences, threads: int) -> Sequences:
        return without_spikes(sequences, threads) if self.drops else sequences

    def of_whole(self, sequences: Sequences, threads: int = 1) -> CountedVariances:
        """Return the variances of sequences that are one window each, full or not."""
        return counted_variances(self.estimator, self._usable(sequences, threads), threads)

    def measure(self, sequences: Sequences) -> Measurements:
        """Read such sequences for `fit`."""
        return measure(self.estimator, self._usable(sequences, 1), 1, moments=False)

    def of_each(self, pieces: Sequences, threads: int = 1) -> CountedVariances:
        """Return the variances of the windows of some pieces, end to end."""
        if self.slides:
            return self.of_slid(*slide_along(*self._slide, pieces), self.window)
        windows = windows_apart(pieces, self.window, self.step)
        parts = [
            self.of_whole(windows[start : start + _WINDOWS_A_BATCH], threads)
            for start in range(0, max(len(windows), 1), _WINDOWS_A_BATCH)
        ]
        return CountedVariances(*(np.concatenate(part, -1) for part in zip(*parts, strict=True)))
