"""How method="auto" weighs the Y_k: by the spectrum of the sequence itself.

Drift, a season and regular short segments put their power into few frequencies. GLS under the
sequence's AR spectrum gives those no weight, so it looks past them with no term for any.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._batched import Batched
from .._typing import Floats
from .curve import Curve
from .lag_covariance import LagErrors, lag_covariance

# `python -m bench.constants` shows what each constant trades.

# The two ends leave an error in the autocovariances of the differences. So many times its size is
# added as white noise. Less trusts frequencies that this error decides, and more blurs low ones.
END_ERRORS = 3.0
# The AR spectrum replaces a fitted model's where it is above it by so many of its standard errors.
# Less takes weights from the noise, which biases sigma down; more lets a faint season in.
EXCESS_Z = 3.0
# Where it is so many times the model's, it is a season's peak, which no curve should try to fit.
# Less passes over true correlation; more lets a season's weaker harmonics count as misfit.
PEAK = 5.0
# The white share of a fitted model's spectrum. Less lets a filter's stop band decide on a faint
# tail; more wastes the precision that is really there.
MODEL_WHITE_SHARE = 0.03


def _step_autocovariances(Y: Floats) -> Floats:
    """Return c_0..c_(K-1) of the first differences, which are the second differences of Y."""
    return np.diff(np.hstack([Y[:, :1], np.zeros((len(Y), 1)), Y]), 2)


@dataclass
class ArSpectrum(Batched):
    """The errors of the Y_k under the autoregression that fits the first differences."""

    whitener: Floats
    ridge: Floats  # What was added to c_0.
    innovation_variance: Floats  # v: what is left of a difference, given those before it.

    @classmethod
    def of(cls, Y: Floats, n: Floats) -> Self:
        """Whiten by the Yule-Walker equations, which need no grid to resolve a sharp peak.

        With Gamma the Toeplitz matrix of c, the coefficients a solve Gamma a = v e_K. An error in
        c moves Gamma a by a linear amount, whose covariance is (v Gamma + v^2 e_K e_K') / n.
        """
        K = Y.shape[1]
        c = _step_autocovariances(Y)
        i = np.arange(K)
        Gamma = c[:, np.abs(i[:, None] - i)]
        powers = np.linalg.eigvalsh(Gamma)
        ridge = END_ERRORS * np.sqrt(K * c[:, 0] * np.abs(powers[:, K // 2])) / n
        ridge += 2 * np.maximum(-powers[:, 0], 0) + 1e-13 * K * powers[:, -1]
        inverse = np.linalg.inv(np.linalg.cholesky(Gamma + ridge[:, None, None] * np.eye(K)))
        precision = inverse[:, -1, -1].copy()  # 1 / sqrt(v). The last row is a times this.
        a = np.pad(inverse[:, -1] / precision[:, None], ((0, 0), (K, K)))
        # The derivative of Gamma a by c.
        moves = a[:, K + i[:, None] + i] + a[:, K + i[:, None] - i] * (i > 0)
        inverse[:, -1] /= np.sqrt(2)
        by_c = precision[:, None, None] * (inverse @ moves)
        return cls(_step_autocovariances(np.eye(K)) @ by_c.mT, ridge, precision**-2)

    def or_model(self, model: Curve, Y: Floats, n: Floats) -> tuple[LagErrors, Floats]:
        """Take a model's covariance, except where the own errors are clearly larger.

        On the axes that diagonalise both, which are bands of frequency, each ratio of variances is
        the squared ratio of the spectra. Return the errors, and the number of bands that are own.
        """
        residuals = Y - model.expected(Y.shape[1])
        # White noise in the differences is a random walk in the values, so the ridge adds to the
        # model's slope. The model leaves out drift, which the AR spectrum already holds.
        model = replace(model, slope=np.maximum(model.slope, 0) + self.ridge / 2, curvature=0.0)
        C = lag_covariance(model, self.whitener.shape[1], n, MODEL_WHITE_SHARE, walk=True)
        ratios, axes = np.linalg.eigh(self.whitener.mT @ C @ self.whitener)
        own = ratios < np.exp(-2 * EXCESS_Z * np.sqrt(2 * C.shape[1] / n))[:, None]
        whitener = self.whitener @ (axes / np.sqrt(np.where(own, 1, ratios))[:, None])
        # A season's peak leaves a misfit that does not shrink with n. Widen the errors of that
        # band until its misfit is one standard error, so that no candidate chases it.
        misfit = n[:, None] * (residuals[:, None] @ whitener)[:, 0] ** 2
        whitener /= np.sqrt(np.where(own & (ratios < PEAK**-2), np.maximum(misfit, 1), 1))[:, None]
        return LagErrors(whitener=whitener), own.sum(axis=1)
