"""Every stream of an xz or bzip2 file.

Python's own readers stop, with no error, at xz's padding between streams or at a later stream that
is damaged.
"""

import io
import os
from collections.abc import Callable
from typing import IO, Any

_PIECE = 2**16
_PADDING = b"\0\r\n \t"  # Zeros, which xz allows, and the line end that a transfer may add.


class _Streams(io.RawIOBase):
    def __init__(self, packed: IO[bytes], decompressor: Callable[[], Any]) -> None:
        self._packed, self._new_decompressor = packed, decompressor
        self._decompressor = decompressor()
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        """Decompress up to a place, as a zip archive inside needs."""
        while whence == os.SEEK_END and self._take(_PIECE):
            pass
        target = offset if whence == os.SEEK_SET else self._position + offset
        if target < self._position:
            self._packed.seek(0)
            self._decompressor = self._new_decompressor()
            self._position = 0
        while self._position < target and self._take(min(_PIECE, target - self._position)):
            pass
        return self._position

    def _next_stream(self) -> bytes:
        """Return the first bytes after a stream's padding, or none at the file's end."""
        rest: bytes = self._decompressor.unused_data.lstrip(_PADDING)
        while not rest and (piece := self._packed.read(_PIECE)):
            rest = piece.lstrip(_PADDING)
        return rest

    def _take(self, most: int) -> bytes:
        data = b""
        while not data:
            packed = b""
            if self._decompressor.eof:
                if not (packed := self._next_stream()):
                    return b""
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (packed := self._packed.read(_PIECE)):
                raise EOFError("it ends within a stream")
            data = self._decompressor.decompress(packed, most)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self._take(len(buffer)) if len(buffer) else b""
        buffer[: len(data)] = data
        return len(data)


def open_streams(decompressor: Callable[[], Any], packed: IO[bytes]) -> IO[bytes]:
    """Read streams until the file ends. Whatever else follows one is an error."""
    return io.BufferedReader(_Streams(packed, decompressor), _PIECE)
