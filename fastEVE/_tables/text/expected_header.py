"""What a caller knows of a table before it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Section(NamedTuple):
    """How a tool marks off its table within a file. Each is a pattern for a line's start."""

    opens: str  # The table follows the last such line at the top of the file,
    closes: str | None = None  # and ends before this one.
    recurs: bool = False  # Each further `opens` begins another part, with the same columns.


FINAL_REPORT = Section(r"(?i:\W*\[data\]\W*$)")


@dataclass(frozen=True)
class ExpectedHeader:
    """What a caller knows of its headers."""

    is_header: Callable[[list[str]], bool] = lambda names: False
    phrases: str | None = None  # Matches the names that hold spaces though spaces separate.
    mixed: bool = False  # A column may mix words and numbers, as chromosomes do.
    sections: tuple[Section, ...] = (FINAL_REPORT,)
    values: tuple[str, ...] = ()  # The columns of values that a user named,
    labels: tuple[str, ...] = ()  # those of keys and times,
    keys: tuple[str, ...] = ()  # and those of keys alone.
    rows: bool = False  # Each row is a series, and has a length of its own.
