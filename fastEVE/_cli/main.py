"""The entry point: runs a command, and turns its faults into messages and exit statuses."""

import gc
import io
import os
import sys
import warnings
from importlib import import_module

from .._extras import CannotCompileError
from .arguments import UsageError, parse
from .messages import discard, say
from .stopping import status_after


def main(argv: list[str] | None = None) -> int:
    """Run `fasteve`, and return its exit status."""
    if argv is None:
        # Imports and compilation make many objects and free few, so collecting garbage at the
        # usual pace would take a fifth of their time.
        gc.set_threshold(100_000, 50, 100)
    if sys.stderr is None:  # It was closed, as by 2>&-.
        sys.stderr = io.StringIO()
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        if arguments.threads:
            os.environ["POLARS_MAX_THREADS"] = str(min(arguments.threads, os.cpu_count() or 1))
        if sys.stdout is None:
            if arguments.command != "compile" and not getattr(arguments, "output", None):
                raise OSError("standard output is closed; send it to a file, or to /dev/null")
            sys.stdout = io.StringIO()
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        command = import_module(f".{arguments.command}", __package__)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            status: int = command.run(arguments)
        sys.stdout.flush()
    except UsageError as error:
        say("error", error)
        return 2
    except BrokenPipeError:  # The next program, such as head, has stopped reading.
        discard(sys.stdout)
        return 0
    except KeyboardInterrupt as interrupt:
        return status_after(interrupt, may_die=argv is None)
    except MemoryError as error:
        say("error", f"there is not enough memory for this{f' ({error})' if error.args else ''}")
        return 1
    except (ValueError, OSError, ImportError, CannotCompileError) as error:
        say("error", error)
        return 1
    return status
