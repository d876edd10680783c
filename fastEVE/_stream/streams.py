"""`Streams`: a stream for each key, fed a batch of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from .._arrays.fit_result import Fit
from .._arrays.nan_policy import sigma_of
from .._arrays.output_shape import OutputShape
from .._estimators.estimates import CountedVariances
from .._estimators.options import Lags, Memory
from .._typing import Array, Data, Flag, Integer, Ints, Result
from .base import Stream
from .key_index import as_column
from .keyed_state import KeyedState
from .line_fields import as_table, line_fields
from .metadata import as_setting
from .options import StreamOptions
from .store import Store

if TYPE_CHECKING:
    import polars as pl

Found = TypeVar("Found")


class Streams(Stream):
    """A stream for each key, such as the metrics of a service, with the state of all in arrays.

    Parameters
    ----------
    window : int, optional
        If given, each estimate is that of the key's last so many values, and not of all.
    K, method, nan_policy, outliers, max_K, memory, trend : optional
        As in `fit`.

    See Also
    --------
    fastEVE.fit : The estimator, and its options.

    Examples
    --------
    >>> import numpy as np, fastEVE as fe
    >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
    >>> sites = np.tile(["north", "south"], 5000)
    >>> streams = fe.Streams().update(sites, x * np.tile([1, 3], 5000))
    >>> streams.keys, streams.std().round()
    (['north', 'south'], array([1., 3.]))
    """

    __module__ = "fastEVE"  # Pickles name the class by a path that will not move.

    def __init__(
        self,
        window: Integer | None = None,
        *,
        K: Lags = None,
        method: str = "eve",
        nan_policy: str = "propagate",
        outliers: str = "keep",
        max_K: Integer = 20,
        memory: Memory = 0,
        trend: Flag = False,
    ) -> None:
        model = {"K": K, "method": method, "max_K": max_K, "memory": memory, "trend": trend}
        super().__init__(
            StreamOptions.for_keys(window, nan_policy=nan_policy, outliers=outliers, **model)
        )
        self._state = KeyedState.starting(self._options, [], [])

    def _settings(self) -> dict[str, Any]:
        return {"window": self._options.window, **super()._settings()}

    def update(self, keys: Data, values: Data) -> Self:
        """Take the next rows. Keys may mix, but each key's values must come in their order.

        A batch that is refused changes nothing. After Ctrl-C or a MemoryError the object is sound,
        but a part of the batch may have been counted: `seen` tells how much.

        Parameters
        ----------
        keys : array_like of int or str
            A column of NumPy, pandas or Polars, or a list. There may be 100,000 different ones.
        values : array_like
            A number for each.

        Returns
        -------
        Streams
            This one.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Streams().update([7, 3, 7], [0.5, 1.5, 1.0]).seen
        array([2, 1])
        """
        column = as_column(keys)
        if np.ndim(values) != 1:
            raise ValueError(f"the values must be one column, not of the shape {np.shape(values)}")
        if len(column) != len(values):
            raise ValueError(f"there are {len(column):,} keys for {len(values):,} values")
        checked = self._checked(values, ()).astype(float, copy=False)
        with self._lock:
            self._state.feed(column, checked)
        return self

    def _rows(self, keys: Any) -> tuple[Ints, OutputShape]:
        """Find the rows of some keys, of one key, or of a mask. None stands for all."""
        index = self._state.index
        if keys is None:
            return np.arange(len(index)), OutputShape((len(index),))
        is_one = isinstance(keys, str) or not isinstance(keys, Iterable)
        if is_one or (isinstance(keys, tuple) and keys in index):
            if isinstance(keys, bool | np.bool_):
                raise TypeError(f"{keys} is not a key; a mask has a boolean for each key")
            return index.find([keys]), OutputShape(())
        rows = index.chosen(keys)
        return rows, OutputShape(rows.shape)

    def _read(self, keys: Any, read: Callable[[Store], Found]) -> tuple[Found, OutputShape]:
        with self._lock:
            rows, shape = self._rows(keys)
            store = self._state.store
            return read(store if keys is None else store.take(rows)), shape

    def _counted(self, keys: Any = None) -> tuple[CountedVariances, OutputShape]:
        return self._read(keys, lambda store: store.variances())

    @property
    def keys(self) -> list[Any]:
        """The keys, in the order in which they first came. Results have the same order."""
        with self._lock:
            return self._state.index.keys()

    def __len__(self) -> int:
        return len(self._state.index)

    def __contains__(self, key: object) -> bool:
        return key in self._state.index

    @property
    def n(self) -> Array:
        """How many values are in use, for each key."""
        return self._read(None, self._options.values_used)[0]

    @property
    def missing(self) -> Array:
        """How many values were missing, for each key. With a window, those in it."""
        return self._counted()[0].missing

    @property
    def seen(self) -> Array:
        """How many values have come for each key, missing ones included."""
        with self._lock:
            return self._state.store.seen

    def var(self, keys: Data = None) -> Result:
        """Return `var` of each key's values.

        Parameters
        ----------
        keys : array_like, or one key, optional
            Whose results to give, in this order, or a mask with a boolean for each of `keys`. By
            default, those of all.

        Returns
        -------
        array or float
            NaN for a key that has under 2K values.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Streams().update(np.arange(10_000) % 2, x).var().round()
        array([1., 1.])
        """
        counted, shape = self._counted(keys)
        self._policy().apply(*counted).warn("key", about_short=False)
        return shape.arrange(counted.variances, self._options.estimator.options.axis)

    def std(self, keys: Data = None) -> Result:
        """Return the root of `var()`, or 0 where that is negative.

        Parameters
        ----------
        keys : array_like, or one key, optional
            Whose results to give, in this order, or a mask with a boolean for each of `keys`. By
            default, those of all.

        Returns
        -------
        array or float

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Streams().update(np.arange(10_000) % 2, x).std([1]).round()
        array([1.])
        """
        sigma = sigma_of(self.var(keys))
        return sigma if sigma.ndim else float(sigma)

    def fit(self, keys: Data = None) -> Fit:
        """Return `fit` of each key's values.

        Parameters
        ----------
        keys : array_like, or one key, optional
            Whose results to give, in this order, or a mask with a boolean for each of `keys`. By
            default, those of all.

        Returns
        -------
        Fit
            Its results are NaN for a key that has under 2K values.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Streams(1000).update(np.arange(10_000) % 2, x).fit().n
        array([1000, 1000])
        """
        return self._fit_of(*self._read(keys, lambda store: store.measure()))

    def table(self, keys: Data = None) -> pl.DataFrame:
        """Return the results as a table, with a row for each key.

        Parameters
        ----------
        keys : array_like, or one key, optional
            Whose results to give, in this order, or a mask with a boolean for each of `keys`. By
            default, those of all.

        Returns
        -------
        polars.DataFrame
            The column `key`, and then the fields of a line of `fasteve stream`. A cell without a
            value is null. With a list of K, each key has a row for each K.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> x = np.repeat([0, 5, -3, 2], 2500) + np.random.default_rng(1).normal(size=10_000)
        >>> fe.Streams().update(np.arange(10_000) % 2, x).table().columns[:4]
        ['key', 'seen', 'n', 'missing']
        """
        with self._lock:
            rows, known = self._rows(keys)[0], self._state.index.keys()
            store = self._state.store if keys is None else self._state.store.take(rows)
            seen, measured = store.seen, store.measure()
        fields = line_fields(self._options, seen, self._fit_of(measured, OutputShape(rows.shape)))
        return as_table([known[row] for row in rows.tolist()], fields)

    def _copy_of(self, keys: Any) -> KeyedState:
        with self._lock:
            rows = self._rows(keys)[0]
            firsts = np.unique(rows, return_index=True)[1]
            return self._state.take(rows[np.sort(firsts)])

    def select(self, keys: Data) -> Self:
        """Copy the streams of some keys, as to move them to another worker.

        Parameters
        ----------
        keys : array_like, or one key
            The keys, or a mask with a boolean for each of `keys`.

        Returns
        -------
        Streams
            A new one, with the same options and a copy of the metadata.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Streams().update(["a", "b", "c"], [1, 2, 3]).select(["c", "a"]).keys
        ['c', 'a']
        """
        selected = self._successor()
        selected._state = self._copy_of(keys)
        return selected

    def merge(self, later: Streams) -> Self:
        """Join two sets of streams. A key that is in both goes on with the values of `later`.

        Parameters
        ----------
        later : Streams
            One with the same options.

        Returns
        -------
        Streams
            A new one. It has the metadata of both, and where they differ, those of `later`.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> early, late = fe.Streams().update(["a"], [1]), fe.Streams().update(["b", "a"], [2, 3])
        >>> both = early.merge(late)
        >>> both.keys, both.seen
        (['a', 'b'], array([2, 1]))
        """
        if not isinstance(later, Streams):
            raise TypeError(f"Streams merge with other Streams, not with {type(later).__name__}")
        if self._settings() != later._settings():
            raise ValueError(f"streams merge only if their options agree: {self} and {later}")
        merged = self._successor(later)
        merged._state = self._copy_of(None).merge(later._copy_of(None))
        return merged

    def remove(self, keys: Data) -> Self:
        """Forget some keys. If one of them has no stream, that is a KeyError, and none goes.

        Parameters
        ----------
        keys : array_like, or one key
            The keys, or a mask with a boolean for each of `keys`.

        Returns
        -------
        Streams
            This one.

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Streams().update(["a", "b"], [1, 2]).remove(["a"]).keys
        ['b']
        """
        with self._lock:
            if keys is None:  # It is no short way to say "all": the command can make this key.
                keys = [None]
            staying = np.delete(np.arange(len(self)), self._rows(keys)[0])
            self._state = self._state.take(staying)
        return self

    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Streams().to_bytes()[:7]
        b'fastEVE'
        """
        with self._lock:
            return b"".join(self._state.packed(as_setting(self.metadata)))

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Open any checkpoint, or raise a ValueError that says what is wrong with it.

        Parameters
        ----------
        data : bytes
            What `to_bytes` or `fasteve stream` gave. Several `--by` columns make tuples, and none
            makes the key `()`. The channels of an `Accumulator` become keys from 0.

        Returns
        -------
        Streams

        Examples
        --------
        >>> import numpy as np, fastEVE as fe
        >>> fe.Streams.from_bytes(fe.Streams().update(["a"], [1]).to_bytes()).keys
        ['a']
        """
        state, metadata = KeyedState.restored(data)
        streams = cls.__new__(cls)
        Stream.__init__(streams, state.options)
        streams._state, streams.metadata = state, metadata
        return streams
