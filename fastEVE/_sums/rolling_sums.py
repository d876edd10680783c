"""Weighted lag sums of sliding windows, for streams and for arrays in memory."""

from typing import Any

import numpy as np

from .._indexing import owners_and_ranks, window_counts
from .._kernels.rolling_sums import FILL, FIRST, NEXT_END, SEEN, new_state, roll
from .._typing import Floats, Ints
from .schedule import SPAN
from .sequences import Sequences

_WINDOWS_A_PIECE = 8  # A piece reads one window again, so it should span several.


def window_pieces(sequences: Sequences, window: int, step: int) -> Sequences:
    """Cut sequences into overlapping pieces that hold each window once, in order."""
    each = max(1, max(SPAN // 4, _WINDOWS_A_PIECE * window) // step)
    windows = window_counts(sequences.lengths, window, step)
    owners, ranks = owners_and_ranks(-(-windows // each))
    first = ranks * each
    last = np.minimum(first + each, windows[owners]) - 1
    return sequences.cut(owners, first * step, last * step + window)


class RollingSums:
    """The state of one sliding window. Results are `weights @ T` as [set, window], and each n."""

    def __init__(
        self, window: int, step: int, weights: Floats, circular: bool, rounding: float
    ) -> None:
        self.window, self.step = window, step
        self._sets = len(weights)
        self._state: Any = new_state(window, weights)
        self._arguments: Any = (window, step, weights, circular, rounding, *self._state)
        self._cursor = self._state[0]
        self._cell = np.zeros(1)
        self._one_n = np.zeros(1, np.int64)
        self._one_row = Sequences.from_array(self._cell).table

    @property
    def seen(self) -> int:
        return int(self._cursor[SEEN])

    def _roll(self, rows: Sequences, restart: bool, count: int) -> tuple[Floats, Ints]:
        out = np.empty((self._sets, count))
        used = np.empty(count, np.int64)
        roll(rows.table, restart, *self._arguments, out, used)  # type: ignore[call-arg]
        return out, used

    def each(self, pieces: Sequences) -> tuple[Floats, Ints]:
        """Slide along each piece afresh."""
        return self._roll(
            pieces, True, int(window_counts(pieces.lengths, self.window, self.step).sum())
        )

    def extend(self, chunk: np.ndarray) -> tuple[Floats, Ints]:
        """Slide on over more values."""
        ahead = self.seen + len(chunk) - int(self._cursor[NEXT_END])
        return self._roll(Sequences.from_array(chunk), False, max(0, ahead // self.step + 1))

    def push(self, value: float) -> tuple[Floats, int]:
        """Slide on by one value. The results are empty unless it completes a window."""
        out = np.empty(
            (self._sets, int(self._cursor.item(SEEN) + 1 == self._cursor.item(NEXT_END)))
        )
        self._cell[0] = value
        roll(self._one_row, False, *self._arguments, out, self._one_n)  # type: ignore[call-arg]
        return out, self._one_n.item()

    def present(self) -> tuple[Floats, Ints]:
        """Give the window that ends now, whether or not it is full or falls on a step."""
        due = self._cursor[NEXT_END]
        self._cursor[NEXT_END] = self.seen
        try:
            return self.extend(np.empty(0))
        finally:
            self._cursor[NEXT_END] = due

    def recent(self) -> Floats:
        """Return the values in the present window, with NaN for missing ones."""
        _, values, positions = self._state[:3]
        held = slice(self._cursor[FIRST], self._cursor[FILL])
        recent = np.full(min(self.seen, self.window), np.nan)
        places = positions[held] - (self.seen - len(recent))
        recent[places[places >= 0]] = values[held][places >= 0]
        return recent

    def resume(self, seen: int, recent: Floats) -> None:
        """Put a new slider where one was after `seen` values, the last of them `recent`."""
        done = int(window_counts(np.array(seen), self.window, self.step))
        self._cursor[SEEN] = seen - len(recent)
        self._cursor[NEXT_END] = self.window + done * self.step
        self.extend(recent)
