"""The state of streams that keep sums of all that they have seen."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from .._estimators.containers import require_support
from .._estimators.estimates import CountedVariances, running_variances
from .._estimators.estimator import Estimator
from .._estimators.measurements import Measurements
from .._estimators.options import MOST_FIT_LAGS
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
    estimator.options.require_at_most(MOST_FIT_LAGS, "a stream")
    require_support("accumulator", estimator.options, drops=False)


def _is_waiting(tallies: Ints) -> Bools:
    return np.arange(MOST_WAITING) < tallies[:, WAITING, None]


class SumsStore(Store):
    sums: Any  # `RunningSums` here, and what a subclass starts there.

    def __init__(self, estimator: Estimator, drops: bool, sums: Any) -> None:
        """Hold a state, or start so many rows."""
        self._estimator, self._drops = estimator, drops
        self.sums = self._starting(sums) if isinstance(sums, int) else sums
        self._room = self.sums

    def _starting(self, rows: int) -> Any:
        lags, clips = self._estimator.limits.kept, self._estimator.options.method == "robust"
        if not (clips or self._drops):
            return RunningSums.empty(rows, lags)
        # The tail holds a value's earlier neighbours.
        return BlockSums.starting(rows, max(lags, REACH), self._drops, CLIP * clips)

    @classmethod
    def restored(cls, estimator: Estimator, drops: bool, rows: int, arrays: Arrays) -> Self:
        """Take the state from a checkpoint. Its arrays bound the sizes, so no limit need."""
        model = cls(estimator, drops, 0).sums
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

    def __len__(self) -> int:
        return len(self.sums.counts)

    @property
    def seen(self) -> Ints:
        return self.sums.seen

    def grow(self, rows: int) -> None:
        if (before := len(self.sums.counts)) == rows:
            return
        room = self._room
        if rows > len(room.counts):  # With room to spare, since keys may come one by one.
            room = self._starting(max(rows, before + before // 2))
            room[:before] = self.sums
        self._room, self.sums = room, room[:rows]  # In one step, which Ctrl-C cannot split.

    def feed(self, pieces: Sequences, rows: Ints) -> None:
        self.sums.feed(pieces, rows)

    def _with(self, sums: Any) -> Self:
        return type(self)(self._estimator, self._drops, sums)

    def take(self, rows: Ints) -> Self:
        return self._with(self.sums.take(rows))

    def copy(self) -> Self:
        return self._with(self.sums.copy())

    def merge(self, later: Self) -> Self:
        return self._with(self.sums.merge(later.sums))

    @classmethod
    def joined(cls, stores: Sequence[Self]) -> Self:
        parts = [store.sums for store in stores]
        return stores[0]._with(parts[0].concatenate(parts))

    def variances(self) -> CountedVariances:
        return running_variances(self._estimator, self.sums)

    def values_used(self) -> Ints:
        return self.sums.finished().counts[:, USED].copy()

    def measure(self) -> Measurements:
        finished = self.sums.finished()
        return Measurements(
            self._estimator.summarise_running(finished), stream_statistics(finished)
        )

    def agrees_with(self, other: Self) -> bool:
        """Chunks and processors move the last bits."""
        ours, theirs = self.sums.finished(), other.sums.finished()
        held = np.arange(ours.ends.shape[2]) < ours.counts[:, USED, None]
        return (
            np.array_equal(ours.counts, theirs.counts)
            and np.array_equal(ours.ends[:, HEAD][held], theirs.ends[:, HEAD][held])
            and np.allclose(ours.lag_sums(True).sums, theirs.lag_sums(True).sums, 1e-12, 0)
        )
