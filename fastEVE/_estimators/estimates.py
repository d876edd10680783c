"""From lag sums, or values, to variances: the step that batches, streams and scans share."""

from dataclasses import dataclass

import numpy as np

from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.schedule import ROW_COST, share
from .._sums.sequences import Sequences
from .._typing import Array, Floats
from .adaptive import RULE_CODES, fit_lines
from .averaging import search_memories
from .curve import CURVE
from .estimator import Estimator
from .eve import complete_lines, weigh_rows
from .polynomial import fit_polynomials
from .robust import median_variances

# Up to this many lags are summed however short the sequences are, so that a sequence's bits do
# not depend on the others in its batch.
_ALWAYS_SUMMED = 64
_MODEL_COST = 200  # Fitting a correlation or a parabola takes as long as so many lines.


@dataclass(frozen=True)
class Estimates:
    """Variances as [K given, sequence]; NaN where a sequence is too short or overflows."""

    estimator: Estimator
    sums: LagSums  # Under `trend`, per pair.
    variance: Floats
    fitted: tuple[Array, Floats] | None = None  # What `curves` gives, if the variances took it.

    def curves(self, threads: int = 1) -> tuple[Array, Floats]:
        """Return the records of CURVE, and the autocorrelations from lag 0 on a further axis."""
        if self.fitted:
            curves, acf = self.fitted
        elif self.estimator.modelled:
            curves, acf = _fit_curves(self.estimator, self.sums, threads)
        else:
            curves, acf = np.empty(self.variance.shape, CURVE), np.ones((*self.variance.shape, 1))
            for K, variance, out in zip(self.estimator.Ks, self.variance, curves, strict=True):
                complete_lines(self.sums.sums, self.sums.n, K, variance, out)
            return curves, acf
        curves["variance"] = self.variance  # The very bits, and the NaNs of `nan_policy`.
        if not self.estimator.memory:
            curves["long_run"] = self.variance
        if (none := np.isnan(self.variance)).any():
            curves[none], acf[none] = np.nan, np.nan
            if not self.estimator.chooses_lags:
                curves["K"] = np.array(self.estimator.Ks)[:, None]
            if not self.estimator.searches_memory:
                curves["memory"] = self.estimator.memory
        return curves, acf


def _fit_curves(estimator: Estimator, sums: LagSums, threads: int) -> tuple[Array, Floats]:
    """Run the kernel of the estimator's model."""
    memory, gls = estimator.memory, estimator.method == "gls"
    room = (sums.n if sums.shortest is None else sums.shortest) // 2
    curves = np.empty((len(estimator.Ks), len(room)), CURVE)
    acf = np.zeros((*curves.shape, 1 + (estimator.lags if isinstance(memory, str) else memory)))
    acf[..., 0] = 1

    def work(part: slice) -> None:
        for K, out, out_acf in zip(estimator.Ks, curves[:, part], acf[:, part], strict=True):
            lags = np.where(room[part] >= estimator.fewest_lags(K), np.minimum(room[part], K), 0)
            given = sums.sums[part], sums.n[part], lags
            if isinstance(memory, str):
                search_memories(*given, out, out_acf)
            elif estimator.modelled:
                chooses = bool(estimator.rule)
                fit_polynomials(*given, memory, estimator.terms, gls, chooses, out, out_acf)
            else:
                fit_lines(*given, RULE_CODES[estimator.rule], gls, out)

    # A share is short enough for Ctrl-C to be felt.
    cost = _MODEL_COST * max(1, estimator.lags // 40) ** 3 if estimator.modelled else 0
    share(work, np.full(len(room), ROW_COST * cost), threads)
    return curves, acf


def from_sums(estimator: Estimator, sums: LagSums, threads: int = 1) -> Estimates:
    """Estimate from lag sums."""
    sums = sums.per_pair() if estimator.trend else sums
    n = sums.n
    variance = np.empty((len(estimator.Ks), len(n)))
    if estimator.method == "rice":
        variance[:] = sums.T[:, 0] / (2 * np.where(n >= 2, n - 1, np.nan))
        variance[np.isinf(variance)] = np.nan
        return Estimates(estimator, sums, variance)
    if estimator.fixed_weights:
        for K, out in zip(estimator.Ks, variance, strict=True):
            if sums.sums.shape[2] >= K:
                weigh_rows(sums.sums, n, estimator.weights(K), out)
            else:
                out[:] = np.nan
        return Estimates(estimator, sums, variance)
    curves, acf = _fit_curves(estimator, sums, threads)
    return Estimates(estimator, sums, curves["variance"].copy(), (curves, acf))


def sums_for(estimator: Estimator, sequences: Sequences, threads: int, *, fourths: bool) -> LagSums:
    """Return the lag sums that an estimator needs. None uses more than n // 2 lags."""
    lags = estimator.lags
    if lags > _ALWAYS_SUMMED:
        lags = min(lags, max(_ALWAYS_SUMMED, int(sequences.lengths.max(initial=0)) // 2))
    return batch_sums(sequences, lags, threads, circular=estimator.circular, fourths=fourths)


def from_values(estimator: Estimator, sequences: Sequences, threads: int) -> Estimates:
    """Estimate from sequences in memory, leaving out missing values."""
    if estimator.median_based:
        variance, counts = median_variances(sequences, estimator.method, threads)
        return Estimates(estimator, counts, np.tile(variance, (len(estimator.Ks), 1)))
    return from_sums(estimator, sums_for(estimator, sequences, threads, fourths=False), threads)


def long_run_variances(estimates: Estimates, threads: int = 1) -> Floats:
    """Return the variance plus twice the autocovariances, as [K given, sequence]."""
    if not estimates.estimator.memory:
        return estimates.variance
    return estimates.curves(threads)[0]["long_run"].copy()
