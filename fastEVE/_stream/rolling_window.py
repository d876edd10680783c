"""`RollingWindow`: the estimate for the latest values of a stream."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, Self, cast

import numpy as np

from .._arrays.fit_result import Fit, make_fit
from .._arrays.output_shape import OutputShape
from .._checks import whole_number
from .._estimators.estimates import CountedVariances
from .._estimators.methods import parse_estimator
from .._estimators.options import Lags, Memory
from .._estimators.rolling import RollingEstimator
from .._sums.sequences import Sequences
from .._typing import Data, Flag, Floats, Integer, Result
from .base import Stream, one_number
from .checkpoint import pack, unpack
from .metadata import as_setting
from .options import StreamOptions
from .window_states import HeldWindow, SlidingWindow
from .window_store import stored_windows

# A window of up to so many values keeps only those. Its sums would take 140 kB, and are as quick to
# make anew as to slide.
_LONGEST_SHORT = 512


@lru_cache(maxsize=64)
def _shared(options: StreamOptions) -> StreamOptions:
    """Let windows with the same options share their weights."""
    return options


class RollingWindow(Stream):
    """`rolling_var` for values that arrive in chunks.

    Parameters
    ----------
    window : int
        The number of values in a window.
    step : int, default 1
        The number of values from one window's start to the next one's.
    K, method, nan_policy, outliers, max_K, memory, trend : optional
        As in `fit`.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> window = fe.RollingWindow(5000, step=2500)
    >>> len(window.update(x[:4999])), len(window.update(x[4999:]))
    (0, 3)
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    def __init__(
        self,
        window: Integer,
        *,
        K: Lags = None,
        step: Integer = 1,
        method: str = "eve",
        nan_policy: str = "propagate",
        outliers: str = "keep",
        max_K: Integer = 20,
        memory: Memory = 0,
        trend: Flag = False,
    ) -> None:
        estimator = parse_estimator(K, method, max_K, memory, trend)
        options = StreamOptions.parse(estimator, nan_policy, outliers)
        super().__init__(_shared(options.with_window(window, step)))
        self._windows = cast(RollingEstimator, self._options.windows)
        keeps_sums = self._windows.slides and self._windows.window > _LONGEST_SHORT
        omits = nan_policy == "omit"
        self._state = (
            SlidingWindow(self._windows) if keeps_sums else HeldWindow(self._windows, omits)
        )

    def _settings(self) -> dict[str, Any]:
        return {"window": self._windows.window, "step": self._windows.step, **super()._settings()}

    def _variances(self, counted: CountedVariances, *, full: bool) -> Floats:
        found = counted.variances
        are_usual = np.count_nonzero((found >= 0) & (found < np.inf)) == found.size
        if not are_usual or np.count_nonzero(counted.missing):
            self._policy().apply(*counted).warn("window", about_short=full)
        return found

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

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> window.update(x).round(1)
        array([1., 1., 1.])
        """
        if type(chunk) is np.ndarray and chunk.shape == (1,) and chunk.dtype.kind in "fiu":
            chunk = chunk.item()
        value = chunk if type(chunk) is float else one_number(chunk)
        if value is not None and (self._options.nan_policy != "raise" or math.isfinite(value)):
            with self._lock:
                found = self._state.push(value)
            if isinstance(found, np.ndarray):
                return found
        else:
            values = self._checked(chunk, ())
            with self._lock:
                found = self._state.extend(values)
        variance = self._variances(found, full=True)
        return variance.T if self._options.estimator.options.listed else variance[0]

    @property
    def seen(self) -> int:
        """How many values have passed, missing ones included."""
        return self._state.seen

    def var(self) -> Result:
        """Return `var` of the last `window` values, or of all while there are fewer.

        Returns
        -------
        float

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> _ = window.update(x[:4000])
        >>> round(window.var(), 1)
        1.0
        """
        with self._lock:
            counted, full = self._state.present(), self.seen >= self._windows.window
        return OutputShape(()).arrange(
            self._variances(counted, full=full), self._options.estimator.options.axis
        )

    def fit(self) -> Fit:
        """Return `fit` of the same values.

        Returns
        -------
        Fit

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> window = fe.RollingWindow(5000, step=2500)
        >>> _ = window.update(x)
        >>> window.fit().n
        5000
        """
        with self._lock:
            recent = self._state.recent()
        measured = self._windows.measure(Sequences.from_array(recent))
        situation = self._options.situation._replace(filling=len(recent) < self._windows.window)
        return make_fit(
            self._options.estimator, measured, self._policy(), OutputShape(()), situation
        )

    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.RollingWindow(50).to_bytes()[:7]
        b'fastEVE'
        """
        with self._lock:
            arrays = [np.array([self.seen], np.int64), self._state.recent()]
        return b"".join(pack("RollingWindow", self._settings() | as_setting(self.metadata), arrays))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Open a checkpoint, or raise a ValueError that says what is wrong with it.

        Parameters
        ----------
        data : bytes
            What `to_bytes` gave.

        Returns
        -------
        RollingWindow

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.RollingWindow.from_bytes(fe.RollingWindow(50).to_bytes()).seen
        0
        """
        with unpack(data, "RollingWindow") as (settings, arrays):
            seen, recent = stored_windows(whole_number("window", settings["window"], 1), 1, arrays)
            metadata = settings.pop("metadata", {})
            stream = cls(**settings)
            stream.metadata = metadata
            stream._state.resume(seen.item(), recent)
        return stream
