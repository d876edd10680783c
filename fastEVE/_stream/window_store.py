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
    full_buffer,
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
    def __init__(self, windows: RollingEstimator, buffers: Floats, places: Ints) -> None:
        self._windows = windows
        self._buffers, self._places = buffers, places
        self._top, self._all_places = len(buffers), places

    @classmethod
    def packed(cls, windows: RollingEstimator, seen: Ints, values: Floats) -> Self:
        """Take the windows' values end to end."""
        held = np.minimum(seen, windows.window)
        places = np.empty((len(seen), 4), np.int64)
        places[:, SEEN] = seen
        places[:, END] = places[:, STOP] = np.cumsum(held)
        places[:, START] = places[:, END] - held
        return cls(windows, values, places)

    @classmethod
    def empty(cls, windows: RollingEstimator, rows: int) -> Self:
        return cls.packed(windows, np.zeros(rows, np.int64), np.empty(0))

    @classmethod
    def restored(cls, windows: RollingEstimator, rows: int, arrays: Arrays) -> Self:
        return cls.packed(windows, *stored_windows(windows.window, rows, arrays))

    def __len__(self) -> int:
        return len(self._places)

    def arrays(self) -> list[Array]:
        return [self.seen, self.take(np.arange(len(self._places)))._buffers]

    @property
    def seen(self) -> Ints:
        return self._places[:, SEEN].copy()

    def grow(self, rows: int) -> None:
        if (before := len(self._places)) == rows:
            return
        places = self._all_places
        if rows > len(places):  # With room to spare, since keys may come one by one.
            places = np.pad(self._places, ((0, max(rows - before, before // 2)), (0, 0)))
        self._all_places, self._places = places, places[:rows]  # Ctrl-C cannot split one step.

    def _make_space(self, coming: int) -> None:
        """Close the gaps that outgrown buffers have left, and add space at the top."""
        window = self._windows.window
        sizes = np.minimum(GROWTH * np.minimum(self.seen, window), full_buffer(window))
        wanted = min(GROWTH * (int(self.seen.max()) + coming), full_buffer(window))
        used = int(sizes.sum())
        buffers = np.empty(used + max(used // 2, wanted))
        places = np.empty_like(self._places)
        top = copy_windows(self._buffers, self._places, window, sizes, buffers, places)
        self._buffers, self._top, self._places[:] = buffers, top, places

    def feed(self, pieces: Sequences, rows: Ints) -> None:
        table = pieces.table
        while True:
            state = (self._windows.window, self._buffers, self._places, self._top)
            try:
                done, self._top = append(table, rows, *state)
            except BaseException:  # Ctrl-C strikes as the kernel returns, and its result is lost.
                self._top = int(self._places[:, STOP].max(initial=0))
                raise
            if done == len(rows):
                return
            table, rows = table[done:], rows[done:]
            self._make_space(int(table["length"][0]))

    def take(self, rows: Ints) -> Self:
        window = self._windows.window
        old = self._places.take(rows, axis=0)
        held = np.minimum(old[:, SEEN], window)
        buffers, places = np.empty(held.sum()), np.empty_like(old)
        copy_windows(self._buffers, old, window, held, buffers, places)
        return type(self)(self._windows, buffers, places)

    def merge(self, later: Self) -> Self:
        rows = np.arange(len(self))
        merged = self.take(rows)
        merged.feed(later._sequences(), rows)
        merged._places[:, SEEN] = self.seen + later.seen
        return merged

    @classmethod
    def joined(cls, stores: Sequence[Self]) -> Self:
        seen = np.concatenate([store._places for store in stores])[:, SEEN]
        return cls.packed(stores[0]._windows, seen, np.concatenate([s._buffers for s in stores]))

    def _sequences(self) -> Sequences:
        ends = self._places[:, END]
        held = np.minimum(self.seen, self._windows.window)
        return Sequences.from_ranges(self._buffers, ends - held, ends)

    def variances(self) -> CountedVariances:
        return self._windows.of_whole(self._sequences())

    def measure(self) -> Measurements:
        return self._windows.measure(self._sequences())

    def agrees_with(self, other: Self) -> bool:
        pairs = zip(self.arrays(), other.arrays(), strict=True)
        return all(np.array_equal(*pair, equal_nan=True) for pair in pairs)
