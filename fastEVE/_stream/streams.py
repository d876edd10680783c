"""`Streams`: a stream for each key, fed a batch of rows at a time."""

from collections.abc import Callable, Iterable
from typing import Any, Self, TypeVar

import numpy as np

from .._arrays.fit_result import Fit, make_fit
from .._arrays.nan_policy import sigma_of
from .._arrays.output_shape import OutputShape
from .._docstrings import documented
from .._estimators.estimates import CountedVariances
from .._estimators.estimator import Estimator, Lags, Memory
from .._estimators.findings import Situation
from .._estimators.methods import parse_estimator
from .._estimators.rolling import RollingEstimator
from .._kernels.grouping import group_bounds, sorted_by_group
from .._sums.sequences import Sequences
from .._typing import Array, Data, Flag, Integer, Ints, Result
from .base import Stream
from .checkpoint import Arrays, pack, settings_of, unpack
from .key_index import Key, KeyIndex, as_column
from .store import Store
from .sums_store import MOST_SUMS, SumsStore, check_summable
from .window_store import WindowStore, stored_windows

Found = TypeVar("Found")
NO_KEY = ()  # That of the one series of an `Accumulator` or a `RollingWindow`.


def _stored_key(key: Any) -> Key:
    return tuple(map(_stored_key, key)) if isinstance(key, list) else key


@documented
class Streams(Stream):
    """A stream for each key, such as the metrics of a service, with the state of all in arrays.

    Parameters
    ----------
    window : int, optional
        If given, each estimate is that of the key's last so many values, and not of all.
    $K $method $nan_policy $outliers $max_K $memory $trend

    Notes
    -----
    $formula

    $paper

    $steps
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
        estimator = parse_estimator(K, method, max_K, memory, trend)
        if window is None:
            check_summable(estimator)
        self._configure(estimator, nan_policy, outliers, window)
        self._hold([], self._empty_store())

    def _configure(
        self,
        estimator: Estimator,
        nan_policy: str,
        outliers: str,
        window: Integer | None,
        step: int | None = None,
    ) -> None:
        """The step is unused. It goes back into the checkpoint of a `RollingWindow`."""
        super().__init__(estimator, nan_policy, outliers)
        self._by: list[str] = []  # The columns from which `fasteve stream` made the keys.
        self._windows = None
        if window is not None:
            self._windows = RollingEstimator.parse(estimator, window, step or window, self._drops)
            self._windows.check_size()

    def _empty_store(self) -> Store:
        if self._windows:
            return WindowStore.packed(self._windows, np.empty(0, np.int64), np.empty(0))
        return SumsStore(self._estimator, self._drops, 0)

    def _hold(self, keys: list[Key], store: Store) -> None:
        most = None if self._windows else MOST_SUMS // self._estimator.running_lags
        self._index, self._store = KeyIndex(keys, most), store

    def _emptied(self, keys: list[Key]) -> Self:
        """Return streams with the same options, and some keys that have seen nothing."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._hold(keys, self._empty_store())
        other._store.grow(len(keys))
        return other

    def _settings(self) -> dict[str, Any]:
        return {"window": self._windows and self._windows.window, **super()._settings()}

    @documented
    def update(self, keys: Data, values: Data) -> Self:
        """Take the next rows, whose keys may come in any order. A refused batch changes nothing.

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

        $example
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
            rows = self._index.rows_of(column)
            self._store.grow(len(self._index))
            bounds = group_bounds(rows, len(self._index))
            present = np.flatnonzero(bounds[1:] != bounds[:-1])
            by_key = sorted_by_group(checked, rows, bounds)
            pieces = Sequences.from_ranges(by_key, bounds[present], bounds[present + 1])
            self._store.feed(pieces, present)
        return self

    def _rows(self, keys: Any) -> tuple[Ints, OutputShape]:
        """Find the rows of some keys, or of one."""
        is_one = isinstance(keys, str) or not isinstance(keys, Iterable)
        if is_one or (isinstance(keys, tuple) and keys in self._index):
            return self._index.find([keys]), OutputShape(())
        rows = self._index.find(keys.tolist() if isinstance(keys, np.ndarray) else list(keys))
        return rows, OutputShape(rows.shape)

    def _read(self, keys: Any, read: Callable[[Store], Found]) -> tuple[Found, OutputShape]:
        with self._lock:
            if keys is None:
                return read(self._store), OutputShape((len(self._index),))
            rows, shape = self._rows(keys)
            return read(self._store.take(rows)), shape

    def _counted(self, keys: Any = None) -> tuple[CountedVariances, OutputShape]:
        return self._read(keys, lambda store: store.variances())

    @property
    def keys(self) -> list[Any]:
        """The keys, in the order in which they first came. Results have the same order."""
        with self._lock:
            return self._index.keys()

    def __len__(self) -> int:
        return len(self._index)

    def __contains__(self, key: object) -> bool:
        return key in self._index

    @property
    def n(self) -> Array:
        """How many values are in use, for each key."""
        return self._counted()[0].n

    @property
    def missing(self) -> Array:
        """How many values were missing, for each key. With a window, those in it."""
        return self._counted()[0].missing

    @property
    def seen(self) -> Array:
        """How many values have come for each key, missing ones included."""
        with self._lock:
            return self._store.seen

    @documented
    def var(self, keys: Data = None) -> Result:
        """Return `var` of each key's values.

        Parameters
        ----------
        $keys

        Returns
        -------
        array or float
            NaN for a key that has under 2K values.

        $steps
        >>> fe.Streams().update(np.arange(10_000) % 2, x).var().round()
        array([1., 1.])
        """
        counted, shape = self._counted(keys)
        self._policy().apply(*counted).warn("key", about_short=False)
        return shape.arrange(counted.variances, self._estimator.axis)

    @documented
    def std(self, keys: Data = None) -> Result:
        """Return the root of `var()`, or 0 where that is negative.

        Parameters
        ----------
        $keys

        Returns
        -------
        array or float

        $steps
        >>> fe.Streams().update(np.arange(10_000) % 2, x).std([1]).round()
        array([1.])
        """
        sigma = sigma_of(self.var(keys))
        return sigma if sigma.ndim else float(sigma)

    def _situation(self) -> Situation:
        return Situation(stream=not self._windows, filling=True, dropping=self._drops)

    @documented
    def fit(self, keys: Data = None) -> Fit:
        """Return `fit` of each key's values.

        Parameters
        ----------
        $keys

        Returns
        -------
        Fit
            Its results are NaN for a key that has under 2K values.

        $steps
        >>> fe.Streams(1000).update(np.arange(10_000) % 2, x).fit().n
        array([1000, 1000])
        """
        measured, shape = self._read(keys, lambda store: store.measure())
        return make_fit(self._estimator, measured, self._policy(), shape, self._situation())

    @documented
    def remove(self, keys: Data) -> Self:
        """Forget some keys. If one of them has no stream, that is a KeyError, and none goes.

        Parameters
        ----------
        keys : array_like, or one key

        Returns
        -------
        Streams
            This one.

        $example
        >>> fe.Streams().update(["a", "b"], [1, 2]).remove(["a"]).keys
        ['b']
        """
        with self._lock:
            before = self._index.keys()
            staying = np.delete(np.arange(len(before)), self._rows(keys)[0])
            self._hold([before[row] for row in staying.tolist()], self._store.take(staying))
        return self

    def _packed(self, remarks: dict[str, Any]) -> list[Any]:
        """Return the parts of a checkpoint. One series without a key has its own class."""
        keys, arrays = self._index.keys(), self._store.arrays()
        settings = self._settings() | remarks
        if keys != [NO_KEY]:
            return pack("Streams", settings | {"by": self._by, "keys": keys}, arrays)
        if not self._windows:
            del settings["window"]
            return pack("Accumulator", settings | {"shape": []}, arrays)
        return pack("RollingWindow", settings | {"step": self._windows.step}, arrays)

    @documented
    def to_bytes(self) -> bytes:
        """Return a checkpoint, which any later fastEVE on any platform can open.

        Returns
        -------
        bytes

        $example
        >>> fe.Streams().to_bytes()[:7]
        b'fastEVE'
        """
        with self._lock:
            return b"".join(self._packed({}))

    def _restored(self, rows: int, arrays: Arrays) -> Store:
        if self._windows:
            stored = stored_windows(self._windows.window, rows, arrays)
            return WindowStore.packed(self._windows, *stored)
        return SumsStore.restored(self._estimator, self._drops, rows, arrays)

    def _restored_one_by_one(self, rows: int, arrays: Arrays) -> Store:
        """Read versions 2 and 3, in which each key has a whole checkpoint of its own."""
        stores = [self._empty_store()]
        for size in arrays.counts((rows,)).tolist():
            data = arrays.take(np.uint8, (size,)).tobytes()
            with unpack(data, "RollingWindow" if self._windows else "Accumulator") as (_, own):
                stores.append(self._restored(1, own))
        return stores[0].joined(stores)

    @classmethod
    @documented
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

        $example
        >>> fe.Streams.from_bytes(fe.Streams().update(["a"], [1]).to_bytes()).keys
        ['a']
        """
        kind = settings_of(data)["class"]
        with unpack(data, kind if kind in ("Accumulator", "RollingWindow") else "Streams") as found:
            settings, arrays = found
            by, keys = settings.pop("by", []), settings.pop("keys", [[]])
            is_one_by_one = "settings" in settings
            settings = settings.get("settings", settings)
            shape = settings.pop("shape", [])
            options = [settings.pop("nan_policy"), settings.pop("outliers", "keep")]
            options += [settings.pop("window", None), settings.pop("step", None)]

            streams = cls.__new__(cls)  # An old stream may be past the limits on new ones.
            streams._configure(parse_estimator(**settings), *options)
            streams._by = by
            restored = streams._restored_one_by_one if is_one_by_one else streams._restored
            store = restored(int(np.prod(shape)) * len(keys), arrays)
            if shape:
                keys = list(np.ndindex(*shape))
            if len(shape) == 1 or (is_one_by_one and len(by) == 1):
                keys = [key for (key,) in keys]
            streams._hold(list(map(_stored_key, keys)), store)
            if len(streams) != len(keys):
                raise ValueError("a key occurs twice")
        return streams
