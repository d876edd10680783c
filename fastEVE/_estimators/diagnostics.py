"""What is asked of a method's diagnostics: to find how data break its model, and what helps."""

import numpy as np

from .._notes import Note, Option
from .._typing import Bools, Ints
from .findings import CAUSES, Finding, Situation
from .fitted import Fitted
from .kurtosis import Kurtosis
from .options import USUAL_MAX_K, Options, default_K


def advising(options: Options, cause: str, method: str) -> Note:
    """Advise another method, and name the arguments that it would refuse or suffer from."""
    in_the_way = [*options.model]
    if options.rule or options.listed or options.Ks[0] != default_K(options.method, options.memory):
        in_the_way.append("K")
    has_own_max_K = options.rule and options.Ks[0] != USUAL_MAX_K
    if has_own_max_K:
        in_the_way.append("max_K")
    without = ", without " + " or ".join(["{}"] * len(in_the_way)) if in_the_way else ""
    return Note(cause, "try {}" + without, (Option("method", method), *map(Option, in_the_way)))


class Diagnostics:
    """The usual answers. A method overrides them in its own file."""

    last_findings: tuple[Finding, ...] = ()  # No method may suit, so no error bar holds.
    why_negative = (
        "the sequence is too short or too smooth for this model; the note of `fit` says more"
    )

    def of(self, result: np.void) -> "Diagnostics":
        """Return those that speak for a result, which may come from another method."""
        return self

    def findings(self, options: Options, fitted: Fitted, kurtosis: Kurtosis, hidden: Bools) -> Ints:
        """Return how each sequence breaks the model, if it does."""
        return np.full(len(fitted.n), Finding.NONE)

    def cause(
        self, options: Options, finding: Finding, situation: Situation, result: np.void
    ) -> str:
        """Put a finding in words. Each method says for itself what a bend means."""
        return CAUSES[finding]

    def note(
        self, options: Options, cause: str, finding: Finding, situation: Situation, result: np.void
    ) -> Note:
        """Add to a finding's cause what helps with it, if anything does."""
        return advising(options, cause, "auto")
