"""The two states that a `RollingWindow` may have: sums that slide, or its values alone.

`extend` returns the windows that a chunk completes, and `present` the one that ends now. `push`
takes one finite value, and returns a bare array where no warning can be due.
"""

import numpy as np

from .._arrays.fast_path import quick_variance
from .._estimators.estimates import CountedVariances
from .._estimators.rolling import RollingEstimator
from .._sums.sequences import Sequences
from .._typing import Array, Floats


class SlidingWindow:
    def __init__(self, windows: RollingEstimator) -> None:
        self._windows = windows
        self._sums = windows.rolling_sums()
        self._is_one_sum = windows.weighs and not windows.estimator.listed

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
    def __init__(self, windows: RollingEstimator) -> None:
        self._windows = windows
        self.seen = 0
        self._values = np.empty(0)  # The last of them are the window.
        self._end = 0
        estimator = windows.estimator
        # The arguments of the fast path of `var`, if this may take it.
        self._quick: tuple[object, ...] = ()
        if windows.slides and not (estimator.model or estimator.listed):
            K = estimator.rule or estimator.Ks[0]
            self._quick = (K, -1, estimator.method, "omit", "keep", 1, estimator.Ks[0])

    def _window(self) -> Floats:
        return self._values[max(self._end - self._windows.window, 0) : self._end]

    def recent(self) -> Floats:
        return self._window().copy()

    def resume(self, seen: int, recent: Floats) -> None:
        """Hold the last values, with room for a few more."""
        self.seen, self._end = seen, len(recent)
        self._values = np.empty(self._end + 1 + self._end // 2)
        self._values[: self._end] = recent

    def _quick_variance(self) -> float:
        return quick_variance(self._window(), *self._quick) if self._quick else 0  # type: ignore[arg-type]

    def push(self, value: float) -> Floats | CountedVariances:
        windows = self._windows
        if windows.estimator.listed:
            return self.extend(np.array([value]))
        if self._end == len(self._values):
            self.resume(self.seen, self._window())
        self._values[self._end] = value
        self._end += 1
        self.seen += 1
        if self.seen < windows.window or (self.seen - windows.window) % windows.step:
            return np.empty(0)
        if (variance := self._quick_variance()) > 0:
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
        if (variance := self._quick_variance()) > 0:
            n = np.array([len(self._window())])
            return CountedVariances(np.array([[variance]]), n, 0 * n)
        return self._windows.of_whole(Sequences.from_array(self._window()))
