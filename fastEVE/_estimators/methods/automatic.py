"""method="auto": the curve for any mean, fitted with and without the jumps that can be detected."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._kernels.gather import ends_of
from ..._notes import Note, Option
from ..._sums.batch import batch_sums
from ..._sums.excerpts import MOST_VALUES
from ..._sums.interior import interior
from ..._sums.lag_sums import LagSums
from ..._sums.sequences import Sequences
from ..._typing import Array, Bools, Floats, Ints, Rows
from ..curve import USUAL_LAGS
from ..curve_estimator import set_bounds
from ..cycles import CYCLE, FEWEST_VALUES, largest_cycles
from ..diagnostics import Diagnostics
from ..estimator import Estimator
from ..findings import NO_METHOD, ROUGH, Finding, Situation
from ..jump_removal import (
    Remainder,
    allowing_for_removal,
    clearly_gains,
    gains,
    remove_jumps,
    was_cut,
    without_idle,
)
from ..lag_limits import LagLimits
from ..misfit import LARGE_SHARE
from ..model_names import noise_range_in_words
from ..options import MOST_MODEL_LAGS, Options
from ..results import Estimates, Inference, has_losses
from ..row_blocks import for_blocks
from ..screening import Screening, screen
from ..summary import Summary
from ..uneven_noise import NOISE_RANGE, has_no_one_sigma, noise_ranges
from .any_mean import AnyMean, AnyMeanDiagnostics
from .clipping_choice import choose
from .robust import ClippedSummary, Robust

_CUT_OUT = "look for a burst, and cut it out"


@dataclass(frozen=True)
class AutoSummary(Summary):
    """The sums are those of the interior of the whole sequence."""

    remainder: Remainder
    clipped: ClippedSummary
    was_clipped: Bools  # Elsewhere the tails are light, and `clipped` holds the sums as they are.
    noise_range: Array  # Records of NOISE_RANGE,
    cycle: Array  # and of CYCLE. A pool has neither.

    @property
    def whole(self) -> Remainder:
        return self.remainder.with_nothing_removed(self.sums)

    def padded(self, lags: int) -> "AutoSummary":
        return replace(super().padded(lags), clipped=self.clipped)

    def pooled(self, groups: Ints, count: int) -> "AutoSummary":
        remainder, clipped = (
            self.remainder.pooled(groups, count),
            self.clipped.pooled(groups, count),
        )
        was_clipped = np.bincount(groups, self.was_clipped, count) > 0
        return _summary(self.sums.pooled(groups, count), remainder, clipped, was_clipped)


def _summary(
    sums: LagSums, remainder: Remainder, clipped: ClippedSummary, was_clipped: Bools
) -> AutoSummary:
    """Return a summary in which the noise is even, and there is no cycle."""
    none = (np.zeros(len(sums.n), record) for record in (NOISE_RANGE, CYCLE))
    return AutoSummary(sums, remainder, clipped, was_clipped, *none)


def is_cured(whole: LagSums, left: Remainder, lags: Ints) -> Bools:
    """Tell where a few jumps or spikes made all the heavy tails, so that clipping gains nothing."""
    return clearly_gains(whole, left, lags) & ~screen(left.sums, lags).has_heavy_steps


@np.errstate(all="ignore")
def _describe(results: Array, acf: Floats, summary: AutoSummary) -> None:
    """Add the cycle and the range of the noise to the results."""
    variance, cycle, ranges = results["variance"], summary.cycle, summary.noise_range
    is_large = cycle["amplitude"] ** 2 / 2 > LARGE_SHARE * np.abs(variance)
    for name in ("period", "amplitude"):
        results[name] = np.where(is_large, cycle[name], 0)
    # The turning points of correlated noise show only a part of it.
    times = np.where(acf[:, 1] > 0, np.sqrt(np.fmax(variance / ranges["local_variance"], 1)), 1)
    for name in ("quiet_sigma", "noisy_sigma"):
        results[name] = np.where(ranges[name] > 0, times * ranges[name], 0)


class _Diagnostics(AnyMeanDiagnostics):
    last_findings = (
        *ROUGH,
        Finding.BEND,
        Finding.MEMORY_LIMIT,
        Finding.IMPOSSIBLE_CORRELATION,
        Finding.MUCH_LEFT_OUT,
        Finding.UNEVEN,
    )

    def of(self, result: np.void) -> Diagnostics:
        is_robust = result["clipped"] and result["finding"] != Finding.UNEVEN
        return Robust.diagnostics if is_robust else self

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        if finding != Finding.UNEVEN:
            return super().cause(options, finding, situation, result)
        return f"the noise is uneven, {noise_range_in_words(result)}, so no one sigma describes it"

    def note(
        self, options: Options, cause: str, finding: Finding, situation: Situation, result: np.void
    ) -> Note:
        """This is the last method to try."""
        if finding == Finding.UNEVEN:
            if situation.text:
                return Note(cause, "for a rolling estimate, give {}", (Option("window"),))
            return Note(cause, "for a rolling estimate, use `rolling_std`")
        if finding == Finding.MEMORY_LIMIT:
            n = np.array(result["n"] + 2 * result["K"] - 1, int)  # It counts the interior.
            more = int(AnyMean(options).limits.used(n, min(4 * options.lags, MOST_MODEL_LAGS)))
            if more >= 2 * options.lags:
                return Note(cause, "try {}", (Option("K", more),))
        if result["bound"] > 0:
            return Note(cause, NO_METHOD)
        return Note(cause, _CUT_OUT * (finding == Finding.BURSTS))


class Automatic(Estimator):
    diagnostics = _Diagnostics()

    @cached_property
    def _search(self) -> AnyMean:
        return AnyMean(self.options)

    def check(self, max_K: int) -> None:
        self._search.check(max_K)

    @cached_property
    def limits(self) -> LagLimits:
        return self._search.limits

    @cached_property
    def _robust(self) -> Robust:
        return Robust(Options("robust", (min(USUAL_LAGS, self.options.lags),)))

    def unsearched(self, raw: LagSums, sums: LagSums) -> AutoSummary:
        """Return the summary of non-circular sums and their interior's, if nothing else is read."""
        clipped = ClippedSummary.unclipped(raw, self._robust.options.lags)
        return _summary(sums, Remainder.unsearched(sums), clipped, np.zeros(len(raw.n), bool))

    def read(self, sequences: Sequences, threads: int) -> tuple[AutoSummary, Screening, Ints]:
        """Take all the sums that may be needed. Return too the lags that each sequence uses."""
        most = self.limits.summed(sequences)
        raw = batch_sums(sequences, most, threads, circular=False, fourths=True)
        lags = self.limits.used(raw.n, most)
        sums = interior(raw, ends_of(sequences.table, 2 * most), lags)
        summary, screening = self.unsearched(raw, sums), screen(sums, lags)
        if len(rows := np.flatnonzero(screening.may_have_jumps)):
            whole, own_lags = sums[rows], lags[rows]
            summary.remainder[rows] = left = remove_jumps(sequences[rows], whole, own_lags, threads)
            rows = rows[screening.may_have_steps[rows] & ~is_cured(whole, left, own_lags)]
        if len(rows):
            summary.was_clipped[rows] = True
            summary.clipped[rows] = self._robust.summarise(sequences[rows], threads, in_full=True)
        return summary, screening, lags

    def describe(
        self,
        summary: AutoSummary,
        sequences: Sequences,
        n: Ints,
        screening: Screening,
        are_whole: Bools | bool,
        threads: int,
    ) -> None:
        """Add the range of the noise, and the cycle. A part of a sequence shows only the cycle."""
        if len(rows := np.flatnonzero(screening.may_be_uneven & are_whole)):
            summary.noise_range[rows] = noise_ranges(sequences[rows], n[rows], threads)
        # A cycle too slow to show in the lags is still sought in a long sequence, at little cost.
        may_have_cycle = (n >= FEWEST_VALUES) & (~screening.is_flat | (n > MOST_VALUES))
        if len(rows := np.flatnonzero(may_have_cycle)):
            has_jumps = was_cut(summary.sums, summary.remainder)[rows]
            summary.cycle[rows] = largest_cycles(sequences[rows], n[rows], has_jumps, threads)

    def summarise(self, sequences: Sequences, threads: int, *, in_full: bool) -> AutoSummary:
        summary, screening, lags = self.read(sequences, threads)
        if np.count_nonzero(screening.may_have_jumps):
            summary = replace(
                summary, remainder=without_idle(summary.sums, summary.remainder, lags)
            )
        is_wanted = in_full | summary.was_clipped  # The choice of a method needs a description too.
        self.describe(summary, sequences, summary.sums.n * is_wanted, screening, is_wanted, threads)
        return summary

    def _fits(self, summary: AutoSummary, lags: int) -> Iterator[tuple[Ints, Inference]]:
        """Fit each sequence whole or without its jumps. Yield rows, and what follows for them."""
        search, left, n = self._search, summary.remainder, summary.sums.n
        takes_left = np.zeros(len(n), bool)
        if len(cut := np.flatnonzero(was_cut(summary.sums, left))):
            without = search.fit(left[cut], lags)
            takes_left[cut] = clearly_gains(summary.sums, left, lags)[cut]
            takes_left[cut] &= without.curve.variance > 0
        if len(rest := np.flatnonzero(~takes_left)):
            whole = search.fit(summary.whole[rest], lags)
            both, in_rest, in_cut = np.intersect1d(rest, cut, True, return_indices=True)
            if len(both):
                takes_left[both] = gains(whole[in_rest], without[in_cut])
            if len(some := np.flatnonzero(~takes_left[rest])):
                yield rest[some], search.infer(whole[some])
        if len(some := np.flatnonzero(takes_left[cut])):
            rows, fitted = cut[some], without[some]
            yield rows, allowing_for_removal(search.infer(fitted), n[rows], fitted)

    def variances(
        self, summary: AutoSummary, threads: int = 1, *, long_run: bool = False
    ) -> Floats:
        """The diagnostics take part in the choice of a fit, so this is all the work of `fit`."""
        return (
            self.estimate(summary, threads).results["long_run" if long_run else "variance"].copy()
        )

    def estimate(
        self, summary: AutoSummary, threads: int = 1, wanted: Bools | bool = True
    ) -> Estimates:
        estimates = Estimates.unset(self.options, summary.sums)

        def work(j: int, rows: Rows, lags: int) -> None:
            for some, inference in self._fits(summary[rows], lags):
                estimates.store(j, np.r_[rows][some], inference)

        for_blocks(work, self, summary.sums, wanted, threads)
        (results,), (acf,) = estimates.results, estimates.acf
        _describe(results, acf, summary)
        cut = np.flatnonzero(has_losses(results))
        sums = summary.sums.with_rows(cut, summary.remainder.sums[cut])
        if len(rows := np.flatnonzero(summary.was_clipped & ~np.isnan(results["variance"]))):
            sums = self._try_clipping(summary[rows], rows, estimates._replace(sums=sums), threads)
        with np.errstate(all="ignore"):
            is_uneven = has_no_one_sigma(
                summary.noise_range, results["variance"], results["stderr"]
            )
        results["finding"][is_uneven & ~np.isnan(results["variance"])] = Finding.UNEVEN
        set_bounds(self, results, summary.sums)
        return estimates._replace(sums=sums)

    @np.errstate(all="ignore")
    def _try_clipping(
        self, summary: AutoSummary, rows: Ints, estimates: Estimates, threads: int
    ) -> LagSums:
        """Put in the results of method="robust" where they suit some rows. Return all the sums."""
        (results,), (acf,), sums = estimates
        (robust,), _, clipped = self._robust.estimate(summary.clipped, threads)
        _describe(robust, np.zeros((len(rows), 2)), summary)
        own = results[rows]
        central = summary.remainder.central / (2 * summary.remainder.sums.n)
        is_taken = choose(own, robust, summary.clipped, central)
        results[rows] = np.where(is_taken, robust, own)
        taken = rows[is_taken]
        acf[taken] = np.eye(1, acf.shape[1])

        return sums.with_rows(taken, clipped[is_taken])
