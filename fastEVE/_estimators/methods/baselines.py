"""The usual estimators, for comparison. They fit no curve, and give no error bar.

So they cannot tell when they are wrong. For its note, `fit` sets them against method="robust".
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._sums.batch import batch_sums
from ..._sums.running_sums import RunningSums
from ..._sums.sequences import Sequences
from ..._typing import Bools, Floats, Ints
from ..curve import USUAL_LAGS, without_rounding
from ..estimator import Estimator
from ..findings import Finding
from ..medians import median_variances
from ..misfit import DOMINANT_KURTOSIS, SPIKE_SHARE
from ..options import Options
from ..results import Estimates
from ..screening import screen
from ..summary import Summary
from .robust import ClippedSummary, Robust

_ROBUST = Robust(Options("robust", (USUAL_LAGS,)))


@dataclass(frozen=True)
class _Checked(Summary):
    second_opinion: ClippedSummary | None = None
    variance: Floats | None = None  # Of a median, which no sums give.

    def padded(self, lags: int) -> Self:
        return self

    def pooled(self, groups: Ints, count: int) -> Self:
        """Take the mean of the members' medians, weighted by their lengths."""
        if self.variance is None:
            return super().pooled(groups, count)
        totals = Summary.pooled(replace(self, variance=self.variance * self.sums.n), groups, count)
        assert totals.variance is not None
        return replace(totals, variance=totals.variance / totals.sums.n)


def _second_opinion(sequences: Sequences, threads: int) -> ClippedSummary:
    """Clip only the differences that have heavy tails. Elsewhere that would change nothing."""
    raw = batch_sums(sequences, USUAL_LAGS, threads, circular=False, fourths=True)
    summary = ClippedSummary.unclipped(raw, USUAL_LAGS)
    if len(rows := np.flatnonzero(screen(raw, np.minimum(raw.n // 2, USUAL_LAGS)).has_tails)):
        summary[rows] = _ROBUST.summarise(sequences[rows], threads, in_full=True)
    return summary


class Baseline(Estimator):
    """method="rice" is half the mean squared first difference, and "dk" and "mad" are medians."""

    def check(self, max_K: int) -> None:
        options = self.options
        if options.model:
            raise ValueError(f"{options} fits no curve, so it cannot take {options.model_in_words}")

    def summarise(self, sequences: Sequences, threads: int, *, in_full: bool) -> _Checked:
        second = _second_opinion(sequences, threads) if in_full else None
        if self.options.method == "rice":
            return _Checked(super().summarise(sequences, threads, in_full=False).sums, second)
        variance, counts = median_variances(sequences, self.options.method, threads)
        return _Checked(counts, second, variance)

    def summarise_running(self, running: RunningSums) -> _Checked:
        return _Checked(running.lag_sums(False))

    @np.errstate(all="ignore")
    def variances(self, summary: Summary, threads: int = 1, *, long_run: bool = False) -> Floats:
        sums = summary.sums
        if isinstance(summary, _Checked) and summary.variance is not None:
            variance = summary.variance
        else:
            pairs = np.where(sums.n < 2, np.nan, sums.n - sums.members)
            variance = without_rounding(sums.T[:, 0] / (2 * pairs), sums.T)
        return np.tile(variance, (len(self.options.Ks), 1))

    @np.errstate(all="ignore")
    def estimate(
        self, summary: _Checked, threads: int = 1, wanted: Bools | bool = True
    ) -> Estimates:
        sums = summary.sums
        estimates = Estimates.unset(self.options, sums, white=True)
        results = estimates.results
        variance = np.where(wanted, self.variances(summary), np.nan)
        results["variance"] = results["long_run"] = variance
        if summary.second_opinion is None:  # A stream has one lag, whose tails show large jumps.
            squares, fourths = sums.sums[:, :, 0].T
            is_biased = 2 * fourths / squares * sums.n / squares - 3 > DOMINANT_KURTOSIS
        else:
            other = _ROBUST.estimate(summary.second_opinion, threads, wanted).results
            allowed = np.fmax(SPIKE_SHARE * other["variance"], 2 * other["stderr"])
            is_biased = (np.abs(variance - other["variance"]) > allowed) | (other["finding"] > 0)
        results["finding"] = np.where(is_biased, Finding.BIASED, Finding.NONE)
        return estimates
