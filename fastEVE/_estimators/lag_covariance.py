"""The covariance of Y_1..Y_K under correlated Gaussian noise, and GLS under it."""

from functools import lru_cache

import numpy as np

from .._typing import Floats
from .curve import Curve

# This share of the spectrum is taken to be white. A filter's stop band would otherwise promise
# some combinations of the Y_k more precision than any model of the correlation has. More wastes
# the precision that is really there.
WHITE_SHARE = 0.01


@lru_cache(maxsize=8)
def _versines(K: int) -> Floats:
    """Return 1 - cos(k omega) as [k, omega], at 2K evenly spaced frequencies in (0, pi)."""
    omega = np.pi * (np.arange(2 * K) + 0.5) / (2 * K)
    return 2 * np.sin(np.outer(np.arange(1, K + 1), omega) / 2) ** 2


def lag_covariance(
    curve: Curve, K: int, n: Floats, white_share: float, *, walk: bool = False
) -> Floats:
    """Return C = n Cov(Y) to first order, as [sequence, K, K], if a curve were the truth.

    C_jk is the mean over omega of 2 (1 - cos j omega) (1 - cos k omega) (f^2 + 2fg), where f is
    the spectrum of the noise and g that of the jumps. With `walk`, the jumps are as random as
    the noise, which adds g^2. The curve's variance must be positive.
    """
    variance = curve.gamma[:, :1]
    versines = _versines(K)
    gamma = curve.gamma[:, None, 1:]
    f = variance + 2 * (gamma @ (1 - versines[: gamma.shape[2]]))[:, 0]
    f = (1 - white_share) * np.maximum(f, 0) + white_share * variance
    g = np.maximum(curve.slope, 0)[:, None] / versines[0]
    C = (versines * ((f * (f + 2 * g) + walk * g * g) / K)[:, None]) @ versines.T.copy()

    # Non-circular sums leave a drift's product with the noise uncancelled at the two ends.
    if np.count_nonzero(curve.curvature):
        k = np.arange(1.0, K + 1)
        long_run = variance[:, 0] + 2 * gamma[:, 0].sum(axis=1)
        ends = 4 * np.maximum(curve.curvature, 0) * np.maximum(long_run, 0) / n
        C += ends[:, None, None] * (np.outer(k, k) * np.minimum.outer(k, k))

    diagonal = np.einsum("sii->si", C)  # A ridge the size of rounding keeps C positive definite.
    diagonal += np.finfo(float).eps * diagonal.sum(axis=1, keepdims=True)
    return C


class LagErrors:
    """The errors of the Y_k, given by C or by a whitener W, for which C^-1 = WW'."""

    def __init__(self, C: Floats | None = None, whitener: Floats | None = None) -> None:
        self.C, self._whitener = C, whitener

    @property
    def whitener(self) -> Floats:
        if self._whitener is None:
            assert self.C is not None
            self._whitener = np.linalg.inv(np.linalg.cholesky(self.C).mT)
        return self._whitener


class NestedModels:
    """The regressions of Y on the first j columns of one design, for every j at once."""

    def __init__(self, design: Floats) -> None:
        basis, triangle = np.linalg.qr(design, "complete")
        columns = design.shape[1]
        self.pseudoinverse = np.linalg.solve(triangle[:columns], basis[:, :columns].T)
        self._last_first = basis[:, ::-1].copy()

    def decompose(self, Y: Floats, C: Floats) -> tuple[Floats, Floats]:
        """Return G and z such that Y = Gz, C = GG', and G's first j columns span the design's.

        So the z_i are independent with variance 1 / n. The GLS fit on j columns is the sum of the
        first j terms of Gz, and its chi-squared is n times the sum of the other z_i^2.
        """
        K = Y.shape[1]
        Q = self._last_first
        # With Q'Y as a border, the Cholesky factor of Q'CQ comes with z as its last row.
        bordered = np.empty((len(Y), K + 1, K + 1))
        bordered[:, :K, :K] = Q.T.copy() @ C @ Q
        bordered[:, K:, :K] = Y[:, None] @ Q
        bordered[:, K, K] = 1e300
        factor = np.linalg.cholesky(bordered)
        return (Q @ factor[:, :K, :K])[..., ::-1].copy(), factor[:, K, K - 1 :: -1].copy()
