"""Words for standard error, and bytes for standard output."""

import errno
import os
import re
import select
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

# Control characters, and those that reverse the text that follows.
UNPRINTABLE = "[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]"


def printable(text: str) -> str:
    """Spell out whatever a terminal would obey instead of showing."""
    return re.sub(UNPRINTABLE, lambda found: ascii(found[0])[1:-1], text)


def say(kind: str, message: object) -> None:
    """Print one line: a warning, an error or a note. If nobody listens, the work goes on."""
    try:
        print(f"fasteve: {kind}: {printable(str(message))}", file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def _is_blocking(output: TextIO) -> bool:
    with suppress(OSError):
        return sys.platform == "win32" or os.get_blocking(output.fileno())
    return True


def _write_waiting(descriptor: int, content: Iterable[bytes]) -> None:
    """Wait for room in a pipe that another program has made non-blocking."""
    for part in content:
        rest = memoryview(part)
        while rest:
            select.select([], [descriptor], [])
            with suppress(BlockingIOError):
                rest = rest[os.write(descriptor, rest) :]


def write_out(content: Iterable[bytes]) -> None:
    """Write to standard output, and name it if that fails."""
    try:
        if _is_blocking(sys.stdout):
            sys.stdout.buffer.writelines(content)
        else:
            _write_waiting(sys.stdout.fileno(), content)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:  # Its word for a closed pipe.
            raise BrokenPipeError from None
        discard(sys.stdout)
        raise OSError(f"standard output cannot be written: {error.strerror}") from None


def discard(output: TextIO) -> None:
    """After a failed write, keep Python from flushing, and failing, again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), output.fileno())
