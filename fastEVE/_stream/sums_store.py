"""The state of streams that keep sums of all that they have seen."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from .._estimators.estimates import CountedVariances, variances
from .._estimators.estimator import MOST_FIT_LAGS, Estimator
from .._estimators.measurements import Measurements
from .._estimators.steps import CLIP
from .._estimators.stream_statistics import stream_statistics
from .._kernels.block_sums import MOST_WAITING, WAITING
from .._kernels.blocks import TOTALS
from .._kernels.running_sums import HEAD
from .._kernels.source import USED
from .._kernels.spikes import REACH
from .._sums.block_sums import BlockSums
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Ints
from .checkpoint import Arrays
from .store import Store

MOST_SUMS = 100_000_000  # Each takes 48 bytes.


def check_summable(estimator: Estimator) -> None:
    """Refuse what running sums cannot give."""
    estimator.require_at_most(MOST_FIT_LAGS, "a stream")
    if estimator.needs_values and not estimator.clips:
        raise ValueError(
            f"{estimator} needs all the values at once, so a stream offers it only with a window"
        )


def _starting(estimator: Estimator, drops: bool, rows: int) -> RunningSums:
    if not (drops or estimator.clips):
        return RunningSums.empty(rows, estimator.running_lags)
    lags = max(estimator.running_lags, REACH)  # The tail holds a value's earlier neighbours.
    return BlockSums.starting(rows, lags, drops, CLIP * estimator.clips)


def _is_waiting(tallies: Ints) -> Bools:
    return np.arange(MOST_WAITING) < tallies[:, WAITING, None]


class SumsStore(Store):
    def __init__(self, estimator: Estimator, drops: bool, sums: RunningSums | int) -> None:
        """Hold a state, or start so many rows."""
        self._estimator, self._drops = estimator, drops
        self.sums = _starting(estimator, drops, sums) if isinstance(sums, int) else sums
        self._room = self.sums

    @classmethod
    def restored(cls, estimator: Estimator, drops: bool, rows: int, arrays: Arrays) -> Self:
        """Take the state from a checkpoint. Its arrays bound the sizes, so no limit need."""
        model = _starting(estimator, drops, 0)
        K = model.ends.shape[2]
        counts = arrays.counts((rows, 2))
        ends, totals = (arrays.take(np.float64, (rows, size, K)) for size in (2, TOTALS))
        if not isinstance(model, BlockSums):
            return cls(estimator, drops, RunningSums(counts, ends, totals))
        clipped = arrays.take(np.float64, (rows, *model.clipped.shape[1:]))
        tallies = arrays.counts((rows, 2))
        sigmas = arrays.take(np.float64, (rows,))
        if tallies[:, WAITING].max(initial=0) > MOST_WAITING:
            raise ValueError("more values wait than a block holds")
        waiting = np.zeros((rows, MOST_WAITING))
        waiting[_is_waiting(tallies)] = arrays.take(np.float64, (int(tallies[:, WAITING].sum()),))
        own = (clipped, waiting, tallies, sigmas, drops, model.clip)
        return cls(estimator, drops, BlockSums(counts, ends, totals, *own))

    def arrays(self) -> list[Array]:
        s = self.sums
        if not isinstance(s, BlockSums):
            return s.arrays()
        waiting = s.waiting[_is_waiting(s.tallies)]
        return [s.counts, s.ends, s.totals, s.clipped, s.tallies, s.sigmas, waiting]

    @property
    def seen(self) -> Ints:
        return self.sums.seen

    def grow(self, rows: int) -> None:
        if (before := len(self.sums.counts)) == rows:
            return
        if rows > len(self._room.counts):  # With room to spare, since keys may come one by one.
            room = _starting(self._estimator, self._drops, max(rows, before + before // 2))
            room[:before] = self.sums
            self._room = room
        self.sums = self._room[:rows]

    def feed(self, pieces: Sequences, rows: Ints) -> None:
        self.sums.feed(pieces, rows)

    def _with(self, sums: RunningSums) -> Self:
        return type(self)(self._estimator, self._drops, sums)

    def take(self, rows: Ints) -> Self:
        return self._with(self.sums.take(rows))

    def copy(self) -> Self:
        return self._with(self.sums.copy())

    def merge(self, later: Self) -> Self:
        """Return the state of each row's values followed by the later ones."""
        return self._with(self.sums.merge(later.sums))

    @classmethod
    def joined(cls, stores: Sequence[Self]) -> Self:
        parts = [store.sums for store in stores]
        return stores[0]._with(parts[0].concatenate(parts))

    def variances(self) -> CountedVariances:
        sums = self._estimator.sums_of_running(self.sums.finished())
        return CountedVariances(variances(self._estimator, sums), sums.n, sums.missing)

    def measure(self) -> Measurements:
        finished = self.sums.finished()
        return Measurements(self._estimator.sums_of_running(finished), stream_statistics(finished))

    def agrees_with(self, other: Self) -> bool:
        """Chunks and processors move the last bits."""
        ours, theirs = self.sums.finished(), other.sums.finished()
        held = np.arange(ours.ends.shape[2]) < ours.counts[:, USED, None]
        return (
            np.array_equal(ours.counts, theirs.counts)
            and np.array_equal(ours.ends[:, HEAD][held], theirs.ends[:, HEAD][held])
            and np.allclose(ours.lag_sums(True).sums, theirs.lag_sums(True).sums, 1e-12, 0)
        )
