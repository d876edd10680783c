"""What is asked of a method: to summarise values, and to fit a summary.

Each method answers in a file of its own, in `methods/`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from .._sums.batch import batch_sums
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._typing import Bools, Floats
from .diagnostics import Diagnostics
from .lag_limits import LagLimits
from .least_squares import ols_weights
from .options import Options
from .results import Estimates
from .summary import Summary


@dataclass(frozen=True)
class Estimator(ABC):
    """A method with its options."""

    options: Options
    diagnostics: ClassVar[Diagnostics] = Diagnostics()

    @abstractmethod
    def check(self, max_K: int) -> None:
        """Refuse the options that do not go with the method."""

    @cached_property
    def limits(self) -> LagLimits:
        return LagLimits(self.options.lags)

    @property
    def circular(self) -> bool:
        """Whether its lag sums pair the last values with the first."""
        return False

    @property
    def has_fixed_weights(self) -> bool:
        """Whether the estimate weighs the Y_k alike whatever they are."""
        return self.options.method in ("eve", "ms") and not self.options.chooses_lags

    def weights(self, K: int) -> Floats:
        """Return those weights: the intercept's, in the OLS line or parabola past the memory."""
        return ols_weights(int(self.options.memory) + 1, K, 1 + self.options.trend)[0]

    def summarise(self, sequences: Sequences, threads: int, *, in_full: bool) -> Summary:
        """Read values in memory. `in_full` asks for all that error bars and notes need, too."""
        lags = self.limits.summed(sequences)
        fourths = in_full and self.options.fits_curve
        return Summary(
            batch_sums(sequences, lags, threads, circular=self.circular, fourths=fourths)
        )

    def summarise_running(self, running: RunningSums) -> Summary:
        """Return the same from the state of a stream or of a Dask array."""
        return Summary(running.lag_sums(self.circular))

    @abstractmethod
    def variances(self, summary: Any, threads: int = 1, *, long_run: bool = False) -> Floats:
        """Return the variances alone, or the long-run ones, as [K given, sequence]."""

    @abstractmethod
    def estimate(self, summary: Any, threads: int = 1, wanted: Bools | bool = True) -> Estimates:
        """Return all that a full summary tells of the wanted sequences."""
