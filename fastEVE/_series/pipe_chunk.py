"""What is read from a pipe at one time."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._typing import Array, Floats, Ints
from .stream_keys import Key


class PipeChunk(NamedTuple):
    """Consecutive values."""

    values: Floats
    numbers: Array | None = None  # Under --by, the number of each one's key,
    keys: Sequence[Key] = ()  # and the keys so far.
    kept: Callable[[Ints], list[list[Any]]] = lambda _: []  # Each field of --keep, in some rows.
    anew: bool = False  # All chunks before it were misread, and the input starts again.

    def part(self, start: int, stop: int | None = None) -> "PipeChunk":
        numbers = None if self.numbers is None else self.numbers[start:stop]
        return PipeChunk(
            self.values[start:stop], numbers, self.keys, lambda rows: self.kept(rows + start)
        )
