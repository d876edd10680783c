"""The last check, for every method and container: a result against plain facts of the values."""

from enum import IntEnum

import numpy as np

from .._notes import Note, Option
from .._typing import Array, Ints
from .findings import Situation
from .misfit import SPIKE_SHARE
from .options import Options
from .results import has_losses
from .value_statistics import VALUE_STATISTICS

# Spikes get a note only if they stand so many steps of rounding off, and a median gets one if sigma
# is under half as many. Less notes counts as spikes, and misses ties; more does the reverse.
ROUNDING_STEPS = 8
_ZERO = 1e-9  # Of Y_1. A smaller variance is only the rounding of the arithmetic.


class Contradiction(IntEnum):
    """Where several hold, the last names the likeliest cause."""

    NONE = 0
    ZERO = 1
    TIES = 2
    DROPPED_ROUNDING = 3
    HELD = 4
    WRAPS = 5


NOTES = {
    Contradiction.ZERO: Note(
        "sigma is 0 though the values differ, as if they had no noise or were readings that repeat",
        "plot them to see which",
    ),
    Contradiction.TIES: Note(
        "the values are so coarsely rounded that ties decide the median, so sigma is wrong",
        "try {}",
        (Option("method", "auto"),),
    ),
    Contradiction.DROPPED_ROUNDING: Note(
        "the dropped spikes may be the whole noise of rounded values, so sigma may be too low",
        "unless they are faults, leave out {}",
        (Option("outliers"),),
    ),
    Contradiction.HELD: Note(
        "readings repeat, as if they were held or filled forward, which makes sigma too low",
        "keep each reading once",
    ),
    Contradiction.WRAPS: Note(
        "the values seem to be angles that wrap round, which makes sigma too high",
        "unwrap them first",
    ),
}


def contradictions(
    options: Options,
    situation: Situation,
    results: Array,
    statistics: Array | None,
    n: Ints,
    outliers: Ints,
) -> Ints:
    """Return a `Contradiction` for each record of RESULT."""
    variance = results["variance"]
    found = np.zeros(results.shape, np.int64)
    is_zero = np.abs(variance) <= _ZERO * np.fmax(results["first"], 0)
    if statistics is None:
        if not np.count_nonzero(is_zero):
            return found
        statistics = np.zeros(len(n), VALUE_STATISTICS)
    rounding = statistics["resolution"] ** 2
    is_zero |= 4 * n * np.abs(variance) < rounding  # One value that is a step off would give more.
    is_false_zero = is_zero.copy()
    if np.count_nonzero(is_zero):
        is_false_zero &= (results["first"] > 0) | has_losses(results) | (statistics["squares"] > 0)
        found[is_false_zero] = Contradiction.ZERO
    if options.takes_median:
        is_off = (results["finding"] > 0) & (variance < (ROUNDING_STEPS / 2) ** 2 * rounding)
        found[is_off | is_false_zero] = Contradiction.TIES
    if situation.dropping:
        # Each dropped value lay at least one step off. A stream's limit is never under one.
        dropped = outliers - results["left_out"]
        were_much = dropped * rounding > SPIKE_SHARE * n * np.abs(variance)
        found[(dropped > 0) & (is_zero | (were_much & (not situation.stream)))] = (
            Contradiction.DROPPED_ROUNDING
        )
    if np.count_nonzero(held := statistics["held_variance"]):
        found[(held > 0) & (variance < (1 - SPIKE_SHARE) * held)] = Contradiction.HELD
    if np.count_nonzero(unwrapped := statistics["unwrapped_variance"]):
        is_off = np.abs(variance - unwrapped) > 2 * SPIKE_SHARE * unwrapped
        found[(unwrapped > 0) & is_off] = Contradiction.WRAPS
    return found
