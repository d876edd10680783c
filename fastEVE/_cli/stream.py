"""`fasteve stream`."""

import argparse
import json
import math
import signal
import sys
import warnings
from pathlib import Path
from typing import Any

from .._stream.accumulator import Accumulator
from .._stream.checkpoint import class_of
from .._stream.window import RollingWindow
from .._tables.hints import Hints
from .._tables.log import InputError, Log
from .._tables.text.live import live_numbers
from . import settings
from .arguments import UsageError
from .messages import say
from .output import atomically, check_target


def _restored(name: str) -> Accumulator | RollingWindow:
    try:
        data = Path(name).read_bytes()
        return (RollingWindow if class_of(data) == "RollingWindow" else Accumulator).from_bytes(
            data
        )
    except ValueError as error:
        raise InputError(
            f"{name}: {error}; it is left as it is, and --checkpoint can name a new file"
        ) from None


def _open(a: argparse.Namespace) -> Accumulator | RollingWindow:
    """Start a stream, or continue one with the options that it had."""
    given = settings.given(a) | ({"window": a.window} if a.window else {})
    if isinstance(a.K, list):
        raise UsageError("-K takes one value here, not a list")
    if a.replay and not a.checkpoint:
        raise UsageError("--replay needs --checkpoint")
    if a.drop_outliers:
        raise UsageError(
            "--drop-outliers needs all the values at once, so a stream cannot offer it"
        )
    if a.checkpoint:
        check_target("--checkpoint", a.checkpoint)
    if not (a.checkpoint and Path(a.checkpoint).exists()):
        with settings.usage():
            if a.window:  # Lines come from the present window, so the step hardly matters.
                return RollingWindow(**given, step=a.window, nan_policy="omit")
            return Accumulator(**given, nan_policy="omit")
    stream = _restored(a.checkpoint)
    had = {"window": None, "max_K": a.max_K, "memory": 0, "trend": False, **stream._settings()}
    if had.get("shape") or isinstance(had["K"], list):
        raise UsageError(
            f"{a.checkpoint} holds {stream}, but this command follows one channel at one K"
        )
    for name, value in given.items():
        if had[name] != value:
            raise UsageError(
                f"{a.checkpoint} was made with {name}={had[name]}, not {value}; leave the option "
                "out, or name a new checkpoint"
            )
    return stream


class _Reporter:
    """Prints a line for each new state, after saving it."""

    def __init__(self, stream: Accumulator | RollingWindow, checkpoint: str | None) -> None:
        self.stream, self.checkpoint = stream, checkpoint
        self._reported, self._warned = -1, False

    def report(self) -> None:
        seen = self.stream.seen
        if seen == self._reported:
            return
        if self.checkpoint:
            with atomically(self.checkpoint) as out:
                out.write(self.stream.to_bytes())
        fit = self.stream.fit()
        n, missing, K, variance = fit.n, fit.missing, fit.K, fit.variance
        if variance < 0 and not self._warned:
            self._warned = True
            say(
                "warning",
                f"the estimate is negative after {seen} values, so sigma is null ({fit.note})",
            )
        line: dict[str, Any] = {
            "seen": seen,
            "n": n,
            "missing": missing,
            "K": None if math.isnan(K) else int(K),
        }
        line["variance"] = None if math.isnan(variance) else variance
        line["sigma"] = math.sqrt(variance) if variance >= 0 else None
        self._reported = seen
        sys.stdout.write(json.dumps(line) + "\n")
        sys.stdout.flush()


def run(a: argparse.Namespace) -> int:
    stream = _open(a)
    reporter, skip = _Reporter(stream, a.checkpoint), stream.seen if a.replay else 0
    for stop in (signal.SIGINT, signal.SIGTERM):  # Polars' own handler would not end a read.
        signal.signal(stop, signal.default_int_handler)
    warnings.simplefilter("ignore", RuntimeWarning)  # A line shows what these would say.
    try:
        for values in live_numbers(
            sys.stdin.buffer, Hints(tuple(a.na), decimal=a.decimal or "."), Log("stdin")
        ):
            values, skip = values[skip:], max(0, skip - len(values))
            while len(values):
                due = a.every - stream.seen % a.every if a.every else math.inf
                taken = int(min(due, len(values)))
                stream.update(values[:taken])
                values = values[taken:]
                if taken == due:
                    reporter.report()
    except (KeyboardInterrupt, InputError):  # What was read up to here is not lost.
        reporter.report()
        raise
    reporter.report()
    if skip:
        raise InputError(
            f"stdin: --replay expected the {stream.seen} values that {a.checkpoint} has seen, but "
            f"the input ended {skip} short"
        )
    return 0
