"""A pipe that is read while it is still being written."""

import io
import threading
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Any

from ..log import Log
from .compression import FAULTS, stream_unpacker
from .waiting import WaitingReader

PAUSE = 0.25  # Seconds without a byte, after which an empty block says that time has passed.
_READ = 2**16  # Bytes at a time.
_MOST_READS = 128  # So 8 MB at most wait in memory.


class Pipe:
    """Gives all that has arrived since it was last asked: much from a fast writer, or one line."""

    def __init__(self, source: Any, log: Log) -> None:
        self.log = log
        self.stopped = False
        self._arrived = SimpleQueue[bytes | Exception | None]()
        self._room = threading.Semaphore(_MOST_READS)
        threading.Thread(target=self._read, args=(WaitingReader(source),), daemon=True).start()

    def _read(self, raw: Any) -> None:
        buffered = io.BufferedReader(raw)
        unpack = None
        try:
            unpack = stream_unpacker(buffered.peek())
            stream = unpack(buffered) if unpack else buffered
            while self._room.acquire() and (block := stream.read1(_READ)):
                self._arrived.put(block)
            end: bytes | Exception = b""
        except FAULTS as error:
            fault = "is cut short or damaged" if unpack else "cannot be read"
            end = self.log.error(f"the input {fault} ({error})")
        except Exception as error:
            end = error
        buffered.detach()
        self._arrived.put(end)

    def stop(self) -> None:
        """End after what has arrived, with no last block. A signal handler may call this."""
        self.stopped = True
        self._arrived.put(None)

    def blocks(self) -> Iterator[tuple[bytes, bool]]:
        """Yield blocks of bytes, decompressed, and whether each is the last."""
        while True:
            try:
                parts = [self._arrived.get(timeout=PAUSE)]
            except Empty:
                yield b"", False
                continue
            while isinstance(parts[-1], bytes) and parts[-1] and not self._arrived.empty():
                parts.append(self._arrived.get())
            self._room.release(len(parts))
            end = parts[-1]
            yield b"".join(part for part in parts if isinstance(part, bytes)), end == b""
            if isinstance(end, Exception):
                raise end
            if not end:
                return
