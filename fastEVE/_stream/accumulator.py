"""`Accumulator`: the estimate for everything seen so far."""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple, Self, cast

import numpy as np

from .._arrays.fit_result import Fit
from .._arrays.output_shape import OutputShape
from .._checks import whole_number
from .._estimators.containers import needs_only_lag_sums
from .._estimators.methods import parse_estimator
from .._estimators.options import Lags, Memory
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.running_sums import feed_flat
from .._kernels.source import MISSING, address_of
from .._kernels.sweep import sweeper
from .._typing import Data, DType, Flag, Integer, Result
from .base import Stream, one_number
from .checkpoint import pack, unpack
from .metadata import as_setting
from .options import StreamOptions
from .sums_store import MOST_SUMS, SumsStore, check_summable

_POWERS = 2  # `fit` may be asked at any time, and needs fourth powers.


class _FlatSettings(NamedTuple):
    """What `feed_flat` needs for one type of array."""

    converter: int
    is_float64: int
    sweeper: int
    buffer_size: int


@cache
def _flat_settings(K: int) -> dict[DType, _FlatSettings]:
    """Return where accumulators of K lags keep what `feed_flat` needs, for each type met so far."""
    return {}


class Accumulator(Stream):
    """The estimate for a stream, in O(K) memory.

    It is exactly that of one array. Under method="auto", method="robust" or outliers="drop" it is
    near that, since jumps and spikes are then found in one block of values at a time.

    Parameters
    ----------
    K : optional
        As in `fit`.
    shape : int or tuple of int, default ()
        `(m,)` follows m channels at once. Chunks then have time on their last axis.
    method, nan_policy, outliers, max_K, memory, trend : optional
        As in `fit`.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> stream = fe.Accumulator()
    >>> for chunk in np.split(x, 100):
    ...     _ = stream.update(chunk)
    >>> abs(stream.var() - fe.var(x)) < 1e-12
    True
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    def __init__(
        self,
        *,
        K: Lags = None,
        shape: Integer | tuple[Integer, ...] = (),
        method: str = "eve",
        nan_policy: str = "propagate",
        outliers: str = "keep",
        max_K: Integer = 20,
        memory: Memory = 0,
        trend: Flag = False,
    ) -> None:
        estimator = parse_estimator(K, method, max_K, memory, trend)
        check_summable(estimator)
        self._configure(StreamOptions.parse(estimator, nan_policy, outliers), shape)
        rows = math.prod(self._output_shape.shape)
        if rows * estimator.limits.kept > MOST_SUMS:
            raise ValueError(
                f"shape={shape} at {estimator.options} is past the limit of {MOST_SUMS:,} channels "
                "times lags"
            )
        self._store = cast(SumsStore, self._options.new_store(rows))

    def _configure(self, options: StreamOptions, shape: Any) -> None:
        super().__init__(options)
        sizes = shape if isinstance(shape, tuple | list) else [shape]
        self._output_shape = OutputShape(tuple(whole_number("shape", size, 0) for size in sizes))
        self._takes_any_row = not self._output_shape.shape and options.nan_policy != "raise"
        estimator = options.estimator
        self._flat = self._takes_any_row and needs_only_lag_sums(estimator.options, options.drops)
        self._by_type = _flat_settings(estimator.limits.kept) if self._flat else {}

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "shape": self._output_shape.shape}

    def _snapshot(self) -> SumsStore:
        with self._lock:
            return self._store.copy()

    def update(self, chunk: Data) -> Self:
        """Take the next values. A chunk that is refused changes nothing.

        Parameters
        ----------
        chunk : array_like or float
            Some values, or one, for each channel.

        Returns
        -------
        Accumulator
            This one.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Accumulator().update([0.5, 1.5]).update(1.0).n
        3
        """
        s = self._store.sums
        if self._takes_any_row and type(chunk) is not np.ndarray:
            value = chunk if type(chunk) is float else one_number(chunk)
            chunk = chunk if value is None else np.array([value])
        # Nothing can be wrong with a flat array of a type that float64 holds, so it goes unchecked.
        is_flat = type(chunk) is np.ndarray and chunk.ndim == 1
        if is_flat and (settings := self._by_type.get(chunk.dtype) or self._learn(chunk.dtype)):
            with self._lock:
                feed_flat(
                    address_of(chunk),
                    len(chunk),
                    chunk.strides[0],
                    settings.converter,
                    settings.is_float64,
                    settings.sweeper,
                    np.empty(settings.buffer_size),
                    s.counts,
                    s.ends,
                    s.totals,
                )
        else:
            is_sound = is_flat and self._takes_any_row and chunk.dtype == np.float64
            values = chunk if is_sound else self._checked(chunk, self._output_shape.shape)
            with self._lock:
                s.extend(values)
        return self

    def _learn(self, dtype: DType) -> _FlatSettings | None:
        if self._flat and dtype in NATIVE_TYPES and dtype not in LONG_INTEGERS:
            K = self._options.estimator.limits.kept
            is_float64 = int(dtype == np.float64)
            sweep = sweeper(K, _POWERS, fused=False).address
            self._by_type[dtype] = _FlatSettings(
                converter(dtype).address, is_float64, sweep, buffer_size(K)
            )
        return self._by_type.get(dtype)

    def merge(self, later: Accumulator) -> Self:
        """Join two parts of one stream.

        Parameters
        ----------
        later : Accumulator
            One with the same options, whose values follow these.

        Returns
        -------
        Accumulator
            A new one.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Accumulator().update(x[:3]).merge(fe.Accumulator().update(x[3:])).n
        10000
        """
        if not isinstance(later, Accumulator):
            raise TypeError(f"an Accumulator merges with another, not with {type(later).__name__}")
        if self._settings() != later._settings():
            raise ValueError(f"accumulators merge only if their options agree: {self} and {later}")
        merged = self._successor(later)
        merged._store = self._snapshot().merge(later._snapshot())
        return merged

    @property
    def n(self) -> Result:
        """How many values are in use, for each channel."""
        return self._output_shape.arrange(self._options.values_used(self._snapshot())[None])

    @property
    def missing(self) -> Result:
        """How many values were missing, for each channel."""
        return self._output_shape.arrange(self._snapshot().sums.counts.T[[MISSING]])

    @property
    def seen(self) -> int:
        """How many steps of time have passed: `n`, `missing` and any values left out."""
        with self._lock:
            return self._store.seen.item(0) if len(self._store.sums.counts) else 0

    def var(self) -> Result:
        """Return `var` of everything so far.

        Returns
        -------
        float or array
            One for each channel; NaN until there are 2K values.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> round(fe.Accumulator().update(x).var(), 1)
        1.0
        """
        counted = self._snapshot().variances()
        self._policy().apply(*counted).warn(about_short=False)
        return self._output_shape.arrange(counted.variances, self._options.estimator.options.axis)

    def fit(self) -> Fit:
        """Return `fit` of everything so far.

        Returns
        -------
        Fit
            Its results are NaN until there are 2K values.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Accumulator().update(x).fit().p_value < 0.001
        True
        """
        return self._fit_of(self._snapshot().measure(), self._output_shape)

    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Accumulator().to_bytes()[:7]
        b'fastEVE'
        """
        settings = self._settings() | as_setting(self.metadata)
        return b"".join(pack("Accumulator", settings, self._snapshot().arrays()))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Open a checkpoint, or raise a ValueError that says what is wrong with it.

        Parameters
        ----------
        data : bytes
            What `to_bytes` gave.

        Returns
        -------
        Accumulator

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Accumulator.from_bytes(fe.Accumulator().to_bytes()).seen
        0
        """
        with unpack(data, "Accumulator") as (settings, arrays):
            stream = cls.__new__(cls)
            shape, metadata = settings.pop("shape"), settings.pop("metadata", {})
            stream._configure(options := StreamOptions.stored(settings), shape)
            rows = math.prod(stream._output_shape.shape)
            stream._store = cast(SumsStore, options.restored_store(rows, arrays))
            stream.metadata = metadata
        return stream
