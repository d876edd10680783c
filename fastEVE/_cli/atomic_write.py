"""Replacing a file whole or not at all, and holding it against other processes.

Locks are the system's own, on the files themselves, so a kill leaves none behind. Windows has
none of this kind, and goes without.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from .._tables.source.files import display_name

if sys.platform != "win32":
    import fcntl

PATIENCE = 2.0  # Seconds.


class InUseError(OSError):
    """A file that cannot be replaced just now."""


def _locked(path: Path, flags: int, *, wait: bool) -> IO[bytes] | None:
    """Open and lock the file that has this name, or return None if another process holds it."""
    while True:
        descriptor = os.open(
            path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0), 0o666
        )
        handle = os.fdopen(descriptor, "r+b" if flags & os.O_RDWR else "rb")
        try:
            if sys.platform != "win32":
                fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            handle.close()
            return None
        except OSError as error:
            if error.errno != errno.EBADF:
                return handle  # This file system has no locks.
            handle.close()
            raise OSError("it is read-only, and this file system locks no such file") from None
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return handle
        handle.close()  # Its holder has put another file in its place meanwhile.


class AtomicFile:
    """A file that is written beside its place. A killed run's draft serves as the next one's."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.path = Path(name).resolve()
        self._draft = self.path.with_name(f".{self.path.name[:100]}.fasteve-draft")
        self._held: IO[bytes] | None = None

    @contextmanager
    def _drafting(self) -> Iterator[IO[bytes]]:
        """Hold the draft, which one process at a time may do."""
        try:
            draft = _locked(self._draft, os.O_RDWR | os.O_CREAT, wait=True)
            assert draft is not None
            try:
                yield draft
            finally:
                if draft is not self._held:
                    self._discard(draft)
        except OSError as error:
            raise (InUseError if isinstance(error, InUseError) else OSError)(
                f"{display_name(self.name)}: cannot be written: {error.strerror or error}"
            ) from None

    def _discard(self, draft: IO[bytes]) -> None:
        """Remove the draft while its lock is held; but Windows removes no file that is open."""
        steps = [self._draft.unlink, draft.close]
        for step in reversed(steps) if sys.platform == "win32" else steps:
            with suppress(OSError):  # Closing flushes, and so repeats a failed write.
                step()

    def _replace(self, patience: float) -> None:
        """Wait so many seconds for a reader to let go: Windows replaces no file that is open."""
        deadline = time.monotonic() + patience
        while True:
            try:
                self._draft.replace(self.path)
            except PermissionError:
                if sys.platform != "win32":
                    raise
                if time.monotonic() >= deadline:
                    raise InUseError("another program has it open, or it is read-only") from None
                time.sleep(0.02)
            else:
                return

    def _install(self, draft: IO[bytes], content: Iterable[bytes], patience: float) -> None:
        draft.truncate(0)
        draft.writelines(content)
        draft.flush()
        os.fsync(draft.fileno())
        if self.path.exists() and sys.platform != "win32":  # A read-only draft would stay there.
            self._draft.chmod(self.path.stat().st_mode)
        if sys.platform == "win32":  # On Windows, an open file cannot be renamed.
            draft.close()
            self.release()
        self._replace(patience)
        self.release()
        self._held = draft

    def write(self, content: Iterable[bytes], patience: float = PATIENCE) -> None:
        """Take the file's place once everything is on disk, and hold the new file."""
        with self._drafting() as draft:
            self._install(draft, content, patience)

    def claim(self, if_absent: Callable[[], bytes]) -> bytes | None:
        """Hold the file, and return its content; or None if another process holds it."""
        with self._drafting() as draft:
            if not self.path.exists():
                self._install(draft, [content := if_absent()], PATIENCE)
                return content
            # NFS gives an exclusive lock only on a file that is open for writing.
            flags = os.O_RDWR if os.access(self.path, os.W_OK) else os.O_RDONLY
            self._held = _locked(self.path, flags, wait=False)
            return self._held.read() if self._held else None

    def release(self) -> None:
        if self._held:
            self._held.close()
        self._held = None


def write_whole(name: str, content: Iterable[bytes]) -> None:
    target = AtomicFile(name)
    target.write(content)
    target.release()
