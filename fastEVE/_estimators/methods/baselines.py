"""The usual estimators, for comparison. They fit no curve, and give no error bar."""

import numpy as np

from ..._sums.lag_sums import LagSums
from ..._sums.sequences import Sequences
from ..._typing import Floats
from ..curve import without_rounding
from ..estimator import Estimator, Reading
from ..medians import median_variances


class _WithoutCurve(Estimator):
    has_curve = False

    def check(self, max_K: int) -> None:
        if self.model:
            raise ValueError(f"{self} fits no curve, so it cannot take {self.model_in_words}")

    @property
    def lags(self) -> int:
        return 1

    def fewest_lags(self, K: int) -> int:
        return 1


class Rice(_WithoutCurve):
    """Half the mean squared first difference."""

    def direct_variances(self, K: int, sums: LagSums) -> Floats:
        pairs = np.where(sums.n < 2, np.nan, sums.n - sums.members)
        return without_rounding(sums.T[:, 0] / (2 * pairs), sums.T)


class MedianBased(_WithoutCurve):
    """method="mad" and method="dk"."""

    needs_values = True

    def read(self, sequences: Sequences, threads: int, *, in_full: bool) -> Reading:
        variance, counts = median_variances(sequences, self.method, threads)
        return Reading(counts, variance)
