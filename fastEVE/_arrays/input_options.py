"""The options that are not part of the estimator."""

from dataclasses import replace
from typing import NamedTuple, Self, TypedDict

from numpy.typing import ArrayLike

from .._checks import choice, whole_number
from .._estimators.estimator import Estimator
from .._estimators.options import Memory, drops
from .._estimators.outliers import without_spikes
from .._option_values import NAN_POLICIES
from .._sums.thread_pool import default_threads
from .._typing import Axis, Data, Flag, Integer
from .batch import Batch, as_batch


def thread_count(threads: Integer | None) -> int:
    """Check the `threads` argument."""
    return default_threads() if threads is None else whole_number("threads", threads, 1)


class InputArguments(TypedDict, total=False):
    """For overloads: what all functions on arrays take, with no bearing on a result's type."""

    axis: Axis
    nan_policy: str
    threads: Integer | None


class EstimateArguments(InputArguments, total=False):
    """The same for those that take any method."""

    method: str
    outliers: str
    max_K: Integer
    memory: Memory
    trend: Flag


class InputOptions(NamedTuple):
    """How to read an input."""

    axis: Axis
    nan_policy: str
    outliers: str
    offsets: ArrayLike | None
    threads: int

    @classmethod
    def parse(
        cls,
        axis: Axis,
        nan_policy: str,
        outliers: str,
        offsets: ArrayLike | None,
        threads: Integer | None,
    ) -> Self:
        """Check what can be checked without the input."""
        drops(outliers)
        nan_policy = choice("nan_policy", nan_policy, NAN_POLICIES)
        return cls(axis, nan_policy, outliers, offsets, thread_count(threads))

    def open(self, x: Data, estimator: Estimator, what: str | None = None) -> Batch:
        """Return the input as a batch that is long enough for an estimator, without its spikes."""
        batch = as_batch(x, self.axis, self.offsets)
        batch.require(estimator.limits.shortest, what or str(estimator.options))
        if drops(self.outliers):
            return replace(batch, sequences=without_spikes(batch.sequences, self.threads))
        return batch
