"""The state of streams that drop spikes or clip differences; see `_kernels.block_sums`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._kernels.block_sums import MOST_WAITING, SPIKES, WAITING, feed_blocks
from .._kernels.blocks import TOTALS, buffer_size
from .._kernels.source import USED
from .._kernels.sweep import sweeper
from .._typing import Floats, Ints
from .lag_sums import LagSums
from .running_sums import RunningSums
from .sequences import Sequences


@dataclass(frozen=True)
class BlockSums(RunningSums):
    """The inherited fields are those of the values that have been judged and kept."""

    clipped: Floats  # As `totals`. It has no lags if nothing is clipped.
    waiting: Floats  # [sequence, place]
    tallies: Ints  # [sequence, WAITING or SPIKES]
    sigmas: Floats  # The scale of the last block, or 0 if there is none.
    drops: bool
    clip: float  # In sigmas, or 0.

    @classmethod
    def starting(cls, rows: int, K: int, drops: bool, clip: float) -> Self:
        """Return the state before any value."""
        kept = RunningSums.empty(rows, K)
        return cls(
            kept.counts,
            kept.ends,
            kept.totals,
            np.zeros((rows, TOTALS, K if clip else 0)),
            np.zeros((rows, MOST_WAITING)),
            np.zeros((rows, 2), np.int64),
            np.zeros(rows),
            drops,
            clip,
        )

    @property
    def seen(self) -> Ints:
        return super().seen + self.tallies[:, WAITING] + self.drops * self.tallies[:, SPIKES]

    def _feed(self, sequences: Sequences, rows: Ints, *, last: bool) -> None:
        K = self.totals.shape[2]
        plain = sweeper(K, 2, fused=False).address
        clipping = sweeper(K, 2, clipped=True).address if self.clip else 0
        options = (last, self.drops, self.clip, plain, clipping, np.empty(buffer_size(K)))
        feed_blocks(sequences.table, rows, *options, *self.arrays())  # type: ignore[call-arg]

    def feed(self, sequences: Sequences, rows: Ints, powers: int = 2) -> None:
        self._feed(sequences, rows, last=False)

    def _finish(self, rows: Ints) -> None:
        self._feed(Sequences.from_array(np.empty((len(rows), 0))), rows, last=True)

    def finished(self) -> Self:
        ended = self.copy()
        ended._finish(np.arange(len(self.counts)))
        return ended

    def merge(self, later: Self) -> Self:
        """Values that still wait in the later part go on waiting, behind these.

        Where it has judged a block, the values that wait here are judged as a short one.
        """
        early, late = self.copy(), later.copy()
        has_judged = late.counts[:, USED] > 0
        rows = np.flatnonzero(~has_judged)
        starts = rows * MOST_WAITING
        stops = starts + late.tallies[rows, WAITING]
        early.feed(Sequences.from_ranges(late.waiting.ravel(), starts, stops), rows)
        late.tallies[rows, WAITING] = 0
        early.sigmas[:] = np.where(has_judged & (early.sigmas == 0), late.sigmas, early.sigmas)
        early._finish(np.flatnonzero(has_judged))

        merged = RunningSums.merge(early, late)
        if self.clip:
            with np.errstate(over="ignore"):
                caps = np.where(early.sigmas > 0, (self.clip * early.sigmas) ** 2, np.inf)
            merged.clipped[:] = early._clipped()._joined_totals(late._clipped(), caps)
        merged.waiting[has_judged] = late.waiting[has_judged]
        merged.tallies[:] += late.tallies
        merged.sigmas[:] = np.where(late.sigmas > 0, late.sigmas, early.sigmas)
        return merged

    def _clipped(self) -> RunningSums:
        return RunningSums(self.counts, self.ends, self.clipped)

    def lag_sums(self, circular: bool) -> LagSums:
        sums = replace(super().lag_sums(circular), outliers=self.drops * self.tallies[:, SPIKES])
        if not self.clip:
            return sums
        clipped = self._clipped().lag_sums(circular).sums
        return replace(sums, sums=np.concatenate([clipped, sums.sums], axis=1))
