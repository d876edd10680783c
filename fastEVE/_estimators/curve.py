"""What every estimator fits through the Y_k. Estimates, intervals and notes follow from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._batched import Batched
from .._typing import Array, Bools, Floats, PerSequence

USUAL_LAGS = 10
# Lag sums are good to this share of the largest, so a smaller negative estimate is really 0.
ROUNDING = 1e-12
# A fitted long-run variance may lie this share of the variance below 0, by chance. Less rules out
# the true model of noise that is a difference; more admits curves that no noise has.
LONG_RUN_TOLERANCE = 0.05
MEAN_TERMS = ("slope", "curvature", "cubic", "quartic")
RISING_TERMS = 2  # No mean makes the first two negative.


@dataclass
class Curve(Batched):
    """E Y_k = gamma_0 - gamma_k + slope k + curvature k^2 + cubic k^3 + quartic k^4.

    The defaults are those of a line under independent noise. A risk is n times the variance of an
    estimate, over sigma^4, under Gaussian noise.
    """

    gamma: Floats  # The noise's autocovariances from lag 0, as [sequence, lag].
    slope: Floats
    K: Any  # The last lag that the curve goes through.
    variance_risk: Any
    long_run: Floats  # The long-run variance.
    curvature: PerSequence = 0.0
    memory: Any = 0  # The last lag at which the noise is correlated.
    # A line leaves these to `intervals` and `misfit`.
    slope_risk: Any = None
    long_run_risk: Any = None
    chi_squared: Any = None
    degrees_of_freedom: Any = None
    at_memory_limit: Any = False  # The correlation may go on where the lags run out.
    cubic: PerSequence = 0.0
    quartic: PerSequence = 0.0
    degree: Any = 1  # The highest power of k that was fitted.
    own_bands: Any = 0  # See `ar_spectrum`.
    decay: PerSequence = (
        1.0  # Under short, random steps, the slope shrinks by this factor at each lag.
    )

    @classmethod
    def line(cls, variance: Floats, slope: Floats, K: Any, risk: Floats | None) -> "Curve":
        return cls(variance[:, None], slope, K, risk, variance)

    @property
    def variance(self) -> Floats:
        return self.gamma[:, 0]

    def filled(self) -> "Curve":
        """Give every field an entry for each slope."""
        shape = self.slope.shape
        parts = vars(self).values()
        return Curve(
            *[p if getattr(p, "ndim", 0) >= len(shape) else np.full(shape, p) for p in parts]
        )

    def expected(self, K: int) -> Floats:
        """Return E Y_1..E Y_K."""
        k = np.arange(1.0, K + 1)
        gamma = np.zeros((len(self.gamma), K))
        gamma[:, : self.gamma.shape[1] - 1] = self.gamma[:, 1:]
        terms = (np.reshape(getattr(self, name), (-1, 1)) for name in MEAN_TERMS)
        return self.gamma[:, :1] - gamma + sum(term * k**p for p, term in enumerate(terms, 1))

    def at_least(self, variance: Floats) -> "Curve":
        """Return a copy whose variance is no smaller than this."""
        gamma = self.gamma.copy()
        gamma[:, 0] = np.maximum(self.variance, variance)
        return replace(self, gamma=gamma)

    def acf(self) -> Floats:
        """Return the autocorrelations from lag 0, of which a variance of 0 or less has no more."""
        acf = self.gamma / np.where(self.variance > 0, self.variance, np.nan)[:, None]
        acf[:, 0] = 1
        return acf

    def squared_correlations(self) -> PerSequence:
        """Return the sum of the squared autocorrelations, on both sides of lag 0."""
        return 1.0 if self.gamma.shape[1] == 1 else 2 * np.vecdot(acf := self.acf(), acf) - 1

    def spectral_peak(self) -> Floats:
        """Return about the height of the noise's spectrum, over that of white noise."""
        return np.fmax(np.maximum(self.squared_correlations(), self.long_run / self.variance), 1)


def mean_terms(coefficients: Floats) -> dict[str, Any]:
    """Name the coefficients of k, k^2 and so on, which lie on the last axis."""
    return {
        name: coefficients[..., i] for i, name in enumerate(MEAN_TERMS[: coefficients.shape[-1]])
    }


def falling_misfit(term: Floats, risk: float | Array) -> Floats:
    """Return what holding a negative slope or curvature at 0 would add to chi-squared, over n."""
    return np.minimum(term, 0) ** 2 / risk


def floor(scale: Floats, n: Floats) -> Floats:
    """Return about the standard error of a variance that is taken from squares of this mean."""
    return 2 * scale / np.sqrt(n)


def floored(variance: Floats, Y: Floats, n: Floats) -> Floats:
    """Keep a trial estimate above its own standard error, so that one can divide by it."""
    return np.maximum(variance, floor(Y[:, 0], n))


def is_impossible(variance: Floats, long_run: Floats) -> Bools:
    return long_run < -LONG_RUN_TOLERANCE * variance


def without_rounding(variance: Floats, Y: Floats) -> Floats:
    """Turn a negative that is only rounding into 0, and an overflow into NaN, in place."""
    if np.count_nonzero((variance <= 0) | (variance == np.inf)):
        variance[np.isinf(variance)] = np.nan
        rows = np.flatnonzero(variance <= 0)
        variance[rows[variance[rows] >= -ROUNDING * Y[rows].max(axis=1)]] = 0
    return variance
