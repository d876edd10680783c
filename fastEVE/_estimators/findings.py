"""How data may break a model, and what limits the advice about it."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple


class Finding(IntEnum):
    """Results store these numbers, so a new one goes at the end."""

    NONE = 0
    BEND = 1
    DRIFT = 2
    MEMORY_LIMIT = 3
    IMPOSSIBLE_CORRELATION = 4
    BURSTS = 5
    CORRELATED = 6
    STEPS = 7
    LARGE_JUMPS = 8
    SMOOTH = 9
    UNEVEN = 10
    MUCH_LEFT_OUT = 11
    BIASED = 12


ROUGH = (Finding.STEPS, Finding.BURSTS, Finding.LARGE_JUMPS)  # Clipping may help with these.
NO_METHOD = "no method suits these values"
# Each says what was found, and what that does to sigma. The method adds what to do.
CAUSES = {
    Finding.DRIFT: "the mean drifts, which biases sigma, usually downwards",
    Finding.MEMORY_LIMIT: "the autocorrelation lasts longer than the lags can show, so sigma may "
    "be too low",
    Finding.IMPOSSIBLE_CORRELATION: "the fitted correlation is impossible (a long-run variance "
    "below 0, or a correlation past 1), so sigma is unreliable",
    Finding.BURSTS: "a few deep segments, peaks or bursts pass for noise or hide it, so sigma is "
    "unreliable",
    Finding.CORRELATED: "the noise seems correlated, which the model of a trend does not allow "
    "for, so sigma is biased",
    Finding.STEPS: "the mean moves in short steps, which pass for noise and make sigma too high",
    Finding.MUCH_LEFT_OUT: "much of the sequence was taken for jumps and left out, so sigma "
    "describes only the rest",
    Finding.BIASED: "jumps, drift, correlation or heavy tails bias this estimator",
    Finding.SMOOTH: "the values change smoothly, as under strongly correlated noise, so sigma is "
    "too low",
    Finding.LARGE_JUMPS: "jumps or peaks far larger than the noise spoil the estimate",
}


class Situation(NamedTuple):
    """What limits the advice and the warnings."""

    stream: bool = False  # Not all the values are kept, so their spread is not known.
    filling: bool = False  # More values are to come, so too few need no warning.
    dropping: bool = False  # outliers="drop" is on already.
    text: bool = False  # The values were read from a table, so `na` is on offer.
    as_written: Callable[[float], float] = float  # Turns a value back into the table's units.
    genome: bool = False  # The values lie along a genome, which has no seasons.
    as_flags: bool = False  # The notes are a command's.
