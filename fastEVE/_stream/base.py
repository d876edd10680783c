"""What the streaming classes share."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._arrays.array_likes import readable_chunk, skips_missing
from .._arrays.batch import numeric_columns
from .._arrays.fit_result import Fit
from .._arrays.nan_policy import NanPolicy, refuse_missing, sigma_of
from .._checks import choice
from .._docstrings import documented
from .._estimators.estimator import Estimator, drops
from .._option_values import NAN_POLICIES
from .._typing import Array, Data, Result


class Stream(ABC):
    """Options, the checking of chunks, and pickling by way of checkpoints."""

    def __init__(self, estimator: Estimator, nan_policy: str, outliers: str) -> None:
        self._estimator = estimator
        self._drops = drops(outliers)
        self._nan_policy = choice("nan_policy", nan_policy, NAN_POLICIES)
        self._library_omits_nan = False
        self._lock = threading.Lock()

    def _settings(self) -> dict[str, Any]:
        """Return the constructor's arguments."""
        outliers = {"outliers": "drop"} if self._drops else {}
        return {**self._estimator.arguments(), "nan_policy": self._nan_policy, **outliers}

    def _policy(self) -> NanPolicy:
        return NanPolicy.of(self._estimator, self._nan_policy, self._library_omits_nan)

    def _checked(self, chunk: Data, shape: tuple[int, ...]) -> Array:
        """Return a chunk as an array with time last, or refuse it before anything changes."""
        if frame := numeric_columns(chunk):
            values = np.stack([readable_chunk(column) for column in frame[1]])
        else:
            values = readable_chunk(chunk)
            if values.shape == shape:
                values = values[..., None]
        if values.shape[:-1] != shape or not values.ndim:
            wanted = (
                f"({', '.join(map(str, shape))}, time), or {shape} for one step"
                if shape
                else "(time,)"
            )
            raise ValueError(f"a chunk must have shape {wanted}, not {np.shape(chunk)}")
        if self._nan_policy == "raise":
            refuse_missing(values.size - int(np.count_nonzero(np.isfinite(values))))
        self._library_omits_nan |= bool(frame) or skips_missing(chunk)
        return values

    @abstractmethod
    def var(self) -> Result: ...

    @abstractmethod
    def fit(self) -> Fit: ...

    @documented
    def std(self) -> Result:
        """Return the root of `var()`, or 0 where that is negative.

        Returns
        -------
        float or array

        $steps
        >>> round(fe.Accumulator().update(x).std(), 1)
        1.0
        """
        sigma = sigma_of(self.var())
        return sigma if sigma.ndim else float(sigma)

    @abstractmethod
    def to_bytes(self) -> bytes: ...

    @classmethod
    @abstractmethod
    def from_bytes(cls, data: bytes) -> Self: ...

    def __reduce__(self) -> tuple[Callable[[bytes], Self], tuple[bytes]]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"
