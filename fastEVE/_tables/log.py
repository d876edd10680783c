"""Errors and warnings about an input, and the wording that they share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field


class InputError(ValueError):
    """A fault in an input. The message names the file, the place, the cause and the mend."""

    row: int | None = None  # Of the faulty cell, within its batch of rows.


class MissingFileError(InputError, FileNotFoundError):
    """An input that does not exist."""


class SkippableError(InputError):
    """A sound file of a kind that has no noise to estimate. In a folder it is passed over."""


@dataclass
class Log:
    """One input's name, the warnings about it, and the faults that cost only a part of it."""

    name: str
    warnings: list[str] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)
    piped_start: bytes | None = None  # The first bytes of a pipe, by which its source is known.
    listener: Callable[[str], None] | None = None  # Hears each warning at once, as a stream needs.
    skips_bad_lines: bool = False
    bad_lines: int = 0  # How many were left out.

    def warn(self, message: str) -> None:
        if (line := f"{self.name}: {message}") not in self.warnings:
            self.warnings.append(line)
            if self.listener:
                self.listener(line)

    def error(self, message: str, place: str | None = None) -> InputError:
        return InputError(f"{self.name}{', ' + place if place else ''}: {message}")


def quoted(text: str) -> str:
    """Quote a cell or a name for a message, cutting a long one."""
    return f'"{text}"' if len(text) <= 60 else f'"{text[:57]}..."'


def some(names: Sequence[str], most: int = 3) -> str:
    """List the first few names for a message."""
    return ", ".join(map(quoted, names[:most])) + (", ..." if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def library_faults(log: Log, kind: str, *faults: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except faults as error:
        cause = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise log.error(f"the {kind} file cannot be read as a table ({cause})") from None
