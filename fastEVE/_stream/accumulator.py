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
from .._estimators.estimates import variances
from .._estimators.estimator import MOST_FIT_LAGS, Estimator, Lags, Memory
from .._estimators.findings import Situation
from .._estimators.measurements import Measurements
from .._estimators.methods import parse_estimator
from .._kernels.blocks import TOTALS, buffer_size
from .._kernels.convert import LONG_INTEGERS, NATIVE_TYPES, converter
from .._kernels.running_sums import HEAD, feed_flat
from .._kernels.source import MISSING, USED, address_of
from .._kernels.sweep import sweeper
from .._sums.lag_sums import LagSums
from .._sums.running_sums import RunningSums
from .._typing import Data, DType, Result
from .base import Stream
from .checkpoint import pack, unpack

_POWERS = 2  # `fit` may be asked at any time, and needs fourth powers.
_MOST_SUMS = 100_000_000  # Each takes 48 bytes.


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
    """The estimate for a stream, exactly as if it were one array, in O(K) memory.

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
        shape: int | tuple[int, ...] = (),
        method: str = "eve",
        nan_policy: str = "propagate",
        outliers: str = "keep",
        max_K: int = 20,
        memory: Memory = 0,
        trend: bool = False,
    ) -> None:
        estimator = parse_estimator(K, method, max_K, memory, trend)
        estimator.require_at_most(MOST_FIT_LAGS, "a stream")
        self._configure(estimator, shape, nan_policy, outliers)
        rows = math.prod(self._output_shape.shape)
        if rows * estimator.running_lags > _MOST_SUMS:
            raise ValueError(
                f"shape={shape} at {estimator} is past the limit of {_MOST_SUMS:,} channels "
                "times lags"
            )
        self._sums = RunningSums.empty(rows, estimator.running_lags)

    def _configure(self, estimator: Estimator, shape: Any, nan_policy: str, outliers: str) -> None:
        super().__init__(estimator, nan_policy, outliers)
        sizes = shape if isinstance(shape, tuple | list) else [shape]
        self._output_shape = OutputShape(tuple(whole_number("shape", size, 0) for size in sizes))
        self._flat = not self._output_shape.shape and nan_policy != "raise"
        self._by_type = _flat_settings(estimator.running_lags) if self._flat else {}

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "shape": self._output_shape.shape}

    def _snapshot(self) -> RunningSums:
        with self._lock:
            return self._sums.copy()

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
        s = self._sums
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
        merged._sums = self._snapshot().merge(later._snapshot())
        merged._library_omits_nan = self._library_omits_nan or later._library_omits_nan
        return merged

    @property
    def n(self) -> Result:
        """How many values are in use, for each channel."""
        return self._output_shape.arrange(self._snapshot().counts.T[[USED]])

    @property
    def missing(self) -> Result:
        """How many values were missing, for each channel."""
        return self._output_shape.arrange(self._snapshot().counts.T[[MISSING]])

    @property
    def seen(self) -> int:
        """How many steps of time have passed: `n + missing`."""
        with self._lock:
            return sum(self._sums.counts[0].tolist()) if len(self._sums.counts) else 0

    def _measure(self, snapshots: list[Any]) -> Measurements:
        return Measurements(self._estimator.sums_of_running(RunningSums.concatenate(snapshots)))

    def _lag_sums(self) -> LagSums:
        return self._estimator.sums_of_running(self._snapshot())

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
        sums = self._lag_sums()
        variance = variances(self._estimator, sums)
        self._policy().apply(variance, sums.n, sums.missing).warn(about_short=False)
        return self._output_shape.arrange(variance, self._estimator.axis)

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
            Measurements(self._lag_sums()),
            self._policy(),
            self._output_shape,
            Situation(stream=True, filling=True),
        )

    def _agrees_with(self, other: Any) -> bool:
        """Tell whether another has seen the same values. Their chunks move the last bits."""
        ours, theirs = self._snapshot(), other._snapshot()
        held = int(ours.counts[:, USED].min(initial=self._estimator.running_lags))
        return (
            np.array_equal(ours.counts, theirs.counts)
            and np.array_equal(ours.ends[:, HEAD, :held], theirs.ends[:, HEAD, :held])
            and np.allclose(self._lag_sums().sums, other._lag_sums().sums, rtol=1e-12, atol=0)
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
        s = self._snapshot()
        return pack("Accumulator", self._settings(), [s.counts, s.ends, s.totals])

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
            # The arrays at hand bound the sizes, so the limits on new streams need not.
            stream = cls.__new__(cls)
            shape, nan_policy = settings.pop("shape"), settings.pop("nan_policy")
            stream._configure(parse_estimator(**settings), shape, nan_policy, "keep")
            rows = math.prod(stream._output_shape.shape)
            K = stream._estimator.running_lags
            counts = arrays.take(np.int64, (rows, 2))
            if (counts < 0).any():
                raise ValueError("it has a negative count")
            ends, totals = (arrays.take(np.float64, (rows, size, K)) for size in (2, TOTALS))
            stream._sums = RunningSums(counts, ends, totals)
        return stream
