"""What the shared steps ask of a method. Each answers in a file of its own, in `methods/`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._checks import choice
from .._notes import Note, Option
from .._sums.batch import batch_sums
from .._sums.lag_sums import LagSums
from .._sums.running_sums import RunningSums
from .._sums.sequences import Sequences
from .._typing import Array, Bools, Floats, Integer, Ints
from .curve import USUAL_LAGS, Curve
from .diagnostics import DOMINANT_KURTOSIS
from .eve import weighted_variances
from .findings import BURSTS, CAUSES, LARGE_JUMPS, STEPS, Situation
from .fitted import Fitted
from .kurtosis import Kurtosis, kurtosis_beside_jumps

OneK = Integer | str | None
Lags = OneK | Sequence[Integer] | Array
Memory = Integer | str

USUAL_MAX_K = 20
MOST_LAGS = 50_000_000
# Fourth powers have no FFT, and the pairs that wrap round the circle cost K^2.
MOST_FIT_LAGS = 20_000
MOST_MODEL_LAGS = 1_000  # With memory or trend, a fit costs K^3.
# Up to this many lags are summed however short the sequences are, so that a sequence's bits do
# not depend on the others in its batch.
_ALWAYS_SUMMED = 64


def drops(outliers: str) -> bool:
    """Check the `outliers` argument."""
    return choice("outliers", outliers, ("keep", "drop")) == "drop"


class Reading(NamedTuple):
    """What a method takes from the values."""

    sums: LagSums
    variance: Floats | None = None  # If the sums cannot give it.
    robust_suits: Bools | None = None  # Under method="auto", which asks that method too.


@dataclass(frozen=True)
class Estimator:
    """What the arguments K, max_K, method, memory and trend ask for."""

    method: str
    Ks: tuple[int, ...]  # Under a rule, or a search for the memory, the most lags to look at.
    rule: str | None = None
    listed: bool = False  # K was a list, so results have an axis for it.
    memory: Memory = 0
    trend: bool = False

    has_curve: ClassVar[bool] = True  # The estimate is the intercept of a curve through the Y_k.
    needs_values: ClassVar[bool] = False  # Plain lag sums do not give its estimate.
    searches_memory: ClassVar[bool] = False
    names_model: ClassVar[bool] = False  # It chooses the model, so tables say which it chose.
    is_whole_model: ClassVar[bool] = False  # So `long_run_var` adds no memory to it.
    clips: ClassVar[bool] = False  # Its differences. A stream can do that block by block.
    last_findings: ClassVar[tuple[int, ...]] = ()  # No method may suit, so no error bar holds.
    curve_fields: ClassVar[tuple[str, ...]] = ()  # Those of its `Curve` that a line lacks.
    has_matrices: ClassVar[bool] = False  # A fit holds K^2 numbers for each sequence.
    why_negative: ClassVar[str] = (
        "the sequence is too short or too smooth for this model; the note of `fit` says more"
    )

    # Its arguments.

    @classmethod
    def unset_K(cls, memory: Memory) -> int:
        return USUAL_LAGS

    def check(self, max_K: int) -> None:
        """Refuse the arguments that do not go with the method."""

    @property
    def model(self) -> dict[str, Memory]:
        """Those of `memory` and `trend` that are on."""
        given = {"memory": self.memory, "trend": self.trend}
        return {name: value for name, value in given.items() if value}

    @property
    def model_in_words(self) -> str:
        return " with ".join(f"{name}={value!r}" for name, value in self.model.items())

    def arguments(self) -> dict[str, Any]:
        """Return the arguments from which `parse_estimator` makes this estimator."""
        if self.rule:
            return {"K": self.rule, "method": self.method, "max_K": self.Ks[0], **self.model}
        K = list(self.Ks) if self.listed else self.Ks[0]
        return {"K": K, "method": self.method, **self.model}

    @property
    def option(self) -> Option:
        """The argument by which messages name it."""
        return Option("method", self.method)

    def __str__(self) -> str:
        option = self.option
        return f"{option.name}={option.value!r}"

    @property
    def axis(self) -> tuple[int, ...] | None:
        """The labels of the results' extra axis, if they have one."""
        return self.Ks if self.listed else None

    @property
    def correlated(self) -> bool:
        return bool(self.memory) or self.searches_memory

    @property
    def lags_argument(self) -> str:
        return "max_K" if self.rule else "K"

    def require_at_most(self, lags: int, what: str) -> None:
        """Refuse more lags than some work can take."""
        if self.lags > lags:
            raise ValueError(
                f"{self.lags_argument}={self.lags} is past the limit of {lags:,} lags for {what}"
            )

    # Its lags.

    @property
    def lags(self) -> int:
        """How many lag sums it takes."""
        return max(self.Ks)

    @property
    def running_lags(self) -> int:
        """How many a stream keeps."""
        return self.lags

    @property
    def chooses_lags(self) -> bool:
        """Whether the lags that it uses depend on the sequence."""
        return bool(self.rule) or self.searches_memory

    def fewest_lags(self, K: int) -> int:
        """Return the fewest lags that give an estimate for one of its Ks."""
        return K

    @property
    def shortest(self) -> int:
        """The fewest values for which it gives every estimate."""
        return 2 * self.fewest_lags(self.lags)

    @property
    def ample(self) -> int:
        """The fewest values for which it uses all its lags."""
        return max(self.shortest, 2 * self.lags)

    def lags_for(self, n: Ints, K: int) -> Ints:
        """Return how many of K lags it uses on n values, or 0 if they are too few."""
        room = np.minimum(n // 2, K)
        return room * (room >= self.fewest_lags(K))

    def lags_seen(self, n: Ints) -> Ints:
        """Return how many Y_k a sequence of n values has to show."""
        return n // 2

    # Its sums.

    @property
    def circular(self) -> bool:
        return False

    def lags_summed(self, sequences: Sequences) -> int:
        """No method uses more than n // 2 lags."""
        if self.lags <= _ALWAYS_SUMMED:
            return self.lags
        return min(self.lags, max(_ALWAYS_SUMMED, int(sequences.lengths.max(initial=0)) // 2))

    def read(self, sequences: Sequences, threads: int, *, in_full: bool) -> Reading:
        """Read values in memory. `in_full` asks for all that error bars and notes need, too."""
        lags = self.lags_summed(sequences)
        fourths = in_full and self.has_curve
        return Reading(
            batch_sums(sequences, lags, threads, circular=self.circular, fourths=fourths)
        )

    def sums_of_running(self, running: RunningSums) -> LagSums:
        """Return the same sums from the state of a stream, which has `running_lags`."""
        return running.lag_sums(self.circular)

    def as_fitted(self, sums: LagSums) -> LagSums:
        """Return the sums as its curve goes through them."""
        return sums

    def count(self, sums: LagSums, lags: int) -> Ints:
        """Return the n that sets the errors of the Y_k."""
        return sums.n

    # Its estimate.

    @property
    def fixed_weights(self) -> bool:
        """Whether the estimate weighs the Y_k alike whatever they are."""
        return False

    def weights(self, K: int) -> Floats:
        """Return those weights."""
        raise NotImplementedError

    def direct_variances(self, K: int, sums: LagSums) -> Floats:
        """Return the estimates of a method that has fixed weights, or no curve."""
        n = np.where(sums.n < 2 * K, np.nan, sums.n)
        return weighted_variances(sums.T, n, self.weights(K)) if sums.T.shape[1] >= K else n

    def curve(self, Y: Floats, n: Floats) -> Curve:
        """Fit its curve to all the lags of Y."""
        raise NotImplementedError

    # What follows from the curve.

    def squared_jumps(self, fitted: Fitted) -> Floats:
        """Return W."""
        return 2 * fitted.n * fitted.curve.slope

    def kurtosis(self, fitted: Fitted, W: Floats) -> Kurtosis:
        return kurtosis_beside_jumps(fitted.F_if_positive, fitted.n, fitted.curve, W)

    def jump_test(self, fitted: Fitted, W: Floats) -> Floats:
        """Return the one-sided p-value of W = 0."""
        raise NotImplementedError

    def mean_moves(self, fitted: Fitted) -> Bools | bool:
        """Tell where the mean plainly moves, if that test may overlook it."""
        return False

    def findings(self, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        """Return how each sequence breaks the model, if it does."""
        raise NotImplementedError

    def revised_error(self, fitted: Fitted, stderr: Floats, findings: Ints) -> Floats:
        """Return the standard error of the variance, once the findings are known."""
        return stderr

    # Its notes.

    def cause(self, finding: int, situation: Situation) -> str:
        """Put a finding in words. Each method says for itself what a bend means."""
        return CAUSES[finding]

    def advising(self, cause: str, method: str) -> Note:
        """Advise another method, and name the arguments that it would refuse or suffer from."""
        in_the_way = [*self.model]
        if self.rule or self.listed or self.lags != self.unset_K(self.memory):
            in_the_way.append("K")
        has_own_max_K = self.rule and self.lags != USUAL_MAX_K
        if has_own_max_K:
            in_the_way.append("max_K")
        without = ", without " + " or ".join(["{}"] * len(in_the_way)) if in_the_way else ""
        return Note(cause, "try {}" + without, (Option("method", method), *map(Option, in_the_way)))

    def note(self, cause: str, finding: int, situation: Situation, result: np.void) -> Note:
        """Add to a finding's cause what helps with it, if anything does."""
        # A stream cannot level large jumps, so it tries to clip them first.
        is_rough = finding in (BURSTS, LARGE_JUMPS) or result["first_kurtosis"] > DOMINANT_KURTOSIS
        tries_clip = finding == STEPS or (situation.stream and is_rough and not self.clips)
        return self.advising(cause, "robust" if tries_clip else "auto")
