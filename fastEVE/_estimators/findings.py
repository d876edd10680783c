"""How data may break a model, and what limits the advice about it."""

from collections.abc import Callable
from typing import NamedTuple

# The findings. Results store these numbers, so a new one goes at the end.
NO_FINDING, BEND, DRIFT, MEMORY_LIMIT, IMPOSSIBLE_CORRELATION, BURSTS, CORRELATED = range(7)
STEPS, LARGE_JUMPS, SMOOTH = range(7, 10)
NO_METHOD = "no method suits these values"
CAUSES = {
    DRIFT: "the mean drifts",
    MEMORY_LIMIT: "the memory reaches its limit",
    IMPOSSIBLE_CORRELATION: "the fitted correlation is impossible (a long-run variance below 0, or "
    "a correlation past 1)",
    BURSTS: "a few deep segments, peaks or bursts pass for noise, or hide it",
    CORRELATED: "the noise seems correlated, which a parabola takes for jumps or drift",
    STEPS: "the mean moves in short steps, which pass for noise",
    SMOOTH: "the values change smoothly, as under strongly correlated noise",
    LARGE_JUMPS: "jumps or peaks far larger than the noise spoil the estimate",
}


class Situation(NamedTuple):
    """What limits the advice and the warnings."""

    stream: bool = False  # Only sums are kept, so method="auto" cannot level.
    filling: bool = False  # More values are to come, so too few need no warning.
    dropping: bool = False  # outliers="drop" is on already.
    text: bool = False  # The values were read from a table, so `na` is on offer.
    as_written: Callable[[float], float] = float  # Turns a value back into the table's units.
    genome: bool = False  # The values lie along a genome, which has no seasons.
    as_flags: bool = False  # The notes are a command's.
