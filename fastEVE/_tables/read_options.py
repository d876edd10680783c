"""What a user says of a file."""

import codecs
from collections.abc import Collection
from dataclasses import dataclass

from .log import Log

SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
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
        if self.header not in (None, True, False):
            raise TypeError(f"header must be True, False or None, not {self.header!r}")
        if isinstance(self.skip, str):
            raise TypeError(f"skip must be an integer, not {self.skip!r}")
        if self.skip < 0:
            raise ValueError(f"skip must not be negative, and is {self.skip}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ValueError(
                    f"encoding {self.encoding!r} is unknown; try utf-8 or cp1252"
                ) from None


def warn_of_unused(
    read_options: ReadOptions, log: Log, kind: str, applying: Collection[str]
) -> None:
    """Say which flags a format has no use for. A folder may mix formats, so this is no error."""
    unset = ReadOptions()
    unused = [
        f"--{name}"
        for name, value in vars(read_options).items()
        if value != getattr(unset, name) and name not in applying
    ]
    if unused:
        log.warn(f"{', '.join(unused)} does not apply to {kind}")
