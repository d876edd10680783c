"""`RollingWindow`: the estimate for the latest values of a stream."""

import math
from typing import Any, Self

import numpy as np

from .._arrays.fit_result import Fit, make_fit
from .._arrays.output_shape import OutputShape
from .._checks import whole_number
from .._docstrings import documented
from .._estimators.estimator import Lags
from .._estimators.findings import Situation
from .._estimators.measurements import Measurements, measure
from .._estimators.methods import parse_estimator
from .._estimators.rolling import RollingEstimator
from .._sums.sequences import Sequences
from .._typing import Data, Floats, Ints, Result
from .base import Stream
from .checkpoint import pack, unpack


@documented
class RollingWindow(Stream):
    """`rolling_var` for values that arrive in chunks.

    Parameters
    ----------
    $window $K $step $method $nan_policy $outliers $max_K $memory $trend

    Notes
    -----
    $formula

    $paper

    $steps
    >>> window = fe.RollingWindow(5000, step=2500)
    >>> len(window.update(x[:4999])), len(window.update(x[4999:]))
    (0, 3)
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    def __init__(
        self,
        window: int,
        *,
        K: Lags = None,
        step: int = 1,
        method: str = "eve",
        nan_policy: str = "propagate",
        outliers: str = "keep",
        max_K: int = 20,
        memory: int = 0,
        trend: bool = False,
    ) -> None:
        super().__init__(parse_estimator(K, method, max_K, memory, trend), nan_policy, outliers)
        self._windows = RollingEstimator.parse(self._estimator, window, step)
        self._windows.check_size()
        self._sums = self._windows.rolling_sums()
        self._one_sum = self._windows.weighs and not self._estimator.listed

    def _settings(self) -> dict[str, Any]:
        return {"window": self._windows.window, "step": self._windows.step, **super()._settings()}

    def _variances(self, slid: Floats, n: Ints, length: int) -> Floats:
        variance = self._windows.variances(slid, n)
        full = length == self._windows.window
        self._policy().apply(variance, n, length - n).warn("window", about_short=full)
        return variance

    @documented
    def update(self, chunk: Data) -> Floats:
        """Take the next values. A chunk that is refused changes nothing.

        Parameters
        ----------
        chunk : array_like or float
            Some values, or one.

        Returns
        -------
        array
            The variances of the windows that they complete.

        $steps
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> window.update(x).round(1)
        array([1., 1., 1.])
        """
        is_one_float = (
            type(chunk) is np.ndarray and chunk.shape == (1,) and chunk.dtype.char in "df"
        )
        if is_one_float:
            chunk = chunk.item()
        if isinstance(chunk, float) and math.isfinite(chunk) and self._one_sum:
            with self._lock:
                slid, count = self._sums.push(chunk)
            if not slid.size:
                return slid.ravel()
            if count == self._windows.window and slid.item() >= 0:  # No warning can be due.
                return np.array([slid.item() / (2.0 * count)])
            n = np.array([count])
        else:
            values = self._checked(chunk, ())
            with self._lock:
                slid, n = self._sums.extend(values)
        variance = self._variances(slid, n, self._windows.window)
        return variance.T if self._estimator.listed else variance[0]

    @property
    def seen(self) -> int:
        """How many values have passed, missing ones included."""
        return self._sums.seen

    def _snapshot(self) -> Floats:
        with self._lock:
            return self._sums.recent()

    def _measure(self, snapshots: list[Any]) -> Measurements:
        return measure(self._estimator, Sequences.from_list(snapshots), 1, moments=False)

    def _present(self) -> tuple[Floats, Ints, int]:
        with self._lock:
            return *self._sums.present(), min(self.seen, self._windows.window)

    @documented
    def var(self) -> Result:
        """Return `var` of the last `window` values, or of all while there are fewer.

        Returns
        -------
        float

        $steps
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> _ = window.update(x[:4000])
        >>> round(window.var(), 1)
        1.0
        """
        return OutputShape(()).arrange(self._variances(*self._present()), self._estimator.axis)

    @documented
    def fit(self) -> Fit:
        """Return `fit` of the same values. Unlike `var`, it reads the whole window.

        Returns
        -------
        Fit

        $steps
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> _ = window.update(x)
        >>> window.fit().n
        5000
        """
        measured = self._measure([recent := self._snapshot()])
        situation = Situation(stream=True, rolling=True, filling=len(recent) < self._windows.window)
        return make_fit(self._estimator, measured, self._policy(), OutputShape(()), situation)

    def _agrees_with(self, other: Any) -> bool:
        """Tell whether another has as many values behind it, and the same in its window."""
        return bool(self.to_bytes() == other.to_bytes())

    @documented
    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        $example
        >>> fe.RollingWindow(50).to_bytes()[:7]
        b'fastEVE'
        """
        with self._lock:
            arrays = [np.array([self.seen], np.int64), self._sums.recent()]
        return pack("RollingWindow", self._settings(), arrays)

    @classmethod
    @documented
    def from_bytes(cls, data: bytes) -> Self:
        """Open a checkpoint, or raise a ValueError that says what is wrong with it.

        Parameters
        ----------
        data : bytes
            What `to_bytes` gave.

        Returns
        -------
        RollingWindow

        $example
        >>> fe.RollingWindow.from_bytes(fe.RollingWindow(50).to_bytes()).seen
        0
        """
        with unpack(data, "RollingWindow") as (settings, arrays):
            seen = arrays.take(np.int64, (1,)).item()
            if seen < 0:
                raise ValueError("it has a negative count")
            recent = arrays.take(
                np.float64, (min(seen, whole_number("window", settings["window"], 1)),)
            )
            stream = cls(**settings)
            stream._sums.resume(seen, recent)
        return stream
