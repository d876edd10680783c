"""`Accumulator`: the estimate for everything seen so far."""

import copy
import math
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from .._arrays.fit_result import Fit, make_fit
from .._arrays.output_shape import OutputShape
from .._checks import whole_number
from .._docstrings import documented
from .._estimators.estimator import Estimator, Lags, Memory
from .._estimators.findings import Situation
from .._estimators.methods import parse_estimator
from .._kernels.blocks import buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.running_sums import feed_flat
from .._kernels.source import MISSING, USED, address_of
from .._kernels.sweep import sweeper
from .._typing import Data, DType, Flag, Integer, Result
from .base import Stream
from .checkpoint import pack, unpack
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


@documented
class Accumulator(Stream):
    """The estimate for a stream, in O(K) memory.

    It is exactly that of one array. Under method="robust" or outliers="drop" it is near that, since
    each block of 128 values is judged by its own scale.

    Parameters
    ----------
    $K
    shape : int or tuple of int, default ()
        `(m,)` follows m channels at once. Chunks then have time on their last axis.
    $method $nan_policy $outliers $max_K $memory $trend

    Notes
    -----
    $formula

    $paper

    $steps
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
        self._configure(estimator, shape, nan_policy, outliers)
        rows = math.prod(self._output_shape.shape)
        if rows * estimator.running_lags > MOST_SUMS:
            raise ValueError(
                f"shape={shape} at {estimator} is past the limit of {MOST_SUMS:,} channels "
                "times lags"
            )
        self._store = SumsStore(estimator, self._drops, rows)

    def _configure(self, estimator: Estimator, shape: Any, nan_policy: str, outliers: str) -> None:
        super().__init__(estimator, nan_policy, outliers)
        sizes = shape if isinstance(shape, tuple | list) else [shape]
        self._output_shape = OutputShape(tuple(whole_number("shape", size, 0) for size in sizes))
        is_plain = not (self._drops or estimator.clips)
        self._flat = is_plain and not self._output_shape.shape and nan_policy != "raise"
        self._by_type = _flat_settings(estimator.running_lags) if self._flat else {}

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "shape": self._output_shape.shape}

    def _snapshot(self) -> SumsStore:
        with self._lock:
            return self._store.copy()

    @documented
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

        $example
        >>> fe.Accumulator().update([0.5, 1.5]).update(1.0).n
        3
        """
        s = self._store.sums
        if isinstance(chunk, float) and self._flat:
            chunk = np.array([chunk])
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
            values = self._checked(chunk, self._output_shape.shape)
            with self._lock:
                s.extend(values, _POWERS)
        return self

    def _learn(self, dtype: DType) -> _FlatSettings | None:
        if self._flat and dtype in NATIVE_TYPES and dtype not in LONG_INTEGERS:
            K = self._estimator.running_lags
            is_float64 = int(dtype == np.float64)
            sweep = sweeper(K, _POWERS, fused=False).address
            self._by_type[dtype] = _FlatSettings(
                converter(dtype).address, is_float64, sweep, buffer_size(K)
            )
        return self._by_type.get(dtype)

    @documented
    def merge(self, later: "Accumulator") -> Self:
        """Join two parts of one stream.

        Parameters
        ----------
        later : Accumulator
            One with the same options, whose values follow these.

        Returns
        -------
        Accumulator
            A new one.

        $steps
        >>> fe.Accumulator().update(x[:3]).merge(fe.Accumulator().update(x[3:])).n
        10000
        """
        if not isinstance(later, Accumulator):
            raise TypeError(f"an Accumulator merges with another, not with {type(later).__name__}")
        if self._settings() != later._settings():
            raise ValueError(f"accumulators merge only if their options agree: {self} and {later}")
        merged = copy.copy(self)
        merged._store = self._snapshot().merge(later._snapshot())
        merged._library_omits_nan = self._library_omits_nan or later._library_omits_nan
        return merged

    @property
    def n(self) -> Result:
        """How many values are in use, for each channel."""
        return self._output_shape.arrange(self._snapshot().sums.finished().counts.T[[USED]])

    @property
    def missing(self) -> Result:
        """How many values were missing, for each channel."""
        return self._output_shape.arrange(self._snapshot().sums.counts.T[[MISSING]])

    @property
    def seen(self) -> int:
        """How many steps of time have passed: `n`, `missing` and any dropped spikes."""
        with self._lock:
            return self._store.seen.item(0) if len(self._store.sums.counts) else 0

    @documented
    def var(self) -> Result:
        """Return `var` of everything so far.

        Returns
        -------
        float or array
            One for each channel; NaN until there are 2K values.

        $steps
        >>> round(fe.Accumulator().update(x).var(), 1)
        1.0
        """
        counted = self._snapshot().variances()
        self._policy().apply(*counted).warn(about_short=False)
        return self._output_shape.arrange(counted.variances, self._estimator.axis)

    @documented
    def fit(self) -> Fit:
        """Return `fit` of everything so far.

        Returns
        -------
        Fit
            Its results are NaN until there are 2K values.

        $steps
        >>> fe.Accumulator().update(x).fit().p_value < 0.001
        True
        """
        return make_fit(
            self._estimator,
            self._snapshot().measure(),
            self._policy(),
            self._output_shape,
            Situation(stream=True, filling=True, dropping=self._drops),
        )

    @documented
    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        $example
        >>> fe.Accumulator().to_bytes()[:7]
        b'fastEVE'
        """
        return b"".join(pack("Accumulator", self._settings(), self._snapshot().arrays()))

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
        Accumulator

        $example
        >>> fe.Accumulator.from_bytes(fe.Accumulator().to_bytes()).seen
        0
        """
        with unpack(data, "Accumulator") as (settings, arrays):
            stream = cls.__new__(cls)  # An old stream may be past the limits on new ones.
            shape, nan_policy = settings.pop("shape"), settings.pop("nan_policy")
            outliers = settings.pop("outliers", "keep")
            stream._configure(parse_estimator(**settings), shape, nan_policy, outliers)
            rows = math.prod(stream._output_shape.shape)
            stream._store = SumsStore.restored(stream._estimator, stream._drops, rows, arrays)
        return stream
