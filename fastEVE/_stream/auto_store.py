"""The state of streams under method="auto": totals of finished blocks, and values that wait."""

from typing import Self

import numpy as np

from .._estimators.estimates import CountedVariances
from .._estimators.estimator import Estimator
from .._estimators.measurements import Measurements
from .._estimators.methods.auto_blocks import AutoBlocks
from .._estimators.methods.automatic import Automatic
from .._estimators.misfit import SIGNIFICANT_Z
from .._kernels.source import USED
from .._sums.block_totals import HELD, BlockTotals
from .._typing import Array, Bools, Floats, Ints
from .checkpoint import Arrays
from .sums_store import SumsStore

_FIRST_VERSION = 5  # Earlier checkpoints hold only running sums.


def _blocks(estimator: Estimator, drops: bool) -> AutoBlocks:
    assert isinstance(estimator, Automatic)
    return AutoBlocks(estimator, drops)


def _has_totals(state: BlockTotals) -> Bools:
    return state.counts[:, USED] > state.counts[:, HELD]


def _latest(state: BlockTotals, counts: Ints) -> Floats:
    """Return so many of each row's last values, end to end."""
    is_late = np.arange(state.waiting.shape[1]) >= (state.counts[:, HELD] - counts)[:, None]
    return state.waiting[state.is_waiting & is_late]


@np.errstate(all="ignore")
def _are_near(ours: Array, theirs: Array) -> bool:
    """Tell whether two Y_1 differ by no more than the pairs that blocks lose at their ends may."""
    first, second = (own["sums"][:, 0, 0] / own["n"] for own in (ours, theirs))
    error = sum(np.sqrt(own["sums"][:, 1, 0]) / own["n"] for own in (ours, theirs))
    return not np.any(np.abs(first - second) > SIGNIFICANT_Z * error)


class AutoStore(SumsStore):
    sums: BlockTotals

    def _starting(self, rows: int) -> BlockTotals:
        return _blocks(self._estimator, self._drops).starting(rows)

    @classmethod
    def restored(cls, estimator: Estimator, drops: bool, rows: int, arrays: Arrays) -> Self:
        blocks = _blocks(estimator, drops)
        if arrays.version < _FIRST_VERSION:
            running = SumsStore.restored(estimator, drops, rows, arrays).sums
            return cls(estimator, drops, blocks.migrated(running))
        counts = arrays.counts((rows, 3))
        state = blocks.starting(rows)
        state.counts[:] = counts
        if (counts[:, HELD] > np.minimum(counts[:, USED], state.waiting.shape[1])).any():
            raise ValueError("more values wait than a block holds")
        shape = (int(np.count_nonzero(_has_totals(state))), state.totals.shape[1])
        state.totals[_has_totals(state)] = arrays.take(np.float64, shape)
        state.waiting[state.is_waiting] = arrays.take(np.float64, (int(counts[:, HELD].sum()),))
        return cls(estimator, drops, state)

    def arrays(self) -> list[Array]:
        state = self.sums
        return [state.counts, state.totals[_has_totals(state)], state.waiting[state.is_waiting]]

    def variances(self) -> CountedVariances:
        return _blocks(self._estimator, self._drops).variances(self.sums)

    def measure(self) -> Measurements:
        return _blocks(self._estimator, self._drops).measure(self.sums)

    def agrees_with(self, other: Self) -> bool:
        """A state that was merged or migrated has other blocks, but the same latest values."""
        blocks = _blocks(self._estimator, self._drops)
        if not np.array_equal(self.sums.counts[:, :HELD], other.sums.counts[:, :HELD]):
            return False
        ours, theirs = blocks.with_jumps(self.sums), blocks.with_jumps(other.sums)
        held = self.sums.counts[:, HELD], other.sums.counts[:, HELD]
        are_alike = (held[0] == held[1]) & (ours["blocks"] == theirs["blocks"])
        are_alike &= ours["n"] == theirs["n"]
        shared = np.minimum(np.minimum(*held), self.sums.least)
        return (
            np.array_equal(_latest(self.sums, shared), _latest(other.sums, shared))
            and np.allclose(ours["sums"][are_alike], theirs["sums"][are_alike], 1e-9, 0, True)
            and _are_near(blocks.pooled(self.sums)["whole"], blocks.pooled(other.sums)["whole"])
        )
