"""Mergeable lag sums: all that streams and clusters keep of the values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batched import Batched
from .._kernels.blocks import CARRY, SQUARES, TOTALS, buffer_size
from .._kernels.running_sums import HEAD, TAIL, add_crossings, feed
from .._kernels.source import MISSING, USED
from .._kernels.sweep import WIDE, sweeper
from .._typing import Array, Floats, Ints
from .lag_sums import LagSums
from .sequences import Sequences


@dataclass(frozen=True)
class RunningSums(Batched):
    """The running states of several sequences; see `_kernels.running_sums`."""

    counts: Ints  # [sequence, USED or MISSING]
    ends: Floats  # [sequence, HEAD or TAIL, K]
    totals: Floats  # [sequence, row of `_kernels.blocks`, K]

    @classmethod
    def empty(cls, rows: int, K: int) -> Self:
        return cls(
            np.zeros((rows, 2), np.int64), np.zeros((rows, 2, K)), np.zeros((rows, TOTALS, K))
        )

    @property
    def seen(self) -> Ints:
        """How many values each sequence has been given."""
        seen: Ints = self.counts[:, USED] + self.counts[:, MISSING]
        return seen

    def arrays(self) -> list[Array]:
        return [part for part in vars(self).values() if isinstance(part, np.ndarray)]

    def copy(self) -> Self:
        parts = vars(self).values()
        return type(self)(*[p.copy() if isinstance(p, np.ndarray) else p for p in parts])

    def take(self, rows: Ints) -> Self:
        """Copy some rows, several times as fast as by indexing."""
        parts = vars(self).values()
        return type(self)(*[p.take(rows, 0) if isinstance(p, np.ndarray) else p for p in parts])

    def feed(self, sequences: Sequences, rows: Ints, powers: int = 2) -> None:
        """Append each sequence to the state in its row, in place. `fit` needs two powers."""
        K = self.totals.shape[2]
        routine = sweeper(K, powers, fused=powers == 1).address
        buffer = np.empty(buffer_size(K))
        feed(sequences.table, rows, powers, routine, buffer, self.counts, self.ends, self.totals)

    def extend(self, chunk: Array, powers: int = 2) -> None:
        """Append values to every row, time on the last axis."""
        self.feed(Sequences.from_array(chunk), np.arange(len(self.counts)), powers)

    def finished(self) -> Self:
        """Return the state as it would be if the sequences ended here."""
        return self

    def _add_crossings(self, later: Self, totals: Floats, caps: Floats | None = None) -> None:
        room = np.empty(2 * (totals.shape[2] + WIDE))
        if caps is None:
            caps = np.empty(len(totals))
            caps.fill(np.inf)
        add_crossings(self.ends, self.counts, later.ends, later.counts, caps, room, totals)

    @np.errstate(over="ignore", invalid="ignore")
    def _joined_totals(self, later: Self, caps: Floats | None = None) -> Floats:
        totals = self.totals + later.totals
        first = self.totals[:, :CARRY]
        total = totals[:, :CARRY]
        taken = total - first
        totals[:, CARRY:] += (first - (total - taken)) + (later.totals[:, :CARRY] - taken)
        self._add_crossings(later, totals, caps)
        return totals

    def merge(self, later: Self) -> Self:
        """Summarise these values followed by the later ones."""
        K = self.ends.shape[2]
        place = np.arange(K)
        early, late = (np.minimum(part.counts[:, USED, None], K) for part in (self, later))
        both = np.concatenate([self.ends, later.ends], axis=2)
        ends = np.empty_like(self.ends)
        ends[:, HEAD] = np.take_along_axis(
            both[:, HEAD], np.where(place < early, place, place - early + K), 1
        )
        ends[:, TAIL] = np.take_along_axis(
            both[:, TAIL], np.where(place < K - late, place + late, place + K), 1
        )
        counts = self.counts + later.counts
        return replace(self, counts=counts, ends=ends, totals=self._joined_totals(later))

    @np.errstate(invalid="ignore")
    def lag_sums(self, circular: bool) -> LagSums:
        """Return the sums so far, which hold for the lags up to n."""
        totals = self.totals.copy()
        non_circular = totals[:, SQUARES] + totals[:, SQUARES + CARRY]
        if circular:
            self._add_crossings(self, totals)
        sums = totals[:, :CARRY]
        sums = np.where(np.isfinite(sums), sums + totals[:, CARRY:], np.inf)
        return LagSums.of(sums, self.counts, self.counts.sum(axis=1), non_circular)
