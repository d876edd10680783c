"""What all table readers take and give."""

import codecs
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import polars as pl

from .._typing import Floats


class InputError(ValueError):
    """A fault in an input. The message names the file, the place, the cause and the mend."""


class MissingFileError(InputError, FileNotFoundError):
    """An input that does not exist."""


SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class Hints:
    """The flags that settle what a file leaves open."""

    na: tuple[str, ...] = ()
    sep: str | None = None  # A space stands for any run of blanks.
    decimal: str | None = None
    encoding: str | None = None
    skip: int = 0
    header: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.sep is not None:
            object.__setattr__(self, "sep", SEPARATORS.get(self.sep, self.sep))
            if self.sep not in ("\t", ",", ";", "|", ":", " "):
                raise ValueError(
                    f"sep must be tab, comma, semicolon, space, | or :, not {self.sep!r}"
                )
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be . or , not {self.decimal!r}")
        if self.skip < 0:
            raise ValueError(f"skip must not be negative, and is {self.skip}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ValueError(
                    f"encoding {self.encoding!r} is unknown; try utf-8 or cp1252"
                ) from None


@dataclass
class Log:
    """One input's name, and the warnings about it."""

    name: str
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        if (line := f"{self.name}: {message}") not in self.warnings:
            self.warnings.append(line)

    def error(self, message: str, place: str | None = None) -> InputError:
        return InputError(f"{self.name}{', ' + place if place else ''}: {message}")


@dataclass(frozen=True)
class Rows:
    """Consecutive rows of the columns that were asked for."""

    text: list[pl.Series]
    whole: list[pl.Series]  # Int64.
    values: Floats  # [column, row], with NaN for missing values.
    place: Callable[[int], str]  # Where a row stands in the file, such as "line 12".
    # If not None, these are all the rows, and any with an equal mark have the same text and whole.
    mark: object = None


class Table(Protocol):
    """An open table."""

    names: list[str]
    headed: bool  # False if the names are made up.
    titles: list[str]  # The lines above the header.
    sample: list[list[str]]  # Cells of the first rows.

    def read(
        self, text: Sequence[int], whole: Sequence[int], values: Sequence[int]
    ) -> Iterator[Rows]:
        """Read some columns as text, some as whole numbers and some as values, once."""


def quoted(text: str) -> str:
    """Quote a cell or a name for a message, cutting a long one."""
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def some(names: Sequence[str], most: int = 3) -> str:
    """List the first few names for a message."""
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
