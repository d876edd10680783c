"""From lag sums, or values, to variances: the step that batches, streams and scans share."""

from dataclasses import dataclass

import numpy as np

from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.schedule import share
from .._sums.sequences import Sequences
from .._typing import Floats, Ints
from .adaptive import CHOSEN, RULE_CODES, VARIANCE, fit_lines
from .choices import Estimator
from .lines import weigh_rows
from .medians import median_variances
from .weights import ols_weights


@dataclass(frozen=True)
class Estimates:
    """Variances as [K given, sequence]; NaN where a sequence is too short or overflows."""

    estimator: Estimator
    sums: LagSums
    variance: Floats
    lines: Floats | None = None  # [K given, sequence, field of `fit_lines`], if it ran.

    @property
    def K(self) -> Floats:
        """The lags that each estimate used; NaN for methods that have no K."""
        if self.estimator.rule and self.lines is not None:
            return self.lines[..., CHOSEN].copy()
        given = np.array(self.estimator.Ks, float)[:, None]
        return np.full(self.variance.shape, given if self.estimator.fits_line else np.nan)


def from_sums(
    estimator: Estimator, sums: LagSums, threads: int = 1, shortest: Ints | None = None
) -> Estimates:
    """Estimate from lag sums. Where they pool several circles, give each pool's shortest."""
    n = sums.n
    variance = np.empty((len(estimator.Ks), len(n)))
    if estimator.method == "rice":
        variance[:] = sums.T[:, 0] / (2 * np.where(n >= 2, n - 1, np.nan))
        variance[np.isinf(variance)] = np.nan
        return Estimates(estimator, sums, variance)
    if estimator.fixed_weights:
        for K, out in zip(estimator.Ks, variance, strict=True):
            weigh_rows(sums.sums, n, ols_weights(K), out)
        return Estimates(estimator, sums, variance)

    room = (n if shortest is None else shortest) // 2
    lines = np.empty((*variance.shape, CHOSEN + 1))
    rule, gls = RULE_CODES[estimator.rule], estimator.method == "gls"

    def work(part: slice) -> None:
        for K, out in zip(estimator.Ks, lines, strict=True):
            fewest = estimator.shortest // 2 if estimator.rule else K
            lags = np.where(room[part] >= fewest, np.minimum(room[part], K), 0)
            fit_lines(sums.sums[part], n[part], lags, rule, gls, out[part])

    share(work, np.zeros_like(n), threads)
    return Estimates(estimator, sums, lines[..., VARIANCE].copy(), lines)


def from_values(
    estimator: Estimator, sequences: Sequences, threads: int, *, fourths: bool = False
) -> Estimates:
    """Estimate from sequences in memory, leaving out missing values."""
    if estimator.median_based:
        variance, counts = median_variances(sequences, estimator.method, threads)
        return Estimates(estimator, counts, np.tile(variance, (len(estimator.Ks), 1)))
    # No estimate uses more than n // 2 lags, however large K is.
    lags = min(estimator.lags, max(2, int(sequences.lengths.max(initial=0)) // 2))
    fourths = fourths and estimator.fits_line
    sums = batch_sums(sequences, lags, threads, circular=estimator.circular, fourths=fourths)
    return from_sums(estimator, sums, threads)
