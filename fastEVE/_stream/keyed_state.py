"""The state of a stream for each key, which `Streams` and `fasteve stream` share."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from .._kernels.grouping import group_bounds, sorted_by_group
from .._sums.sequences import Sequences
from .._typing import Array, Floats, Ints
from .checkpoint import Arrays, pack, settings_of, unpack
from .key_index import Key, KeyIndex
from .metadata import checked_metadata
from .options import StreamOptions
from .store import Store
from .sums_store import MOST_SUMS

NO_KEY = ()  # That of the one series of an `Accumulator` or a `RollingWindow`.
# With so many keys for each value of a batch, sorting it is faster than counting for every key.
_KEYS_FOR_SORTING = 50


def _stored_key(key: Any) -> Key:
    return tuple(map(_stored_key, key)) if isinstance(key, list) else key


def _by_row(values: Floats, rows: Array, count: int) -> tuple[Sequences, Ints]:
    """Return the values of each of `count` rows that has any, and those rows."""
    if len(rows) == 1:
        return Sequences.from_array(values), rows.astype(np.int64)
    if _KEYS_FOR_SORTING * len(rows) < count:
        order = rows.argsort(kind="stable")
        rows = rows[order].astype(np.int64)
        bounds = np.flatnonzero(np.diff(rows, prepend=-1, append=count))
        return Sequences.from_ranges(values[order], bounds[:-1], bounds[1:]), rows[bounds[:-1]]
    bounds = group_bounds(rows, count)
    present = np.flatnonzero(bounds[1:] != bounds[:-1])
    by_row = sorted_by_group(values, rows, bounds)
    return Sequences.from_ranges(by_row, bounds[present], bounds[present + 1]), present


def _restored_one_by_one(options: StreamOptions, rows: int, arrays: Arrays) -> Store:
    """Read versions 2 and 3, in which each key has a whole checkpoint of its own."""
    stores = [options.new_store(0)]
    for size in arrays.counts((rows,)).tolist():
        data = arrays.take(np.uint8, (size,)).tobytes()
        with unpack(data, "RollingWindow" if options.windows else "Accumulator") as (_, own):
            stores.append(options.restored_store(1, own))
    return stores[0].joined(stores)


@dataclass
class KeyedState:
    """Each key has the same row in the index and in the store."""

    options: StreamOptions
    index: KeyIndex
    store: Store
    by: list[str] = field(default_factory=list)  # The columns that gave the command its keys.

    @classmethod
    def of(cls, options: StreamOptions, keys: list[Key], store: Store, by: list[str]) -> Self:
        most = None if options.windows else MOST_SUMS // options.estimator.limits.kept
        return cls(options, KeyIndex(keys, most), store, by)

    @classmethod
    def starting(cls, options: StreamOptions, keys: list[Key], by: list[str]) -> Self:
        """Return the state of keys that have seen nothing."""
        return cls.of(options, keys, options.new_store(len(keys)), by)

    def add(self, keys: list[Key]) -> None:
        """Start a stream for each of some distinct keys that has none."""
        self.index.add(keys)
        self.store.grow(len(self.index))

    def feed(self, keys: Any, values: Floats) -> None:
        """Take a column of keys and their values. An interruption leaves no key without a row."""
        try:
            rows = self.index.rows_of(keys)
            self.store.grow(len(self.index))
        except BaseException:
            self.index.keep_first(len(self.store))
            raise
        self.store.feed(*_by_row(values, rows, len(self.index)))

    def take(self, rows: Ints) -> Self:
        """Return a copy of some distinct rows."""
        keys = self.index.keys()
        chosen = [keys[row] for row in rows.tolist()]
        return self.of(self.options, chosen, self.store.take(rows), self.by)

    def merge(self, later: Self) -> Self:
        """Return the keys of both. Each store must be a copy that `take` gave."""
        merged = self.of(self.options, self.index.keys(), self.store, self.by or later.by)
        merged.index.add(later.index.keys())
        targets = merged.index.find(later.index.keys())
        shared = np.flatnonzero(targets < len(self.store))
        both = self.store.take(targets[shared]).merge(later.store.take(shared))
        # The three stores go end to end, and each key takes the last row that it has there.
        sources = np.arange(len(merged.index))
        sources[targets] = len(self.store) + np.arange(len(targets))
        sources[targets[shared]] = len(self.store) + len(targets) + np.arange(len(shared))
        parts = [self.store, later.store, both.take(np.arange(len(shared)))]
        merged.store = self.store.joined(parts).take(sources)
        return merged

    def packed(self, further_settings: dict[str, Any]) -> list[Any]:
        """Return the parts of a checkpoint. One series without a key has its own class."""
        keys, arrays, windows = self.index.keys(), self.store.arrays(), self.options.windows
        settings = self.options.arguments() | further_settings
        if keys != [NO_KEY]:
            own = {"window": self.options.window, "by": self.by, "keys": keys}
            return pack("Streams", settings | own, arrays)
        if not windows:
            return pack("Accumulator", settings | {"shape": []}, arrays)
        own = {"window": windows.window, "step": windows.step}
        return pack("RollingWindow", settings | own, arrays)

    @classmethod
    def restored(cls, data: bytes) -> tuple[Self, dict[str, Any]]:
        """Open a checkpoint of any class. Return too its metadata."""
        kind = settings_of(data)["class"]
        with unpack(data, kind if kind in ("Accumulator", "RollingWindow") else "Streams") as found:
            settings, arrays = found
            by, keys = settings.pop("by", []), settings.pop("keys", [[]])
            metadata = checked_metadata(settings.pop("metadata", {}))
            is_one_by_one = "settings" in settings
            settings = settings.get("settings", settings)
            shape = settings.pop("shape", [])
            options, rows = StreamOptions.stored(settings), int(np.prod(shape)) * len(keys)
            if is_one_by_one:
                store = _restored_one_by_one(options, rows, arrays)
            else:
                store = options.restored_store(rows, arrays)
            if shape:
                keys = list(np.ndindex(*shape))
            if len(shape) == 1 or (is_one_by_one and len(by) == 1):
                keys = [key for (key,) in keys]
            state = cls.of(options, list(map(_stored_key, keys)), store, by)
            if len(state.index) != len(keys):
                raise ValueError("a key occurs twice")
        return state, metadata
