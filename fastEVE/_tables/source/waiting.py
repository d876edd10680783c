"""A pipe that another program has made non-blocking, where a pause would pass for the end."""

import io
import select
import sys
from contextlib import suppress
from typing import Any


class WaitingReader(io.RawIOBase):
    """Waits for bytes. The mode itself is shared with that program, and so is left alone."""

    def __init__(self, source: Any) -> None:
        # Python aborts at its exit if a thread still holds the lock of standard input's buffer.
        self._raw = getattr(source, "raw", source)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while True:
            # Polars makes a read start again after Ctrl-C, which would then go unheard.
            if isinstance(self._raw, io.FileIO) and sys.platform != "win32":
                with suppress(ValueError):  # `select` takes no descriptor past 1,023.
                    select.select([self._raw], [], [])
            if (count := self._raw.readinto(buffer)) is not None:
                return int(count)
