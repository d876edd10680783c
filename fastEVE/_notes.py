"""A note on an estimate: what was found, and what to try.

The library words its advice as arguments, and the commands as flags.
"""

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

_SHORT_FLAGS = {"K": "-K", "columns": "-c"}


@dataclass(frozen=True)
class Option:
    """An argument of the library, with a value unless only its name is meant."""

    name: str
    value: str | int | None = None

    def as_argument(self) -> str:
        if self.value is None:
            return f"`{self.name}`"
        is_text = isinstance(self.value, str)
        return (
            f"{self.name}={json.dumps(self.value, ensure_ascii=False) if is_text else self.value}"
        )

    def as_flag(self) -> str:
        if self.name == "outliers":
            return "--drop-outliers"
        flag = _SHORT_FLAGS.get(self.name, f"--{self.name.replace('_', '-')}")
        if self.value is None or self.value is True:
            return flag
        # A mark of a missing value may start with a minus, and would then pass for a flag.
        return f"{flag}{'=' if self.name == 'na' else ' '}{shlex.quote(str(self.value))}"


@dataclass(frozen=True)
class Note:
    """A finding, and advice that has a {} for each of its options."""

    finding: str
    advice: str = ""
    options: tuple[Option, ...] = ()

    def worded(self, *, as_flags: bool) -> str:
        named = (option.as_flag() if as_flags else option.as_argument() for option in self.options)
        return f"{self.finding}: {self.advice.format(*named)}" if self.advice else self.finding


def worded(notes: Iterable[Note | str | None], *, as_flags: bool) -> str | None:
    """Join a row's notes. Text stands as it is."""
    texts = (note.worded(as_flags=as_flags) if isinstance(note, Note) else note for note in notes)
    return "; ".join(filter(None, texts)) or None
