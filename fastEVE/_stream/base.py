"""What the streaming classes share."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .._arrays.array_likes import readable_chunk, skips_missing
from .._arrays.batch import numeric_columns
from .._arrays.fit_result import Fit, make_fit
from .._arrays.nan_policy import NanPolicy, sigma_of
from .._arrays.output_shape import OutputShape
from .._estimators.measurements import Measurements
from .._kernels.source import EXACT
from .._typing import Array, Data, Result
from .metadata import checked_metadata
from .options import StreamOptions

_FLOATS, _INTEGERS = (float, np.float32), (int, np.integer)


def one_number(chunk: Data) -> float | None:
    """Return a single number that float64 holds, and so needs no check; or else None."""
    if isinstance(chunk, _FLOATS):
        return float(chunk)
    is_integer = isinstance(chunk, _INTEGERS) and not isinstance(chunk, np.timedelta64)
    return float(chunk) if is_integer and -EXACT <= int(chunk) <= EXACT else None


class Stream(ABC):
    """Options, metadata, the checking of chunks, and pickling by way of checkpoints."""

    def __init__(self, options: StreamOptions) -> None:
        self._options = options
        self._metadata: dict[str, Any] = {}
        self._library_omits_nan = False
        self._lock = threading.Lock()

    @property
    def metadata(self) -> dict[str, Any]:
        """Any JSON object, such as an offset in a log. It is saved in the checkpoint."""
        return self._metadata

    @metadata.setter
    def metadata(self, metadata: dict[str, Any]) -> None:
        self._metadata = checked_metadata(metadata)

    def _settings(self) -> dict[str, Any]:
        """Return the constructor's arguments."""
        return self._options.arguments()

    def _policy(self) -> NanPolicy:
        return self._options.policy(self._library_omits_nan)

    def _fit_of(self, measured: Measurements, shape: OutputShape) -> Fit:
        options = self._options
        return make_fit(options.estimator, measured, self._policy(), shape, options.situation)

    def _successor(self, *later: Stream) -> Self:
        """Return a new object, to be given a state. A later stream's metadata win."""
        new = object.__new__(type(self))
        vars(new).update(vars(self), _lock=threading.Lock())
        parts: list[Stream] = [self, *later]
        new.metadata = {name: value for part in parts for name, value in part.metadata.items()}
        new._library_omits_nan = any(part._library_omits_nan for part in parts)
        return new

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
        self._options.check_missing(values)
        self._library_omits_nan |= bool(frame) or skips_missing(chunk)
        return values

    @abstractmethod
    def var(self) -> Result: ...

    @abstractmethod
    def fit(self) -> Fit: ...

    def std(self) -> Result:
        """Return the root of `var()`, or 0 where that is negative.

        Returns
        -------
        float or array

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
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
