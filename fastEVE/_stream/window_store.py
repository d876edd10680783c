"""The state of streams that keep their latest values; see `_kernels.window_buffers`."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .._estimators.estimates import CountedVariances
from .._estimators.measurements import Measurements
from .._estimators.rolling import RollingEstimator
from .._kernels.window_buffers import (
    END,
    GROWTH,
    SEEN,
    START,
    STOP,
    append,
    copy_windows,
    full_room,
)
from .._sums.sequences import Sequences
from .._typing import Array, Floats, Ints
from .checkpoint import Arrays
from .store import Store


def stored_windows(window: int, rows: int, arrays: Arrays) -> tuple[Ints, Floats]:
    """Take from a checkpoint how many values each row has seen, and the windows end to end."""
    seen = arrays.counts((rows,))
    return seen, arrays.take(np.float64, (sum(np.minimum(seen, window).tolist()),))


class WindowStore(Store):
    def __init__(self, windows: RollingEstimator, rooms: Floats, places: Ints) -> None:
        self._windows = windows
        self._rooms, self._places = rooms, places
        self._top = len(rooms)

    @classmethod
    def packed(cls, windows: RollingEstimator, seen: Ints, values: Floats) -> Self:
        """Take the windows' values end to end."""
        held = np.minimum(seen, windows.window)
        places = np.empty((len(seen), 4), np.int64)
        places[:, SEEN] = seen
        places[:, END] = places[:, STOP] = np.cumsum(held)
        places[:, START] = places[:, END] - held
        return cls(windows, values, places)

    def arrays(self) -> list[Array]:
        return [self.seen, self.take(np.arange(len(self._places)))._rooms]

    @property
    def seen(self) -> Ints:
        return self._places[:, SEEN].copy()

    def grow(self, rows: int) -> None:
        if more := rows - len(self._places):
            self._places = np.pad(self._places, ((0, more), (0, 0)))

    def _make_space(self, coming: int) -> None:
        """Close the gaps that outgrown rooms have left, and add space at the top."""
        window = self._windows.window
        sizes = np.minimum(GROWTH * np.minimum(self.seen, window), full_room(window))
        wanted = min(GROWTH * (int(self.seen.max()) + coming), full_room(window))
        used = int(sizes.sum())
        rooms = np.empty(used + max(used // 2, wanted))
        places = np.empty_like(self._places)
        top = copy_windows(self._rooms, self._places, window, sizes, rooms, places)
        self._rooms, self._places, self._top = rooms, places, top

    def feed(self, pieces: Sequences, rows: Ints) -> None:
        table = pieces.table
        while True:
            state = (self._windows.window, self._rooms, self._places, self._top)
            done, self._top = append(table, rows, *state)
            if done == len(rows):
                return
            table, rows = table[done:], rows[done:]
            self._make_space(int(table["length"][0]))

    def take(self, rows: Ints) -> Self:
        window = self._windows.window
        old = self._places.take(rows, axis=0)
        held = np.minimum(old[:, SEEN], window)
        rooms, places = np.empty(held.sum()), np.empty_like(old)
        copy_windows(self._rooms, old, window, held, rooms, places)
        return type(self)(self._windows, rooms, places)

    @classmethod
    def joined(cls, stores: Sequence[Self]) -> Self:
        seen = np.concatenate([store._places for store in stores])[:, SEEN]
        return cls.packed(stores[0]._windows, seen, np.concatenate([s._rooms for s in stores]))

    def _sequences(self) -> Sequences:
        ends = self._places[:, END]
        held = np.minimum(self.seen, self._windows.window)
        return Sequences.from_ranges(self._rooms, ends - held, ends)

    def variances(self) -> CountedVariances:
        return self._windows.of_whole(self._sequences())

    def measure(self) -> Measurements:
        return self._windows.measure(self._sequences())

    def agrees_with(self, other: Self) -> bool:
        pairs = zip(self.arrays(), other.arrays(), strict=True)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
