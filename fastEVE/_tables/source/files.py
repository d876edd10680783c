"""Opening an input: pipes, compression, and what kind of file it is, all by content."""

import bz2
import gzip
import lzma
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..log import Log, MissingFileError

STDIN = "-"
_COMPRESSIONS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_KINDS = {
    b"PAR1": "parquet",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "excel",
    b"\xd0\xcf\x11\xe0": "excel",
    b"BCF\x02": "bcf",
}
# bgzip ends a file with this empty block. Without it, a cut between blocks would look complete.
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")


def display_name(source: str) -> str:
    """Name an input in tables and messages, even if its name is not valid text."""
    return "stdin" if source == STDIN else os.fsencode(source).decode(errors="backslashreplace")


@dataclass(frozen=True)
class File:
    """An input on disk that can be read more than once."""

    path: Path
    log: Log
    opener: Any
    cleanup: ExitStack

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Give the bytes, decompressed."""
        try:
            with self.opener(self.path, "rb") as stream:
                yield stream
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if self.opener is open:
                raise
            raise self.log.error(
                f"the compressed file is cut short or damaged ({error}); copy it again"
            ) from None

    def kind(self) -> str:
        with self.open() as stream:
            start = stream.read(8)
        return next((kind for magic, kind in _KINDS.items() if start.startswith(magic)), "text")

    def beside(self, chunks: Any) -> "File":
        """Write another form of this input to a temporary file."""
        return File(_spooled(chunks, self.cleanup), self.log, open, self.cleanup)

    def plain(self) -> Path:
        """Return a path without compression, for libraries that need to seek."""
        if self.opener is open:
            return self.path
        with self.open() as stream:
            return _spooled(stream, self.cleanup)


def _spooled(content: Any, cleanup: ExitStack) -> Path:
    path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fasteve-"))) / "input"
    with path.open("wb") as out:
        if hasattr(content, "read"):
            shutil.copyfileobj(content, out, 2**20)
        else:
            out.writelines(content)
    return path


def _opener(path: Path, log: Log) -> Any:
    with path.open("rb") as raw:
        start = raw.read(len(_BGZF_END))
        if start[:4] == _BGZF_END[:4] and start[12:14] == b"BC":
            raw.seek(max(0, path.stat().st_size - len(_BGZF_END)))
            if raw.read() != _BGZF_END:
                raise log.error(
                    "the bgzip file is cut short (it lacks its end marker); copy it again"
                )
    return next(
        (opener for magic, opener in _COMPRESSIONS.items() if start.startswith(magic)), open
    )


@contextmanager
def open_file(source: str, log: Log) -> Iterator[File]:
    """Open a path, or "-". A pipe is first copied to a temporary file."""
    try:
        with ExitStack() as cleanup:
            path = Path(source)
            if source == STDIN:
                path = _spooled(sys.stdin.buffer, cleanup)
            elif not path.is_file():
                with path.open("rb") as pipe:
                    path = _spooled(pipe, cleanup)
            yield File(path, log, _opener(path, log), cleanup)
    except FileNotFoundError:
        raise MissingFileError(f"{log.name}: there is no such file") from None
    except IsADirectoryError:
        raise log.error("this is a folder, with no file that could be read") from None
    except OSError as error:
        raise log.error(f"cannot be read: {error.strerror or error}") from None
