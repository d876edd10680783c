"""Temporary files. They have no name, so nothing stays behind however the process ends."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ..log import InputError, Log


class Scratch:
    """A temporary file whose faults name its folder. It lasts until `cleanup` closes."""

    def __init__(self, log: Log, cleanup: ExitStack) -> None:
        self._log = log
        self.size = 0
        with self._blaming_the_folder():
            self.handle = tempfile.TemporaryFile(buffering=0, prefix="fasteve-")  # noqa: SIM115
        cleanup.enter_context(self.handle)

    @contextmanager
    def _blaming_the_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            folder = tempfile.tempdir or os.environ.get("TMPDIR", "")
            raise InputError(
                f"the temporary folder {folder} cannot take the working copy of {self._log.name}: "
                f"{error.strerror or error}; make room there, or name another with TMPDIR"
            ) from None

    def append(self, data: Any) -> int:
        """Write at the end, and return where the data start."""
        start = self.size
        rest = memoryview(data)
        rest = rest.cast("B") if rest.nbytes else memoryview(b"")
        with self._blaming_the_folder():
            self.handle.seek(start)
            while rest:
                written = self.handle.write(rest)
                self.size = self.size + written
                rest = rest[written:]
        return start

    def read_into(self, start: int, out: Any) -> None:
        """Fill a contiguous buffer from a place in the file."""
        rest = memoryview(out).cast("B")
        self.handle.seek(start)
        while rest and (count := self.handle.readinto(rest)):
            rest = rest[count:]
