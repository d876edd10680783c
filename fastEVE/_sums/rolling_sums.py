"""Weighted lag sums of sliding windows, for streams and for arrays in memory."""

import sys
from typing import Any, NamedTuple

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


def windows_apart(pieces: Sequences, window: int, step: int) -> Sequences:
    """Return each window of some pieces as a sequence of its own."""
    owners, ranks = owners_and_ranks(window_counts(pieces.lengths, window, step))
    table = pieces[owners].table
    table["address"] += (table["start"] + ranks * step) * table["stride"]
    table["start"] = 0
    table["length"] = table["stop"] = window
    return Sequences(table, pieces.owner)


class Slide(NamedTuple):
    """What `roll` is to do."""

    window: int
    step: int
    weights: Floats  # [set, lag]
    circular: bool
    rounding: float


def slide_along(slide: Slide, spans: Ints, pieces: Sequences) -> tuple[Floats, Ints]:
    """Return `weights @ T` as [set, window] for each piece's windows, and each window's n."""
    lengths = pieces.lengths.tolist()  # `window_counts` would add a sixth to a window's update.
    state = new_state(slide.window, slide.weights, spans, max(lengths))
    count = sum(max((length - slide.window) // slide.step + 1, 0) for length in lengths)
    out = np.empty((len(spans), count))
    used = np.empty(out.shape[1], np.int64)
    roll(pieces.table, True, *slide, *state, out, used)  # type: ignore[call-arg]
    return out, used


class RollingSums:
    """The state of one sliding window, with the same results."""

    def __init__(self, slide: Slide, spans: Ints) -> None:
        self.window, self.step = slide.window, slide.step
        self._sets = len(spans)
        self._state: Any = new_state(slide.window, slide.weights, spans, sys.maxsize)
        self._arguments: Any = (*slide, *self._state)
        self._cursor = self._state[0]
        self._cell = np.zeros(1)
        self._one_n = np.zeros(1, np.int64)
        self._one_row = Sequences.from_array(self._cell).table

    @property
    def seen(self) -> int:
        return int(self._cursor[SEEN])

    def extend(self, chunk: np.ndarray) -> tuple[Floats, Ints]:
        """Slide on over more values."""
        ahead = self.seen + len(chunk) - int(self._cursor[NEXT_END])
        out = np.empty((self._sets, max(0, ahead // self.step + 1)))
        used = np.empty(out.shape[1], np.int64)
        table = Sequences.from_array(chunk).table
        roll(table, False, *self._arguments, out, used)  # type: ignore[call-arg]
        return out, used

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
