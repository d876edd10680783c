"""Opening an input: a path or a pipe, compressed or not.

Libraries get an open file and never its name, which they might take for a pattern or a URL, or
fail to encode.
"""

import errno
import io
import mmap
import os
import re
import stat
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

from ..log import Log, MissingFileError
from .compression import FAULTS, Unpacker, unpacker_of
from .scratch import Scratch
from .waiting import WaitingReader

STDIN = "-"
PROBE = 4096  # Bytes that show what kind of file it is.
_MOST_LAYERS = 3
_COPY = 2**20
Pieces = Generator[bytes, None, None]
ReadAhead = Callable[[Pieces], Pieces]


def display_name(source: str) -> str:
    """Name an input in tables and messages, even if its name is not valid text."""
    return "stdin" if source == STDIN else os.fsencode(source).decode(errors="backslashreplace")


class _View(io.RawIOBase):
    """An open file with a position of its own. Closing it leaves the file open."""

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._position: int = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._handle.seek(self._position)
        self._position = int(self._handle.seek(offset, whence))
        return self._position

    def readinto(self, buffer: Any) -> int:
        self._handle.seek(self._position)
        count: int = self._handle.readinto(buffer)
        self._position += count
        return count


@dataclass(frozen=True)
class File:
    """An input that can be read more than once."""

    handle: IO[bytes]
    log: Log
    cleanup: ExitStack
    unpackers: tuple[Unpacker, ...] = ()
    piped: bool = False
    read_ahead: ReadAhead | None = None

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Give the bytes, decompressed."""
        try:
            with ExitStack() as layers:
                stream: Any = io.BufferedReader(_View(self.handle))
                for unpack in self.unpackers:
                    stream = layers.enter_context(unpack(stream))
                yield stream
        except FAULTS as error:
            if not self.unpackers or getattr(error, "errno", None):
                raise
            raise self.log.error(
                f"the compressed file is cut short or damaged ({error}); copy it again"
            ) from None

    @cached_property
    def last_line(self) -> str:
        """The last line of a plain file, near enough; or nothing. Nobody's reading is disturbed."""
        size = os.fstat(self.handle.fileno()).st_size
        if self.unpackers or not size:
            return ""
        with suppress(OSError), mmap.mmap(self.handle.fileno(), 0, access=mmap.ACCESS_READ) as text:
            return text[-PROBE:].decode(errors="replace").rstrip("\r\n").rpartition("\n")[2]
        return ""

    @cached_property
    def start(self) -> bytes:
        """The first bytes, decompressed."""
        with self.open() as stream:
            return stream.read(PROBE)

    def ahead(self, pieces: Pieces) -> Pieces:
        """Give pieces of this file, reading the next meanwhile if there is a thread to spare."""
        return self.cleanup.enter_context(
            closing(self.read_ahead(pieces) if self.read_ahead else pieces)
        )

    def beside(self, chunks: Iterable[Any]) -> "File":
        """Write another form of this input to a temporary file."""
        return File(_spooled(chunks, self.log, self.cleanup), self.log, self.cleanup)

    def plain(self) -> IO[bytes]:
        """Return a file without compression, at its start, for libraries that need to seek."""
        handle = self.handle
        if self.unpackers:
            with self.open() as stream:
                handle = _spooled(iter(partial(stream.read, _COPY), b""), self.log, self.cleanup)
        handle.seek(0)
        return handle


def _spooled(chunks: Iterable[Any], log: Log, cleanup: ExitStack) -> IO[bytes]:
    scratch = Scratch(log, cleanup)
    for chunk in chunks:
        scratch.append(chunk)
    return scratch.handle


def _unpacked(file: File) -> File:
    for _ in range(_MOST_LAYERS):
        start = file.start
        with file.open() as stream:
            unpack = unpacker_of(stream, start, file.log, outermost=not file.unpackers)
        if unpack is None:
            break
        file = replace(file, unpackers=(*file.unpackers, unpack))
    return file


@contextmanager
def open_file(source: str, log: Log, read_ahead: ReadAhead | None = None) -> Iterator[File]:
    """Open a path, or "-". A pipe is first copied to a temporary file."""
    try:
        with ExitStack() as cleanup:
            if source == STDIN and sys.stdin is None:
                raise log.error("standard input is closed")
            handle: IO[bytes] = (
                sys.stdin.buffer
                if source == STDIN
                else cleanup.enter_context(Path(source).open("rb", buffering=0))
            )
            piped = source == STDIN or not stat.S_ISREG(os.fstat(handle.fileno()).st_mode)
            if piped:
                read = partial(WaitingReader(handle).read, _COPY)
                handle = _spooled(iter(read, b""), log, cleanup)
            file = _unpacked(File(handle, log, cleanup, piped=piped, read_ahead=read_ahead))
            log.piped_start = file.start if piped else None
            yield file
    except OSError as error:
        if source != STDIN and os.path.isdir(source):  # noqa: PTH112  This one never raises.
            raise log.error("this is a folder, with no file that could be read") from None
        is_pattern = error.errno == errno.EINVAL and re.search(r"[*?]", source)  # On Windows.
        if isinstance(error, FileNotFoundError) or is_pattern:
            raise MissingFileError(f"{log.name}: there is no such file") from None
        raise log.error(f"cannot be read: {error.strerror or error}") from None
