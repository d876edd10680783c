"""The two states that a `RollingWindow` may have: sums that slide, or its values alone.

`extend` returns the windows that a chunk completes, and `present` the one that ends now. `push`
takes one value, and returns a bare array where no warning can be due.
"""

import math

import numpy as np

from .._arrays.fast_path import settings_for, variance_at
from .._estimators.estimates import CountedVariances
from .._estimators.rolling import RollingEstimator
from .._kernels.source import address_of
from .._sums.sequences import Sequences
from .._typing import Array, Floats


class SlidingWindow:
    def __init__(self, windows: RollingEstimator) -> None:
        self._windows = windows
        self._sums = windows.rolling_sums()
        self._is_one_sum = windows.weighs and not windows.estimator.options.listed

    @property
    def seen(self) -> int:
        return self._sums.seen

    def push(self, value: float) -> Floats | CountedVariances:
        slid, n = self._sums.push(value)
        if self._is_one_sum:
            if not slid.size:
                return slid.ravel()
            if n == self._windows.window and slid.item() >= 0:
                return np.array([slid.item() / (2.0 * n)])
        return self._windows.of_slid(slid, np.full(slid.shape[1], n), self._windows.window)

    def extend(self, chunk: Array) -> CountedVariances:
        return self._windows.of_slid(*self._sums.extend(chunk), self._windows.window)

    def present(self) -> CountedVariances:
        return self._windows.of_slid(*self._sums.present(), min(self.seen, self._windows.window))

    def recent(self) -> Floats:
        return self._sums.recent()

    def resume(self, seen: int, recent: Floats) -> None:
        self._sums.resume(seen, recent)


class HeldWindow:
    def __init__(self, windows: RollingEstimator, omits: bool) -> None:
        self._windows, self._omits = windows, omits
        self._quick = settings_for(windows.estimator, np.dtype(float)) if windows.slides else None
        self.resume(0, np.empty(0))

    def _window(self) -> Floats:
        return self._values[max(self._end - self._windows.window, 0) : self._end]

    def recent(self) -> Floats:
        return self._window().copy()

    def resume(self, seen: int, recent: Floats) -> None:
        """Hold the last values, with room for a few more."""
        self.seen, self._end = seen, len(recent)
        self._values = np.empty(self._end + 1 + self._end // 2)
        self._values[: self._end] = recent
        self._address = self._values.ctypes.data

    def _quick_variance(self) -> tuple[float, int]:
        """Return the estimate by the fast path of `var`, or NaN, and the count of its values."""
        n = min(self._end, self._windows.window)
        if (quick := self._quick) is None or n not in quick.lengths:
            return math.nan, n
        variance = variance_at(self._address + 8 * (self._end - n), n, 8, quick)
        if self._omits and math.isnan(variance):
            values = self._window()
            values = values[np.isfinite(values)]
            if (n := len(values)) in quick.lengths:
                variance = variance_at(address_of(values), n, 8, quick)
        return variance, n

    def push(self, value: float) -> Floats | CountedVariances:
        windows = self._windows
        if self._quick is None and windows.estimator.options.listed:
            return self.extend(np.array([value]))
        if self._end == len(self._values):
            self.resume(self.seen, self._window())
        self._values[self._end] = value
        self._end += 1
        self.seen += 1
        if self.seen < windows.window or (self.seen - windows.window) % windows.step:
            return np.empty(0)
        if (variance := self._quick_variance()[0]) >= 0:
            return np.array([variance])
        return windows.of_each(Sequences.from_array(self._window()))

    def extend(self, chunk: Array) -> CountedVariances:
        window, step = self._windows.window, self._windows.step
        before = self._window()
        values = np.concatenate((before, chunk), dtype=float)
        done = max((self.seen - window) // step + 1, 0)
        first = done * step - (self.seen - len(before))
        found = self._windows.of_each(Sequences.from_array(values[first:]))
        self.resume(self.seen + len(chunk), values[-window:])
        return found

    def present(self) -> CountedVariances:
        variance, n = self._quick_variance()
        if variance >= 0:
            missing = np.array([len(self._window()) - n])
            return CountedVariances(np.array([[variance]]), np.array([n]), missing)
        return self._windows.of_whole(Sequences.from_array(self._window()))
