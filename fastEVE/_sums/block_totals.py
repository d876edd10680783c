"""The state of streams whose values are summarised a block at a time, by a method that needs them.

Blocks start at multiples of their size among the finite values, so the chunks do not matter. A
block waits until enough further values have come to be summarised on their own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._batched import Batched
from .._indexing import owners_and_ranks
from .._kernels.source import MISSING, USED
from .._typing import Array, Bools, Floats, Ints
from .batch import usable_values
from .schedule import SPAN, share
from .sequences import Sequences

HELD = 2  # The column of the counts after USED and MISSING: the values that wait.


@dataclass(frozen=True)
class BlockTotals(Batched):
    counts: Ints  # [sequence, USED, MISSING or HELD]
    totals: Floats  # [sequence, total]: the sum of the blocks' summaries.
    waiting: Floats  # [sequence, place]
    summarise: Callable[[Sequences], Floats]  # Gives a row of totals for each block.
    size: int

    @classmethod
    def empty(
        cls, rows: int, totals: int, summarise: Callable[[Sequences], Floats], size: int, least: int
    ) -> Self:
        """`least` is the fewest values that can be summarised as a block."""
        counts, waiting = np.zeros((rows, 3), np.int64), np.zeros((rows, size + least - 1))
        return cls(counts, np.zeros((rows, totals)), waiting, summarise, size)

    @property
    def least(self) -> int:
        return int(self.waiting.shape[1] + 1 - self.size)

    @property
    def seen(self) -> Ints:
        seen: Ints = self.counts[:, USED] + self.counts[:, MISSING]
        return seen

    @property
    def is_waiting(self) -> Bools:
        return np.arange(self.waiting.shape[1]) < self.counts[:, HELD, None]

    def waiting_values(self) -> Sequences:
        starts = np.arange(len(self.counts)) * self.waiting.shape[1]
        return Sequences.from_ranges(self.waiting.ravel(), starts, starts + self.counts[:, HELD])

    def take(self, rows: Ints) -> Self:
        return self[rows]

    def copy(self) -> Self:
        return self[np.arange(len(self.counts))]

    def _commit(self, rows: Ints, counts: Ints, due: Ints, totals: Floats, waiting: Floats) -> None:
        """Change the three arrays together, even if Ctrl-C comes in between."""

        def write() -> None:
            self.counts[rows], self.totals[due], self.waiting[due] = counts, totals, waiting

        try:
            write()
        except BaseException:
            write()
            raise

    @np.errstate(all="ignore")
    def _feed(self, pieces: Sequences, rows: Ints) -> None:
        values, new = usable_values(pieces)
        counts = self.counts[rows]
        held, coming = counts[:, HELD].copy(), new[:, USED]
        starts = np.cumsum(coming) - coming
        blocks = np.maximum(held + coming - self.least, 0) // self.size
        counts[:, :HELD] += new
        counts[:, HELD] += coming - blocks * self.size

        # Where no block is due, the values go past those that wait, and count once committed.
        owners, ranks = owners_and_ranks(coming * (blocks == 0))
        self.waiting[rows[owners], held[owners] + ranks] = values[starts[owners] + ranks]

        due = np.flatnonzero(blocks)
        totals, waiting = self.totals[rows[due]], np.zeros((len(due), self.waiting.shape[1]))
        parts = []
        for rest, i in zip(waiting, due.tolist(), strict=True):
            own = values[starts[i] : starts[i] + coming[i]]
            own = np.concatenate([self.waiting[rows[i], : held[i]], own])
            parts.append(own[: blocks[i] * self.size])
            rest[: counts[i, HELD]] = own[blocks[i] * self.size :]
        if parts:
            joined = parts[0] if len(parts) == 1 else np.concatenate(parts)
            found = self.summarise(Sequences.from_array(joined.reshape(-1, self.size)))
            totals += np.add.reduceat(found, np.cumsum(blocks[due]) - blocks[due])
        self._commit(rows, counts, rows[due], totals, waiting)

    def feed(self, sequences: Sequences, rows: Ints) -> None:
        """Append each sequence to the state in its row, with a bounded number of values at once."""
        held = self.counts[rows, HELD]

        def work(part: slice) -> None:
            pieces, own_rows = sequences[part], rows[part]
            lengths = pieces.lengths
            for start in range(0, lengths.max(initial=0), 2 * SPAN):
                some = np.flatnonzero(lengths > start)
                stops = np.minimum(lengths[some], start + 2 * SPAN)
                self._feed(pieces.cut(some, start, stops), own_rows[some])

        is_due = held + sequences.lengths > self.waiting.shape[1]
        share(work, sequences.lengths + held * is_due, 1, most=2 * SPAN)

    def extend(self, chunk: Array) -> None:
        """Append values to every row, time on the last axis."""
        if chunk.ndim == 1:
            held, more = self.counts.item(HELD), len(chunk)
            if held + more <= self.waiting.shape[1] and np.isfinite(chunk).all():
                self.waiting[0, held : held + more] = chunk
                self.counts[0] += (more, 0, more)
                return
        self.feed(Sequences.from_array(chunk), np.arange(len(self.counts)))

    @np.errstate(all="ignore")
    def merge(self, later: Self) -> Self:
        """Before later blocks, the values that wait here are a block of their own, if enough."""
        merged = self.copy()
        has_blocks = later.totals.any(axis=1)
        if len(rows := np.flatnonzero(has_blocks & (self.counts[:, HELD] >= self.least))):
            merged.totals[rows] += self.summarise(self.waiting_values()[rows])
            merged.counts[rows, HELD] = 0
        merged.feed(later.waiting_values(), np.arange(len(self.counts)))
        merged.totals[:] += later.totals
        merged.counts[:, :HELD] = self.counts[:, :HELD] + later.counts[:, :HELD]
        return merged
