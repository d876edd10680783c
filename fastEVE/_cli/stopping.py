"""Ending because of a signal."""

import os
import signal
import sys
from contextlib import suppress


class Stopped(KeyboardInterrupt):
    """The command has cleaned up after a signal, whose number is the argument."""


def status_after(interrupt: KeyboardInterrupt, *, may_die: bool) -> int:
    """Die of the signal where that is possible, since only then does a shell stop its loop."""
    number: int = interrupt.args[0] if isinstance(interrupt, Stopped) else signal.SIGINT
    if may_die and sys.platform != "win32":
        signal.signal(number, signal.SIG_DFL)
        with suppress(OSError, ValueError):
            sys.stdout.flush()
        os.kill(os.getpid(), number)
    return 128 + number  # The first process of a container survives its own signal.
