"""method="auto" where the values cannot all be kept: in a stream, or in a Dask array.

Each block is read as an array would be, and the blocks are pooled. The choice between the fits is
made once, from the pool. So a sequence of one block has the very estimate of an array.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..._kernels.edges import LONGEST_LAG
from ..._kernels.running_sums import HEAD, TAIL
from ..._kernels.source import MISSING, USED
from ..._sums.batch import batch_sums
from ..._sums.block_totals import HELD, BlockTotals
from ..._sums.interior import interior
from ..._sums.lag_sums import LagSums
from ..._sums.running_sums import RunningSums
from ..._sums.sequences import Sequences
from ..._typing import Array, DType, Floats
from ..curve import USUAL_LAGS
from ..cycles import CYCLE
from ..estimates import CountedVariances
from ..jump_removal import Remainder, was_cut, without_idle
from ..measurements import Measurements
from ..outliers import without_spikes
from ..screening import screen
from ..uneven_noise import RANGE_TOTALS, as_totals, from_totals, noise_ranges
from ..value_statistics import spread_of, value_statistics
from .automatic import Automatic, AutoSummary, is_cured
from .robust import ClippedSummary

# Checkpoints hold the values that wait, so these two and the record of totals are part of their
# format. Smaller blocks lose more of their ends, and larger ones take more memory for each key.
_BLOCK, _LAGS_A_BLOCK = 1024, 40
_UNREMOVED = ("spikes", "spike_squares")  # Statistics of the blocks from which nothing was cut.


@dataclass(frozen=True)
class AutoBlocks:
    estimator: Automatic
    drops: bool

    @cached_property
    def _record(self) -> DType:
        """The totals of a sequence's blocks. Squares, fourth powers and non-circular squares."""
        K = self.estimator.options.lags
        count = [("n", float), ("blocks", float)]
        sums = [*count, ("sums", float, (3, K))]
        removed = [(name, float) for name in ("central", "jumps", "faint_jumps", "spike_squares")]
        clipped = [("sums", float, (4, min(K, USUAL_LAGS))), ("central", float)]
        return np.dtype(
            [
                ("whole", sums),
                ("left", [*sums, *removed, ("with_jumps", float, LONGEST_LAG)]),
                ("clipped", [*count, *clipped, ("central_n", float), ("clipped_blocks", float)]),
                *((name, float) for name in _UNREMOVED),
                ("uneven", RANGE_TOTALS),
            ]
        )

    def starting(self, rows: int) -> BlockTotals:
        size = _BLOCK * -(-self.estimator.options.lags // _LAGS_A_BLOCK)
        totals, least = self._record.itemsize // 8, self.estimator.limits.ample
        return BlockTotals.empty(rows, totals, self._of_blocks, size, least)

    def with_jumps(self, state: BlockTotals) -> Array:
        """Return the counts and the lag sums of the finished blocks, before jump removal."""
        return state.totals.view(self._record)[:, 0]["whole"]

    def _usable(self, sequences: Sequences) -> Sequences:
        return without_spikes(sequences, 1) if self.drops else sequences

    def _of_blocks(self, blocks: Sequences) -> Floats:
        summary, screening, _ = self.estimator.read(blocks := self._usable(blocks), 1)
        totals, is_cut = self._as_totals(summary), was_cut(summary.sums, summary.remainder)
        if len(rows := np.flatnonzero(screening.has_tails & ~is_cut)):
            statistics = value_statistics(blocks[rows], summary.sums.n[rows], 1, for_pools=False)
            for name in _UNREMOVED:
                totals.view(self._record)[name][rows, 0] = statistics[name]
        if len(rows := np.flatnonzero(screening.may_be_uneven)):
            n, squares = summary.sums.n[rows], summary.remainder.sums.T[rows, 0]
            ranges = noise_ranges(blocks[rows], n, 1)
            totals.view(self._record)["uneven"][rows, 0] = as_totals(ranges, n, squares)
        return totals

    def _as_totals(self, summary: AutoSummary) -> Floats:
        totals = np.zeros((len(summary.sums.n), self._record.itemsize // 8))
        records = totals.view(self._record)[:, 0]
        for name, sums in (("whole", summary.sums), ("left", summary.remainder.sums)):
            own, lags = records[name], sums.T.shape[1]
            own["n"], own["blocks"] = sums.n, 1
            own["sums"][:, :2, :lags], own["sums"][:, 2, :lags] = sums.sums, sums.non_circular
        for name in ("central", "jumps", "faint_jumps", "spike_squares", "with_jumps"):
            records["left"][name] = getattr(summary.remainder, name)
        clipped, own = summary.clipped, records["clipped"]
        own["n"], own["blocks"], own["sums"] = clipped.sums.n, 1, clipped.sums.sums
        own["central"], own["central_n"] = clipped.central, clipped.sums.n * (clipped.central > 0)
        own["clipped_blocks"] = summary.was_clipped
        # A block whose few jumps were cut out was not clipped, and would spoil those that were.
        own[(summary.remainder.sums.n < summary.sums.n) & ~summary.was_clipped] = 0
        return totals

    @np.errstate(all="ignore")
    def pooled(self, state: BlockTotals) -> Array:
        """Return the totals with those of the values that wait, as records."""
        totals, held = state.totals.copy(), state.counts[:, HELD]
        is_part = (held >= state.least) | ~totals.any(axis=1)
        if len(rows := np.flatnonzero(is_part)):
            totals[rows] += self._of_blocks(state.waiting_values()[rows])
        records: Array = totals.view(self._record)[:, 0]
        # Only after an old checkpoint can too few wait for a block. They are counted, as if alike.
        if len(rows := np.flatnonzero(~is_part)):
            some = records[rows]
            times = 1 + held[rows] / some["whole"]["n"]
            for name in ("whole", "left", "clipped"):
                some[name]["sums"] *= times[:, None, None]
                some[name]["n"] = np.rint(some[name]["n"] * times)
            some["left"]["with_jumps"] *= times[:, None]
            records[rows] = some
        return records

    @np.errstate(all="ignore")
    def _summary(self, state: BlockTotals, records: Array) -> AutoSummary:
        finite = state.counts[:, USED]

        def lag_sums(own: Array, powers: int, non_circular: int) -> LagSums:
            n, sums = own["n"].astype(np.int64), own["sums"]
            counts = n, state.counts[:, MISSING].copy(), finite - n
            blocks = own["blocks"].astype(np.int64)
            return LagSums(sums[:, :powers].copy(), *counts, sums[:, non_circular].copy(), blocks)

        whole, left, clipped = lag_sums(records["whole"], 2, 2), records["left"], records["clipped"]
        lags = self.estimator.limits.used(whole.n, whole.T.shape[1])
        remainder = Remainder(
            lag_sums(left, 2, 2),
            left["central"].copy(),
            left["with_jumps"].copy(),
            left["jumps"].astype(np.int64),
            left["faint_jumps"].astype(np.int64),
            left["spike_squares"].copy(),
        )
        remainder = without_idle(whole, remainder, lags)
        was_clipped = (clipped["clipped_blocks"] > 0) & screen(whole, lags).may_have_steps
        was_clipped &= ~is_cured(whole, remainder, lags)
        is_known = 2 * clipped["central_n"] > clipped["n"]
        central = np.where(is_known, clipped["central"] * clipped["n"] / clipped["central_n"], 0)
        return AutoSummary(
            whole,
            remainder,
            ClippedSummary(lag_sums(clipped, 4, 0), central),
            was_clipped,
            from_totals(records["uneven"], whole.n, left["sums"][:, 0, 0]),
            np.zeros(len(finite), CYCLE),
        )

    def measure(self, state: BlockTotals) -> Measurements:
        """The values that wait stand for all, in what only values show, such as a cycle."""
        records, latest = self.pooled(state), self._usable(state.waiting_values())
        summary = self._summary(state, records)
        is_all = np.count_nonzero(state.totals, axis=1) == 0
        n = batch_sums(latest, 1, 1, circular=False).n if self.drops else state.counts[:, HELD]
        lags = self.estimator.limits.used(summary.sums.n, summary.sums.T.shape[1])
        self.estimator.describe(summary, latest, n, screen(summary.sums, lags), is_all, 1)
        statistics = value_statistics(latest, n, 1, for_pools=False)
        for name in _UNREMOVED:
            statistics[name] = np.where(is_all, statistics[name], records[name])
        statistics["repeats"] *= is_all  # Else it would be the count of a part.
        return Measurements(summary, statistics, np.where(is_all, spread_of(statistics, n), np.nan))

    def variances(self, state: BlockTotals, *, long_run: bool = False) -> CountedVariances:
        # The range of the noise takes part in the choice of a fit, so all must be measured.
        summary = cast(AutoSummary, self.measure(state).summary)
        variances = self.estimator.variances(summary, long_run=long_run)
        return CountedVariances(variances, summary.sums.n, summary.sums.missing)

    @np.errstate(all="ignore")
    def migrated(self, running: RunningSums) -> BlockTotals:
        """Take the state of format version 3 or 4 as one block, in which no jump was removed.

        Where its two ends hold all the values, those wait instead.
        """
        running, K = running.finished(), self.estimator.options.lags
        sums, ends = running.lag_sums(False), running.ends
        state = self.starting(len(sums.n))
        raw = replace(sums, sums=sums.sums[..., :K], non_circular=sums.T[:, :K])
        inward = np.stack([ends[:, HEAD], ends[:, TAIL, ::-1]], axis=1)
        whole = interior(raw, inward, np.full(len(sums.n), K) * (sums.n > 4 * K))
        state.totals[:] = self._as_totals(self.estimator.unsearched(raw, whole))
        state.counts[:, USED], state.counts[:, MISSING] = sums.n + sums.outliers, sums.missing
        for row in np.flatnonzero(sums.n <= 4 * K).tolist():
            n = sums.n[row]
            values = np.append(ends[row, HEAD, :n], ends[row, TAIL, max(4 * K - n, 0) :])
            state.totals[row], state.waiting[row, :n], state.counts[row, HELD] = 0, values, n
        return state
