"""The policy on missing values, and one warning for each kind of result that is NaN or negative."""

import sys
import warnings
from collections import Counter
from pathlib import Path
from types import FrameType
from typing import Self

import numpy as np

from .._checks import choice
from .._estimators.estimator import Estimator
from .._estimators.methods.line import Line
from .._option_values import NAN_POLICIES
from .._typing import Floats, Ints, Result

_PACKAGE = str(Path(__file__).parent.parent / "_")[:-1]
_NEGATIVE = "the variance estimate is negative (and sigma is 0) for {}: "
_NEGATIVE_LONG_RUN = (
    "the long-run variance estimate is negative for {}: it is too near 0 to be measured, or the "
    "model does not fit; the note of `fit` says more"
)


def warn(message: str) -> None:
    """Warn, pointing at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def refuse_missing(count: int) -> None:
    """Raise for nan_policy="raise", if anything is missing."""
    if count:
        raise ValueError(
            f"the input has {count} missing value{'s' * (count > 1)} (NaN, infinite, masked or "
            "null) "
            'and nan_policy is "raise"; nan_policy="omit" leaves them out'
        )


def sigma_of(variance: Result) -> Result:
    """Return the standard deviation, which is 0 for a negative estimate."""
    return np.sqrt(np.maximum(variance, 0))


class NanPolicy:
    """Applies `nan_policy` to results, and remembers what to warn of."""

    def __init__(
        self,
        nan_policy: str,
        shortest: int,
        what: str,
        *,
        library_omits_nan: bool = False,
        negative: str = _NEGATIVE + Line.diagnostics.why_negative,
    ) -> None:
        self.nan_policy = choice("nan_policy", nan_policy, NAN_POLICIES)
        self.shortest, self.what, self.negative = shortest, what, negative
        self.library_omits_nan = library_omits_nan  # NumPy or pandas would have omitted them.
        self._tallies: list[dict[str, int]] = []  # Threads may append at once.

    @classmethod
    def of(
        cls,
        estimator: Estimator,
        nan_policy: str,
        library_omits_nan: bool,
        *,
        long_run: bool = False,
    ) -> Self:
        """Make the policy for an estimator's variances."""
        negative = (
            _NEGATIVE_LONG_RUN if long_run else _NEGATIVE + estimator.diagnostics.why_negative
        )
        return cls(
            nan_policy,
            estimator.limits.shortest,
            str(estimator.options),
            library_omits_nan=library_omits_nan,
            negative=negative,
        )

    def deferring_to_notes(self) -> Self:
        """Leave the advice on a negative estimate to its note, which knows more."""
        self.negative = _NEGATIVE + "its note says why, and what to try"
        return self

    def apply(self, results: Floats, n: Ints, missing: Ints) -> Self:
        """Check `results[..., sequence]` in place."""
        tally = {"all": len(n)}
        spoiled = np.zeros(len(n), bool)
        if self.nan_policy != "omit" and np.count_nonzero(missing):
            if self.nan_policy == "raise":
                refuse_missing(int(missing.sum()))
            spoiled = missing > 0
            results[:, spoiled] = np.nan
            tally["spoiled"] = int(spoiled.sum())
        if np.count_nonzero((results >= 0) & (results < np.inf)) < results.size:
            short = n < self.shortest
            tally["short"] = int((short & ~spoiled).sum())
            tally["overflow"] = int((~np.isfinite(results).all(axis=0) & ~short & ~spoiled).sum())
            tally["negative"] = int((results < 0).any(axis=0).sum())
        self._tallies.append(tally)
        return self

    def warn(self, noun: str = "sequence", *, about_short: bool = True) -> None:
        """Give each warning that is due, once."""
        if all(len(tally) == 1 for tally in self._tallies):
            return
        tally = sum(map(Counter, self._tallies), Counter[str]())
        messages = {
            "spoiled": "missing values make the result NaN for {}; "
            'nan_policy="omit" leaves them out',
            "short": f"the result is NaN for {{}}, too short for {self.what}, "
            f"which needs {self.shortest} values",
            "overflow": "the squared differences overflow float64 in {}; rescale the values",
            "negative": self.negative,
        }
        wanted = {"spoiled": self.library_omits_nan, "short": about_short}
        for kind, message in messages.items():
            if tally[kind] and wanted.get(kind, True):
                many = f"{tally[kind]} of {tally['all']} {noun}s"
                warn(message.format(many if tally["all"] > 1 else f"the {noun}"))
