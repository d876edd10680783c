"""How data may break a model, and what limits the advice about it."""

from collections.abc import Callable
from typing import NamedTuple

# As `diagnostics` finds them, and as results store them.
NO_FINDING, BEND, DRIFT, MEMORY_LIMIT, IMPOSSIBLE_CORRELATION, BURSTS, CORRELATED = range(7)


class Situation(NamedTuple):
    """What limits the advice and the warnings."""

    stream: bool = False  # Nothing that needs all the values at once is on offer.
    rolling: bool = False  # Nor is method="auto".
    filling: bool = False  # More values are to come, so too few need no warning.
    dropping: bool = False  # outliers="drop" is on already.
    text: bool = False  # The values were read from a table, so `na` is on offer.
    as_written: Callable[[float], float] = float  # Turns a value back into the table's units.
    as_flags: bool = False  # The notes are a command's.
